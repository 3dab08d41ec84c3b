"""Nodes, elements and groups as a mesh file, or Gmsh, lists them. Every reader gives a `RawMesh`."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from kachanov.mesh.triangulation import Declared


@dataclass(frozen=True)
class Shape:
    """A kind of element, numbered as Gmsh does. Of second order, it lists the middles of `edges` after its corners."""

    plural: str
    dimension: int
    corners: int
    edges: list[list[int]]
    faces: list[list[int]]  # of a solid, each around its rim

    @property
    def sides(self) -> list[list[int]]:
        return self.faces or self.edges

    @property
    def simplices(self) -> int:
        """How many it is cut into."""
        return 6 if self == HEXAHEDRON else self.corners - self.dimension


def _shape(plural: str, dimension: int, corners: int, edges: str, faces: str = "") -> Shape:
    edge_list, face_list = ([list(map(int, word)) for word in words.split()] for words in (edges, faces))
    return Shape(plural, dimension, corners, edge_list, face_list)


POINT = _shape("points", 0, 1, "")
LINE = _shape("lines", 1, 2, "01")
TRIANGLE = _shape("triangles", 2, 3, "01 12 20")
QUADRILATERAL = _shape("quadrilaterals", 2, 4, "01 12 23 30")
# The faces are in the order of Abaqus's S1, S2, ...
TETRAHEDRON = _shape("tetrahedra", 3, 4, "01 12 20 30 32 31", "012 031 132 230")
HEXAHEDRON = _shape("hexahedra", 3, 8, "01 03 04 12 15 23 26 37 45 47 56 67", "0123 4765 0451 1562 2673 3740")
PRISM = _shape("prisms", 3, 6, "01 02 03 12 14 25 34 35 45", "012 354 0341 1452 2530")
PYRAMID = _shape("pyramids", 3, 5, "01 03 04 12 14 23 24 34", "0123 041 142 243 340")
SHAPES = (POINT, LINE, TRIANGLE, QUADRILATERAL, TETRAHEDRON, HEXAHEDRON, PRISM, PYRAMID)


def shape_with(dimension: int, corners: int) -> Shape:
    for shape in SHAPES:
        if (shape.dimension, shape.corners) == (dimension, corners):
            return shape
    raise ValueError(f"has elements of {dimension} dimensions with {corners} corners. Mesh it with ordinary ones")


@dataclass(eq=False)
class ElementBlock:
    """Elements of one shape. `nodes` is (element, node), as rows of the raw mesh's points."""

    shape: Shape
    nodes: np.ndarray
    order: int = 1

    def sides_within(self, in_set: np.ndarray, with_middles: bool) -> Iterator["ElementBlock"]:
        """The edges of plane elements, or the faces of solid ones, of which all corners are in a mask of nodes."""
        shape = self.shape
        nodes = self.nodes[in_set[self.nodes[:, : shape.corners]].sum(axis=1) >= shape.dimension]
        for corners in shape.sides:
            middles = [shape.corners + k for k, ends in enumerate(shape.edges) if set(ends) <= set(corners)]
            needed = corners + middles if with_middles and self.order > 1 else corners
            if (within := in_set[nodes[:, needed]].all(axis=1)).any():
                yield ElementBlock(shape_with(shape.dimension - 1, len(corners)), nodes[within][:, corners])


@dataclass(eq=False)
class ElementSet:
    """A physical group or a set: rows of blocks. Groups of one name and dimension count as one."""

    name: str
    number: int | None
    parts: list[tuple[ElementBlock, np.ndarray | slice]]

    @classmethod
    def of(cls, name: str, number: int | None, blocks: list[ElementBlock]) -> "ElementSet":
        return cls(name, number, [(block, slice(None)) for block in blocks])


@dataclass(eq=False)
class Entity:
    """A curve or surface of a script's geometry, and its elements.

    Attributes:
        follow: Gmsh's tag of the curve or surface that new nodes must lie on. None if it is straight or flat.
        parameters: For a curve that is followed, (element, end) along it.
    """

    blocks: list[ElementBlock]
    follow: int | None
    parameters: np.ndarray | None = None

    @property
    def is_curved(self) -> bool:
        return self.follow is not None


@dataclass(eq=False)
class RawMesh:
    """The blocks of the highest dimension are the body.

    Attributes:
        points: (node, 3), in the order of their numbers.
        node_sets: Sets of nodes, which stand for the sides that they cover, or else for points.
        joints: What else carries force in the file: constraints, and elements that are no part of the body.
        warnings: Why the mesh may not be what its file meant.
        declared: What the file says of the analysis.
    """

    points: np.ndarray
    blocks: list[ElementBlock]
    groups: list[ElementSet]
    notes: list[str] = field(default_factory=list)
    entities: list[Entity] = field(default_factory=list)
    node_sets: dict[str, np.ndarray] = field(default_factory=dict)
    joints: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    declared: Declared = field(default_factory=Declared)

    def cells(self) -> int:
        """The number of triangles or tetrahedra that the body will have."""
        dimension = self.dimension()
        return sum(len(b.nodes) * b.shape.simplices for b in self.blocks if b.shape.dimension == dimension)

    def dimension(self) -> int:
        highest = max((block.shape.dimension for block in self.blocks if len(block.nodes)), default=0)
        if highest < 2:
            raise ValueError(
                "has no triangles, tetrahedra or other cells. Add a Physical Surface or Volume, and mesh in 2D or 3D"
            )
        return highest


class Numbering:
    """Turns the numbers that a file gives its nodes, with any gaps, into ranks.

    Messages give a number less any multiple of `stride`, by which a reader may have kept parts apart.
    """

    def __init__(self, numbers: np.ndarray, stride: int = 2**62):
        self.order = np.argsort(numbers, kind="stable")
        self._numbers, self._stride = numbers[self.order].astype(np.int64), stride
        if (repeated := np.diff(self._numbers) == 0).any():
            raise ValueError(f"defines node {self._numbers[1:][repeated][0] % stride} twice. Export it again")

    def ranks(self, numbers: np.ndarray) -> np.ndarray:
        numbers, known = numbers.astype(np.int64, copy=False), self._numbers
        if len(known) and known[-1] - known[0] == len(known) - 1:  # no gaps, so no search
            ranks = numbers - known[0]
            missing = (ranks < 0) | (ranks >= len(known))
        else:
            ranks = np.searchsorted(known, numbers)
            missing = np.append(known, -1)[ranks] != numbers
        if missing.any():
            raise ValueError(f"uses node {numbers[missing][0] % self._stride}, but lacks it. Export it again")
        return ranks


def decoded(name: bytes) -> str:
    """A name in UTF-8, or else in the Western code page."""
    try:
        return name.decode()
    except UnicodeDecodeError:
        return name.decode("cp1252", errors="replace")
