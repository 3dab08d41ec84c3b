"""Reading the mesh, sets and surfaces of an Abaqus or CalculiX .inp.

meshio does not serve here: it reads neither surfaces nor the instances that Abaqus/CAE writes by default.
"""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from kachanov.mesh.formats import raw
from kachanov.mesh.formats.abaqus_cards import Card, read_cards
from kachanov.mesh.formats.raw import ElementBlock, ElementSet, Numbering, RawMesh, Shape, shape_with
from kachanov.mesh.triangulation import simplex_keys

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
_GENERATORS = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "SYSTEM", "IMPORT")
_CONSTRAINTS = ("TIE", "MPC", "EQUATION", "COUPLING", "RIGIDBODY", "CONTACT", "CONTACTPAIR", "EMBEDDEDELEMENT")
_INSTANCE_STRIDE = 2**32  # instance k's nodes and elements are numbered from k times this
_FREE_FACES = "free"


def read_inp(path: Path) -> tuple[RawMesh, list[Path]]:
    """Also gives all the files that were read. Raises ValueError if they hold no mesh."""
    cards, files = read_cards(path)
    deck = _Deck()
    parts: dict[str, list[Card]] = {}
    stream = iter(cards)
    for card in stream:
        if card.keyword in ("PART", "INSTANCE"):
            inner = []
            while (following := next(stream, None)) and following.keyword != f"END{card.keyword}":
                inner.append(following)
            if card.keyword == "PART":
                parts[card.option("NAME").upper()] = inner
            elif (part := parts.get(card.option("PART").upper())) is not None:
                deck.add_instance(card, part + inner)
            else:
                raise card.error("names a part that is not defined. Add its *PART")
        else:
            deck.add(card, "")
    if not deck.instances:  # a file of parts alone
        for name, inner in parts.items():
            deck.add_instance(Card("INSTANCE", {"NAME": name}, "", ""), inner)
    return deck.raw_mesh(), files


@dataclass
class _Set:
    """Numbers of nodes or elements. A surface has them by the label of the face; other sets under ""."""

    name: str
    instance: str
    is_internal: bool
    members: dict[str, list[np.ndarray]] = field(default_factory=lambda: defaultdict(list))

    def numbers(self, label: str = "") -> np.ndarray:
        return np.concatenate([np.empty(0, np.int64), *self.members.get(label, [])])


