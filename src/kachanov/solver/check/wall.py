"""How quickly a wall follows its fluid. A conductivity in other units than the case's shows there at once."""

from collections.abc import Iterator

import numpy as np

from kachanov.case.level import Level
from kachanov.fem.part import HeatPart
from kachanov.problem.problem import Problem

LIKELY_BIOT = (1e-4, 1e3)
UNITS = "Give conductivity, heat_capacity and coefficient in the case's own units of length and time"


def describe_wall(problem: Problem) -> Iterator[str]:
    """As a slab that is as thick as the furthest node is from a boundary with convection or a given temperature."""
    from scipy.spatial import KDTree

    assert problem.heat_flow
    case, points = problem.case, problem.mesh.points
    if not (parts := [part for part in problem.heat_flow.parts if part.held or part.coefficient]):
        return
    depth = float(KDTree(points[np.concatenate([part.nodes for part in parts])]).query(points)[0].max())
    conductivity = _mean(problem, "material.conductivity")
    film = max(np.inf if part.held else _largest_coefficient(problem, part) for part in parts)
    biot, time = film * depth / conductivity, np.nan
    words = [f"Biot number {biot:.3g}" if np.isfinite(biot) else "no Biot number, as its temperature is given"]
    if case.stores_heat and film:
        time = _mean(problem, "material.heat_capacity") * depth * (1 / film + 4 * depth / (np.pi**2 * conductivity))
        words.insert(0, f"time constant {time:.3g} {case.units.time or ''}".strip())
    yield f"a wall that heat enters to a depth of {depth:.3g}: {', '.join(words)}"
    if case.manufactured:
        return
    if np.isfinite(biot) and not LIKELY_BIOT[0] < biot < LIKELY_BIOT[1]:
        yield f"warning: material.conductivity: a Biot number of {biot:.2g} is unlikely for a metal. {UNITS}"
    elif time > 10 * case.time.end:
        yield f"warning: material.heat_capacity: the wall is far too slow to warm up by time.end. {UNITS}"


def _mean(problem: Problem, key: str) -> float:
    """Over the nodes, at the first temperature."""
    mesh, values = problem.mesh, []
    for zone in problem.zones:
        points = mesh.points[zone.nodes(mesh)].T
        values.append(zone.conditions(0, points)[key] + 0 * points[0])
    return float(np.concatenate(values).mean())


def _largest_coefficient(problem: Problem, part: HeatPart) -> float:
    assert part.coefficient
    level, points = Level(problem.case), problem.mesh.points[part.nodes].T
    return max(float(np.max(part.coefficient(t, points))) for t in level.samples)
