"""Where a formula has a peak that lies between the nodes of the mesh, so that no step can see it."""

import itertools
from collections.abc import Iterator

import numpy as np

from kachanov.case.intervals import Interval
from kachanov.problem.loading.peaks import SKIPPED
from kachanov.problem.loading.search import NEGLIGIBLE
from kachanov.problem.loading.signals import Signal, signals
from kachanov.problem.problem import Problem

PIECES = 2**16  # of cells, for each formula. They find a band that is some thousand times as long as it is wide
HALVINGS = 30  # of a cell, which leave a thousandth of a tetrahedron's size
CLIMBERS = 32  # pieces that are followed up a peak, which is more than meet in a node


def hidden_peaks(problem: Problem) -> Iterator[tuple[str, np.ndarray]]:
    """For each formula that has some, its key and (peak, axis) points on them."""
    for signal in _in_place(problem):
        with np.errstate(all="ignore"):
            points = _hidden(_Relief(signal, problem))
        if len(points):
            yield signal.key, points


def missed_summits(problem: Problem, is_near: np.ndarray) -> Iterator[np.ndarray]:
    """Where a formula is higher or lower than at any node of the cells about a mask of nodes.

    The nodes see such a peak, but not its top. Damage is known at them alone, so its largest value would stay too low.
    """
    for signal in _in_place(problem):
        if len(cells := np.flatnonzero(is_near[signal.nodes].any(axis=1))):
            with np.errstate(all="ignore"):
                summits = _summits(_Relief(signal, problem), cells)
            yield from summits


def _in_place(problem: Problem) -> list[Signal]:
    return [signal for signal in signals(problem.case, problem) if signal.cells.shape[1] > 1]


class _Relief:
    """A signal over its cells. Each place has two heights: the largest value at any time, and minus the least.

    Attributes:
        shown: (2, cell, node).
        pieces: The cells as (coordinate, piece, corner). The axes of the mesh follow the signal's own `rows`.
    """

    def __init__(self, signal: Signal, problem: Problem):
        self._signal, self._end, self.rows = signal, problem.case.time.end, len(signal.places)
        self.shown = self._heights(signal.places, signal.places)[:, signal.cells]
        corners = problem.mesh.points[signal.nodes[:, : signal.corners]].transpose(2, 0, 1)
        self.pieces = np.concatenate([signal.places[:, signal.cells[:, : signal.corners]], corners])

    def bounds(self, pieces: np.ndarray) -> np.ndarray:
        return self._heights(pieces[: self.rows].min(axis=2), pieces[: self.rows].max(axis=2))

    def centres(self, pieces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Their (piece, axis) points, and their heights."""
        places, points = np.split(pieces.mean(axis=2), [self.rows])
        return points.T, self._heights(places, places)

    def _heights(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        value = self._signal.reach(self._end, Interval(low, high))
        return np.array([value.high, -value.low])


def _hidden(relief: _Relief) -> np.ndarray:
    """A peak is hidden if it goes beyond what a cell's nodes show by more than these differ, and by a fair
    share of the largest value. Pieces of the cell are halved until their bounds rule that out, or their centre has it.
    """
    pieces, shown = relief.pieces, relief.shown
    largest = abs(shown[np.isfinite(shown)]).max(initial=0)
    ceiling = shown.max(axis=2) + np.maximum(np.ptp(shown, axis=2), SKIPPED * largest)
    cells, found, allowed = np.arange(pieces.shape[1]), [np.zeros((0, len(pieces) - relief.rows))], PIECES
    for _ in range(HALVINGS):
        is_open = (relief.bounds(pieces) > ceiling[:, cells]).any(axis=0)
        if not is_open.any() or (allowed := allowed - is_open.sum()) < 0:
            break
        pieces, cells = _halves(pieces[:, is_open], relief.rows), np.tile(cells[is_open], 2)
        points, heights = relief.centres(pieces)
        on_peak = (heights > ceiling[:, cells]).any(axis=0)
        hiding, first = np.unique(cells[on_peak], return_index=True)
        found.append(points[on_peak][first])
        is_left = ~np.isin(cells, hiding)
        pieces, cells = pieces[:, is_left], cells[is_left]
    return np.concatenate(found)


def _summits(relief: _Relief, cells: np.ndarray) -> list[np.ndarray]:
    """The highest pieces are halved again and again."""
    found = []
    for kind, shown in enumerate(relief.shown[:, cells]):
        pieces, ceiling = relief.pieces[:, cells], shown.max() + NEGLIGIBLE * abs(shown).max()
        for _ in range(HALVINGS):
            pieces = pieces[:, relief.bounds(pieces)[kind] > ceiling]
            if not pieces.size:
                break
            pieces = _halves(pieces, relief.rows)
            points, heights = relief.centres(pieces)
            highest = np.argsort(-heights[kind])[:CLIMBERS]
            if heights[kind, highest[0]] > ceiling:
                found.append(points[highest[0]])
                break
            pieces = pieces[:, highest]
    return found


def _halves(pieces: np.ndarray, first_axis: int) -> np.ndarray:
    """Of each simplex, across its longest edge: all first halves, then all second ones."""
    edges, axes = np.array(list(itertools.combinations(range(pieces.shape[2]), 2))), pieces[first_axis:]
    longest = edges[((axes[..., edges[:, 0]] - axes[..., edges[:, 1]]) ** 2).sum(axis=0).argmax(axis=1)]
    each, halves = np.arange(pieces.shape[1]), [pieces.copy(), pieces.copy()]
    middles = pieces[:, each[:, None], longest].mean(axis=2)
    for half, corner in zip(halves, longest.T, strict=True):
        half[:, each, corner] = middles
    return np.concatenate(halves, axis=1)
