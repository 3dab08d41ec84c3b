"""The check that loads on a body that is free to move are in equilibrium."""

from collections.abc import Iterable

import numpy as np

from kachanov.mesh.element import CellRule, SideRule
from kachanov.physics.rigid import MOTIONS
from kachanov.problem.problem import Problem

TOLERANCE = 1e-6


def check_balance(problem: Problem, times: np.ndarray) -> None:
    """Allow for what the mesh itself gets wrong: quadrature error, and chords in place of arcs."""
    if not problem.support.free:
        return
    net, size, chords = _resultants(problem, times, 4)
    quadrature = abs(net - _resultants(problem, times, 2)[0])
    excess = abs(net) - (TOLERANCE * size + 1e-12 * size.max() + chords + 2 * quadrature)
    if excess.max() > 0:
        when, motion = np.unravel_index(excess.argmax(), excess.shape)
        raise problem.case.error(
            "boundaries",
            f"the load is out of equilibrium by {100 * abs(net / size.clip(min=1e-300))[when, motion]:.3g} % "
            f"at t = {times[when]:.6g}, and nothing holds the body against "
            f"{MOTIONS[problem.support.free[motion]]}. Balance the load, or add a displacement",
        )


def _resultants(problem: Problem, times: np.ndarray, points: int) -> np.ndarray:
    """Three (time, motion) arrays: the load's work on each motion, its size, and the chords' share."""
    mesh = problem.mesh
    bends = np.zeros(3 * len(mesh.cells))
    bends[mesh.outline] = mesh.bends()
    totals = np.zeros((3, len(times), len(problem.support.free)))

    def add(rule: SideRule | CellRule, loads: Iterable[np.ndarray], chord_error: np.ndarray | float) -> None:
        motions = np.moveaxis(problem.support.motions(rule.points[0], rule.points[1]), -1, 1) * rule.weights
        for i, load in enumerate(loads):
            size = np.hypot(*load) * rule.weights
            totals[0, i] += np.tensordot(motions, load, 3)
            totals[1, i] += size.sum()
            totals[2, i] += (size * chord_error).sum()

    for part in problem.parts:
        side = SideRule.on(mesh, part.sides, points)
        add(side, (part.load(t, side) for t in times), bends[part.sides, None] ** 2 / 12)
    if force := problem.body_force:
        cell = CellRule(mesh.points, mesh.cells, points)
        cut_off = (problem.support.outline.weights.sum(axis=1) ** 2 * bends[mesh.outline]).sum() / 6
        add(cell, (force(t, cell.points[0], cell.points[1]) for t in times), cut_off / cell.weights.sum())
    return totals
