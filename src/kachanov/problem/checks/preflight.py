"""All that can be refused before a solve. `check`, `solve` and the workflow share it."""

import itertools

import numpy as np

from kachanov.case.level import Level
from kachanov.case.schema import Case
from kachanov.case.values import STRESS_MEASURES
from kachanov.mesh.element import SideRule, barycentric, locate
from kachanov.mesh.triangulation import Mesh
from kachanov.problem.checks.balance import check_balance
from kachanov.problem.fields import coordinates, finite, require
from kachanov.problem.loading.peaks import Loading
from kachanov.problem.loading.schedule import run_schedule
from kachanov.problem.material.bar import bar_conditions
from kachanov.problem.material.constitutive import check_start, require_valid_law
from kachanov.problem.material.zones import Zone
from kachanov.problem.meshing import level_mesh
from kachanov.problem.problem import Problem
from kachanov.problem.temperature.heat import check_cover

SAMPLED_STEPS = 100
SAMPLED_NODES = 500
MATERIAL_KEYS = ("law", "creep", "damage", "variables", "temperature")


def checked_problem(case: Case, mesh: Mesh | None = None) -> Problem:
    """The case on its level 0 mesh. Data are sampled here; the solver checks each value it then uses."""
    problem = Problem(case, mesh or level_mesh(Level(case)))
    mesh = problem.mesh
    times = _sample_times(problem)
    points = mesh.points[:: max(1, len(mesh.points) // SAMPLED_NODES)].T
    points = points[:, ~problem.body.on_axis(points, mesh.extent)]  # no integral looks there
    problem.initial_damage(mesh.points.T)
    check_cover(case, mesh.points.T)
    with np.errstate(all="ignore"):
        for zone in problem.zones:
            _check_laws(problem, zone, times)
    _check_loads(problem, times)
    _check_heat_flow(problem, times)
    _check_held_values(problem, times)
    for t in times if problem.body_force else ():
        problem.body_force(t, points)  # type: ignore[misc]
    _check_known_solution(problem, times, points)
    check_balance(problem, times)
    if case.time.period:
        run_schedule(Level(case), problem)
    _check_probes(case, mesh)
    return problem


def _sample_times(problem: Problem) -> np.ndarray:
    """Steps, kinks and peaks, thinned evenly, and some times off every grid."""
    level = Level(problem.case)
    grids = [level.stops, Loading(level, problem).turning_times(), *(t.kinks for t in level.tables.values())]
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


def _check_heat_flow(problem: Problem, times: np.ndarray) -> None:
    for part in problem.heat_flow.parts if problem.heat_flow else ():
        for field, t in itertools.product(filter(None, (part.held, part.coefficient, part.fluid, part.flux)), times):
            field(t, problem.mesh.points[part.nodes].T)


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


def _check_laws(problem: Problem, zone: Zone, times: np.ndarray) -> None:
    """Try the constants at every node, and the laws at rest and in uniaxial tension, at strains up to about 1 %."""
    case, material, mesh = problem.case, zone.material, problem.mesh
    points = mesh.points[zone.nodes(mesh)].T
    at = zone.conditions(0, points)
    for name in ("lame", *material.constants, *(name for name in material.properties if name.startswith("material."))):
        at[name]
    points = points[:, :: max(1, points.shape[1] // SAMPLED_NODES)]
    points = points[:, ~problem.body.on_axis(points, mesh.extent)]
    pull = problem.typical_modulus * np.array([[0], [1e-6], [1e-4], [1e-2]])
    varies = any("t" in formula.names for key, formula in case.formulas if key.split(".")[0] in MATERIAL_KEYS)
    for t in times if varies else times[:1]:
        at = bar_conditions(material, "stress", pull, t=t, **coordinates(points))
        where = {"t": t, **coordinates(points), "stress": pull}
        for law in material.laws:
            rate = at[law] + np.zeros_like(at["d"])
            if np.isfinite(rate).any() and at.keys() & STRESS_MEASURES:
                rate = np.where(np.isfinite(rate), rate, 0)  # the run may never meet these stresses
            require_valid_law(case, material, law, rate, where, 0)
        if t == 0:
            check_start(case, material, at)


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
