"""In Gmsh's process: the entities, groups and mesh of the open model."""

import gmsh
import numpy as np

from kachanov.mesh.formats.raw import ElementBlock, ElementSet, Entity, Numbering, RawMesh, decoded, shape_with
from kachanov.mesh.gmsh import shapes

type Groups = dict[tuple[int, int], set[int]]  # the entities of each physical group, by its dimension and number
COMPOUND_OFFSET = 100_000  # between the tags of a compound and of its first member
ENTITY_WORDS = {2: "Surface", 3: "Volume"}


def entities(dim: int) -> list[int]:
    return [tag for _, tag in gmsh.model.getEntities(dim) if not is_compound(dim, tag)]


def is_compound(dim: int, tag: int) -> bool:
    if tag <= COMPOUND_OFFSET or shapes.has_geometry(dim, tag):
        return False
    first = (dim, tag - COMPOUND_OFFSET)
    return first in gmsh.model.getEntities(dim) and shapes.has_geometry(*first)


def is_meshed(dim: int, tag: int) -> bool:
    return bool(len(gmsh.model.mesh.getElementTypes(dim, tag)))


def groups() -> Groups:
    members = gmsh.model.getEntitiesForPhysicalGroup
    return {group: {abs(int(tag)) for tag in members(*group)} for group in gmsh.model.getPhysicalGroups()}


def group_name(dim: int, number: int) -> str:
    try:
        name = gmsh.model.getPhysicalName(dim, number)
    except UnicodeDecodeError as error:
        name = decoded(error.object)
    return name.strip() or str(number)


def body() -> tuple[int, list[int]]:
    """Its dimension and its entities: those in a physical group, if any is."""
    dimension = 3 if entities(3) else 2
    if not (everything := entities(dimension)):
        raise ValueError("has no surface. Add a Plane Surface")
    grouped = {tag for (dim, _), tags in groups().items() if dim == dimension for tag in tags}
    return dimension, [tag for tag in everything if tag in grouped] or everything


def nodes() -> tuple[np.ndarray, Numbering]:
    tags, coordinates, _ = gmsh.model.mesh.getNodes(returnParametricCoord=False)
    numbering = Numbering(tags)
    return coordinates.reshape(-1, 3)[numbering.order], numbering


def blocks(dim: int, tag: int, numbering: Numbering) -> list[ElementBlock]:
    found = []
    for kind, _, tags in zip(*gmsh.model.mesh.getElements(dim, tag), strict=True):
        _, _, order, count, _, corners = gmsh.model.mesh.getElementProperties(kind)
        found.append(ElementBlock(shape_with(dim, corners), numbering.ranks(tags.reshape(-1, count)), order))
    return found


def element_sets(groups: Groups, blocks: dict[tuple[int, int], list[ElementBlock]]) -> list[ElementSet]:
    return [
        ElementSet.of(group_name(dim, number), number, [b for tag in sorted(tags) for b in blocks.get((dim, tag), [])])
        for (dim, number), tags in sorted(groups.items())
    ]


def raw_mesh() -> RawMesh:
    """The mesh of a script or a CAD file, with the curves and surfaces that it lies on."""
    dimension, tags = body()
    points, numbering = nodes()
    meshes = {(dim, tag): blocks(dim, tag, numbering) for dim in range(dimension) for tag in entities(dim)}
    meshes |= {(dimension, tag): blocks(dimension, tag, numbering) for tag in tags}
    raw = RawMesh(points, [block for found in meshes.values() for block in found], element_sets(groups(), meshes))
    if len(tags) < len(entities(dimension)):
        word = ENTITY_WORDS[dimension]
        raw.notes.append(f"{word.lower()}s outside every Physical {word} were left out, as Gmsh does")
    is_drawn = any(shapes.has_geometry(*entity) for entity in meshes if entity[0])  # else it is a merged mesh
    for (dim, tag), found in meshes.items() if is_drawn else ():
        if found and dim == 1:
            parameters = shapes.parameters_of(tag, found[0].nodes[:, :2], points, numbering)
            raw.entities.append(Entity(found, None if parameters is None else tag, parameters))
        elif found and 1 < dim < dimension:
            raw.entities.append(Entity(found, tag if shapes.is_curved_surface(tag) else None))
    return raw
