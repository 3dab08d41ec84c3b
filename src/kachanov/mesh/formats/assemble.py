"""From a raw mesh of any elements to a checked mesh of straight simplices, and the geometry behind it."""

from collections import defaultdict
from functools import cache

import numpy as np

from kachanov.mesh.formats.raw import ElementBlock, RawMesh
from kachanov.mesh.formats.simplices import bent_edges, simplices
from kachanov.mesh.refinement.geometry import CadGeometry, CurveEdges, Geometry, SurfaceSides
from kachanov.mesh.refinement.quadratic import QuadraticCells
from kachanov.mesh.triangulation import (
    EDGES,
    SIDE_NODES,
    Mesh,
    connected_pieces,
    edge_keys,
    find_sorted,
    place_text,
    signed_volumes,
    simplex_keys,
    sorted_set,
)

_NONE = np.empty(0, int)
_FLAT = 1e-9  # of the extent: z varies less in a plane mesh, by round-off alone
_NO_VOLUME = 1e-20  # of the body's: a mesh graded by a million in each direction has larger cells


def assemble(raw: RawMesh) -> tuple[Mesh, Geometry]:
    """Raises ValueError if the raw mesh is no plane body or solid."""
    assembly = _Assembly(raw)
    geometry = assembly.geometry()
    return assembly.mesh(geometry), geometry


