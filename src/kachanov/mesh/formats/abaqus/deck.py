"""From the cards of a deck to its mesh, and to what it says of the analysis."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from kachanov.mesh.formats.abaqus.cards import JOINTS, MESH_CHANGES, SECTIONS, Card, key, read_cards
from kachanov.mesh.formats.abaqus.elements import Elements, is_read, read_elements
from kachanov.mesh.formats.abaqus.sets import Sets
from kachanov.mesh.formats.raw import Numbering, RawMesh

_INSTANCE_STRIDE = 2**32  # instance k's nodes and elements are numbered from k times this
_STRESSLESS = ("MASS", "ROTARYI", "HEATCAP")  # types of element that hold nothing together


def read_inp(path: Path) -> tuple[RawMesh, list[Path]]:
    """Also gives all the files that were read. Raises ValueError if they hold no usable mesh."""
    cards, files = read_cards(path)
    return Deck(list(_instantiated(cards))).raw_mesh(), files


def _instantiated(cards: list[Card]) -> Iterator[tuple[Card, Card | None]]:
    """Each card with its *INSTANCE, if any. A part's cards come once for each of its instances."""
    parts: dict[str, list[Card]] = {}
    has_instances = any(card.keyword == "INSTANCE" for card in cards)
    stream = iter(cards)
    for card in stream:
        if card.keyword not in ("PART", "INSTANCE"):
            yield card, None
            continue
        inner = []
        while (following := next(stream, None)) and following.keyword != f"END {card.keyword}":
            inner.append(following)
        if card.keyword == "PART":
            parts[key(card.option("NAME"))] = inner
            if not has_instances:
                yield from ((own, card) for own in inner)
        elif (part := parts.get(key(card.option("PART")))) is not None:
            yield from ((own, card) for own in part + inner)
        else:
            raise card.error("names a part that is not defined. Add its *PART")


