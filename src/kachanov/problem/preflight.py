"""All that can be refused before a solve. `check`, `solve` and the workflow share it."""

import numpy as np

from kachanov.case.level import Level
from kachanov.case.schema import Case
from kachanov.failures import InputError
from kachanov.mesh.build import build_mesh
from kachanov.mesh.element import SideRule, barycentric, locate
from kachanov.mesh.triangulation import Mesh
from kachanov.problem.balance import check_balance
from kachanov.problem.fields import finite, require
from kachanov.problem.loading import Loading
from kachanov.problem.problem import Problem

SAMPLED_STEPS = 100
SAMPLED_NODES = 500


def level_mesh(level: Level) -> Mesh:
    case = level.case
    try:
        return build_mesh(case.mesh.file, case.mesh.size, level.refinements, case.method.degree)
    except InputError as error:
        raise case.error("mesh", str(error)) from None


def checked_problem(case: Case) -> Problem:
    """The case on its level 0 mesh. Data are sampled here; the solver checks each value it then uses."""
    problem = Problem(case, level_mesh(Level(case)))
    mesh = problem.mesh
    times = _sample_times(problem)
    x, y = mesh.points[:: max(1, len(mesh.points) // SAMPLED_NODES)].T
    problem.initial_damage(*mesh.points.T)
    for zone in problem.zones:
        zone.lame(*mesh.points[np.bincount(mesh.cells[zone.cells].ravel(), minlength=len(mesh.points)) > 0].T)
    _check_boundary_data(problem, times)
    for t in times if problem.body_force else ():
        problem.body_force(t, x, y)  # type: ignore[misc]
    _check_rate(problem, times, x, y)
    _check_known_solution(problem, times, x, y)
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


def _check_boundary_data(problem: Problem, times: np.ndarray) -> None:
    mesh = problem.mesh
    for part in problem.parts:
        rule = SideRule.on(mesh, part.sides, 1)
        x, y = mesh.points[np.unique(rule.nodes)].T
        for t in times if part.traction or part.stress or part.beta else ():
            part.load(t, rule)
            if part.beta:
                part.beta(t, x, y)
    held = []
    for part in problem.parts:
        nodes = np.unique(mesh.side_nodes(part.sides))
        x, y = mesh.points[nodes].T
        for axis, field in enumerate(part.held):
            if field:
                held.append((part.name, 2 * nodes + axis, np.array([field(t, x, y) + 0 * x for t in times])))
    scale = max((abs(values).max() for *_, values in held), default=0)
    for i, (name, dofs, values) in enumerate(held):
        for other, other_dofs, other_values in held[:i]:
            shared, here, there = np.intersect1d(dofs, other_dofs, return_indices=True)
            gap = values[:, here] - other_values[:, there]
            x, y = mesh.points[shared // 2].T
            key = f"boundaries.{name}.displacement minus that of '{other}'"
            fix = "Make them agree where they meet"
            require(problem.case, key, abs(gap) <= 1e-8 * scale, gap, {"t": times[:, None], "x": x, "y": y}, fix)


def _check_rate(problem: Problem, times: np.ndarray, x: np.ndarray, y: np.ndarray) -> None:
    """Try the law at rest and in uniaxial tension, at strains up to about 1 %."""
    if not (rate := problem.case.damage.rate):
        return
    pull = problem.typical_modulus * np.array([[0], [1e-6], [1e-4], [1e-2]])
    stress = np.multiply.outer([1, 0, 0, 0], pull + 0 * x)
    for t in times:
        g = problem.law(t, x, y, stress, stress[0])
        if rate.names - {"t", "x", "y", *problem.case.histories} and np.isfinite(g).any():
            g = np.where(np.isfinite(g), g, 0)  # the run may never meet these stresses
        problem.require_valid_rate(g, {"t": t, "x": x, "y": y, "stress": pull}, 0)


def _check_known_solution(problem: Problem, times: np.ndarray, x: np.ndarray, y: np.ndarray) -> None:
    case, known = problem.case, problem.known
    if not known:
        return
    key = "manufactured" if case.manufactured else "exact"
    for t in times[times <= (case.study.until or np.inf)]:
        finite(case, f"{key}.displacement", known.displacement)(t, x, y)
        d, rate = finite(case, f"{key}.damage", known.damage_and_rate)(t, x, y)
        where = {"t": t, "x": x, "y": y}
        require(case, f"{key}.damage", d < case.damage.limit, d, where, "Keep it below damage.limit")
        rising = rate >= -1e-12 / case.time.end
        require(case, f"{key}.damage: its rate", rising, rate, where, "Damage must not decrease")


def _check_probes(case: Case, mesh: Mesh) -> None:
    for name, point in case.output.probes.items():
        cell, reference = locate(mesh, point)
        bulge = mesh.bends()[mesh.outline // 3 == cell].max(initial=0) / 2  # of an arc beyond its chord
        if not barycentric(reference).min() >= -1e-6 - bulge:
            raise case.error(
                f"output.probes.{name}", f"{point} lies outside the body. Move it inside, or give it more digits"
            )