class _Assembly:
    def __init__(self, raw: RawMesh):
        self._raw, self._notes = raw, set(raw.notes)
        self._dimension = raw.dimension()
        self._body = [block for block in raw.blocks if block.shape.dimension == self._dimension]
        self._simplices = cache(lambda block: simplices(block, raw.points[:, : self._dimension]))
        parts = [self._simplices(block)[0] for block in self._body]
        cells = np.concatenate(parts)
        used = np.bincount(cells.ravel(), minlength=len(raw.points)) > 0
        self._vertex = np.where(used, np.cumsum(used) - 1, -1).astype(np.int32)  # of each node
        self._points = _in_space(raw.points[used], self._dimension)
        self._cells, merged = _distinct(_positive(self._points, self._vertex[cells]))
        self._cells_of = dict(zip(self._body, np.split(merged, np.cumsum([len(p) for p in parts])[:-1]), strict=True))
        self._by_corners: list[str] = []
        self._match_sides()

    def _match_sides(self) -> None:
        """Sort the sides by their corners, which brings together the two that are one face."""
        corners = self._cells[:, SIDE_NODES[self._dimension][:, : self._dimension]].reshape(-1, self._dimension)
        keys = simplex_keys(corners, len(self._points))
        self._sides = np.argsort(keys)
        self._keys = keys[self._sides]
        shared = np.flatnonzero(self._keys[1:] == self._keys[:-1])
        first, second = self._sides[shared], self._sides[shared + 1]
        odd = np.logical_xor.reduce([corners[:, i] > corners[:, j] for j in range(self._dimension) for i in range(j)])
        overlap = odd[first] == odd[second]  # neighbours see their face from opposite sides
        overlap[1:] |= np.diff(shared) == 1
        if overlap.any():
            place = place_text(self._points[corners[first[overlap][0]]].mean(axis=0))
            raise ValueError(
                f"has cells that overlap near {place}. Check for parts that cover each other, and for twisted elements"
            )
        self._sides[shared], self._sides[shared + 1] = np.minimum(first, second), np.maximum(first, second)
        self._outline = np.sort(np.delete(self._sides, np.concatenate([shared, shared + 1])))
        self._outline_corners = corners[self._outline]
        per_cell = self._dimension + 1
        self._pieces = connected_pieces(first // per_cell, second // per_cell, len(self._cells))

    def mesh(self, geometry: Geometry) -> Mesh:
        for shape in (block.shape for block in self._body if block.shape.corners > self._dimension + 1):
            result = "converted to two triangles each" if self._dimension == 2 else "split into tetrahedra"
            self._notes.add(f"{shape.plural} were {result}")
        if joints := ", ".join(dict.fromkeys(self._raw.joints)):
            if self._pieces.max():
                raise ValueError(
                    f"has {self._pieces.max() + 1} pieces, and {joints}, which may join them and cannot be used here. "
                    "Merge the parts so that they share nodes, or remove those lines if the pieces stand alone"
                )
            self._raw.warnings.append(
                f"its {joints} cannot be used here. Let boundaries stand for them, and remove them"
            )
        groups, numbers = self._groups()
        order = max(self._raw.declared.get("order", 1), *(block.order for block in self._body))
        return Mesh(
            self._points,
            self._cells,
            outline=self._outline,
            chords=self._chords() if isinstance(geometry, CadGeometry) and self._raw.entities else self._outline,
            ancestors=self._outline_corners,
            pieces=self._pieces,
            boundaries=groups["boundaries"],
            regions=groups["regions"],
            supports=groups["supports"],
            numbers=numbers,
            notes=sorted(self._notes),
            declared=self._raw.declared
            | {"order": order, "node_sets": self._by_corners, "warnings": self._raw.warnings},
        )

    def geometry(self) -> Geometry:
        if any(entity.is_curved for entity in self._raw.entities):
            return self._cad_geometry()
        highest = max(block.order for block in self._body)
        if highest == 2:
            points = self._raw.points[:, : self._dimension]
            edges = [bent_edges(block, points) for block in self._body if block.order == 2]
            ends, middles = (np.concatenate(arrays) for arrays in zip(*edges, strict=True))
            cells, flattened = QuadraticCells.of(self._points, self._cells, self._vertex[ends], middles)
            if flattened:
                self._notes.add(f"{flattened} cells of second order were nearly folded, and were made straight")
            return cells
        if highest > 1:
            self._notes.add("cells of third or higher order were converted to straight ones")
        return CadGeometry([], [])

    def _cad_geometry(self) -> CadGeometry:
        curves, surfaces = [], []
        for entity in self._raw.entities:
            if entity.blocks[0].shape.dimension == 1:
                ends = self._corners(entity.blocks[0])
                kept = self._is_edge(ends)
                parameters = None if entity.parameters is None else entity.parameters[kept]
                curves.append(CurveEdges(entity.follow, ends[kept], parameters))
            else:
                sides = np.concatenate([self._sides_at(self._corners(block)) for block in entity.blocks])
                surfaces.append(SurfaceSides(entity.follow, sides[sides >= 0]))
        return CadGeometry([c for c in curves if len(c.ends)], [s for s in surfaces if len(s.sides)])

    def _chords(self) -> np.ndarray:
        followed = [block for entity in self._raw.entities if entity.is_curved for block in entity.blocks]
        sides = [self._sides_at(self._corners(b)) for b in followed if b.shape.dimension == self._dimension - 1]
        return sorted_set(np.concatenate([_NONE, *(found[found >= 0] for found in sides)]))

    def _groups(self) -> tuple[dict[str, dict[str, np.ndarray]], dict[str, dict[str, str]]]:
        members: dict[str, dict[str, list[np.ndarray]]] = defaultdict(lambda: defaultdict(list))
        numbers: dict[str, dict[str, str]] = {"boundaries": {}, "regions": {}, "supports": {}}
        for group in self._raw.groups:
            for block, rows in group.parts:
                kind, found = self._members(group.name, block, rows)
                if len(found):
                    members[kind][group.name].append(found)
                    if group.number is not None:
                        numbers[kind][str(group.number)] = group.name
        for name, nodes in self._raw.node_sets.items():
            if name not in members["boundaries"] and self._vertex[nodes].max(initial=-1) >= 0:
                kind, found = self._covered_by(name, nodes)
                members[kind][name].append(found)
        return {kind: {name: _joined(parts) for name, parts in members[kind].items()} for kind in numbers}, numbers

    def _members(self, name: str, block: ElementBlock, rows: np.ndarray | slice) -> tuple[str, np.ndarray]:
        """The kind of group that elements make, and their cells, sides or vertices."""
        chosen = np.zeros(len(block.nodes), bool)
        chosen[rows] = True
        chosen = chosen[self._simplices(block)[1]]
        if block.shape.dimension == self._dimension:
            return "regions", self._cells_of[block][chosen]
        corners = self._corners(block)[chosen]
        if block.shape.dimension == self._dimension - 1:
            kind, found = "boundaries", self._sides_at(corners)
            on_body = found >= 0
        else:
            kind, found = "supports", corners
            on_body = self._is_edge(corners) if block.shape.dimension else corners[:, 0] >= 0
        if not on_body.all():
            self._notes.add(f"parts of '{name}' that do not lie on the mesh's nodes and sides were left out")
        return kind, found[on_body]

    def _covered_by(self, name: str, nodes: np.ndarray) -> tuple[str, np.ndarray]:
        """A set of nodes is the sides that it covers; failing that, a solid's chain of edges; failing that, points."""
        in_set = np.zeros(len(self._vertex), bool)
        in_set[nodes] = True
        inside = in_set[self._vertex >= 0]
        vertices = np.flatnonzero(inside)
        has_middles = any(in_set[block.nodes[:, block.shape.corners :]].any() for block in self._body)
        faces = [face for block in self._body for face in block.sides_within(in_set, has_middles)]
        covered = np.isin(self._outline, np.concatenate([_NONE, *(self._sides_at(self._corners(f)) for f in faces)]))
        if len(sorted_set(self._outline_corners[covered].ravel())) == len(vertices):
            if not has_middles:
                self._by_corners.append(name)
            return "boundaries", self._outline[covered]
        if self._dimension == 3 and not covered.any():
            edges = self._outline_corners[:, EDGES[2]].reshape(-1, 2)
            edges = edges[inside[edges].all(axis=1)]
            if len(sorted_set(edges.ravel())) == len(vertices):
                return "supports", edges
        return "supports", vertices[:, None]

    def _corners(self, block: ElementBlock) -> np.ndarray:
        return self._vertex[self._simplices(block)[0]]

    def _sides_at(self, corners: np.ndarray) -> np.ndarray:
        """The side with each row of corners, or -1."""
        places = find_sorted(self._keys, simplex_keys(corners, len(self._points)))
        return np.where((places >= 0) & (corners.min(axis=1) >= 0), self._sides[places], -1)

    def _is_edge(self, ends: np.ndarray) -> np.ndarray:
        touched = np.zeros(len(self._points), bool)
        touched[ends] = True
        edges = self._cells[touched[self._cells].sum(axis=1) >= 2][:, EDGES[self._dimension]]
        known = np.sort(edge_keys(edges, len(self._points)))
        return (find_sorted(known, edge_keys(ends, len(self._points))) >= 0) & (ends.min(axis=1) >= 0)


def _joined(parts: list[np.ndarray]) -> np.ndarray:
    """Without repeats. If points and edges share a name, each point becomes an edge from itself to itself."""
    if parts[0].ndim == 1:
        return sorted_set(np.concatenate(parts))
    width = max(part.shape[1] for part in parts)
    rows = np.concatenate([np.broadcast_to(part, (len(part), width)) for part in parts])
    return np.unique(np.sort(rows, axis=1), axis=0)


def _in_space(xyz: np.ndarray, dimension: int) -> np.ndarray:
    extent = np.ptp(xyz, axis=0)
    if not np.isfinite(extent).all():
        raise ValueError("has a coordinate that is not a number. Mesh it again")
    if dimension == 2 and extent[2] > _FLAT * extent.max():
        raise ValueError(
            "is non-planar: z varies. Draw the specimen in a plane of constant z, "
            "or for a solid add a Volume and a Physical Volume, and mesh in 3D"
        )
    return np.ascontiguousarray(xyz[:, :dimension])


def _positive(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    volumes = signed_volumes(points, cells)
    if (flat := abs(volumes) <= _NO_VOLUME * abs(volumes).sum()).any():
        measure = "area" if points.shape[1] == 2 else "volume"
        raise ValueError(f"has a cell of zero {measure} at {place_text(points[cells[flat][0, 0]])}. Mesh it again")
    cells[volumes < 0, 1:3] = cells[volumes < 0, 2:0:-1]
    return cells


def _distinct(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Drop repeats, which MSH 2 writes for a body in two groups; also say where each cell went."""
    if np.diff(np.sort(simplex_keys(cells, int(cells.max()) + 1))).all():
        return cells, np.arange(len(cells))
    corners = np.sort(cells, axis=1)
    order = np.lexsort(corners.T)
    fresh = np.diff(corners[order], axis=0, prepend=-1).any(axis=1)
    original = np.empty(len(cells), int)
    original[order] = order[fresh][np.cumsum(fresh) - 1]
    kept = original == np.arange(len(cells))
    return cells[kept], (np.cumsum(kept) - 1)[original]
