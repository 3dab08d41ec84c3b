"""Reading MSH 2.2 and 4.1, text or binary, without the cost of starting Gmsh."""

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from kachanov.mesh.formats import raw
from kachanov.mesh.formats.raw import ElementBlock, ElementSet, Numbering, RawMesh, decoded

# The format's element types, as type: (order, nodes).
_TYPES_BY_SHAPE = [
    (raw.POINT, {15: (1, 1)}),
    (raw.LINE, {1: (1, 2), 8: (2, 3), 26: (3, 4), 27: (4, 5), 28: (5, 6)}),
    (raw.TRIANGLE, {2: (1, 3), 9: (2, 6), 20: (3, 9), 21: (3, 10), 22: (4, 12), 23: (4, 15), 25: (5, 21)}),
    (raw.QUADRILATERAL, {3: (1, 4), 10: (2, 9), 16: (2, 8), 36: (3, 16), 37: (4, 25), 39: (3, 12)}),
    (raw.TETRAHEDRON, {4: (1, 4), 11: (2, 10), 29: (3, 20), 30: (4, 35)}),
    (raw.HEXAHEDRON, {5: (1, 8), 12: (2, 27), 17: (2, 20), 92: (3, 64)}),
    (raw.PRISM, {6: (1, 6), 13: (2, 18), 18: (2, 15)}),
    (raw.PYRAMID, {7: (1, 5), 14: (2, 14), 19: (2, 13)}),
]
TYPES = {kind: (shape, *details) for shape, kinds in _TYPES_BY_SHAPE for kind, details in kinds.items()}
_HEADER = rb"(?:\xef\xbb\xbf)?\s*(?:\$Comments.*?\$EndComments\s*)?\$MeshFormat\s+([\d.]+) +(\d) +\d+\r?\n?(.{0,4})"
_DAMAGED = "is cut short or damaged, or has no elements. Export it again"


class RareFormat(Exception):
    """A variant that is left to Gmsh: MSH 4.0, partitions in MSH 4.1, unusual elements, another byte order."""


@dataclass(frozen=True)
class Elements:
    """Elements of one type, with the tags that they share, and their nodes' numbers."""

    kind: int
    entity: int
    groups: tuple[int, ...]
    nodes: np.ndarray

    @property
    def dimension(self) -> int:
        return TYPES[self.kind][0].dimension


