"""Where a mesh contradicts its case, is not one body, or may give a boundary other sides than were meant."""

from collections.abc import Iterator

import numpy as np

from kachanov.mesh.triangulation import CORNER_ANGLE, Mesh, connected_pieces
from kachanov.problem.boundary.selection import chosen_sides, missed_share
from kachanov.problem.groups import extent_text
from kachanov.problem.problem import Problem

MISSED_SHARE = 1e-3  # of a boundary: under a stress exponent of 10, its load would change the life by 1 %
FEW_DIGITS = 30  # times the tolerance of `where`: coordinates that were rounded to four digits


def mesh_warnings(problem: Problem) -> Iterator[str]:
    mesh = problem.mesh
    yield from (f"mesh.file: {warning}" for warning in mesh.declared.get("warnings", []))
    if pieces := mesh.pieces.max():
        is_deck = mesh.declared.get("format") == "inp"
        fix = "merge them before meshing" if is_deck else "join them with BooleanFragments or Coherence"
        yield (
            f"mesh.file: has {pieces + 1} pieces that share no {'edge' if mesh.dimension == 2 else 'face'}, "
            f"so no force passes between them. If they are one body, {fix}"
        )
    yield from _elements(problem)
    yield from _sections(problem)
    yield from _boundaries(problem)


def _elements(problem: Problem) -> Iterator[str]:
    case, declared, file = problem.case, problem.mesh.declared, problem.case.mesh.file.name
    planes, used = declared.get("planes", {}), case.material.plane or "strain"
    words = {"axisymmetric": "a body of revolution"}
    for kind, plane in planes.items():
        if plane != used:
            is_possible = set(planes.values()) == {plane} and plane != "generalised strain"
            yield (
                f"material.plane: {file} has {kind} elements, for {words.get(plane, f'plane {plane}')}, but it is "
                f"solved as {words.get(used, f'plane {used}')}{'' if case.material.plane else ', the default'}. "
                + (f"Set material.plane: {plane}, or change the type" if is_possible else "Check that this suits it")
            )
    accuracy_chooses = case.study.accuracy and "degree" not in case.method.model_fields_set
    if declared.get("order", 1) > 1 and case.method.degree == 1 and not accuracy_chooses:
        yield (
            f"method.degree: {file} has elements of second or higher order, but it is solved with linear ones, "
            "which can be many times too stiff in bending. Set method.degree: 2"
        )


def _sections(problem: Problem) -> Iterator[str]:
    case, declared, file = problem.case, problem.mesh.declared, problem.case.mesh.file.name
    thicknesses, given = declared.get("thicknesses", []), case.material.thickness
    is_used = given or any(boundary.force for boundary in case.boundaries.values())
    if len(thicknesses) > 1:
        yield (
            f"material.thickness: the sections of {file} are from {thicknesses[0]:g} to {thicknesses[-1]:g} thick, "
            "but a plane body has one thickness. Model it as a solid"
        )
    elif thicknesses and is_used and not np.isclose(thicknesses[0], given or 1, rtol=1e-4, atol=0):
        yield (
            f"material.thickness: the section of {file} is {thicknesses[0]:g} thick, but forces act on a thickness "
            f"of {given or 1:g}. Set material.thickness: {thicknesses[0]:g}"
        )
    materials = declared.get("materials", {})
    regions = {name for section in case.material_sections.values() for name in section.regions}
    if len(materials) > len(regions) + 1:
        listed = "; ".join(f"{name} in {', '.join(sets[:3])}" for name, sets in list(materials.items())[:5])
        yield (
            f"material.regions: {file} has {len(materials)} materials ({listed}), but the case tells only "
            f"{len(regions) + 1} apart. Name the sets under material.regions, or law.regions"
        )


def _boundaries(problem: Problem) -> Iterator[str]:
    mesh = problem.mesh
    for part in problem.parts:
        where = problem.case.boundaries[part.name].where if part.name and len(part.sides) else None
        key = f"boundaries.{part.name}"
        if where and chosen_sides(mesh, where, FEW_DIGITS).sum() > len(part.sides):
            yield f"{key}.where: narrowly misses some sides, as if by rounding. Use a range, as in abs(y - 5) < 0.01"
        elif where and (missed := missed_share(mesh, where)) > MISSED_SHARE:
            yield (
                f"{key}.where: ends within sides of the mesh, which are left out whole. So the boundary is about "
                f"{100 * missed / (1 + missed):.2g} % too small on every mesh. Let the mesh have nodes where it ends"
            )
        elif not where and part.name in mesh.declared.get("node_sets", []) and len(sides := _implied(mesh, part.sides)):
            yield (
                f"{key}: the set of nodes also takes the sides at {extent_text(mesh, mesh.side_nodes(sides))}, only "
                "because their corners belong to its other sides. If they are not meant, use a *SURFACE or `where`"
            )


def _implied(mesh: Mesh, sides: np.ndarray) -> np.ndarray:
    """Those of the sides that lie on a smooth face with no vertex of the file that is its own."""
    chosen = np.isin(mesh.outline, sides)
    first, second, angles = mesh.joints()
    smooth = chosen[first] & chosen[second] & (angles < CORNER_ANGLE)
    faces = connected_pieces(first[smooth], second[smooth], len(chosen))[chosen]
    pairs = np.unique(np.column_stack([np.repeat(faces, mesh.dimension), mesh.ancestors[chosen].ravel()]), axis=0)
    face, vertex = pairs.T
    return mesh.outline[chosen][~np.isin(faces, face[np.bincount(vertex)[vertex] == 1])]
