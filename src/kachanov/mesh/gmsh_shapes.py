"""In Gmsh's process: points on the true curves and surfaces.

Curves are searched by their parameter, between an edge's two ends. The closest point of a whole curve may lie on
another part of it, at a seam or across a slender hole, and Gmsh is slow to find it far from the origin.
"""

from collections.abc import Callable
from functools import cache

import gmsh
import numpy as np

from kachanov.mesh.listing import Numbering

TIGHT_BEND = np.radians(100)  # of a curve along one edge
KINK = np.radians(10)
_SAMPLES = 2049
_NO_GEOMETRY = ("Discrete", "Partition", "Ghost", "Boundary", "Unknown")  # how Gmsh's names of such types start


class Path:
    """A curve as a function of its parameter. If it is closed, the parameter may pass its bounds."""

    def __init__(self, tag: int):
        self._tag = tag
        self.low, self.high = (float(bound[0]) for bound in gmsh.model.getParametrizationBounds(1, tag))
        self.is_closed = False
        self.grid = np.linspace(self.low, self.high, _SAMPLES)
        self.samples = self(self.grid)
        self.extent = np.linalg.norm(np.ptp(self.samples, axis=0))
        self._noise = 1e-10 * self.extent + 1e-14 * abs(self.samples).max()
        self.is_closed = bool(np.linalg.norm(self.samples[0] - self.samples[-1]) < 1e-6 * self.extent)

    def __call__(self, t: np.ndarray) -> np.ndarray:
        t = self.low + (t - self.low) % (self.high - self.low) if self.is_closed else t.clip(self.low, self.high)
        return np.reshape(gmsh.model.getValue(1, self._tag, t.ravel()), (*t.shape, 3))

    @property
    def is_straight(self) -> bool:
        return not self.is_closed and _off_chord(self.samples).max() <= self._noise

    def closest(self, points: np.ndarray) -> np.ndarray:
        nearest = self.grid[[np.linalg.norm(self.samples - point, axis=1).argmin() for point in points]]
        return _zoomed(lambda t: np.linalg.norm(self(t) - points[:, None], axis=2), nearest, self.grid[1] - self.low)

    def kinks(self) -> np.ndarray:
        """The parameters at which the direction jumps."""
        turns = _turns(self.samples[None])[0]
        peaks = (turns > KINK / 2) & (turns >= np.roll(turns, 1)) & (turns > np.roll(turns, -1))
        if not peaks.any():
            return np.empty(0)
        step = self.grid[1] - self.low
        found = _zoomed(lambda t: -_off_chord(self(t)), self.grid[1:-1][peaks], step)
        close_by = self(found[:, None] + 1e-3 * step * np.arange(-1, 2))  # a tight bend is smooth at this scale
        return found[_turns(close_by)[:, 0] > KINK]


@cache
def _path(tags: tuple[int, ...]) -> Path:
    return Path(*tags)


def is_compound_part(dim: int, tag: int) -> bool:
    return False


def put_nodes_on_kinks() -> None:
    """Gmsh meshes a polyline as if it were smooth, and cuts its corners. Move the nearest nodes there, or add some."""
    for _, tag in gmsh.model.getEntities(1):
        lines = gmsh.model.mesh.getElementsByType(1, tag)[1]
        if not len(lines) or not _has_geometry(1, tag) or not len(kinks := (path := _path((tag,))).kinks()):
            continue
        nodes = list(gmsh.model.mesh.getNodes(1, tag)[2])
        for kink in kinks:
            fence = np.array([path.low, *kinks[kinks != kink], path.high])
            between = [t for t in nodes if fence[fence < kink].max() <= t <= fence[fence > kink].min()]
            if between:
                nodes.remove(min(between, key=lambda t: np.linalg.norm(np.diff(path(np.array([t, kink])), axis=0))))
        parameters = np.sort([*kinks, *nodes])
        gmsh.model.mesh.clear([(1, tag)])
        tags = gmsh.model.mesh.getMaxNodeTag() + 1 + np.arange(len(parameters))
        gmsh.model.mesh.addNodes(1, tag, tags, path(parameters).ravel(), parameters)
        gmsh.model.mesh.addElementsByType(tag, 1, [], np.repeat([int(lines[0]), *tags, int(lines[-1])], 2)[1:-1])


def curve_through(
    tag: int, ends: np.ndarray, points: np.ndarray, numbering: Numbering
) -> tuple[tuple[int, ...], np.ndarray | None]:
    """The tags of the curve that these edges must follow, if any, and its parameters at their ends."""
    if not _has_geometry(1, tag) or (ends[:, 0] == ends[:, 1]).all() or (path := _path((tag,))).is_straight:
        return (), None
    tags, _, known = gmsh.model.mesh.getNodes(1, tag)
    of_nodes = np.full(len(points), path.low)
    if len(known) == len(tags):
        of_nodes[numbering.ranks(tags)] = known
    parameters, corners = of_nodes[ends], points[ends]
    lengths = np.linalg.norm(corners[:, 1] - corners[:, 0], axis=1, keepdims=True)
    lost = np.linalg.norm(path(parameters) - corners, axis=2) > 1e-6 * lengths  # the curve's ends, and copied nodes
    if lost.any():
        parameters[lost] = path.closest(corners[lost])
    if (np.linalg.norm(path(parameters) - corners, axis=2) > 0.25 * lengths).any():
        raise ValueError(f"moves the mesh off Curve {tag}, so it cannot be refined. Save the mesh, and give the .msh")
    if path.is_closed:  # an edge at the seam takes the short way round
        period = path.high - path.low
        parameters[:, 1] -= period * np.round((parameters[:, 1] - parameters[:, 0]) / period)
    return (tag,), parameters


