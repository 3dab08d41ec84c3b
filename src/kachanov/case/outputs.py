"""The names in a run file, which docs/results.md describes. A variable of the user's must keep clear of them."""

from collections.abc import Mapping

from kachanov.physics import creep, plasticity

type Layout = dict[str, tuple[str, str]]  # name: (dimensions, long name)

VARIABLES: Layout = {
    "time": ("time", "time of each step"),
    "snapshot": ("snapshot", "time of each snapshot"),
    "component": ("component", "direction"),
    "stress_component": ("stress_component", "component of the stress tensor"),
    "boundary": ("boundary", "boundary named in the case"),
    "probe": ("probe", "probe named in the case"),
    "points": ("node component", "coordinates of the nodes, the vertices first"),
    "triangles": ("cell corner", "vertices of each cell, counterclockwise"),
    "tetrahedra": ("cell corner", "vertices of each cell of a solid, with a positive volume"),
    "midsides": ("cell corner", "node in the middle of each edge"),
    "region": ("region", "region of the mesh, if the case names any"),
    "cell_region": ("cell", "number of each cell's region"),
    "side_nodes": ("side side_node", "nodes of each side of the case's boundaries"),
    "side_boundary": ("side", "number of each side's boundary"),
    "side_traction": ("side component", "traction applied to each side, when its boundary's is largest"),
    "h": ("", "longest edge"),
    "rupture_time": ("", "time at which damage reaches its limit, or the part collapses"),
    "within_model": ("time", "1 while damage is below its limit"),
    "damage_max": ("time", "largest nodal damage"),
    "damage_rate_max": ("time", "largest nodal damage rate"),
    "equivalent_stress_max": ("time", "largest nodal equivalent stress that drives damage"),
    "displacement_h1": ("time", "full H1 norm of the displacement"),
    "reaction_force": ("time boundary component", "force on the body"),
    "boundary_displacement": ("time boundary component", "mean displacement of the boundary"),
    "probe_displacement": ("time probe component", "displacement at the probe"),
    "probe_damage": ("time probe", "damage at the probe"),
    "probe_stress": ("time probe stress_component", "nominal stress at the probe"),
    "probe_temperature": ("time probe", "temperature at the probe"),
    "error_displacement_h1": ("time", "H1 error of the displacement"),
    "error_damage": ("time", "largest error of the damage"),
    "error_damage_rate": ("time", "largest error of the damage rate"),
    "displacement": ("snapshot node component", "displacement"),
    "damage": ("snapshot node", "damage"),
    "damage_rate": ("snapshot node", "damage rate"),
    "stress": ("snapshot node stress_component", "nominal stress"),
    "temperature": ("snapshot node", "temperature"),
    "region_damage_max": ("snapshot region", "largest damage in the region, on its own side of a joint"),
}
YIELDING: Layout = {  # only a case with `plasticity` has these
    "carried_share": ("", "share of a sudden load at which the life ends"),
    "probe_strain": ("time probe stress_component", "total strain at the probe"),
    "probe_thermal_strain": ("time probe", "thermal strain at the probe"),
    "thermal_strain": ("time", "thermal strain"),
}
CYCLING: Layout = {  # only a run with a period has these
    "cycle": ("time", "cycle in which the step lies, from 1"),
    "jumped": ("time", "1 where cycles were jumped over since the time before"),
    "rupture_cycles": ("", "rupture time in periods"),
    "jump_error": ("", "estimated error of the jumps over cycles, as a time"),
}
CONDUCTING: Layout = {"temperature_bend": ("cell", "largest departure of the temperature from linear, over its range")}
ANSWERS: Layout = {  # only a run whose study has a question has these, each with its `_error`
    "found": ("", "value that gives the life under study.find"),
    "life_used": ("", "time in service over the life"),
    "life_left": ("", "life beyond the time in service"),
    "failure_probability": ("by", "probability of a failure by that time"),
    "conditional_failure_probability": ("by", "the same for a part that has survived its time in service"),
}
BAR_VARIABLES: Layout = {name: VARIABLES[name] for name in ("time", "rupture_time")} | {
    "strain": ("time", "total axial strain"),
    **{name: ("time", VARIABLES[name][1]) for name in ("stress", "damage", "temperature")},
    creep.STRAIN.name: ("time", creep.STRAIN.description),  # even where it stays zero
}
ATTRIBUTES = (  # xarray gives them and the variables by the same syntax
    *("format_version", "status", "body", "case", "level", "notes", "warnings", "load_resolved", "versions"),
    "unstable_from",
    *("fingerprint", "refinement", "state_variables"),
)
PICTURES = ("body", "mesh", "response", "history", "forces", "fields", "convergence")  # beside those of the fields


def state_results(name: str, description: str) -> Layout:
    """What the run of a body keeps of a variable of the material's state."""
    return {
        name: ("snapshot node", description),
        f"{name}_max": ("time", f"largest nodal {description}"),
        f"probe_{name}": ("time probe", f"{description} at the probe"),
        f"region_{name}_max": ("snapshot region", f"largest {description} in the region, on its own side of a joint"),
    }


def body_layout(shown: Mapping[str, str]) -> Layout:
    """With these variables of the state, which are given as their descriptions by name."""
    return (
        VARIABLES
        | YIELDING
        | CYCLING
        | CONDUCTING
        | {key: entry for item in shown.items() for key, entry in state_results(*item).items()}
    )


def bar_layout(shown: Mapping[str, str]) -> Layout:
    return BAR_VARIABLES | YIELDING | CYCLING | {name: ("time", description) for name, description in shown.items()}


BUILT_IN = VARIABLES | state_results(creep.STRAIN.name, creep.STRAIN.description)
_DIMENSIONS = {"edge", *(word for dimensions, _ in BUILT_IN.values() for word in dimensions.split())}
TAKEN = {*BUILT_IN, *BAR_VARIABLES, *_DIMENSIONS, *ATTRIBUTES, *PICTURES, "rupture_time_error", "equivalent_stress"}
OF_PLASTICITY = {*YIELDING, "collapse_cause"} | {
    name
    for variable in (*plasticity.VARIABLES, plasticity.DAMAGE)
    for name in (*state_results(variable.name, ""), variable.nodal_twin().name)
}
