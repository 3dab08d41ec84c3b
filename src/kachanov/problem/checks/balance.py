"""The check that loads on a body that is free to move are in equilibrium."""

from collections.abc import Iterable

import numpy as np

from kachanov.fem.part import side_rule
from kachanov.mesh.element import CellRule, SideRule
from kachanov.problem.problem import Problem

TOLERANCE = 1e-6  # of the load's size: loads typed to six digits balance no better


def check_balance(problem: Problem, times: np.ndarray) -> None:
    """Allow for what the mesh itself gets wrong: quadrature error, and chords in place of arcs."""
    if not problem.support.free:
        return
    points = 6 - problem.mesh.dimension  # along each axis
    net, size, chords = _resultants(problem, times, points)
    quadrature = abs(net - _resultants(problem, times, 2)[0])
    excess = abs(net) - (TOLERANCE * size + 1e-12 * size.max() + chords + 2 * quadrature)
    if excess.max() > 0:
        when, motion = np.unravel_index(excess.argmax(), excess.shape)
        percent = 100 * abs(net[when, motion] / size[when, motion])
        raise problem.case.error(
            "boundaries",
            f"the load is out of equilibrium by {percent:.3g} % at t = {times[when]:.6g}, and nothing holds the "
            f"body against {problem.support.free[motion]}. Balance the load, or add a displacement",
        )


def _resultants(problem: Problem, times: np.ndarray, points: int) -> np.ndarray:
    """Three (time, motion) arrays: the load's work on each motion, its size, and the chords' share."""
    mesh, body = problem.mesh, problem.body
    bends = np.zeros(mesh.corners.size)
    bends[mesh.outline] = mesh.bends()
    totals = np.zeros((3, len(times), len(problem.support.free)))

    def add(at: np.ndarray, weights: np.ndarray, loads: Iterable[np.ndarray], chord_error: np.ndarray | float) -> None:
        motions = np.moveaxis(problem.support.motions(at), -1, 1) * weights
        for i, load in enumerate(loads):
            size = np.linalg.norm(load, axis=0) * weights
            totals[0, i] += np.tensordot(motions, load, 3)
            totals[1, i] += size.sum()
            totals[2, i] += (size * chord_error).sum()

    # A chord that turns by θ is short by θ²/24 and cuts off θ/12 of its square; twice that is allowed. The rim of a
    # flat face has such chords too, and a polygon's area is short by θ²/6.
    for part in problem.parts:
        if part.is_loaded:
            side = side_rule(mesh, body, part.sides, points)
            shortfall = bends[part.sides, None] ** 2 / 12 + _rim_bend(problem, part.nodes, bends) ** 2 / 3
            add(side.points, side.weights, (part.load(t, side) for t in times), shortfall)
    if force := problem.body_force:
        cell = CellRule(mesh.points, mesh.cells, points)
        weights = cell.weights * body.measure(cell.points)
        widths = SideRule.on(mesh, mesh.outline, 1).weights[:, 0] ** (1 / (mesh.dimension - 1))
        cut_off = (problem.support.outline.weights.sum(axis=1) * widths * bends[mesh.outline]).sum() / 6
        add(cell.points, weights, (force(t, cell.points) for t in times), cut_off / weights.sum())
    return totals


def _rim_bend(problem: Problem, nodes: np.ndarray, bends: np.ndarray) -> float:
    """The mean bend of the faces that touch these nodes, if straight cells make a polygon of a round rim."""
    mesh = problem.mesh
    if mesh.dimension == 2 or mesh.degree == 2:
        return 0
    touching = bends[mesh.outline[np.isin(mesh.side_nodes(mesh.outline), nodes).any(axis=1)]]
    return float(touching[touching > 1e-6].mean()) if (touching > 1e-6).any() else 0
