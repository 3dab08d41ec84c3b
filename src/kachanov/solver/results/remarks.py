"""What only the finished run can tell about how much its result means."""

from collections.abc import Callable

import numpy as np

from kachanov.answer import UNIFORM, position
from kachanov.case.level import Level
from kachanov.mesh.element import SideRule
from kachanov.physics import elasticity
from kachanov.problem.boundary.flat import normal_of
from kachanov.problem.checks.cautions import LARGE_STRAIN, Remarks, applied_strain
from kachanov.problem.fields import coordinates
from kachanov.problem.material.bar import bar_conditions
from kachanov.problem.problem import Problem
from kachanov.problem.temperature.heat import THIN_LAYER, heat_warnings
from kachanov.solver.results.record import Record

PROOF_STRAIN = 0.002
LOADED = 1e-4  # of the mean stress times the body's surface


def closing_remarks(problem: Problem, level: Level, record: Record) -> Remarks:
    """Call on rank 0, which has the snapshots."""
    remarks = Remarks()
    if applied_strain(problem, level) <= LARGE_STRAIN:  # else it was said at the start
        remarks.add_large_strain(problem.case, _elastic_strain(problem, record))
    if is_real_creep := "creep_strain" in record.snapshots[-1] and not problem.case.manufactured:
        strain, points = record.snapshots[-1]["creep_strain"], problem.mesh.points
        remarks.add_large_creep(strain.max(), f" near {position(points[_first_of_largest(strain)], points)}")
    if problem.case.plasticity:
        strain = record.snapshots[-1]["plastic_strain"].max()
        remarks.add_plastic_flow(
            problem.case, strain, 0 if record.collapse_cause else min(strain, _stretch(problem, record))
        )
    elif is_real_creep and (strain := _elastic_strain(problem, record, elasticity.von_mises)) > PROOF_STRAIN:
        remarks.notes.append(
            f"the von Mises stress reaches {100 * strain:.2g} % of Young's modulus, at which most hot metals yield. "
            "Nothing yields in this case: add `plasticity`, if the material would"
        )
    if (place := _compressed_hot_spot(problem, record)) is not None:
        remarks.notes.append(
            f"damage is largest near {position(place, problem.mesh.points)}, under compression, which this law does "
            "not tell from tension. For damage in tension only, "
            + ("raise law.alpha to 1" if problem.case.law else "use max(principal, 0) in damage.rate")
        )
    for name in _loaded_supports(problem, record):
        remarks.warnings.append(
            f"boundaries.{name}: carries load on no area, so stress there grows with every refinement. "
            "Hold a boundary that has an area, or balance the load"
        )
    for name in _warping_ends(problem, record):
        remarks.warnings.append(
            f"boundaries.{name}: damage is largest on this loaded end, which is free to warp. If it is a cut through "
            "a longer part, add flat: true"
        )
    return remarks


def heat_remarks(problem: Problem, extremes: tuple[float, float], layer_errors: np.ndarray) -> list[str]:
    """Warnings on a temperature that was solved for, from its range and from how far it bends in each cell."""
    case, mesh, warnings = problem.case, problem.mesh, list[str]()
    for zone in problem.zones:
        at = zone.conditions(0, mesh.points[zone.nodes(mesh)].T).replace(temperature=np.array(extremes)[:, None])
        warnings += heat_warnings(case, zone.material, at)
    if not case.study.accuracy and layer_errors.max() > THIN_LAYER:
        place = position(mesh.points[mesh.corners[_first_of_largest(layer_errors)]].mean(axis=0), mesh.points)
        warnings.append(
            f"mesh: near {place}, the temperature bends by {layer_errors.max():.0%} of its range within one cell, so a "
            "thermal layer is not resolved. Refine the mesh there, or set study.accuracy"
        )
    return list(dict.fromkeys(warnings))


