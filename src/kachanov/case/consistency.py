"""Keys that are valid one by one, and must also agree with each other."""

from kachanov import limits
from kachanov.case.expression import Expression
from kachanov.case.headed_units import check_temperature_scale
from kachanov.case.level import Level
from kachanov.case.questions import check_questions
from kachanov.case.schema import Case, Method
from kachanov.case.values import EXACT
from kachanov.case.variables import check_circles


def check_consistency(case: Case) -> None:
    _check_bar(case) if case.point else _check_body(case)
    _check_material(case)
    _check_heat(case)
    check_temperature_scale(case)
    _check_times(case)
    _check_method(case)
    _check_manufactured(case)
    check_questions(case)


def _check_body(case: Case) -> None:
    if not case.mesh:
        raise case.error("mesh", "missing. Add it, or give `point` for a plain bar")
    if (case.law or case.creep or case.plasticity) and case.method.degree == 1 and case.material.plane != "stress":
        flow = "plastic flow" if case.plasticity else "creep"
        raise case.error("method.degree", f"linear cells lock, as {flow} keeps the volume. Use degree 2")


def _check_bar(case: Case) -> None:
    of_a_body = {
        **{key: getattr(case, key) for key in ("mesh", "boundaries", "body_force", "exact", "manufactured")},
        **{f"{key}.regions": section.regions for key, section in case.material_sections.items()},
        "output.probes": case.output.probes,
    }
    for key in filter(of_a_body.get, of_a_body):
        raise case.error(key, "a `point` is a plain bar, and has none. Remove one of the two")
    for key, formula in case.formulas:
        if formula.variables & set("xyz"):
            raise case.error(key, "a `point` is a plain bar, and has no x, y or z. Remove them")
    if not case.adapts_steps:
        raise case.error("method.integrator", "a `point` takes adaptive steps. Remove the key")


def _check_material(case: Case) -> None:
    if case.law and case.creep:
        raise case.error("creep", "`law` gives the creep rate too. Keep one of the two")
    for key, formula in case.formulas:
        if "temperature" in formula.variables and not case.temperature:
            raise case.error(key, "uses the temperature. Add the key `temperature`, as in temperature: {value: 873}")
        for name in formula.variables & {"creep_strain", "creep_rate"} if not (case.law or case.creep) else ():
            raise case.error(key, f"uses {name}, but nothing creeps. Add the key `creep`")
        if "plastic_strain" in formula.variables - case.variables.keys() and not case.plasticity:
            raise case.error(key, "uses plastic_strain, but nothing yields. Add the key `plasticity`")
    if case.is_ductile and not case.plasticity:
        raise case.error("damage.per_plastic_strain", "nothing yields. Add the key `plasticity`, or remove this")
    check_circles(case, {})
    materials = (case.material, *case.material.regions.values())
    if not case.expands and any(material.expansion_from is not None for material in materials):
        raise case.error("material.expansion_from", "belongs to `expansion`. Add that, or remove this")
    if case.expands and not case.temperature:
        raise case.error("material.expansion", "needs a temperature. Add temperature: {value: ..., reference: ...}")
    if case.expands and case.temperature and case.temperature.reference is None:
        raise case.error("temperature.reference", "missing. Add the temperature at which there is no thermal strain")


def _check_heat(case: Case) -> None:
    passages = [f"boundaries.{name}.{key}" for name, part in case.boundaries.items() for key in part.heat_keys]
    conducts = any(constants.conductivity for constants in (case.material, *case.material.regions.values()))
    if not case.solves_heat:
        fix = "the temperature is given. To solve for it, remove temperature.value or temperature.file"
        for key in passages:
            raise case.error(key, fix if case.temperature else "no heat flows. Add material.conductivity")
        return
    assert case.temperature
    if case.point:
        raise case.error("temperature", "no heat flows in a `point`. Give its value, as in temperature: {value: 873}")
    if not conducts:
        raise case.error("temperature", "give either value or file, or add material.conductivity to solve for it")
    if not case.stores_heat and case.temperature.initial:
        raise case.error("temperature.initial", "has no effect, as each instant is steady. Add material.heat_capacity")
    has_start = case.stores_heat and (case.temperature.initial or case.manufactured)
    if not has_start and all(key.endswith("heat_flux") for key in passages):
        fix = "Add temperature.initial" if case.stores_heat else "Give one `convection` or a `temperature`"
        raise case.error("boundaries", f"none fixes the temperature, so it has no steady state. {fix}")


