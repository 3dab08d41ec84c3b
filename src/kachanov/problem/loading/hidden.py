"""Where a formula has a peak that lies between the nodes of the mesh, so that no step can see it."""

import itertools
from collections.abc import Iterator

import numpy as np

from kachanov.case.intervals import Interval
from kachanov.problem.loading.peaks import SKIPPED
from kachanov.problem.loading.signals import Signal, signals
from kachanov.problem.problem import Problem

PIECES = 2**16  # of cells, for each formula. They find a band that is some thousand times as long as it is wide
HALVINGS = 30  # of a cell, which leave a thousandth of a tetrahedron's size


def hidden_peaks(problem: Problem) -> Iterator[tuple[str, np.ndarray]]:
    """For each formula that has some, its key and (peak, axis) points on them."""
    for signal in signals(problem.case, problem):
        if signal.cells.shape[1] > 1:
            with np.errstate(all="ignore"):
                points = _hidden(signal, problem.case.time.end, problem.mesh.points[signal.nodes])
            if len(points):
                yield signal.key, points


def _hidden(signal: Signal, end: float, points: np.ndarray) -> np.ndarray:
    """Each place counts with the least and largest value that it can have at any time.

    A peak is hidden if it goes beyond what a cell's nodes show by more than these differ, and by a fair
    share of the largest value. Pieces of the cell are halved until their bounds rule that out, or their centre has it.
    """
    count = signal.corners

    def reach(low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """(2, ...): the largest value, and the least one with its sign turned."""
        value = signal.reach(end, Interval(low, high))
        return np.array([value.high, -value.low])

    pieces = signal.places[:, signal.cells[:, :count]]  # (coordinate, piece, corner)
    shown = reach(signal.places, signal.places)[:, signal.cells]
    largest = abs(shown[np.isfinite(shown)]).max(initial=0)
    ceiling = shown.max(axis=2) + np.maximum(np.ptp(shown, axis=2), SKIPPED * largest)
    rows, cells, found, allowed = len(pieces), np.arange(len(signal.cells)), [points[:0, 0]], PIECES
    pieces = np.concatenate([pieces, points[:, :count].transpose(2, 0, 1)])  # the axes follow the signal's coordinates
    for _ in range(HALVINGS):
        is_open = (reach(pieces[:rows].min(axis=2), pieces[:rows].max(axis=2)) > ceiling[:, cells]).any(axis=0)
        if not is_open.any() or (allowed := allowed - is_open.sum()) < 0:
            break
        pieces, cells = _halves(pieces[:, is_open], rows), np.tile(cells[is_open], 2)
        centres = pieces.mean(axis=2)
        on_peak = (reach(centres[:rows], centres[:rows]) > ceiling[:, cells]).any(axis=0)
        hiding, first = np.unique(cells[on_peak], return_index=True)
        found.append(centres[rows:, on_peak][:, first].T)
        is_left = ~np.isin(cells, hiding)
        pieces, cells = pieces[:, is_left], cells[is_left]
    return np.concatenate(found)


def _halves(pieces: np.ndarray, first_axis: int) -> np.ndarray:
    """Of each simplex, across its longest edge: all first halves, then all second ones."""
    edges, axes = np.array(list(itertools.combinations(range(pieces.shape[2]), 2))), pieces[first_axis:]
    longest = edges[((axes[..., edges[:, 0]] - axes[..., edges[:, 1]]) ** 2).sum(axis=0).argmax(axis=1)]
    each, halves = np.arange(pieces.shape[1]), [pieces.copy(), pieces.copy()]
    middles = pieces[:, each[:, None], longest].mean(axis=2)
    for half, corner in zip(halves, longest.T, strict=True):
        half[:, each, corner] = middles
    return np.concatenate(halves, axis=1)
