"""A temperature that a thermal analysis gives at points of its own."""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import ConvexHull, KDTree

from kachanov.case.heat import Temperature
from kachanov.failures import InputError
from kachanov.problem.temperature.export import FLAT, box_of, place_of, read_export, size_of
from kachanov.problem.temperature.scattered import NEIGHBOURS, SLACK, enclosing_simplices, search_tree
from kachanov.provenance import digest

# The spacing at a point is the radius of the smallest cell that touches it: 0.6 to 0.9 edges in a regular mesh.
SLIVER = 0.4  # spacings outside the hull. A chord over 45 degrees leaves 0.1 of its length, or about 0.25 spacings.
WIDEST_SLIVER = 0.05  # of the cloud's extent in each direction, since long thin cells have a large spacing
# In spacings, the nearest point is at most 1 away in an even mesh, 1.5 in a graded one and 2.8 among random points.
GAP, NOTABLE_GAP = 3, 2
SUSPECTS = 500  # nodes, by each sign of a gap, at which the spacing is measured
HOLLOW = 0.2  # of the body's size, from the nearest point
LARGER, FAR_LARGER = 5, 100  # the cloud's size over the body's. Inches and mm differ by 25, and m and mm by 1000.


@dataclass(frozen=True, eq=False)
class TemperatureCloud:
    """Linear between its points (point, axis), so that it is exact for a linear field and else of second order."""

    name: str
    points: np.ndarray
    values: np.ndarray  # (point, frame)
    times: np.ndarray
    period: float | None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    heading: str = ""

    @classmethod
    def read(cls, given: Temperature) -> "TemperatureCloud":
        points, times, values, sheet = read_export(given)
        order = search_tree(points).indices  # neighbours in space become neighbours in memory
        remarks = tuple(sheet.notes), tuple(sheet.warnings)
        return cls(
            str(given.file),
            points[order],
            values[order],
            times,
            given.period,
            *remarks,
            sheet.heading(given.column or 1),
        )

    @property
    def digest(self) -> str:
        return digest(self.points.tobytes(), self.values.tobytes())

    def __call__(self, places: np.ndarray) -> np.ndarray:
        """(place, frame) at places (axis, place). Just outside the points, it goes on with the mean gradient."""
        found = enclosing_simplices(self._tree, np.asarray(places, float).T)
        inside = sum(
            share[:, None] * self.values[own] for share, own in zip(found.weights.T, found.corners.T, strict=True)
        )
        return inside + found.offsets @ self._mean_gradient

    def in_time(self, frames: np.ndarray, t: float | np.ndarray) -> np.ndarray:
        """Linear between the frames, which are the first axis."""
        first, count = self.times[0], len(self.times)
        position = np.interp(first + (t - first) % self.period if self.period else t, self.times, np.arange(count))
        before = np.floor(position).astype(int)
        return frames[before] + (position - before) * (frames[np.minimum(before + 1, count - 1)] - frames[before])

    def check_covers(self, nodes: np.ndarray) -> tuple[list[str], list[str]]:
        """Notes and warnings on how the points cover these nodes (axis, node).

        Raises:
            InputError: A node lies farther outside, or in a wider gap, than another mesh of the body would leave.
        """
        nodes = np.asarray(nodes, float).T
        if nodes.shape[1] != self.points.shape[1]:
            raise InputError(f"{self.name}: the body has {nodes.shape[1]} coordinates. Name a column for each in `at`")
        spans = f"The points span {box_of(self.points)}, and the body {box_of(nodes)}"
        size = size_of(nodes)
        ratio = size_of(self.points) / size
        units = "Check the unit of length, which coordinate_scale converts"
        if ratio > FAR_LARGER:
            raise InputError(f"{self.name}: {spans}. {units}; if it is right, keep only the points near the body")
        nodes, distances = self._suspects(nodes)
        found = enclosing_simplices(self._tree, nodes)
        outside = np.linalg.norm(found.offsets, axis=1)
        corners, which = np.unique(np.maximum(found.corners, 0), return_inverse=True)
        spacing = (found.weights * self._spacing(corners)[which.reshape(len(nodes), -1)]).sum(axis=1)
        is_far_out = (np.abs(found.offsets) > WIDEST_SLIVER * np.ptp(self.points, axis=0)).any(axis=1)
        if (missed := is_far_out | (outside > SLIVER * spacing) | (distances > GAP * spacing)).any():
            worst = (distances * missed).argmax()
            raise InputError(
                f"{self.name}: its points do not cover the body: the node at {place_of(nodes[worst])} lies "
                f"{distances[worst]:.3g} from the nearest. {spans}. Nothing is extrapolated: export the whole part, "
                f"in the case's axes. {units}"
            )
        notes, warnings = [], []
        if outside.max() > FLAT * size:
            notes.append(
                f"{self.name}: nodes lie up to {outside.max():.2g} outside its points, as between two meshes of a "
                "curved part. They take the temperature next to them"
            )
        if (in_gap := distances > NOTABLE_GAP * spacing).any():
            worst = (distances * in_gap).argmax()
            notes.append(
                f"{self.name}: the node at {place_of(nodes[worst])} lies {distances[worst]:.2g} from the nearest "
                "point, in a gap among them. The temperature is linear across it"
            )
        if ratio > LARGER:
            warnings.append(f"{self.name}: {spans}. {units}")
        elif distances.max() > HOLLOW * size:
            warnings.append(
                f"{self.name}: the node at {place_of(nodes[distances.argmax()])} lies {distances.max():.3g} from the "
                "nearest point, and the temperature is taken as linear across that. Export the inner nodes too"
            )
        return notes, warnings

    def _suspects(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The nodes that are most likely outside or in a gap, with their distances from the nearest point.

        The one that lies farthest outside the hull of the points is a corner of the nodes' own hull.
        """
        nodes = nodes[search_tree(nodes).indices]
        distances, nearest = self._tree.query(nodes)
        numbers, which = np.unique(nearest, return_inverse=True)
        farthest = [np.argsort(sign)[-SUSPECTS:] for sign in (distances, distances / self._reach(numbers)[which])]
        suspects = np.unique(np.concatenate([*farthest, ConvexHull(nodes).vertices]))
        return nodes[suspects], distances[suspects]

    def _spacing(self, numbers: np.ndarray) -> np.ndarray:
        """The least radius of the simplices around each of these points. On the rim of a gap, it ignores the gap."""
        dimension, reach = self.points.shape[1], self._reach(numbers)
        diagonals = np.array(list(itertools.product((-1, 1), repeat=dimension)))
        beside = self.points[numbers, None] + 0.02 * reach[:, None, None] * diagonals
        found = enclosing_simplices(self._tree, beside.reshape(-1, dimension))
        radii = np.linalg.norm(beside.reshape(-1, dimension) + found.centres - self.points[found.corners[:, 0]], axis=1)
        least = np.where((found.corners == SLACK).any(axis=1), np.inf, radii).reshape(len(numbers), -1).min(axis=1)
        least = np.where(np.isfinite(least), least, reach)  # the tip of a wedge may hold none of the diagonals
        return np.maximum(least, reach / 3)  # as in a regular mesh, though uneven points have some tiny simplices

    def _reach(self, numbers: np.ndarray) -> np.ndarray:
        """From each of these points to the last of its neighbours."""
        return self._tree.query(self.points[numbers], [min(NEIGHBOURS, len(self.points))])[0][:, 0]

    @cached_property
    def _tree(self) -> KDTree:
        return search_tree(self.points)

    @cached_property
    def _mean_gradient(self) -> np.ndarray:
        return np.linalg.lstsq(self.points - self.points.mean(axis=0), self.values - self.values.mean(axis=0))[0]
