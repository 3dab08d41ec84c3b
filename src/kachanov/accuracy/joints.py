"""Where two materials meet a surface. Creep or damage can make stress singular there, if the elastic stress is not."""

import numpy as np
import xarray as xr

from kachanov.accuracy.stress import joint_nodes
from kachanov.answer import last_valid
from kachanov.physics.material import Material
from kachanov.problem.fields import coordinates
from kachanov.problem.material.bar import bar_conditions, state_of
from kachanov.problem.problem import Problem

HALVINGS = 20  # of the way between two places, after which a smooth law has the same value at both
JUMP = 1e-3  # in the logarithm of a rate, which is then left only if the law is not continuous


def ends_of_joints(problem: Problem) -> np.ndarray:
    """A mask of the nodes, for the joints between regions."""
    return joint_nodes(problem) & _on_surface(problem)


def _on_surface(problem: Problem) -> np.ndarray:
    """A mask of the nodes. Mirror planes and an axis do not count."""
    mesh = problem.mesh
    mirrored = [side for part in problem.parts if part.mirror is not None for side in part.sides]
    nodes = mesh.side_nodes(np.setdiff1d(mesh.outline, np.array(mirrored, int)))
    return np.isin(np.arange(len(mesh.points)), nodes) & ~problem.body.on_axis(mesh.points.T, mesh.extent)


def is_at_end_of_joint(problem: Problem, run: xr.Dataset, node: int | None) -> bool:
    """Whether a cell about the node touches a place where a joint meets a surface other than a mirror plane.

    A joint lies between two regions' materials, or where a formula of the place jumps.
    """
    mesh = problem.mesh
    nearby = np.intersect1d(mesh.cells[(mesh.cells == node).any(axis=1)], np.flatnonzero(_on_surface(problem)))
    if not len(nearby):
        return False
    if joint_nodes(problem)[nearby].any():
        return True
    cells = np.isin(mesh.cells, nearby).any(axis=1)
    material = next(zone.material for zone in problem.zones if zone.cells[cells].any())
    return _law_jumps(
        material, run.isel(snapshot=last_valid(run), node=node), mesh.points[np.unique(mesh.cells[cells])]
    )


def _law_jumps(material: Material, state: xr.Dataset, points: np.ndarray) -> bool:
    """Between the points at which it is slowest and fastest, by bisection."""
    rates = _log_rates(material, state, points)
    first, last = points[rates.argmin()], points[rates.argmax()]
    for _ in range(HALVINGS):
        middle = (first + last) / 2
        steps = abs(np.diff(_log_rates(material, state, np.array([first, middle, last]))))
        first, last = (first, middle) if steps[0] > steps[1] else (middle, last)
    return bool(steps.max() > JUMP)


def _log_rates(material: Material, state: xr.Dataset, points: np.ndarray) -> np.ndarray:
    """Summed over the laws of a plain bar, which has the same stress and state at each of the points."""
    given = {"t": float(state.snapshot), "d": np.zeros(len(points)), **state_of(material, state)}
    at = bar_conditions(material, "stress", np.linalg.norm(state.stress), **given, **coordinates(points.T))
    with np.errstate(all="ignore"):
        return sum((np.log(np.fmax(at[law], 1e-300)) for law in material.laws), np.zeros(len(points)))