class MshFile:
    """The sections of a file that describe its mesh.

    Raises:
        ValueError: It is no mesh, or a damaged one.
        RareFormat: Gmsh must read it.
    """

    def __init__(self, path: Path):
        self._data = path.read_bytes()
        if not (header := re.match(_HEADER, self._data, re.DOTALL)):
            raise ValueError("is not a Gmsh mesh. Export it as MSH 2.2 or 4.1")
        self.is_old, self._is_binary = header[1].startswith(b"2"), header[2] == b"1"
        if b"$EndElements" not in self._data:
            raise ValueError(_DAMAGED)
        big_endian = self._is_binary and header[3] != b"\1\0\0\0"
        rare = b"$ParametricNodes" if self.is_old else b"$PartitionedEntities"
        if big_endian or rare in self._data or not (self.is_old or header[1] == b"4.1"):
            raise RareFormat
        names = re.findall(rb'(\d+)\s+(\d+)\s+"([^\r\n]*)"', self._section("PhysicalNames"))
        self.names = {(int(dimension), int(tag)): decoded(name).strip() for dimension, tag, name in names}
        try:
            self.numbers, self.points = self._old_nodes() if self.is_old else self._nodes()
            self.elements = self._old_elements() if self.is_old else self._elements()
        except (ValueError, IndexError):
            raise ValueError(_DAMAGED) from None
        if self.is_old and self.names and not any(elements.groups for elements in self.elements):
            raise ValueError(
                "names physical groups, but no element carries a group, as when MSH 2.2 is saved with Mesh.SaveAll. "
                "Export it as MSH 4.1, or with Mesh.SaveAll = 0 and the body in a physical group"
            )

    def raw_mesh(self) -> RawMesh:
        numbering = Numbering(self.numbers)
        blocks, members = [], defaultdict(list)
        for elements in self.elements:
            shape, order, _ = TYPES[elements.kind]
            blocks.append(ElementBlock(shape, numbering.ranks(elements.nodes), order))
            for tag in elements.groups:
                members[shape.dimension, tag].append(blocks[-1])
        groups = [ElementSet.of(self.names.get(key) or str(key[1]), key[1], members[key]) for key in sorted(members)]
        return RawMesh(self.points[numbering.order], blocks, groups)

    def _section(self, name: str) -> bytes:
        if (start := self._data.find(f"${name}".encode())) < 0:
            return b""
        return self._data[self._data.find(b"\n", start) + 1 : self._data.find(f"$End{name}".encode(), start)]

    def _nodes(self) -> tuple[np.ndarray, np.ndarray]:
        stream = _Stream(self._section("Nodes"), self._is_binary, float)
        numbers, points = [], []
        for _ in range(stream.sizes(4)[0]):
            (dimension, _, parametric), (count,) = stream.ints(3), stream.sizes(1)
            numbers.append(stream.sizes(count))
            width = 3 + dimension * parametric
            points.append(stream.floats(count * width).reshape(count, width)[:, :3])
        return np.concatenate(numbers), np.concatenate(points)

    def _elements(self) -> list[Elements]:
        groups = self._groups_of_entities()
        stream = _Stream(self._section("Elements"), self._is_binary, int)
        found = []
        for _ in range(stream.sizes(4)[0]):
            (dimension, entity, kind), (count,) = stream.ints(3).tolist(), stream.sizes(1)
            width = 1 + _nodes_of(kind)
            nodes = stream.sizes(count * width).reshape(count, width)[:, 1:]
            found.append(Elements(kind, entity, groups.get((dimension, entity), ()), nodes))
        return sorted(found, key=lambda elements: (elements.entity, TYPES[elements.kind][0].corners))

    def _groups_of_entities(self) -> dict[tuple[int, int], tuple[int, ...]]:
        if not (section := self._section("Entities")):
            return {}
        stream, groups = _Stream(section, self._is_binary, float), {}
        for dimension, count in enumerate(stream.sizes(4)):
            for _ in range(count):
                (entity,) = stream.ints(1).tolist()
                stream.floats(6 if dimension else 3)  # its bounding box
                groups[dimension, entity] = tuple(abs(stream.ints(stream.sizes(1)[0])).tolist())
                if dimension:
                    stream.ints(stream.sizes(1)[0])  # its boundary
        return groups

    def _old_nodes(self) -> tuple[np.ndarray, np.ndarray]:
        count, _, body = self._section("Nodes").lstrip().partition(b"\n")
        if self._is_binary:
            nodes = np.frombuffer(body, [("number", "<i4"), ("point", "<f8", 3)], int(count))
            return nodes["number"], nodes["point"]
        rows = np.fromstring(body, sep=" ").reshape(int(count), 4)
        return rows[:, 0].astype(np.int64), rows[:, 1:]

    def _old_elements(self) -> list[Elements]:
        """Each element carries its own group here. Converters often write one entity for all."""
        body = self._section("Elements").lstrip().partition(b"\n")[2]
        values = np.frombuffer(body, "<i4", len(body) // 4) if self._is_binary else np.fromstring(body, int, sep=" ")
        runs = defaultdict(list)
        while len(values):
            if self._is_binary:  # type, count and number of tags; then each element's number, tags and nodes
                kind, count, tags = values[:3].tolist()
                width = 1 + tags + _nodes_of(kind)
                records = _alike(values, 3 + count * width, slice(0, 3))
                rows = records[:, 3:].reshape(-1, width)[:, 1:]
            else:  # number, type, number of tags, tags and nodes
                kind, tags = values[1:3].tolist()
                records = _alike(values, 3 + tags + _nodes_of(kind), slice(1, 3))
                rows = records[:, 3:]
            values = values[records.size :]
            labels = np.zeros((len(rows), 2), int)  # group and entity
            labels[:, : min(tags, 2)] = rows[:, : min(tags, 2)]
            starts = np.flatnonzero(np.diff(labels, axis=0, prepend=-1).any(axis=1))
            for (group, entity), nodes in zip(
                labels[starts].tolist(), np.split(rows[:, tags:], starts[1:]), strict=True
            ):
                runs[abs(group), kind, entity].append(nodes)
        keys = sorted(runs, key=lambda key: (key[0], TYPES[key[1]][0].corners))
        return [Elements(k, entity, (g,) if g else (), np.concatenate(runs[g, k, entity])) for g, k, entity in keys]


class _Stream:
    """The numbers of a section, one after another."""

    def __init__(self, section: bytes, is_binary: bool, text_type: type):
        self._is_binary, self._place = is_binary, 0
        self._values = np.frombuffer(section, np.uint8) if is_binary else np.fromstring(section, text_type, sep=" ")

    def ints(self, count: int) -> np.ndarray:
        return self._take("<i4", count)

    def sizes(self, count: int) -> np.ndarray:
        return self._take("<i8", count)

    def floats(self, count: int) -> np.ndarray:
        return self._take("<f8", count)

    def _take(self, kind: str, count: int) -> np.ndarray:
        start = self._place
        self._place += int(count) * (np.dtype(kind).itemsize if self._is_binary else 1)
        if not start <= self._place <= len(self._values):
            raise IndexError
        values = self._values[start : self._place]
        return values.view(kind) if self._is_binary else values.astype(kind, copy=False)


def _nodes_of(kind: int) -> int:
    if kind not in TYPES:
        raise RareFormat
    return TYPES[kind][2]


def _alike(values: np.ndarray, width: int, head: slice) -> np.ndarray:
    """The leading records of this width that have the first one's head. The window grows, so short runs cost little."""
    records = values[: len(values) // max(width, 1) * width].reshape(-1, width)
    window = 16
    while not (differs := (records[:window, head] != records[0, head]).any(axis=1)).any():
        if window >= len(records):
            return records
        window *= 8
    return records[: differs.argmax()]