class _Deck:
    """What the cards define. Names ignore case, and those inside an instance are known as INSTANCE.NAME."""

    def __init__(self) -> None:
        self.instances: dict[str, int] = {}
        self._node_numbers: list[np.ndarray] = []
        self._points: list[np.ndarray] = []
        self._elements: list[tuple[np.ndarray, ElementBlock]] = []  # the blocks hold their nodes' numbers
        self._sets: dict[str, dict[str, _Set]] = {"NSET": {}, "ELSET": {}, "SURFACE": {}}
        self._notes = ["only the mesh, sets and surfaces of the .inp are used: its materials and loads are not"]

    def add_instance(self, card: Card, contents: list[Card]) -> None:
        name, first = card.option("NAME"), len(self._points)
        self.instances[name.upper()] = (len(self.instances) + 1) * _INSTANCE_STRIDE
        for inner in contents:
            self.add(inner, name)
        self._points[first:] = [_placed(points, card) for points in self._points[first:]]

    def add(self, card: Card, instance: str) -> None:
        if card.keyword == "NODE":
            self._add_nodes(card, instance)
        elif card.keyword == "ELEMENT":
            self._add_elements(card, instance)
        elif card.keyword in ("NSET", "ELSET"):
            self._add_set(card, instance)
        elif card.keyword == "SURFACE":
            self._add_surface(card, instance)
        elif card.keyword in _GENERATORS and card.data.strip():
            raise card.error("is not read. Import the file into Abaqus/CAE and write it again, which lists every node")
        elif card.keyword in _CONSTRAINTS:
            self._notes.append(f"*{card.keyword} is ignored: parts are joined only where they share nodes")

    def _add_nodes(self, card: Card, instance: str) -> None:
        if card.options.get("SYSTEM", "R").upper() != "R":
            raise card.error("is not in rectangular coordinates. Export it so")
        rows = card.table(4)
        self._node_numbers.append(rows[:, 0].astype(np.int64) + self._offset(card, instance))
        self._points.append(rows[:, 1:])
        if "NSET" in card.options:
            self._set("NSET", card, "NSET", instance).members[""].append(self._node_numbers[-1])

    def _add_elements(self, card: Card, instance: str) -> None:
        kind = card.option("TYPE").upper()
        matches = [(dimension, match) for dimension, pattern in _TYPES.items() if (match := re.match(pattern, kind))]
        target = self._set("ELSET", card, "ELSET", instance) if "ELSET" in card.options else None
        if not matches:
            if re.match(r"C|S[CA]", kind) and not kind.startswith("CONN"):
                raise card.error(f"of type {kind} is not read. Use plane, axisymmetric or solid continuum elements")
            self._notes.append(f"elements of type {kind} were left out")
            return
        dimension, count = matches[0][0], int(matches[0][1][1])
        shape = shape_with(dimension, _CORNERS[dimension][count])
        values = card.integers() + self._offset(card, instance)
        if len(values) % (1 + count):
            raise card.error(f"of type {kind} needs {count} nodes for each element. Export it again")
        rows = values.reshape(-1, 1 + count)
        block = ElementBlock(shape, rows[:, 1:][:, _node_order(shape, count)], 1 if count == shape.corners else 2)
        self._elements.append((rows[:, 0], block))
        if target:
            target.members[""].append(rows[:, 0])

    def _add_set(self, card: Card, instance: str) -> None:
        scope = card.options.get("INSTANCE", instance)
        if "GENERATE" in card.options:
            ranges = card.table(3).astype(np.int64)
            if (ranges[:, 1] - ranges[:, 0]).sum() > 10**9:
                raise card.error("generates over a billion numbers. Mend it")
            found = [np.arange(first, last + 1, step or 1) + self._offset(card, scope) for first, last, step in ranges]
        elif card.keyword == "NSET" and "ELSET" in card.options:
            chosen = self._named("ELSET", card, card.option("ELSET"), scope)
            found = [block.nodes[np.isin(numbers, chosen)].ravel() for numbers, block in self._elements]
        elif re.search(r"[^\d\s,]", card.data):
            found = [self._named(card.keyword, card, entry, scope) for row in card.rows() for entry in row]
        else:
            found = [card.integers() + self._offset(card, scope)]
        self._set(card.keyword, card, card.keyword, instance).members[""] += found

    def _add_surface(self, card: Card, instance: str) -> None:
        kind = card.options.get("TYPE", "ELEMENT").upper()
        if kind not in ("ELEMENT", "NODE") or card.options.keys() & {"COMBINE", "CROP"}:
            self._notes.append(f"surface '{card.option('NAME')}' was left out, as it lists no elements or nodes")
        elif kind == "NODE":
            members = self._set("NSET", card, "NAME", instance).members
            members[""] += [self._named("NSET", card, row[0], instance) for row in card.rows()]
        else:
            members = self._set("SURFACE", card, "NAME", instance).members
            for entry, label, *_ in (row + [_FREE_FACES] for row in card.rows()):
                members[label.lower()].append(self._named("ELSET", card, entry, instance))

    def _set(self, kind: str, card: Card, option: str, instance: str) -> _Set:
        """The set that this option of the card names. A second card adds to it."""
        name = card.option(option)
        key = f"{instance}.{name}" if instance else name
        return self._sets[kind].setdefault(key.upper(), _Set(name, instance, "INTERNAL" in card.options))

    def _named(self, kind: str, card: Card, entry: str, instance: str) -> np.ndarray:
        """The numbers that an entry stands for: 7, NAME, INSTANCE.7 or INSTANCE.NAME."""
        for key in (f"{instance}.{entry}", entry):
            if known := self._sets[kind].get(key.upper()):
                return known.numbers()
        owner, _, number = entry.rpartition(".")
        if not number.isdecimal():
            raise card.error(f"uses the set '{entry}', which is not defined above it. Define it first")
        return np.array([int(number) + self._offset(card, owner or instance)])

    def _offset(self, card: Card, instance: str) -> int:
        if instance and instance.upper() not in self.instances:
            raise card.error(f"uses the instance '{instance}', which is not defined above it. Define it first")
        return self.instances.get(instance.upper(), 0)

    def raw_mesh(self) -> RawMesh:
        if not self._points or not self._elements:
            raise ValueError("has no *NODE or no *ELEMENT. Give the .inp that holds the mesh")
        node_numbers = np.concatenate(self._node_numbers)
        numbering = Numbering(node_numbers, stride=_INSTANCE_STRIDE)
        for _, block in self._elements:
            block.nodes = numbering.ranks(block.nodes)
        groups = [ElementSet(name, None, self._rows(found.numbers())) for name, found in self._public("ELSET").items()]
        for name, surface in self._public("SURFACE").items():
            faces = [block for label in surface.members for block in self._faces(name, surface.numbers(label), label)]
            groups.append(ElementSet.of(name, None, faces))
        node_sets = {
            name: numbering.ranks(np.intersect1d(found.numbers(), node_numbers))
            for name, found in self._public("NSET").items()
        }
        points = np.concatenate(self._points)[numbering.order]
        blocks = [block for _, block in self._elements]
        return RawMesh(points, blocks, groups, self._notes, node_sets=node_sets, flatten=False)

    def _public(self, kind: str) -> dict[str, _Set]:
        """By their own names, or as INSTANCE.NAME where several have the same."""
        sets = [found for found in self._sets[kind].values() if not found.is_internal]
        names = [found.name.upper() for found in sets]
        return {
            f"{found.instance}.{found.name}" if found.instance and names.count(name) > 1 else found.name: found
            for found, name in zip(sets, names, strict=True)
        }

    def _rows(self, chosen: np.ndarray) -> list[tuple[ElementBlock, np.ndarray | slice]]:
        return [(block, rows) for numbers, block in self._elements if (rows := np.isin(numbers, chosen)).any()]

    def _faces(self, name: str, chosen: np.ndarray, label: str) -> list[ElementBlock]:
        dimension = max(block.shape.dimension for _, block in self._elements)
        faces = []
        for block, rows in self._rows(chosen):
            nodes = block.nodes[rows]
            if block.shape.dimension < dimension:  # a skin is its own face
                faces.append(ElementBlock(block.shape, nodes))
                continue
            labelled = {f"s{k}": corners for k, corners in enumerate(block.shape.sides, 1)}
            if label not in (*labelled, _FREE_FACES):
                raise ValueError(f"gives surface '{name}' the face {label.upper()}, which {block.shape.plural} lack")
            for corners in labelled.values() if label == _FREE_FACES else [labelled[label]]:
                found = self._free(nodes[:, corners], dimension) if label == _FREE_FACES else nodes[:, corners]
                faces.append(ElementBlock(shape_with(dimension - 1, len(corners)), found))
        return faces

    def _free(self, faces: np.ndarray, dimension: int) -> np.ndarray:
        """Those that only one element has."""
        count = sum(map(len, self._node_numbers))
        known = [
            simplex_keys(block.nodes[:, corners], count)
            for _, block in self._elements
            for corners in block.shape.sides
            if block.shape.dimension == dimension and len(corners) == faces.shape[1]
        ]
        keys, uses = np.unique(np.concatenate(known), return_counts=True)
        return faces[np.isin(simplex_keys(faces, count), keys[uses == 1])]


def _node_order(shape: Shape, count: int) -> list[int]:
    """Abaqus's nodes in Gmsh's order."""
    if count == shape.corners or shape.dimension == 2:
        return list(range(count))
    if shape == raw.LINE:
        return [0, 2, 1]
    middles = [set(map(int, edge)) for edge in _MIDDLES[shape.plural].split()]
    return [*range(shape.corners), *(shape.corners + middles.index(set(edge)) for edge in shape.edges)]


def _placed(points: np.ndarray, instance: Card) -> np.ndarray:
    """An instance is moved by its first line, then turned about the axis through two points, in degrees."""
    for row, entries in zip(instance.table(7), instance.rows(), strict=True):
        if len(entries) < 7:
            points = points + row[:3]
        elif row[6]:
            origin, angle = row[:3], np.radians(row[6])
            axis = (row[3:6] - origin) / np.linalg.norm(row[3:6] - origin)
            along = np.outer((points - origin) @ axis, axis)
            across = points - origin - along
            points = origin + along + np.cos(angle) * across + np.sin(angle) * np.cross(axis, across)
    return points
