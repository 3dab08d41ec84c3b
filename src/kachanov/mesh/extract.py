"""From the mesh that Gmsh holds in memory to arrays of linear triangles."""

import gmsh
import numpy as np

from kachanov.mesh.refine import Curve
from kachanov.mesh.triangulation import SIDE_NODES, Mesh, connected_pieces, edge_keys, signed_areas

type Groups = dict[int, list[int]]  # the entities of each physical group


class Extraction:
    """Reads the given surfaces of the current model.

    Raises:
        ValueError: They are not a plane mesh.
    """

    def __init__(self, surfaces: list[int]):
        self.notes: set[str] = set()
        tags, coordinates, _ = gmsh.model.mesh.getNodes(returnParametricCoord=False)
        order = np.argsort(tags)
        self._tags, xyz = tags[order], coordinates.reshape(-1, 3)[order]
        blocks = {surface: self._triangles(surface, xyz) for surface in surfaces}
        cells = np.concatenate([np.empty((0, 3), int), *blocks.values()])
        if not len(cells):
            raise ValueError("has no triangles or quadrilaterals. Add a Physical Surface, and mesh in 2D")
        used = np.bincount(cells.ravel(), minlength=len(xyz)) > 0
        self._renumbered = np.where(used, np.cumsum(used) - 1, -1)
        self.points = _planar(xyz[used])
        self.cells, merged = _distinct(_counterclockwise(self.points, self._renumbered[cells]))
        ends = np.cumsum([len(block) for block in blocks.values()])
        self._cells_of = dict(zip(blocks, np.split(merged, ends[:-1]), strict=True))
        keys = edge_keys(self.cells[:, SIDE_NODES[2][:, :2]], len(self.points))
        self._sides = np.argsort(keys, kind="stable")
        self._keys = keys[self._sides]

    def mesh(self, curves: Groups, surfaces: Groups) -> Mesh:
        shared = np.flatnonzero(self._keys[1:] == self._keys[:-1])
        first, second = self._sides[shared], self._sides[shared + 1]
        start = self.cells[:, SIDE_NODES[2][:, 0]].ravel()
        if (start[first] == start[second]).any():
            raise ValueError("has cells that overlap. Check for surfaces that cover each other")
        members = {
            "boundaries": {tag: [self._sides_of(e) for e in entities] for tag, entities in curves.items()},
            "regions": {tag: [self._cells_of[e] for e in entities] for tag, entities in surfaces.items()},
        }
        groups: dict[str, dict[str, np.ndarray]] = {kind: {} for kind in members}
        numbers: dict[str, dict[str, str]] = {kind: {} for kind in members}
        for dim, kind in enumerate(members, 1):
            for tag, parts in members[kind].items():
                name = gmsh.model.getPhysicalName(dim, tag).strip() or str(tag)
                if len(found := np.sort(np.concatenate([groups[kind].get(name, np.empty(0, int)), *parts]))):
                    groups[kind][name], numbers[kind][str(tag)] = found[np.diff(found, prepend=-1) > 0], name
        outline = np.sort(np.delete(self._sides, np.concatenate([shared, shared + 1])))
        return Mesh(
            self.points,
            self.cells,
            outline=outline,
            chords=outline,
            pieces=connected_pieces(first // 3, second // 3, len(self.cells)),
            boundaries=groups["boundaries"],
            regions=groups["regions"],
            numbers=numbers,
            notes=sorted(self.notes),
        )

    def curves(self) -> list[Curve]:
        """The curved lines of a geometry; they can project points for as long as the model is open."""

        def curve(tag: int) -> Curve:
            def project(points: np.ndarray) -> np.ndarray:
                z = gmsh.model.mesh.getNodes(1, tag, includeBoundary=True)[1][2]
                xyz = np.column_stack([points, np.full(len(points), z)])
                return np.reshape(gmsh.model.getClosestPoint(1, tag, xyz.ravel())[0], (-1, 3))[:, :2]

            return Curve(self._sides_of(tag), project)

        kinds = {tag: gmsh.model.getType(1, tag) for _, tag in gmsh.model.getEntities(1)}
        curves = [curve(tag) for tag, kind in kinds.items() if kind not in ("Line", "Discrete curve")]
        return [curve for curve in curves if len(curve.sides)]

    def _elements(self, dim: int, entity: int) -> list[np.ndarray]:
        """The corners of each type of element, as indices of Gmsh's nodes."""
        blocks = []
        for kind, _, tags in zip(*gmsh.model.mesh.getElements(dim, entity), strict=True):
            _, _, order, nodes, _, corners = gmsh.model.mesh.getElementProperties(kind)
            if order > 1:
                self.notes.add("cells of second or higher order were converted to straight ones")
            blocks.append(np.searchsorted(self._tags, tags.reshape(-1, nodes)[:, :corners]))
        return blocks

    def _triangles(self, surface: int, xyz: np.ndarray) -> np.ndarray:
        blocks = [np.empty((0, 3), int)]
        for block in self._elements(2, surface):
            if block.shape[1] == 4:
                self.notes.add("quadrilaterals were converted to two triangles each")
                block = _halved(xyz, block)
            blocks.append(block)
        return np.concatenate(blocks)

    def _sides_of(self, curve: int) -> np.ndarray:
        ends = self._renumbered[np.concatenate([np.empty((0, 2), int), *self._elements(1, curve)])]
        keys = edge_keys(ends, len(self.points))
        places = np.searchsorted(self._keys, keys).clip(max=len(self._keys) - 1)
        on_body = self._keys[places] == keys
        if on_body.any() and not on_body.all():
            self.notes.add(f"parts of curve {curve} that are no edge of a cell were left out")
        return self._sides[places[on_body]]


def _planar(xyz: np.ndarray) -> np.ndarray:
    extent = np.ptp(xyz, axis=0)
    if not np.isfinite(extent).all() or extent[2] > 1e-9 * extent.max():
        raise ValueError("is non-planar: z varies. Draw the specimen in a plane of constant z")
    return np.ascontiguousarray(xyz[:, :2])


def _halved(points: np.ndarray, quads: np.ndarray) -> np.ndarray:
    """Cut from corner 0 to 2, unless that diagonal leaves a sliver or lies outside."""
    cuts = quads[:, [[0, 1, 2], [0, 2, 3]]], quads[:, [[0, 1, 3], [1, 2, 3]]]
    first, second = (signed_areas(points, cut.reshape(-1, 3)).reshape(-1, 2).prod(axis=1) for cut in cuts)
    return np.where((first > 0.5 * second)[:, None, None], *cuts).reshape(-1, 3)


def _counterclockwise(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    areas = signed_areas(points, cells)
    if (flat := abs(areas) <= 1e-20 * abs(areas).sum()).any():
        x, y = points[cells[flat][0, 0]]
        raise ValueError(f"has a cell of zero area at ({x:g}, {y:g}). Mesh it again")
    return np.where(areas[:, None] > 0, cells, cells[:, [0, 2, 1]]).astype(np.int32)


def _distinct(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Drop repeats, which MSH 2 writes for a surface in two groups; also say where each cell went."""
    corners = np.sort(cells, axis=1)
    order = np.lexsort((corners[:, 2], edge_keys(corners, int(cells.max()) + 1)))
    fresh = np.diff(corners[order], axis=0, prepend=-1).any(axis=1)
    original = np.empty(len(cells), int)
    original[order] = order[fresh][np.cumsum(fresh) - 1]
    kept = original == np.arange(len(cells))
    return cells[kept], (np.cumsum(kept) - 1)[original]
