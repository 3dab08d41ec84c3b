"""Boundaries that stay plane: their moment, and the ties that keep them so."""

from typing import TYPE_CHECKING

import numpy as np

from kachanov.answer import position
from kachanov.case.schema import Case
from kachanov.fem.part import Field, Part, side_rule
from kachanov.mesh.element import SideRule
from kachanov.mesh.triangulation import Mesh
from kachanov.physics.body import Body
from kachanov.problem.fields import scalar_field

if TYPE_CHECKING:
    from scipy.sparse import csr_array

FLATNESS = 1e-6  # of the mesh's extent: how far a plane's nodes may lie off it, by rounding
ASKEW = 1e-5  # a component of a unit normal that is more than rounding


def normal_of(mesh: Mesh, part: Part) -> np.ndarray | None:
    """The outward one, if the part is a plane."""
    if not len(part.sides):
        return None
    rule = SideRule.on(mesh, part.sides, 1)
    normal = (rule.normal * rule.weights).sum(axis=(1, 2)) / rule.weights.sum()
    if np.linalg.norm(normal) < 1 - ASKEW or np.ptp(mesh.points[part.nodes] @ normal) > 10 * FLATNESS * mesh.extent:
        return None
    normal[abs(normal) < ASKEW] = 0
    return normal / np.linalg.norm(normal)


def moment_traction(case: Case, mesh: Mesh, body: Body, part: Part) -> Field:
    """ω × r about the centroid, which has the boundary's moment and no force. The ties share it out anew."""
    key, moment = f"boundaries.{part.name}.moment", case.boundaries[part.name].moment
    if body.revolved:
        raise case.error(key, "a body of revolution cannot bend. Mesh it as a solid")
    if len(moment) != (1 if mesh.dimension == 2 else 3):
        wanted = "one number" if mesh.dimension == 2 else "three components, as in [null, 0, 500]"
        raise case.error(key, f"expected {wanted}, as {case.mesh.file} is {'plane' if len(moment) > 1 else 'a solid'}")
    rule = side_rule(mesh, body, part.sides)
    centre = (rule.points * rule.weights).sum(axis=(1, 2)) / rule.weights.sum()
    turns = _turns(rule.points, centre)
    inertia = np.einsum("iasp,jasp,sp->ij", turns, turns, rule.weights) * (case.material.thickness or 1)
    fields = [scalar_field(case, key, about) if about else None for about in moment]

    def traction(t: float, points: np.ndarray) -> np.ndarray:
        given = [float(field(t, centre)) if field else 0 for field in fields]
        return np.tensordot(np.linalg.solve(inertia, given), _turns(points, centre), 1)

    return traction


def flat_ties(case: Case, mesh: Mesh, body: Body, parts: list[Part]) -> "csr_array | None":
    """As `Ties` takes them, if any boundary is flat."""
    if not (flats := [part for part in parts if part.name and case.boundaries[part.name].flat]):
        return None
    from scipy import sparse

    is_held = np.zeros(mesh.points.shape, bool)
    for part in parts:
        is_held[np.ix_(part.nodes, list(part.held))] = True
    is_taken, entries = is_held.copy(), []
    for part in flats:
        normal = _checked_normal(case, mesh, body, part)
        can_follow = abs(normal) * ~is_taken[part.nodes]
        if len(stuck := part.nodes[~can_follow.any(axis=1)]):
            raise case.error(
                f"boundaries.{part.name}.flat",
                f"its normal displacement at {position(mesh.points[stuck[0]], mesh.points)} is set by a displacement, "
                "a mirror or another flat boundary too. Keep one of the two",
            )
        nodes, axes, own = _ties_of(case, mesh, part, normal, can_follow.argmax(axis=1))
        is_taken[nodes, axes] = True
        entries += own
    values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
    weights = sparse.csr_array((values, (rows, columns)), shape=(is_held.size,) * 2)
    weights.eliminate_zeros()
    is_tied = (is_taken & ~is_held).ravel()
    for _ in flats:  # where two meet askew, one may lean on a value that the other ties
        weights = weights @ (sparse.diags_array(1.0 * ~is_tied) + weights)
        weights.eliminate_zeros()
    if is_tied[weights.indices].any():
        raise case.error("boundaries", "two flat ones meet, and both lie askew. Turn the geometry, or let one warp")
    return weights


def _checked_normal(case: Case, mesh: Mesh, body: Body, part: Part) -> np.ndarray:
    key = f"boundaries.{part.name}.flat"
    if (normal := normal_of(mesh, part)) is None:
        raise case.error(key, "needs a boundary that is one plane. Give each plane its own group")
    if body.revolved and normal[0]:
        raise case.error(key, "is a cylinder or a cone in a body of revolution, and no plane. Use traction")
    return normal


def _ties_of(
    case: Case, mesh: Mesh, part: Part, normal: np.ndarray, axes: np.ndarray
) -> tuple[np.ndarray, np.ndarray, list[tuple[np.ndarray, np.ndarray, np.ndarray]]]:
    """The nodes that follow with these of their axes, and the weights as (values, rows, columns)."""
    from scipy.linalg import orth, qr

    points, size = mesh.points[part.nodes], mesh.dimension
    tilts = normal @ _turns(points.T, points.mean(axis=0)) / mesh.extent
    free = [tilt for tilt, about in zip(tilts, case.boundaries[part.name].moment, strict=False) if about]
    modes = orth(np.column_stack([np.ones(len(points)), *free]), rcond=ASKEW)  # (node, way to move)
    leads = qr(modes.T, mode="r", pivoting=True)[1][: modes.shape[1]]
    follows = np.setdiff1d(np.arange(len(points)), leads)
    nodes, axes, shares = part.nodes[follows], axes[follows], modes[follows] @ np.linalg.inv(modes[leads])
    rows, entries = size * nodes + axes, []
    for axis in np.flatnonzero(normal):
        slope = normal[axis] / normal[axes]
        entries.append((-slope * (axes != axis), rows, size * nodes + axis))
        entries += [
            (slope * share, rows, np.full_like(rows, size * lead + axis))
            for lead, share in zip(part.nodes[leads], shares.T, strict=True)
        ]
    return nodes, axes, entries


def _turns(points: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """(rotation, component, ...) at (axis, ...) points: the one in a plane, or those about x, y and z."""
    arms = (points.T - centre).T
    if len(arms) == 2:
        return np.array([[-arms[1], arms[0]]])
    return np.array([np.cross(axis, arms, axisb=0, axisc=0) for axis in np.eye(3)])
