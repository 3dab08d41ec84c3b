"""In Gmsh's process: meshing the open model within `mesh.size`, and listing the result."""

from collections import defaultdict
from collections.abc import Callable
from typing import NoReturn

import gmsh
import numpy as np

from kachanov.limits import check_cells
from kachanov.mesh import gmsh_shapes
from kachanov.mesh.listing import Block, Entity, Group, Listing, Numbering, decoded, shape_with

QUICK_CELLS = 20_000  # a mesh that is only to be counted is coarsened to about this
_CELLS_PER_CUBE = {2: 2, 3: 4.5}  # by dimension, in a square or cube whose side is the cells' size
_WORDS = {2: "Surface", 3: "Volume"}


class Model:
    """Made before the script runs. The methods raise ValueError if it gives no body, or too many cells.

    Attributes:
        coarsening: By how much the cells are larger than was asked for.
    """

    def __init__(
        self,
        size: float | None,
        edges_per_turn: int,
        quickly: bool,
        check_log: Callable[[], None],
        fail: Callable[[Exception], NoReturn],
    ):
        self._size, self._edges_per_turn, self._quickly = size, edges_per_turn, quickly
        self._check_log, self._fail = check_log, fail
        self._members: dict[tuple[int, int], set[int]] = defaultdict(set)
        self._script_meshes = False
        self.coarsening = 1.0
        if size:
            gmsh.option.setNumber("Mesh.MeshSizeMax", size)  # a script may read it
        gmsh.model.mesh.setSizeCallback(self._size_asked)

    def _size_asked(self, _dim: int, _tag: int, _x: float, _y: float, _z: float, size: float) -> float:
        """The first call tells that the script has begun to mesh on its own, and must keep to the same limits."""
        if not self._script_meshes:
            self._script_meshes = True
            try:
                self._check_log()
                self._note_groups()
                if _entities(2):
                    self._limit_sizes()
            except Exception as error:
                self._fail(error)
        return size

    def script_has_ended(self) -> None:
        gmsh.model.mesh.removeSizeCallback()
        for option, value in {"Terminal": 1, "Verbosity": 2, "AbortOnError": 0}.items():
            gmsh.option.setNumber(f"General.{option}", value)

    def mesh(self, afresh: bool) -> None:
        """Keep a whole mesh that the script has made or merged, unless it is to be made `afresh`."""
        if gmsh.option.getNumber("Mesh.ScalingFactor") != 1:
            raise ValueError("sets Mesh.ScalingFactor, which acts only on saving. Scale with Dilate, or give the .msh")
        if gmsh.model.getNumberOfPartitions():
            gmsh.model.mesh.unpartition()
        self._note_groups()
        dimension, body = self._body()
        if afresh or not all(len(gmsh.model.mesh.getElementTypes(dimension, tag)) for tag in body):
            self._limit_sizes()
            gmsh.model.mesh.generate(1)
            self._check_log()
            if len(ends := gmsh.model.mesh.getNodesByElementType(1, returnParametricCoord=False)[1]):
                self._admit(np.linalg.norm(np.diff(ends.reshape(-1, 2, 3), axis=1), axis=2).max(), may_coarsen=False)
            gmsh_shapes.put_nodes_on_kinks()
            gmsh.model.mesh.generate(dimension)
            self._check_log()
            self._note_groups()
        for tag in body:
            if not len(gmsh.model.mesh.getElementTypes(dimension, tag)) and not gmsh_shapes.is_compound_part(
                dimension, tag
            ):
                raise ValueError(f"Gmsh could not mesh {_WORDS[dimension]} {tag}. Open the file in Gmsh and mend it")

    def listing(self) -> tuple[Listing, bool]:
        """Also says whether an edge skips a tight bend of its curve."""
        dimension, body = self._body()
        tags, coordinates, _ = gmsh.model.mesh.getNodes(returnParametricCoord=False)
        numbering = Numbering(tags)
        points = coordinates.reshape(-1, 3)[numbering.order]
        entities = [(dim, tag) for dim in range(dimension) for tag in _entities(dim)] + [
            (dimension, tag) for tag in body
        ]
        blocks = {entity: _blocks(*entity, numbering) for entity in entities}
        groups = [
            Group.of(
                _name(dim, number), number, [block for tag in sorted(tags) for block in blocks.get((dim, tag), [])]
            )
            for (dim, number), tags in sorted(self._members.items())
        ]
        listing = Listing(points, [block for found in blocks.values() for block in found], groups)
        if len(body) < len(_entities(dimension)):
            word = _WORDS[dimension]
            listing.notes.append(f"{word.lower()}s outside every Physical {word} were left out, as Gmsh does")
        skips_bends = False
        for (dim, tag), found in blocks.items():
            if found and dim == 1:
                follow, parameters = gmsh_shapes.curve_through(tag, found[0].nodes[:, :2], points, numbering)
                listing.entities.append(Entity(found, follow, parameters))
                skips_bends |= parameters is not None and gmsh_shapes.skips_bends(follow, parameters)
            elif found and 1 < dim < dimension:
                listing.entities.append(Entity(found, gmsh_shapes.surface_through(tag, points[found[0].nodes[:, :3]])))
        return listing, skips_bends

    def _note_groups(self) -> None:
        """Meshing a Compound Curve takes its parts out of their groups, so groups are read before and after."""
        for dim, number in gmsh.model.getPhysicalGroups():
            self._members[dim, number] |= {abs(int(tag)) for tag in gmsh.model.getEntitiesForPhysicalGroup(dim, number)}

    def _body(self) -> tuple[int, list[int]]:
        dimension = 3 if _entities(3) else 2
        if not (everything := _entities(dimension)):
            raise ValueError("has no surface. Add a Plane Surface")
        grouped = {tag for (dim, _), tags in self._members.items() if dim == dimension for tag in tags}
        return dimension, [tag for tag in everything if tag in grouped] or everything

    def _limit_sizes(self) -> None:
        points = gmsh.model.getEntities(0)
        own_sizes = gmsh.model.mesh.getSizes(points)
        factor = gmsh.option.getNumber("Mesh.MeshSizeFactor")
        largest = gmsh.option.getNumber("Mesh.MeshSizeMax")
        if self._size:
            largest = min(largest, self._size / max(factor / self.coarsening, 1))  # Gmsh applies the factor last
            # Else Gmsh would keep its default of a tenth of the model, if that is smaller.
            gmsh.model.mesh.setSize([p for p, own in zip(points, own_sizes, strict=True) if not own], self._size)
        options = {
            "MeshSizeMax": largest,
            "ElementOrder": 1,
            "MaxNumThreads1D": 1,
            "MaxNumThreads2D": 1,
            "MaxNumThreads3D": 1,
        }
        if self._edges_per_turn:
            own = gmsh.option.getNumber("Mesh.MeshSizeFromCurvature")
            options |= {"MeshSizeFromCurvature": max(own, self._edges_per_turn * max(factor, 1)), "MeshSizeMin": 0}
        for option, value in options.items():
            gmsh.option.setNumber(f"Mesh.{option}", value)
        self._admit(factor * (min(largest, own_sizes.max()) if own_sizes.any() else largest), self._quickly)

    def _admit(self, size: float, may_coarsen: bool) -> None:
        """Refuse a size that cannot be met, before the time is spent."""
        dimension, body = self._body()
        cells = _CELLS_PER_CUBE[dimension] * _measure(dimension, body) / max(size, 1e-100) ** dimension
        check_cells(cells * self.coarsening**dimension)
        if may_coarsen and cells > 2 * QUICK_CELLS:
            factor = (cells / QUICK_CELLS) ** (1 / dimension)
            self.coarsening *= factor
            gmsh.option.setNumber("Mesh.MeshSizeFactor", factor * gmsh.option.getNumber("Mesh.MeshSizeFactor"))
            gmsh.option.setNumber("Mesh.FlexibleTransfinite", 1)


