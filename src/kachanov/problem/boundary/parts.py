"""From the `boundaries` of a case to the parts of its mesh, and how they hold it."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from kachanov.answer import position
from kachanov.case.boundary import Boundary
from kachanov.case.schema import Case
from kachanov.fem.part import Field, Part, side_rule
from kachanov.fem.support import Support
from kachanov.mesh.triangulation import Mesh
from kachanov.physics.body import Body
from kachanov.problem.boundary.flat import FLATNESS, flat_ties, moment_traction
from kachanov.problem.boundary.selection import chosen_nodes, chosen_sides
from kachanov.problem.fields import coordinates, finite, require, scalar_field, vector_field, zero
from kachanov.problem.groups import extent_text, find_boundaries, group_words

if TYPE_CHECKING:
    from kachanov.problem.symbolic import Manufactured

NO_SIDES = np.empty(0, int)
AT_POINTS = {"displacement", "temperature"}


def boundary_parts(case: Case, mesh: Mesh, body: Body, manufactured: "Manufactured | None") -> list[Part]:
    """The case's boundaries in its order, then nameless ones: an axis, and a manufactured solution's rest."""
    groups = find_boundaries(case, mesh)
    parts = [
        _of_group(case, mesh, name, *groups[name]) if name in groups else _chosen(case, mesh, name)
        for name in case.boundaries
    ]
    for part in parts:
        given = case.boundaries[part.name]
        if (manufactured or given.pressure or given.symmetry or given.flat) and not np.isin(
            part.sides, mesh.outline
        ).all():
            raise case.error(f"boundaries.{part.name}", "runs inside the body and has no outward normal. Use traction")
    if manufactured:
        named = np.concatenate([NO_SIDES, *(part.sides for part in parts)])
        if len(np.unique(named)) < len(named):
            raise case.error("boundaries", "two of them overlap. With `manufactured`, name each part once")
        parts.append(Part.free("", mesh, np.setdiff1d(mesh.outline, named)))

    def with_conditions(part: Part) -> Part:
        given = case.boundaries.get(part.name, Boundary())
        if given.symmetry:
            axis = _mirror_axis(case, mesh, body, part)
            return replace(part, held={axis: zero}, mirror=axis)
        return _derived(case, body, part, given, manufactured) if manufactured else _given(case, mesh, body, part)

    axis = np.flatnonzero(body.on_axis(mesh.points.T, mesh.extent))
    return [*map(with_conditions, parts), *([Part("", NO_SIDES, axis, held={0: zero})] if len(axis) else [])]


def checked_support(case: Case, mesh: Mesh, body: Body, parts: list[Part]) -> Support:
    """Refuses a mesh of several pieces unless each is held on its own."""
    support = Support(mesh, body, parts, flat_ties(case, mesh, body, parts))
    if support.free and mesh.pieces.any():
        middle = mesh.points[mesh.cells[mesh.pieces == support.piece]].mean(axis=(0, 1))
        raise case.error(
            "boundaries",
            f"{case.mesh.file} has a loose piece around {position(middle, mesh.points)}, free in {support}. "
            "Hold it with a boundary condition, or join it to the rest",
        )
    if support.free and case.manufactured:
        raise case.error("boundaries", f"a manufactured body is free in {support}. Add `displacement: exact`")
    return support


def _chosen(case: Case, mesh: Mesh, name: str) -> Part:
    given, key = case.boundaries[name], f"boundaries.{name}.where"
    assert given.where
    if "z" in given.where.variables and mesh.dimension == 2:
        raise case.error(key, f"uses z, but {case.mesh.file} is plane. Use x and y")
    if len(sides := mesh.outline[chosen_sides(mesh, given.where)]):
        return Part.free(name, mesh, sides)
    nodes = chosen_nodes(mesh, given.where)
    if len(nodes) and given.conditions <= AT_POINTS:
        return Part(name, NO_SIDES, nodes, held={})
    found = f"only at nodes ({extent_text(mesh, nodes)}), which can be held but not loaded" if len(nodes) else "nowhere"
    raise case.error(
        key,
        f"on the surface of {case.mesh.file}, '{given.where.text}' holds {found}. The body has "
        f"{extent_text(mesh, mesh.cells)}. Let it hold at all corners of some side of the mesh",
    )


def _of_group(case: Case, mesh: Mesh, name: str, kind: str, proper: str) -> Part:
    if kind == "boundaries":
        return Part.free(name, mesh, mesh.boundaries[proper])
    nodes = mesh.supports[proper]
    for key in case.boundaries[name].conditions - AT_POINTS:
        raise case.error(
            f"boundaries.{name}.{key}",
            f"{'a point' if nodes.shape[1] == 1 else 'an edge'} can be held, but has no area to act on. "
            f"Use displacement, or choose sides: by `where`, or as a {group_words(mesh)}",
        )
    return Part(name, NO_SIDES, np.unique(nodes), held={})


def _mirror_axis(case: Case, mesh: Mesh, body: Body, part: Part) -> int:
    """A mirror plane is flat, and has the whole body on one side."""
    key, tolerance = f"boundaries.{part.name}.symmetry", FLATNESS * mesh.extent
    corners = mesh.points[mesh.side_nodes(part.sides)]
    is_flat = np.ptp(corners, axis=1).max(axis=0) <= tolerance
    if not is_flat.any():
        raise case.error(
            key, "needs a flat boundary that is normal to an axis. Turn the geometry, or give each plane its own group"
        )
    axis = int(is_flat.argmax())
    heights = corners[:, 0, axis]
    clearance = np.minimum(heights - mesh.points[:, axis].min(), mesh.points[:, axis].max() - heights)
    if clearance.max() > tolerance:
        raise case.error(key, "the body reaches beyond this plane, so it is no mirror. For a roller, use displacement")
    if body.revolved and axis == 0 and heights.max() > tolerance:
        raise case.error(key, "is a cylinder in a body of revolution, not a plane. For a roller, use displacement")
    return axis


def _given(case: Case, mesh: Mesh, body: Body, part: Part) -> Part:
    key, given = f"boundaries.{part.name}", case.boundaries[part.name]
    if robin := given.robin:
        traction = vector_field(case, f"{key}.robin.traction", robin.traction)
        grip = vector_field(case, f"{key}.robin.displacement", robin.displacement)
        return replace(part, tractions=(traction,) if traction else (), beta=_beta(case, part.name, given), grip=grip)
    tractions = [vector_field(case, f"{key}.traction", given.traction)]
    if given.force:
        if body.on_axis(mesh.points[part.nodes].T, mesh.extent).all():
            raise case.error(f"{key}.force", "acts on the axis, which has no area. Name another boundary")
        area = side_rule(mesh, body, part.sides).weights.sum() * (case.material.thickness or 1)
        tractions.append(vector_field(case, f"{key}.force", given.force, scale=1 / area))
    if any(given.moment):
        tractions.append(moment_traction(case, mesh, body, part))
    return replace(
        part,
        held={axis: scalar_field(case, f"{key}.displacement", f) for axis, f in enumerate(given.displacement) if f},
        tractions=tuple(filter(None, tractions)),
        pressure=scalar_field(case, f"{key}.pressure", given.pressure) if given.pressure else None,
    )


def _beta(case: Case, name: str, given: Boundary) -> Field | None:
    if not given.robin:
        return None
    key = f"boundaries.{name}.robin.beta"
    unchecked = scalar_field(case, key, given.robin.beta)

    def beta(t: float, points: np.ndarray) -> np.ndarray:
        values = unchecked(t, points)
        require(case, key, values > 0, values, {"t": t} | coordinates(points), "Make it positive, or use traction")
        return values

    return beta


def _derived(case: Case, body: Body, part: Part, given: Boundary, solution: "Manufactured") -> Part:
    exact = finite(case, "manufactured.displacement", solution.displacement)
    part = replace(part, stress=finite(case, "manufactured", solution.stress))
    if beta := _beta(case, part.name, given):
        # With ū = u the term β (ū - u) would vanish for either sign. So ū = u/2, and τ makes up for it.
        return replace(
            part,
            tractions=(lambda t, points: beta(t, points) * exact(t, points) / 2,),
            beta=beta,
            grip=lambda t, points: exact(t, points) / 2,
        )

    def component(axis: int) -> Field:
        return lambda t, points: exact(t, points)[axis]

    kinds = given.displacement[: body.dimension]
    return replace(part, held={axis: component(axis) for axis, is_held in enumerate(kinds) if is_held})
