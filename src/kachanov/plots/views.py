"""How a body is looked at: a plane one as it lies, a solid from outside and in a cut through its hot spot."""

import itertools
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import xarray as xr

from kachanov.answer import cell_nodes, last_valid, position, units_of
from kachanov.plots.facets import Facets, cut, flat, normals, surface_faces
from kachanov.plots.labels import with_unit
from kachanov.plots.raster import Raster, rasterise
from kachanov.plots.snapshots import critical_node

EYE = np.array([0.75, 0.53, 0.4])  # towards the viewer, along a solid's shortest, middle and longest side
LAMP = np.array([-0.3, 0.5, 0.81])  # to the right, upwards and towards the viewer
NO_LINE = np.zeros(3)
SLENDER = 5  # times as long as it is wide: no body is drawn thinner


@dataclass(frozen=True, eq=False)
class View:
    """Facets as a camera sees them.

    Attributes:
        camera: Rows that point right and up in the picture, and for an oblique view towards the viewer.
        labels: The names of the picture's axes. An oblique view has none.
        window: The lower left and upper right corner of what is shown, if not all.
        joints: For each node, the region whose values it holds, and whether it lies in several.
        stretch: The scale of the upward axis over that of the other.
    """

    title: str
    facets: Facets
    points: np.ndarray
    camera: np.ndarray
    labels: tuple[str, ...] = ()
    window: np.ndarray | None = None
    joints: tuple[np.ndarray, np.ndarray] | None = None
    stretch: float = 1
    _rasters: dict[tuple[int, int], Raster] = field(default_factory=dict, init=False)

    @cached_property
    def corners(self) -> np.ndarray:
        return self.facets.at_corners(self.points @ self.camera.T)

    @cached_property
    def frame(self) -> np.ndarray:
        """The lower left and upper right corner of what is shown."""
        if self.window is not None:
            return self.window
        across, up = self.corners[..., 0], self.corners[..., 1]
        return np.array([[across.min(), up.min()], [across.max(), up.max()]])

    @property
    def slenderness(self) -> float:
        """The picture's height over its width."""
        width, height = self.frame[1] - self.frame[0]
        return float(self.stretch * height / width)

    @property
    def heading(self) -> str:
        """Its title, which never hides that it is out of scale."""
        if self.stretch == 1:
            return self.title
        name = "xyz"[self.camera[int(self.stretch > 1)].argmax()]
        remark = f"{name} stretched {max(self.stretch, 1 / self.stretch):g}×"
        return f"{self.title}, {remark}" if self.title.startswith("cut") else remark

    def widened(self, most: float) -> "View":
        """A flat view, stretched across until it is at most so many times as long as wide."""
        ratio = self.slenderness / self.stretch
        factor = _round_factor(max(ratio, 1 / ratio) / most) if self.labels else 1
        return replace(self, stretch=factor if ratio < 1 else 1 / factor)

    def place(self, nodes: int | np.ndarray) -> np.ndarray:
        return self.camera[:2] @ self.points[nodes].T

    def with_margin(self, share: float) -> "View":
        scales = np.array([1, self.stretch])
        margin = share * (np.ptp(self.frame, axis=0) * scales).max() / scales
        return replace(self, window=self.frame + margin * np.array([[-1], [1]]))

    def close_up(self, node: int, reach: float) -> "View":
        """A square around a node, moved so that little of it lies beside the body."""
        low, high = self.frame + reach * np.array([[0.8], [-0.8]])
        centre = np.where(low < high, self.place(node).clip(low, high), self.frame.mean(axis=0))
        return replace(self, title="close-up", window=centre + reach * np.array([[-1], [1]]), stretch=1)

    def raster(self, columns: int, rows: int) -> Raster:
        """It is kept, for any number of fields."""
        if (rows, columns) not in self._rasters:
            low, high = self.frame
            corners = self.corners.copy()
            corners[..., :2] = (corners[..., :2] - low) / (high - low) * (columns, rows) - 0.5
            self._rasters[rows, columns] = rasterise(corners, (rows, columns))
        return self._rasters[rows, columns]

    def brightness(self) -> np.ndarray:
        """Of each triangle in an oblique view, in a few steps that a palette can hold."""
        normal = normals(self.corners)
        facing = abs(normal @ LAMP) / np.linalg.norm(normal, axis=1).clip(1e-300)  # a held point has no area
        return 0.7 + 0.3 * np.round(8 * facing) / 8


def views_of(run: xr.Dataset, line: np.ndarray = NO_LINE) -> list[View]:
    """The last one is flat and holds the hot spot, and as nearly as it can a line in this direction."""
    units, joints = units_of(run), _joints(run) if "region" in run else None
    return [
        replace(view, labels=tuple(with_unit(axis, "length", units) for axis in view.labels), joints=joints).widened(
            SLENDER
        )
        for view in _views(run, line)
    ]


