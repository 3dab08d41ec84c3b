"""All that can be refused before a solve. `check`, `solve` and the workflow share it."""

import itertools

import numpy as np

from kachanov.case.level import Level
from kachanov.case.schema import Case
from kachanov.case.values import STRESS_MEASURES
from kachanov.mesh.element import SideRule, barycentric, locate
from kachanov.mesh.triangulation import Mesh
from kachanov.problem.balance import check_balance
from kachanov.problem.fields import coordinates, finite, require
from kachanov.problem.loading import Loading
from kachanov.problem.meshing import level_mesh
from kachanov.problem.problem import Problem

SAMPLED_STEPS = 100
SAMPLED_NODES = 500


def checked_problem(case: Case, mesh: Mesh | None = None) -> Problem:
    """The case on its level 0 mesh. Data are sampled here; the solver checks each value it then uses."""
    problem = Problem(case, mesh or level_mesh(Level(case)))
    mesh = problem.mesh
    times = _sample_times(problem)
    points = mesh.points[:: max(1, len(mesh.points) // SAMPLED_NODES)].T
    points = points[:, ~problem.body.on_axis(points, mesh.extent)]  # no integral looks there
    problem.initial_damage(mesh.points.T)
    for zone in problem.zones:
        zone.lame(mesh.points[zone.nodes(mesh)].T)
    _check_loads(problem, times)
    _check_held_values(problem, times)
    for t in times if problem.body_force else ():
        problem.body_force(t, points)  # type: ignore[misc]
    _check_rate(problem, times, points)
    _check_known_solution(problem, times, points)
    check_balance(problem, times)
    _check_probes(case, mesh)
    return problem


def _sample_times(problem: Problem) -> np.ndarray:
    """Steps, kinks and peaks, thinned evenly, and some times off every grid."""
    level = Level(problem.case)
    grids = [level.stops, Loading(problem).turning_times(), *(t.kinks for t in problem.case.histories.values())]
    times = [grid[:: len(grid) // (SAMPLED_STEPS + 2) + 1] for grid in grids]
    golden = level.end * (np.arange(10) * (5**0.5 - 1) / 2 % 1)
    return np.unique(np.concatenate([*times, golden, level.snapshots]).clip(0, level.end))


def _check_loads(problem: Problem, times: np.ndarray) -> None:
    for part in problem.parts:
        if part.is_loaded or part.beta:
            middles, nodes = SideRule.on(problem.mesh, part.sides, 1), problem.mesh.points[part.nodes].T
            for t in times:
                part.load(t, middles)
                if part.beta:
                    part.beta(t, nodes)


def _check_held_values(problem: Problem, times: np.ndarray) -> None:
    """Boundaries that hold the same component of a node must agree on its value."""
    mesh, held = problem.mesh, []
    for part in problem.parts:
        points = mesh.points[part.nodes].T
        for axis, field in part.held.items():
            values = np.array([np.broadcast_to(field(t, points), part.nodes.shape) for t in times])
            held.append((part, axis, values))
    scale = max((abs(values).max() for *_, values in held), default=0)
    for (first, axis, values), (second, other_axis, other_values) in itertools.combinations(held, 2):
        if axis == other_axis:
            shared, here, there = np.intersect1d(first.nodes, second.nodes, return_indices=True)
            gap = other_values[:, there] - values[:, here]
            if second.name:
                key = f"boundaries.{second.name}.displacement minus that of '{first.name}'"
                fix = "Make them agree where they meet"
            else:
                key, fix, gap = f"boundaries.{first.name}.displacement", "On the axis, u_x must be 0", -gap
            where = {"t": times[:, None]} | coordinates(mesh.points[shared].T)
            require(problem.case, key, abs(gap) <= 1e-8 * scale, gap, where, fix)


def _check_rate(problem: Problem, times: np.ndarray, points: np.ndarray) -> None:
    """Try the law at rest and in uniaxial tension, at strains up to about 1 %."""
    if not (rate := problem.case.damage.rate):
        return
    pull = problem.typical_modulus * np.array([[0], [1e-6], [1e-4], [1e-2]])
    stress = np.multiply.outer([1, 0, 0, 0], pull + 0 * points[0])
    for t in times:
        g = problem.law(t, points, stress, stress[0])
        if rate.names & set(STRESS_MEASURES) and np.isfinite(g).any():
            g = np.where(np.isfinite(g), g, 0)  # the run may never meet these stresses
        problem.require_valid_rate(g, {"t": t, **coordinates(points), "stress": pull}, 0)


def _check_known_solution(problem: Problem, times: np.ndarray, points: np.ndarray) -> None:
    case, known = problem.case, problem.known
    if not known:
        return
    key = "manufactured" if case.manufactured else "exact"
    for t in times[times <= (case.study.until or np.inf)]:
        finite(case, f"{key}.displacement", known.displacement)(t, points)
        d, rate = finite(case, f"{key}.damage", known.damage_and_rate)(t, points)
        where = {"t": t} | coordinates(points)
        require(case, f"{key}.damage", d < case.damage.limit, d, where, "Keep it below damage.limit")
        rising = rate >= -1e-12 / case.time.end
        require(case, f"{key}.damage: its rate", rising, rate, where, "Damage must not decrease")


def _check_probes(case: Case, mesh: Mesh) -> None:
    for name, point in case.output.probes.items():
        cell, reference = locate(mesh, point)
        nearby = [cell]
        if mesh.dimension == 3:  # the nearest cell may touch a curved face with an edge only
            nearby = list(np.flatnonzero(np.isin(mesh.corners, mesh.corners[cell]).any(axis=1)))
        bends = mesh.bends()[np.isin(mesh.cells_of(mesh.outline), nearby)]
        bulge = bends.max(initial=0) / 2  # of an arc over its chord
        if not barycentric(reference).min() >= -1e-6 - bulge:
            raise case.error(
                f"output.probes.{name}", f"{point} lies outside the body. Move it inside, or give it more digits"
            )