def _entities(dim: int) -> list[int]:
    return [tag for _, tag in gmsh.model.getEntities(dim)]


def _measure(dim: int, tags: list[int]) -> float:
    """The area or volume. Only OpenCASCADE knows it; the built-in kernel's bodies count as their bounding boxes."""
    known = set(gmsh.model.occ.getEntities(dim))
    total = 0.0
    for tag in tags:
        if (dim, tag) in known:
            total += abs(gmsh.model.occ.getMass(dim, tag))
        elif gmsh.model.getType(dim, tag) != f"Discrete {_WORDS[dim].lower()}":
            low, high = np.reshape(gmsh.model.getBoundingBox(dim, tag), (2, 3))
            total += np.prod((high - low)[:dim])
    return total


def _blocks(dim: int, tag: int, numbering: Numbering) -> list[Block]:
    blocks = []
    for kind, _, tags in zip(*gmsh.model.mesh.getElements(dim, tag), strict=True):
        _, _, order, nodes, _, corners = gmsh.model.mesh.getElementProperties(kind)
        blocks.append(Block(shape_with(dim, corners), numbering.ranks(tags.reshape(-1, nodes)), order))
    return blocks


def _name(dim: int, number: int) -> str:
    try:
        name = gmsh.model.getPhysicalName(dim, number)
    except UnicodeDecodeError as error:
        name = decoded(error.object)
    return name.strip() or str(number)
