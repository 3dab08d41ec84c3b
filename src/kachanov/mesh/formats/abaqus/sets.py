"""The sets and surfaces of a deck, and the faces that its *DLOAD presses on."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from kachanov.mesh.formats.abaqus.cards import Card, key
from kachanov.mesh.formats.abaqus.elements import Elements
from kachanov.mesh.formats.raw import ElementBlock, ElementSet, Shape, shape_with
from kachanov.mesh.triangulation import simplex_keys

_FREE_FACES = "FREE"


@dataclass(eq=False)
class NamedSet:
    """Numbers of nodes or elements. A surface has them by the label of the face; other sets under ""."""

    name: str
    instance: str
    is_internal: bool = False
    is_hidden: bool = False
    members: dict[str, list[np.ndarray]] = field(default_factory=lambda: defaultdict(list))

    def numbers(self, label: str = "") -> np.ndarray:
        return np.concatenate([np.empty(0, np.int64), *self.members.get(label, [])])


class Sets:
    """For a deck whose nodes and elements are known. Names inside an instance are also known as INSTANCE.NAME."""

    def __init__(self, nodes: np.ndarray, elements: list[Elements], offsets: dict[str, int], notes: list[str]):
        self._elements, self._offsets, self._notes = elements, offsets, notes
        self._numbers = {"NSET": np.sort(nodes), "ELSET": np.sort(np.concatenate([e.numbers for e in elements]))}
        self._sets: dict[str, dict[str, NamedSet]] = {"NSET": {}, "ELSET": {}, "SURFACE": {}, "DLOAD": {}}
        self._numbered_loads = 0

    def extend(self, kind: str, card: Card, option: str, instance: str) -> NamedSet:
        """The set that this option of the card names. A second card adds to it."""
        name = card.option(option)
        new = NamedSet(name, instance, "INTERNAL" in card.options)
        return self._sets[kind].setdefault(key(f"{instance}.{name}" if instance else name), new)

    def add_set(self, card: Card, instance: str) -> None:
        scope, known = card.options.get("INSTANCE", instance), self._numbers[card.keyword]
        offset = self._offset(card, scope)
        if "GENERATE" in card.options:  # a range may reach far beyond the numbers that there are
            found = []
            for first, last, step in card.table(3).astype(np.int64).tolist():
                within = known[slice(*np.searchsorted(known, [offset + first, offset + max(first, last) + 1]))]
                found.append(within[(within - offset - first) % (step or 1) == 0])
        elif card.keyword == "NSET" and "ELSET" in card.options:
            chosen = self.named("ELSET", card, card.option("ELSET"), scope)
            found = [elements.block.nodes[rows].ravel() for elements, rows in self.rows(chosen)]
        elif re.search(r"[^\d\s,]", card.data):
            found = [self.named(card.keyword, card, entry, scope) for row in card.rows() for entry in row]
        else:
            found = [card.integers() + offset]
        self.extend(card.keyword, card, card.keyword, instance).members[""] += found

    def add_surface(self, card: Card, instance: str) -> None:
        kind = key(card.options.get("TYPE", "ELEMENT"))
        if card.options.keys() & {"COMBINE", "CROP"} or not ("ELEMENT".startswith(kind) or "NODE".startswith(kind)):
            self._notes.append(f"surface '{card.option('NAME')}' was left out, as it lists no elements or nodes")
        elif kind.startswith("N"):
            members = self.extend("NSET", card, "NAME", instance).members
            members[""] += [self.named("NSET", card, row[0], instance) for row in card.rows()]
        else:
            members = self.extend("SURFACE", card, "NAME", instance).members
            for entry, label, *_ in (row + [_FREE_FACES] for row in card.rows()):
                members[key(label)].append(self.named("ELSET", card, entry, instance))
                if (used := self.find("ELSET", entry, instance)) and used.is_internal:
                    used.is_hidden = True  # Abaqus/CAE makes one for each label of a surface

    def add_pressures(self, card: Card) -> None:
        """Faces are named after their set of elements, or if these are listed one by one, DLOAD1, DLOAD2..."""
        listed = f"DLOAD{self._numbered_loads + 1}"
        for entry, label, *_ in (row + [""] for row in card.rows()):
            if face := re.match(r"(?:P|EDNOR)\d", key(label)):
                name = entry if self.find("ELSET", entry, "") else listed
                with suppress(ValueError):  # loads are not read, so a faulty one refuses nothing
                    chosen = self.named("ELSET", card, entry, "")
                    self._sets["DLOAD"].setdefault(key(name), NamedSet(name, "")).members[face[0]].append(chosen)
        self._numbered_loads += listed in self._sets["DLOAD"]

    def find(self, kind: str, entry: str, instance: str) -> NamedSet | None:
        return self._sets[kind].get(key(f"{instance}.{entry}")) or self._sets[kind].get(key(entry))

    def named(self, kind: str, card: Card, entry: str, instance: str) -> np.ndarray:
        """The numbers that an entry stands for: 7, NAME, INSTANCE.7 or INSTANCE.NAME."""
        if known := self.find(kind, entry, instance):
            return known.numbers()
        owner, _, number = entry.rpartition(".")
        if not number.isdecimal():
            raise card.error(f"uses the set '{entry}', which is not defined above it. Define it first")
        return np.array([int(number) + self._offset(card, owner or instance)])

    def public(self, kind: str) -> dict[str, NamedSet]:
        """By their own names, or as INSTANCE.NAME where several have the same."""
        sets = [found for found in self._sets[kind].values() if not found.is_hidden]
        names = [key(found.name) for found in sets]
        return {
            f"{found.instance}.{found.name}" if found.instance and names.count(name) > 1 else found.name: found
            for found, name in zip(sets, names, strict=True)
        }

    def rows(self, chosen: np.ndarray) -> list[tuple[Elements, np.ndarray]]:
        return [(elements, rows) for elements in self._elements if (rows := np.isin(elements.numbers, chosen)).any()]

    def groups(self) -> Iterator[ElementSet]:
        """Call it once the blocks hold the ranks of their nodes."""
        for name, found in self.public("ELSET").items():
            yield ElementSet(name, None, [(elements.block, rows) for elements, rows in self.rows(found.numbers())])
        for name, surface in self.public("SURFACE").items():
            yield ElementSet.of(name, None, list(self.faces(surface)))
        taken = {key(name) for kind in ("NSET", "SURFACE") for name in self.public(kind)}
        for name, loaded in self.public("DLOAD").items():
            with suppress(ValueError):
                yield ElementSet.of(f"{name}_DLOAD" if key(name) in taken else name, None, list(self.faces(loaded)))

    def faces(self, surface: NamedSet) -> Iterator[ElementBlock]:
        dimension = max(elements.block.shape.dimension for elements in self._elements)
        for label in surface.members:
            for elements, rows in self.rows(surface.numbers(label)):
                shape, nodes = elements.block.shape, elements.block.nodes[rows]
                if shape.dimension < dimension:  # a skin is its own face
                    yield ElementBlock(shape, nodes)
                elif label == _FREE_FACES:
                    for corners in shape.sides:
                        yield ElementBlock(
                            shape_with(dimension - 1, len(corners)), self._free(nodes[:, corners], shape)
                        )
                elif corners := elements.faces.get(label, []):
                    yield ElementBlock(shape_with(dimension - 1, len(corners)), nodes[:, corners])
                else:
                    raise ValueError(
                        f"gives surface '{surface.name}' the face {label}, which is no side of a {elements.type}. "
                        "Mend or remove it"
                    )

    def _free(self, faces: np.ndarray, shape: Shape) -> np.ndarray:
        """Those that only one element has."""
        count = len(self._numbers["NSET"])
        blocks = [elements.block for elements in self._elements if elements.block.shape.dimension == shape.dimension]
        known = [b.nodes[:, corners] for b in blocks for corners in b.shape.sides if len(corners) == faces.shape[1]]
        keys, uses = np.unique(simplex_keys(np.concatenate(known), count), return_counts=True)
        return faces[np.isin(simplex_keys(faces, count), keys[uses == 1])]

    def _offset(self, card: Card, instance: str) -> int:
        if key(instance) not in self._offsets:
            raise card.error(f"uses the instance '{instance}', which is not defined. Define it first")
        return self._offsets[key(instance)]