def _round_factor(least: float) -> int:
    """The first of 1, 2, 5, 10, 20, … that is no less, but for round-off."""
    factors = (digit * 10**power for power in itertools.count() for digit in (1, 2, 5))
    return next(factor for factor in factors if factor * 1.001 >= least)


def _joints(run: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """A run file holds the side with more damage, which is taken to be that of the most damaged cell at the node."""
    cells, numbers = cell_nodes(run), run.cell_region.values
    order = run.damage[last_valid(run)].values[cells].min(axis=1).argsort()
    regions, is_joint = np.zeros(run.sizes["node"], int), np.zeros(run.sizes["node"], bool)
    regions[cells[order]] = numbers[order, None]  # the last cell to name a node counts
    is_joint[cells[regions[cells] != numbers[:, None]]] = True
    return regions, is_joint


def _views(run: xr.Dataset, line: np.ndarray) -> list[View]:
    points, cells = run.points.values, cell_nodes(run)
    if points.shape[1] == 2:
        revolved = run.attrs.get("body") == "axisymmetric"
        title, labels = ("body of revolution", ("radius x", "axis y")) if revolved else ("", ("x", "y"))
        return [View(title, flat(cells), points, np.eye(2), labels)]
    node = critical_node(run)
    spot = (points.min(axis=0) + points.max(axis=0)) / 2 if node is None else points[node]
    skin = flat(surface_faces(cells))
    outwards = np.zeros(3) if node is None else _outwards(skin.at_corners(points), spot)
    return [_from_outside(points, skin, outwards), _widest_cut(points, cells, spot, outwards, line)]


def _outwards(corners: np.ndarray, spot: np.ndarray) -> np.ndarray:
    """The mean normal of the surface where it is nearest to the spot. At an edge it is shorter than 1."""
    gaps = np.linalg.norm(corners - spot, axis=2).min(axis=1)
    nearby = normals(corners[gaps <= gaps.min()])
    return (nearby / np.linalg.norm(nearby, axis=1, keepdims=True)).mean(axis=0)


def _from_outside(points: np.ndarray, skin: Facets, outwards: np.ndarray) -> View:
    """Obliquely onto the broadest side, from the octant that the surface at the hot spot faces."""
    sides = np.ptp(points, axis=0)
    # Among equal sides, z points to the viewer and y upwards.
    by_length = np.argsort(sides * [1.02, 1.01, 1])
    eye = np.empty(3)
    eye[by_length] = EYE / np.linalg.norm(EYE)
    eye *= np.where(outwards < -0.1, -1, 1)
    right = np.cross(np.eye(3)[by_length[1]], eye)
    right /= np.linalg.norm(right)
    longest, factor = by_length[2], _round_factor(sides[by_length[2]] / sides[by_length[1]] / SLENDER)
    title = "surface" + f", {'xyz'[longest]} shortened {factor}×" * (factor > 1)
    shortened = points / np.where(np.arange(3) == longest, factor, 1)
    return View(title, skin, shortened, np.array([right, np.cross(eye, right), eye]))


def _widest_cut(
    points: np.ndarray, cells: np.ndarray, spot: np.ndarray, outwards: np.ndarray, line: np.ndarray
) -> View:
    """Of the three planes through the spot that are normal to an axis, the one that meets most of the body.

    One that runs along the surface there counts for little: it would show neither a notch nor the damage's depth.
    """
    low, high = points.min(axis=0), points.max(axis=0)
    inset = 1e-6 * (high - low)
    levels = spot + np.where(spot > (low + high) / 2, -inset, inset)  # a plane that only touches would cut nothing
    cuts = [cut(cells, points[:, axis] - levels[axis]) for axis in range(3)]
    areas = [abs(normals(facets.at_corners(points))[:, axis]).sum() for axis, facets in enumerate(cuts)]
    holds_line = abs(line) < abs(line).min() + 0.05
    normal = int(np.argmax(holds_line * areas * (np.array([1.01, 1.02, 1.03]) - outwards**2)))
    if not areas[normal]:  # the middle of a body in several pieces
        return _widest_cut(points, cells, points[cells[0]].mean(axis=0), outwards, NO_LINE)
    shown = [axis for axis in range(3) if axis != normal]
    title = f"cut at {'xyz'[normal]} = {position(spot[[normal]], points).strip('()')}"
    return View(title, cuts[normal], points, np.eye(3)[shown], tuple("xyz"[axis] for axis in shown))