class Deck:
    """Nodes and elements are read first, since a set may come before its members."""

    def __init__(self, cards: list[tuple[Card, Card | None]]):
        self._cards = [(card, instance.option("NAME") if instance else "") for card, instance in cards]
        instances = dict.fromkeys(["", *(key(name) for _, name in self._cards)])
        self._offsets = {name: k * _INSTANCE_STRIDE for k, name in enumerate(instances)}
        self._notes = ["only the mesh, sets and surfaces of the .inp are used: its materials and loads are not"]
        self._joints: list[str] = []
        self._nodes: list[np.ndarray] = []
        self._points: list[np.ndarray] = []
        self._elements: list[Elements] = []
        defined = [self._define(card, instance) for card, instance in cards]
        if not self._points or not self._elements:
            raise ValueError("has no *NODE or no *ELEMENT of a plane or solid. Give the .inp that holds the mesh")
        self._sets = sets = Sets(np.concatenate(self._nodes), self._elements, self._offsets, self._notes)
        for (card, instance), numbers in zip(self._cards, defined, strict=True):
            if (kind := {"NODE": "NSET", "ELEMENT": "ELSET"}.get(card.keyword, "")) and kind in card.options:
                sets.extend(kind, card, kind, instance).members[""].append(numbers)
            elif card.keyword in ("NSET", "ELSET"):
                sets.add_set(card, instance)
            elif card.keyword == "SURFACE":
                sets.add_surface(card, instance)
            elif card.keyword == "DLOAD":
                sets.add_pressures(card)

    def raw_mesh(self) -> RawMesh:
        nodes = np.concatenate(self._nodes)
        numbering = Numbering(nodes, stride=_INSTANCE_STRIDE)
        for elements in self._elements:
            elements.block.nodes = numbering.ranks(elements.block.nodes)
        points, blocks = np.concatenate(self._points)[numbering.order], [e.block for e in self._elements]
        raw = RawMesh(points, blocks, list(self._sets.groups()), self._notes, joints=self._joints)
        for name, found in self._sets.public("NSET").items():
            raw.node_sets[name] = numbering.ranks(np.intersect1d(found.numbers(), nodes))
        raw.declared["planes"] = {e.type: e.plane for e in self._elements if e.plane and raw.dimension() == 2}
        self._read_sections(raw)
        for card, instance in self._cards:
            if card.keyword == "TIE" and "CYCLIC SYMMETRY" not in card.options:
                self._refuse_open_tie(card, instance)
            elif card.keyword in JOINTS:
                raw.joints.append(f"*{card.keyword}")
        return raw

    def _define(self, card: Card, instance: Card | None) -> np.ndarray:
        """The numbers of the nodes or elements that the card defines."""
        offset = self._offsets[key(instance.option("NAME")) if instance else ""]
        kind = key(card.options.get("TYPE", ""))
        if card.keyword == "NODE":
            if not key(card.options.get("SYSTEM", "R")).startswith("R"):
                raise card.error("is not in rectangular coordinates. Export it so")
            rows = card.table(4)
            if not (rows[:, 0] % 1 == 0).all():
                raise card.error("has a node whose number is not whole. Put commas between the entries")
            self._nodes.append(rows[:, 0].astype(np.int64) + offset)
            self._points.append(_placed(rows[:, 1:], instance) if instance else rows[:, 1:])
            return self._nodes[-1]
        if card.keyword == "ELEMENT" and is_read(card.option("TYPE")):
            self._elements.append(read_elements(card, offset, self._notes))
            return self._elements[-1].numbers
        if card.keyword == "ELEMENT":
            if re.match(r"C(?!ONN)|S[CA]|Z\d", kind):
                raise card.error(f"of type {kind} is not read. Use plane, axisymmetric or solid continuum elements")
            if kind in _STRESSLESS:
                self._notes.append(f"elements of type {kind} were left out")
            else:
                self._joints.append(f"elements of type {kind}")
        elif is_read(kind):
            raise card.error(f"is not known, but has elements of type {kind}. Did you mean *ELEMENT?")
        elif card.keyword in MESH_CHANGES and not _is_idle(card):
            raise card.error(
                "is not read, and it changes the mesh. Remove it if the mesh is right without it, or else import "
                "the file into Abaqus/CAE and write it again, which lists every node and element"
            )
        return np.empty(0, np.int64)

    def _read_sections(self, raw: RawMesh) -> None:
        names = {found: name for name, found in self._sets.public("ELSET").items()}
        materials: dict[str, list[str]] = {}
        thicknesses = []
        for card, instance in self._cards:
            if card.keyword == "NODAL THICKNESS":
                raw.warnings.append("its *NODAL THICKNESS is not read: a case has one material.thickness")
            found = self._sets.find("ELSET", card.options.get("ELSET", ""), instance)
            if not (found and card.keyword in SECTIONS):
                continue
            for elements, _ in self._sets.rows(found.numbers()):
                if elements.block.shape.dimension < raw.dimension():
                    raw.joints.append(f"elements of type {elements.type}")
                    continue
                if material := card.options.get("MATERIAL"):
                    materials.setdefault(material.upper(), []).append(names.get(found, found.name))
                if elements.plane in ("strain", "stress"):
                    typed = re.match(r"\s*(\d*\.?\d*(?:E[+-]?\d+)?)", card.data.upper().replace("D", "E"))
                    thicknesses.append(float(typed[1]) if typed and re.match(r"\.?\d", typed[1]) else None)
        raw.declared["materials"] = {name: list(dict.fromkeys(sets)) for name, sets in materials.items()}
        raw.declared["thicknesses"] = sorted({t or 1 for t in thicknesses}) if any(thicknesses) else []

    def _refuse_open_tie(self, card: Card, instance: str) -> None:
        """A tie changes nothing only between surfaces that already share their nodes."""
        for pair in card.rows():
            surfaces = [self._sets.find("SURFACE", name, instance) for name in pair]
            corners = [
                {node for block in self._sets.faces(surface) for node in block.nodes.ravel().tolist()}
                for surface in filter(None, surfaces)
            ]
            if len(corners) != 2 or not corners[0] <= corners[1]:
                raise card.error(
                    f"joins {' to '.join(pair)}, but here parts are joined only where they share nodes. "
                    "Merge the parts before meshing them, and export the deck without the tie"
                )


def _is_idle(card: Card) -> bool:
    """*SYSTEM alone goes back to the global axes, and contact is no part of the mesh."""
    is_reset = card.keyword == "SYSTEM" and not card.rows()
    return is_reset or key(card.options.get("TYPE", "")).startswith("CON") or "ACTIVATE" in card.options


def _placed(points: np.ndarray, instance: Card) -> np.ndarray:
    """An instance is moved by its first line, then turned about the axis through two points, in degrees."""
    for row in instance.table(7):
        if not row[3:].any():
            points = points + row[:3]
        elif row[6]:
            origin, angle = row[:3], np.radians(row[6])
            axis = (row[3:6] - origin) / np.linalg.norm(row[3:6] - origin)
            along = np.outer((points - origin) @ axis, axis)
            across = points - origin - along
            points = origin + along + np.cos(angle) * across + np.sin(angle) * np.cross(axis, across)
    return points