def _check_times(case: Case) -> None:
    end = case.time.end
    if case.time.period and not case.adapts_steps:
        raise case.error("time.period", "fixed steps cannot jump over cycles. Set method.integrator: adaptive")
    for name, table in case.histories.items():
        if table.times[0] > 0:
            raise case.error(
                f"tables.{name}",
                f"{case.tables[name].source} starts at t = {table.times[0]:.12g}, after the run. "
                f"Set tables.{name}.start: first to count its time from there, or add a row for t = 0",
            )
        if table.end < end * (1 - 1e-12):
            raise case.error(
                f"tables.{name}",
                f"{case.tables[name].source} covers t = {table.times[0]:.12g} to {table.times[-1]:.12g}, the run "
                f"0 to {end:.12g}. Nothing is extrapolated: extend the table or change time.end. "
                "If it repeats, give it a `period`; if a steady value follows it, give that as `after`",
            )
    if max(case.output.snapshots, default=0) > end:
        raise case.error("output.snapshots", f"a time lies after time.end = {end:g}. Remove it")
    if Level(case, case.study.levels - 1).steps > limits.STEPS:
        raise case.error("time.steps", f"the finest level exceeds {limits.STEPS:,} steps. Lower it, or study.levels")


def _check_method(case: Case) -> None:
    method = case.method
    if case.plasticity and method.integrator not in ("adaptive", "implicit"):
        raise case.error("method.integrator", "explicit steps cannot follow plastic flow. Use adaptive or implicit")
    adaptive = case.adapts_steps or (case.study.accuracy and "integrator" not in method.model_fields_set)
    if (
        not adaptive
        and "tolerance" in method.model_fields_set
        and method.tolerance != Method.model_fields["tolerance"].default
    ):
        raise case.error("method.tolerance", "has no effect on fixed steps. Set integrator: adaptive")
    if not adaptive and "steps" not in case.time.model_fields_set:
        raise case.error("time.steps", "missing. Add it, or set study.accuracy to have the steps chosen")
    if case.study.refine == "step" and not (case.exact or case.manufactured):
        raise case.error("study.refine", "step needs a known solution. Add `exact` or `manufactured`")
    if case.damage.at_limit == "cap" and (case.law or case.creep):
        raise case.error("damage.at_limit", "cap does not go with creep, which has no bound in a broken cell. Use stop")
    if case.damage.at_limit == "cap" and case.method.integrator != "euler":
        raise case.error("damage.at_limit", "cap needs the integrator euler. Change one of the two")
    if case.method.integrator == "adaptive" and case.study.refine in ("time", "step"):
        raise case.error("study.refine", "adaptive steps have no order in time. Refine space or both")


def _check_manufactured(case: Case) -> None:
    """A manufactured solution supplies all data, and nothing else may claim to be `exact`."""
    data: dict[str, tuple[Expression | None, ...]] = {"body_force": case.body_force}
    derivable = set()
    for name, part in case.boundaries.items():
        key = f"boundaries.{name}"
        data |= {f"{key}.{kind}": vector for kind, vector in part.vectors.items()}
        data |= {f"{key}.{kind}": (getattr(part, kind),) for kind in ("pressure", "temperature", "heat_flux")}
        if case.manufactured and part.flat:
            raise case.error(f"{key}.flat", "cannot be combined with `manufactured`. Remove one of the two")
        derivable |= {f"{key}.displacement", f"{key}.traction", f"{key}.temperature"}
    for key, formulas in data.items():
        for formula in filter(None, formulas):
            if not case.manufactured and formula.text == EXACT:
                raise case.error(key, "`exact` needs the key `manufactured`. Add it, or give values")
            if case.manufactured and formula.text != EXACT and (key in derivable or not formula.is_zero):
                fix = "Write `exact`" if key in derivable else "Leave its values out"
                raise case.error(key, f"follows from the manufactured solution. {fix}")
    if not case.manufactured:
        return
    for key, clash in {
        "exact": case.exact,
        "damage.length": case.damage.length,
        "damage.initial": not case.damage.initial.is_zero,
        "law": case.law,
        "temperature.initial": case.temperature and case.temperature.initial,
        "temperature.file": case.temperature and case.temperature.file,
        "plasticity": case.plasticity,
        "variables": case.variables,
        **{f"{key}.regions": section.regions for key, section in case.material_sections.items()},
    }.items():
        if clash:
            raise case.error(key, "cannot be combined with `manufactured`. Remove one of the two")
    if case.solves_heat != bool(case.manufactured.temperature):
        raise case.error("manufactured.temperature", "goes with a temperature that is solved for. Give both, or none")
    if bool(case.creep) != bool(case.manufactured.creep_tensor) or bool(case.creep) != bool(
        case.manufactured.creep_strain
    ):
        raise case.error("manufactured", "creep_tensor and creep_strain go with `creep`. Give all three, or none")
