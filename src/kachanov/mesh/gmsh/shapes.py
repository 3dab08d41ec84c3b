"""In Gmsh's process: points on the true curves and surfaces.

Curves are searched by their parameter, between an edge's two ends. The closest point of a whole curve may lie on
another part of it, at a seam or across a slender hole, and Gmsh is slow to find it far from the origin.
"""

from collections.abc import Callable
from functools import cache

import gmsh
import numpy as np

from kachanov.mesh.formats.raw import Numbering
from kachanov.mesh.refinement.resolution import FEWEST_EDGES

TIGHT_BEND = np.radians(80)  # an edge along which a curve turns further is no picture of it
KINK, SLIGHT_KINK = np.radians(10), np.radians(1)  # the corners of a traced outline, and those of a drawn polyline
_SAMPLES = 2049  # along a curve: kinks that are closer than that count as one
_HALVINGS = 30  # of an edge at a bend, which is down to the noise of the geometry
_GRADING = 2.5  # the most that an edge may be longer than its neighbour; a halving alone gives 2
_SHORTEST = 1e-7  # of a curve's extent, which is OpenCASCADE's tolerance
_ON_CURVE, _OFF_CURVE = 1e-6, 0.25  # a node's distance from its curve, over its edge: round-off, and a moved mesh
_GENTLE = 0.02  # of the chord: on a gentle arc, the point closest to its centre is this near to halfway
_NO_GEOMETRY = ("Discrete", "Partition", "Ghost", "Boundary", "Unknown")  # how Gmsh's names of such types start


class ParametricCurve:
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
        is_point = self.extent <= 1e-12 * abs(self.samples).max()
        return bool(is_point or (not self.is_closed and _off_chord(self.samples).max() <= self._noise))

    def turns(self, nodes: np.ndarray) -> np.ndarray:
        """The angles through which it turns between these parameters."""
        shares = np.array([0, *np.linspace(1e-4, 1 - 1e-4, 17), 1])  # a tip may lie at the very end
        return _turns(self(nodes[:-1, None] + np.diff(nodes)[:, None] * shares)).sum(axis=1)

    def closest(self, points: np.ndarray) -> np.ndarray:
        nearest = self.grid[[np.linalg.norm(self.samples - point, axis=1).argmin() for point in points]]
        return _zoomed(lambda t: np.linalg.norm(self(t) - points[:, None], axis=2), nearest, self.grid[1] - self.low)

    def kinks(self, angle: float) -> np.ndarray:
        """The parameters at which the direction jumps by more than this."""
        turns = _turns(self.samples[None])[0]
        peaks = (turns > angle / 2) & (turns >= np.roll(turns, 1)) & (turns > np.roll(turns, -1))
        if not peaks.any():
            return np.empty(0)
        step = self.grid[1] - self.low
        found = _zoomed(lambda t: -_off_chord(self(t)), self.grid[1:-1][peaks], step)
        close_by = self(found[:, None] + 1e-3 * step * np.arange(-1, 2))  # a tight bend is smooth at this scale
        return found[_turns(close_by)[:, 0] > angle]


@cache
def _curve(tag: int) -> ParametricCurve:
    return ParametricCurve(tag)


def _is_curved(tag: int) -> bool:
    """A "Line" may be a polyline, and a "Circle" the single point at a sphere's pole."""
    if not has_geometry(1, tag):
        return False
    if gmsh.model.getType(1, tag) == "Line":  # a drawing may have thousands, so a few samples must do
        low, high = gmsh.model.getParametrizationBounds(1, tag)
        samples = np.reshape(gmsh.model.getValue(1, tag, np.linspace(low[0], high[0], 32)), (-1, 3))
        if abs(np.diff(samples, 2, axis=0)).max() <= 1e-13 * abs(samples).max():
            return False
    return not _curve(tag).is_straight


def fit_nodes_to_curves(edges_per_turn: int) -> bool:
    """Mend the curves' meshes before the surfaces get theirs. Says whether edges were made shorter for a bend.

    Gmsh cuts a polyline's corners, and an edge may pass by the whole tip of a slender hole.
    """
    shortened = False
    for _, tag in gmsh.model.getEntities(1):
        lines = gmsh.model.mesh.getElementsByType(1, tag)[1]
        if not len(lines) or not _is_curved(tag):
            continue
        curve, given = _curve(tag), np.sort(gmsh.model.mesh.getNodes(1, tag)[2])
        nodes = np.array([curve.low, *_moved_to_kinks(curve, given), curve.high])
        if edges_per_turn or curve.turns(nodes).max() > TIGHT_BEND:
            count = len(nodes)
            nodes = _graded(curve, nodes, 2 * np.pi / max(edges_per_turn, FEWEST_EDGES[2]))
            shortened |= len(nodes) > count
        if not np.array_equal(inner := nodes[1:-1], given):
            gmsh.model.mesh.clear([(1, tag)])
            tags = gmsh.model.mesh.getMaxNodeTag() + 1 + np.arange(len(inner))
            gmsh.model.mesh.addNodes(1, tag, tags, curve(inner).ravel(), inner)
            gmsh.model.mesh.addElementsByType(tag, 1, [], np.repeat([int(lines[0]), *tags, int(lines[-1])], 2)[1:-1])
    return shortened


