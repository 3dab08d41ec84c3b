"""The straight line through a node across the wall, and the fields along it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

from kachanov.answer import case_of, cell_nodes, last_valid
from kachanov.mesh.triangulation import normal_to
from kachanov.plots.facets import PIECES, own_side, surface_faces

SLACK = 1e-7  # of a cell, so that a line along its side is not lost to round-off
SMOOTH = np.cos(np.radians(35))  # sides whose normals differ by less belong to one face
MOST_FACES = 6  # whose normals are tried
GRAZING = 0.3  # the cosine below which a line runs along a surface, and not through it
CUTS = ("symmetry", "flat", "displacement", "force", "traction", "robin")  # the part goes on beyond such a boundary


@dataclass(frozen=True, eq=False)
class Chord:
    """Segments from surface to surface, each within one linear piece of a cell.

    Attributes:
        along: (segment, end), the distance from `spot` in `direction`.
        nodes: (segment, corner) of the piece.
        weights: (segment, end, corner).
    """

    spot: np.ndarray
    direction: np.ndarray
    along: np.ndarray
    cells: np.ndarray
    nodes: np.ndarray
    weights: np.ndarray

    @property
    def ends(self) -> np.ndarray:
        return self.spot + np.outer([self.along[0, 0], self.along[-1, 1]], self.direction)

    @property
    def length(self) -> float:
        return float(np.ptp(self.along))

    def values(self, nodal: np.ndarray, joints: tuple[np.ndarray, np.ndarray] | None) -> np.ndarray:
        """(..., point) of a field (node, ...), at the flattened `along`. It is not smeared across a joint."""
        nodes = own_side(self.nodes, *joints) if joints else self.nodes
        return np.einsum("sec,sc...->...se", self.weights, nodal[nodes]).reshape(*nodal.shape[1:], -1)


class _Surface(NamedTuple):
    """Flat sides (side, corner), their outward normals, and whether each is a real surface of the part."""

    nodes: np.ndarray
    normals: np.ndarray
    is_wall: np.ndarray


def chord_through(run: xr.Dataset, node: int) -> Chord:
    """The shortest along the normal of a wall: of one that the node lies on, or else of one nearby."""
    points, surface = run.points.values, _surface(run)
    sizes = np.linalg.norm(np.ptp(points[cell_nodes(run)], axis=1), axis=1)
    directions = _squared_to_mirrors(run, surface, node, _wall_normals(points, surface, node))
    chords = filter(None, (_chord(run, node, direction, sizes) for direction in directions))
    if square := [chord for chord in chords if _squareness(chord, points, surface.nodes, surface.normals) > GRAZING**2]:
        # An end on a cut counts as half as square, since the wall is at least twice as thick there.
        normals = surface.normals * np.where(surface.is_wall, 1, 0.5)[:, None]
        return min(square, key=lambda chord: chord.length / _squareness(chord, points, surface.nodes, normals))
    # On a curved support or at a sharp tip, all of those leave the body at once.
    cells, outwards = cell_nodes(run), surface.normals[_nearest(points, surface.nodes, points[node])].sum(axis=0)
    inwards = points[cells[(cells == node).any(axis=1).argmax()]].mean(axis=0) - points[node]
    return next(filter(None, (_chord(run, node, direction, sizes) for direction in (outwards, inwards))))


def _wall_normals(points: np.ndarray, surface: _Surface, node: int) -> np.ndarray:
    """Of each face where it is nearest to the node, and their mean, which halves the angle of an edge."""
    left = surface.is_wall | ~surface.is_wall.any()
    if (touching := left & (surface.nodes == node).any(axis=1)).any():
        left = touching
    found: list[np.ndarray] = []
    while left.any() and len(found) < MOST_FACES:
        near = surface.normals[left][_nearest(points, surface.nodes[left], points[node])]
        normal = near[near @ near[0] > SMOOTH].sum(axis=0)
        found.append(normal / np.linalg.norm(normal))
        left &= surface.normals @ found[-1] < SMOOTH
    return np.array([*found, sum(found)] if touching.any() else found)


def _squared_to_mirrors(run: xr.Dataset, surface: _Surface, node: int, directions: np.ndarray) -> np.ndarray:
    """Along or across any mirror plane or axis that the node lies on. The last side of a curved wall is tilted."""
    mirrors = surface.normals[_sides_of(run, surface.nodes, ("symmetry",)) & (surface.nodes == node).any(axis=1)]
    is_normal = (abs(mirrors) > 0.99).any(axis=0)
    is_normal[0] |= _is_on_axis(run, run.points.values[node])
    is_main = abs(directions) == abs(directions).max(axis=1, keepdims=True)
    crosses = (is_main & is_normal).any(axis=1, keepdims=True)
    return directions * np.where(crosses, is_main, ~is_normal)


def _surface(run: xr.Dataset) -> _Surface:
    points = run.points.values
    faces, dimension = surface_faces(cell_nodes(run)), points.shape[1]
    pieces = PIECES[faces.shape[1]] if dimension == 3 else [[0, 2], [2, 1]] if faces.shape[1] == 3 else [[0, 1]]
    nodes = faces[:, pieces].reshape(-1, dimension)
    normals = normal_to((points[nodes[:, 1:]] - points[nodes[:, :1]]).transpose(1, 2, 0)).T
    is_cut = _sides_of(run, nodes, CUTS) | _is_on_axis(run, points[nodes]).all(axis=1)
    return _Surface(nodes, normals / np.linalg.norm(normals, axis=1, keepdims=True), ~is_cut)


def _sides_of(run: xr.Dataset, sides: np.ndarray, keys: tuple[str, ...]) -> np.ndarray:
    """Whether each lies in a boundary that has one of these keys. Early releases did not keep their nodes."""
    found = np.zeros(len(sides), bool)
    for number, given in enumerate(case_of(run)["boundaries"].values() if "side_nodes" in run else ()):
        if any(map(given.get, keys)):
            found |= np.isin(sides, run.side_nodes.values[run.side_boundary.values == number]).all(axis=1)
    return found


def _is_on_axis(run: xr.Dataset, points: np.ndarray) -> np.ndarray:
    return (points[..., 0] < SLACK * float(run.h)) & (run.attrs.get("body") == "axisymmetric")


def _nearest(points: np.ndarray, sides: np.ndarray, place: np.ndarray) -> np.ndarray:
    """Whether each side touches the nearest of their nodes."""
    return (sides == sides.flat[np.linalg.norm(points[sides] - place, axis=2).argmin()]).any(axis=1)


def _squareness(chord: Chord, points: np.ndarray, sides: np.ndarray, normals: np.ndarray) -> float:
    """The product of the cosines at which its two ends meet the surface."""
    return math.prod(abs(normals[_nearest(points, sides, end)] @ chord.direction).max() for end in chord.ends)


def _chord(run: xr.Dataset, node: int, direction: np.ndarray, sizes: np.ndarray) -> Chord | None:
    """None if the line only touches the body there. `sizes` are those of the cells."""
    if not (size := np.linalg.norm(direction)):
        return None
    direction = direction / size * np.sign(direction[abs(direction).argmax()])
    offsets, cells = run.points.values - run.points.values[node], cell_nodes(run)
    aside = np.linalg.norm(offsets - np.outer(offsets @ direction, direction), axis=1)
    near = np.flatnonzero(aside[cells].min(axis=1) <= sizes)
    pieces = PIECES[cells.shape[1]]
    owners, nodes = np.repeat(near, len(pieces)), cells[near][:, pieces].reshape(-1, len(direction) + 1)

    # Within a piece, the weights of its corners are `start + slope * along`, and none is negative.
    inverse = np.linalg.pinv((offsets[nodes[:, 1:]] - offsets[nodes[:, :1]]).transpose(0, 2, 1))
    start, slope = -np.einsum("pij,pj->pi", inverse, offsets[nodes[:, 0]]), inverse @ direction
    start, slope = np.column_stack([1 - start.sum(axis=1), start]), np.column_stack([-slope.sum(axis=1), slope])
    zero = -(start + SLACK) / np.where(slope == 0, 1e-200, slope)
    enters, leaves = np.where(slope >= 0, zero, -np.inf).max(axis=1), np.where(slope < 0, zero, np.inf).min(axis=1)
    met = np.flatnonzero((leaves - enters) * abs(slope).max(axis=1) > 1e3 * SLACK)
    if not len(met):
        return None

    # Where it runs along a joint, it takes the side with more damage, as the run file does.
    met = met[np.argsort(-run.damage[last_valid(run)].values[cells[owners[met]]].min(axis=1), kind="stable")]
    marks = np.unique([enters[met], leaves[met]])
    along = np.column_stack([marks[:-1], marks[1:]])
    along = along[np.diff(marks) > 1e-2 * (leaves - enters)[met].min()]
    covers = (enters[met] < along.mean(axis=1, keepdims=True)) & (along.mean(axis=1, keepdims=True) < leaves[met])
    along, chosen = along[covers.any(axis=1)], met[covers.argmax(axis=1)][covers.any(axis=1)]
    reach = 0.05 / abs(slope[chosen]).max(axis=1)
    stretch = np.cumsum(np.append(False, along[1:, 0] - along[:-1, 1] > reach[1:]))  # it may enter the body again
    if not (touches := abs(along).min(axis=1) < reach).any():
        return None
    own = stretch == stretch[touches.argmax()]
    along, chosen = along[own], chosen[own]
    weights = start[chosen, None] + slope[chosen, None] * along[..., None]
    return Chord(run.points.values[node], direction, along, owners[chosen], nodes[chosen], weights)