def skips_bends(tags: tuple[int, ...], parameters: np.ndarray) -> bool:
    """Whether the curve turns far along any of the edges with these parameters."""
    along = np.linspace(parameters[:, 0], parameters[:, 1], 9, axis=1)
    return bool(_turns(_path(tags)(along)).sum(axis=1).max() > TIGHT_BEND * 7 / 8)


def halve_arcs(tags: tuple[int, ...], parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each edge, the parameter and the point in the middle of its arc."""
    path = _path(tags)
    low, high = parameters.T
    start, stop = path(low), path(high)
    centre, chord = (start + stop) / 2, stop - start
    for _ in range(40):  # the point that is as far from one end as from the other
        halfway = (low + high) / 2
        beyond = ((path(halfway) - centre) * chord).sum(axis=1) > 0
        low, high = np.where(beyond, low, halfway), np.where(beyond, halfway, high)
    # On a gentle arc the point closest to the chord's centre is next to it, and distorts the cell least.
    closest, step = halfway, 1e-3 * (parameters[:, 1] - parameters[:, 0])
    for _ in range(8):
        tangent = (path(closest + step) - path(closest - step)) / 2
        move = ((centre - path(closest)) * tangent).sum(axis=1) / (tangent**2).sum(axis=1).clip(min=1e-300)
        closest = closest + step * move.clip(-100, 100)
    gentle = np.linalg.norm(path(closest) - path(halfway), axis=1) < 0.02 * np.linalg.norm(chord, axis=1)
    middles = np.where(gentle, closest, halfway)
    return middles, path(middles)


def surface_through(tag: int, triangles: np.ndarray) -> tuple[int, ...]:
    """The tag of the surface that these triangles (triangle, corner, axis) must follow, if any."""
    if not _has_geometry(2, tag) or gmsh.model.getType(2, tag) == "Plane":
        return ()
    samples = _surface_samples(tag)[1]
    spread = np.linalg.svd(samples - samples.mean(axis=0), compute_uv=False)
    return () if spread[2] <= 1e-9 * spread[0] else (tag,)


def project(tags: tuple[int, ...], points: np.ndarray) -> np.ndarray:
    """The closest points of a surface."""
    (tag,) = tags
    if not len(points):
        return points
    if gmsh.model.getType(2, tag) != "Surface":
        return np.reshape(gmsh.model.getClosestPoint(2, tag, points.ravel())[0], (-1, 3))
    # The built-in kernel's own search is slow. Its patches have no seams, so Gauss-Newton steps do.
    grid, samples = _surface_samples(tag)
    origin = samples.mean(axis=0)
    samples, low, high = samples - origin, grid[0], grid[-1]
    chunks = np.array_split(points - origin, len(points) // 2000 + 1)
    uv = grid[np.concatenate([((samples**2).sum(axis=1) - 2 * chunk @ samples.T).argmin(axis=1) for chunk in chunks])]
    for _ in range(10):
        here = _surface_at(tag, uv)
        steps = 1e-6 * np.where(uv > (low + high) / 2, low - high, high - low)
        tangents = np.stack([_surface_at(tag, uv + steps * unit) - here for unit in np.eye(2)], axis=2)
        move = steps * (np.linalg.pinv(tangents, 1e-6) @ (points - here)[..., None])[..., 0]
        uv = (uv + move.clip(0.1 * (low - high), 0.1 * (high - low))).clip(low, high)
    return _surface_at(tag, uv)


@cache
def _surface_samples(tag: int) -> tuple[np.ndarray, np.ndarray]:
    """A grid of parameters, and the points there."""
    low, high = gmsh.model.getParametrizationBounds(2, tag)
    grid = np.stack(np.meshgrid(*np.linspace(low, high, 33).T), axis=-1).reshape(-1, 2)
    return grid, _surface_at(tag, grid)


def _surface_at(tag: int, uv: np.ndarray) -> np.ndarray:
    return np.reshape(gmsh.model.getValue(2, tag, uv.ravel()), (-1, 3))


def _has_geometry(dim: int, tag: int) -> bool:
    return not gmsh.model.getType(dim, tag).startswith(_NO_GEOMETRY)


def _zoomed(cost: Callable[[np.ndarray], np.ndarray], guesses: np.ndarray, reach: float) -> np.ndarray:
    """The parameters of least cost within reach of the guesses. `cost` takes and gives (guess, trial)."""
    for zoom in range(11):
        trials = guesses[:, None] + reach / 8**zoom * np.linspace(-1, 1, 17)
        guesses = trials[np.arange(len(trials)), cost(trials).argmin(axis=1)]
    return guesses


def _off_chord(points: np.ndarray) -> np.ndarray:
    """The distances of points (..., point, axis) from the line through the first and the last."""
    offsets = points - points[..., :1, :]
    chord = offsets[..., -1:, :]
    return np.linalg.norm(np.cross(offsets, chord), axis=-1) / np.linalg.norm(chord, axis=-1).clip(min=1e-300)


def _turns(points: np.ndarray) -> np.ndarray:
    """The angles at the inner points of polygons (polygon, point, axis)."""
    spans = np.diff(points, axis=1)
    before, after = spans[:, :-1], spans[:, 1:]
    return np.arctan2(np.linalg.norm(np.cross(before, after), axis=2), (before * after).sum(axis=2))