def _moved_to_kinks(curve: ParametricCurve, given: np.ndarray) -> np.ndarray:
    """Each kink takes the nearest node on either of its legs, or gets a new one."""
    kinks, nodes = curve.kinks(SLIGHT_KINK), list(given)
    if len(kinks) > len(nodes):  # a traced outline, which stands for a smooth one
        kinks = curve.kinks(KINK)
    fence = [curve.low, *kinks, curve.high]
    for before, kink, after in zip(fence, fence[1:], fence[2:], strict=False):
        if nearby := [t for t in nodes if before <= t <= after]:
            gaps = np.linalg.norm(curve(np.array(nearby)) - curve(np.array([kink])), axis=1)
            nodes.remove(nearby[gaps.argmin()])
    return np.sort([*kinks, *nodes])


def _graded(curve: ParametricCurve, nodes: np.ndarray, most_turn: float) -> np.ndarray:
    """Halve the edges that turn too far, and those that are then much longer than a neighbour."""
    for _ in range(_HALVINGS):
        lengths = np.linalg.norm(np.diff(curve(nodes), axis=0), axis=1)
        beside = np.pad(lengths, 1, "wrap" if curve.is_closed else "edge")
        turns_too_far = curve.turns(nodes) > 1.01 * most_turn  # an even division of a circle passes
        is_abrupt = lengths > _GRADING * np.minimum(beside[:-2], beside[2:])
        halved = (turns_too_far | is_abrupt) & (lengths > _SHORTEST * curve.extent)
        if not halved.any():
            break
        nodes = np.sort([*nodes, *(nodes[:-1] + np.diff(nodes) / 2)[halved]])
    return nodes


def parameters_of(tag: int, ends: np.ndarray, points: np.ndarray, numbering: Numbering) -> np.ndarray | None:
    """Those of the curve at the ends of its edges, or None if it is straight."""
    if not _is_curved(tag):
        return None
    curve = _curve(tag)
    tags, _, known = gmsh.model.mesh.getNodes(1, tag)
    of_nodes = np.full(len(points), curve.low)
    if len(known) == len(tags):
        of_nodes[numbering.ranks(tags)] = known
    parameters, corners = of_nodes[ends], points[ends]
    lengths = np.linalg.norm(corners[:, 1] - corners[:, 0], axis=1, keepdims=True)
    lost = np.linalg.norm(curve(parameters) - corners, axis=2) > _ON_CURVE * lengths  # ends, and copied nodes
    if lost.any():
        parameters[lost] = curve.closest(corners[lost])
    if (np.linalg.norm(curve(parameters) - corners, axis=2) > _OFF_CURVE * lengths).any():
        raise ValueError(f"moves the mesh off Curve {tag}, so it cannot be refined. Save the mesh, and give the .msh")
    if curve.is_closed:  # an edge at the seam takes the short way round
        period = curve.high - curve.low
        parameters[:, 1] -= period * np.round((parameters[:, 1] - parameters[:, 0]) / period)
    return parameters


def halve_arcs(tag: int, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each edge, the parameter and the point in the middle of its arc."""
    curve = _curve(tag)
    low, high = parameters.T
    start, stop = curve(low), curve(high)
    centre, chord = (start + stop) / 2, stop - start
    for _ in range(40):  # the point that is as far from one end as from the other
        halfway = (low + high) / 2
        beyond = ((curve(halfway) - centre) * chord).sum(axis=1) > 0
        low, high = np.where(beyond, low, halfway), np.where(beyond, halfway, high)
    # On a gentle arc the point closest to the chord's centre is next to it, and distorts the cell least.
    closest, step = halfway, 1e-3 * (parameters[:, 1] - parameters[:, 0])
    for _ in range(8):
        tangent = (curve(closest + step) - curve(closest - step)) / 2
        move = ((centre - curve(closest)) * tangent).sum(axis=1) / (tangent**2).sum(axis=1).clip(min=1e-300)
        closest = closest + step * move.clip(-100, 100)
    gentle = np.linalg.norm(curve(closest) - curve(halfway), axis=1) < _GENTLE * np.linalg.norm(chord, axis=1)
    middles = np.where(gentle, closest, halfway)
    return middles, curve(middles)


def is_curved_surface(tag: int) -> bool:
    if not has_geometry(2, tag) or gmsh.model.getType(2, tag) == "Plane":
        return False
    samples = _surface_samples(tag)[1]
    spread = np.linalg.svd(samples - samples.mean(axis=0), compute_uv=False)
    return bool(spread[2] > 1e-9 * spread[0])


def project(tag: int, points: np.ndarray) -> np.ndarray:
    """The closest points of a surface."""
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


def has_geometry(dim: int, tag: int) -> bool:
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