def _warping_ends(problem: Problem, record: Record) -> list[str]:
    """The planes through the hot spot that are pulled or pushed. A pressure that pushes is a fluid's, and no cut's."""
    damage, mesh, found = record.snapshots[-1]["damage"], problem.mesh, []
    if problem.known or np.ptp(damage - record.snapshots[0]["damage"]) <= UNIFORM * damage.max():
        return []
    for part in problem.parts:
        given = problem.case.boundaries.get(part.name)
        if not given or given.flat or given.robin or not part.is_loaded or damage.argmax() not in part.nodes:
            continue
        if (normal := normal_of(mesh, part)) is None or (problem.body.revolved and normal[0]):
            continue
        rule = SideRule.on(mesh, part.sides, 1)
        pulls = np.array([(part.load(s["snapshot"], rule) * rule.normal).sum(axis=0) for s in record.snapshots])
        if (pulls.any() if part.tractions else pulls.max() > 0) and not any(normal[axis] for axis in part.held):
            found.append(part.name)
    return found


def _first_of_largest(nodal: np.ndarray) -> int:
    """Among equals, round-off must not choose."""
    return int(np.argmax(nodal >= (1 - 1e-6) * nodal.max()))


def _elastic_strain(problem: Problem, record: Record, measure: Callable[[np.ndarray], np.ndarray] = abs) -> float:
    """The nominal stress over E. Near rupture the true strain is large in any units, as 1 - d divides it."""
    mesh = problem.mesh
    young = np.zeros(len(mesh.points))
    for zone in problem.zones:
        nodes = zone.nodes(mesh)
        young[nodes] = np.maximum(young[nodes], elasticity.young_modulus(*zone.lame(mesh.points[nodes].T)))
    return max(float(measure(snapshot["stress"].T / young).max()) for snapshot in record.snapshots)


def _stretch(problem: Problem, record: Record) -> float:
    """The most by which a side of a cell has changed its length. Unlike q, it does not grow with the cycles."""
    mesh = problem.mesh
    starts, ends = mesh.corners, np.roll(mesh.corners, 1, axis=1)
    sides = mesh.points[ends] - mesh.points[starts]
    changes = (((s["displacement"][ends] - s["displacement"][starts]) * sides).sum(axis=-1) for s in record.snapshots)
    return max(float(abs(change / (sides**2).sum(axis=-1)).max()) for change in changes)


def _compressed_hot_spot(problem: Problem, record: Record) -> np.ndarray | None:
    """Where damage is largest, if most of it grew under a compression whose tension would have done the same."""
    last = record.snapshots[-1]["damage"]
    node = _first_of_largest(last)
    growth = np.diff([snapshot["damage"][node] for snapshot in record.snapshots], prepend=np.nan)
    point, in_compression, feels_stress = problem.mesh.points[[node]].T, 0.0, False
    zone = next(zone for zone in problem.zones if zone.nodes(problem.mesh)[node])
    for snapshot, gain in zip(record.snapshots[1:], growth[1:], strict=True):
        stress = snapshot["stress"][[node]].T / (1 - snapshot["damage"][node])
        size = elasticity.von_mises(stress)
        if elasticity.hydrostatic(stress) < -0.1 * size:
            heat = {"temperature": snapshot["temperature"][[node]]} if "temperature" in snapshot else {}
            at = bar_conditions(zone.material, "stress", size, t=snapshot["snapshot"], **coordinates(point), **heat)
            pushed, pulled = (at.replace(stress=sign * stress)["drive"] for sign in (1, -1))
            feels_stress |= not np.array_equal(
                at["drive"], at.replace(elastic_strain=2 * at["elastic_strain"])["drive"]
            )
            in_compression += gain * np.allclose(pushed, pulled, rtol=1e-6, atol=0)
    is_simulated = feels_stress and not problem.case.manufactured
    return point[:, 0] if is_simulated and in_compression > 0.75 * np.nansum(growth) else None


def _loaded_supports(problem: Problem, record: Record) -> list[str]:
    named = [part for part in problem.parts if part.name]
    if all(len(part.sides) for part in named):
        return []
    forces = abs(np.reshape(record.history["reaction_force"], (-1, len(named), problem.mesh.dimension)))
    surface = problem.support.outline.weights.sum() * (problem.case.material.thickness or 1)
    stress = max(abs(snapshot["stress"]).mean() for snapshot in record.snapshots)
    is_loaded = forces.max(axis=(0, 2)) > LOADED * stress * surface
    return [part.name for part, loaded in zip(named, is_loaded, strict=True) if loaded and not len(part.sides)]
