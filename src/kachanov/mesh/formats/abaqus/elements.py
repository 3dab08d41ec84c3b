"""Abaqus's types of element, their lines of data, and the numbering of their nodes and faces."""

import re
from dataclasses import dataclass

import numpy as np

from kachanov.mesh.formats.abaqus.cards import Card, key
from kachanov.mesh.formats.raw import LINE, ElementBlock, Shape, shape_with

# The patterns of element types, each of which captures the number of nodes, by dimension.
_TYPES = {
    1: r"(?:T[23]D|R2D|RAX|DC1D)([23])",
    2: r"(?:CPS|CPEG?|CG?AX|DC2D|DCAX|M3D|R3D|SFM3D|STRI|S)([34689])(?!\d)",
    3: r"D?C3D(4|5|6|8|10|15|20)(?!\d)",
}
_CORNERS = {1: {2: 2, 3: 2}, 2: {3: 3, 4: 4, 6: 3, 8: 4, 9: 4}, 3: {4: 4, 5: 5, 6: 6, 8: 8, 10: 4, 15: 6, 20: 8}}
_MIDDLES = {  # the edges whose middles follow the corners, where the order is not Gmsh's
    "tetrahedra": "01 12 20 03 13 23",
    "prisms": "01 12 20 34 45 53 03 14 25",
    "hexahedra": "01 12 23 30 45 56 67 74 04 15 26 37",
}
_SHELLS = r"M3D|S"
_PLANES = {r"CPEG": "generalised strain", r"CPE": "strain", r"D?CG?AX": "axisymmetric", rf"CPS|{_SHELLS}": "stress"}


@dataclass(eq=False)
class Elements:
    """Those of one *ELEMENT. The block holds its nodes' numbers until the deck is whole."""

    type: str
    numbers: np.ndarray
    block: ElementBlock

    @property
    def plane(self) -> str | None:
        """As `material.plane`."""
        return next((plane for pattern, plane in _PLANES.items() if re.match(pattern, self.type)), None)

    @property
    def faces(self) -> dict[str, list[int]]:
        """The corners by the labels of *SURFACE and *DLOAD. A shell's edges are E1... in Abaqus, S3... in CalculiX."""
        labels = {"E": 1, "S": 3, "EDNOR": 1} if re.match(_SHELLS, self.type) else {"S": 1, "P": 1}
        sides = self.block.shape.sides
        return {f"{label}{k}": corners for label, first in labels.items() for k, corners in enumerate(sides, first)}


def is_read(kind: str) -> bool:
    return any(re.match(pattern, key(kind)) for pattern in _TYPES.values())


def read_elements(card: Card, offset: int, notes: list[str]) -> Elements:
    kind = key(card.option("TYPE"))
    dimension, count = next((d, int(found[1])) for d, pattern in _TYPES.items() if (found := re.match(pattern, kind)))
    shape, values = shape_with(dimension, _CORNERS[dimension][count]), card.integers() + offset
    rows = values[_starts(card, 1 + count)[:, None] + np.arange(1 + count)]
    if rows.size < len(values):
        notes.append(f"entries after the {count} nodes of a {kind} were ignored, as CalculiX does")
    order = 1 if count == shape.corners else 2
    return Elements(kind, rows[:, 0], ElementBlock(shape, rows[:, 1:][:, _node_order(shape, count)], order))


def _starts(card: Card, width: int) -> np.ndarray:
    """Where each element begins among the entries. It takes whole lines, and the last may have entries to spare."""
    starts, start, stop, is_continued = [], 0, 0, True
    for line in filter(None, (line.strip() for line in card.data.splitlines())):
        stop += len(line.replace(",", " ").split())
        if stop - start > width and not (is_continued and (stop - start) % width):
            break  # the spare entries are another element, after a short line or on the same one
        if stop - start >= width:
            starts.append(start)
            start = stop
        is_continued = start == stop or line.endswith(",")
    if start < stop:
        raise card.error(f"of type {card.option('TYPE')} needs {width - 1} nodes, and a new line, for each element")
    return np.array(starts, int)


def _node_order(shape: Shape, count: int) -> list[int]:
    """Abaqus's nodes in Gmsh's order."""
    if count == shape.corners or shape.dimension == 2:
        return list(range(count))
    if shape == LINE:
        return [0, 2, 1]
    middles = [set(map(int, edge)) for edge in _MIDDLES[shape.plural].split()]
    return [*range(shape.corners), *(shape.corners + middles.index(set(edge)) for edge in shape.edges)]
