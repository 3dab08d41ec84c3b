"""One long step over many rows of a noisy or cyclic table.

The drive g is a smooth function of the table's value L, however rough L is in time. So it is
interpolated between a few readings, g ≈ Σ λⱼ(L(t)) g(Lⱼ). Each share λⱼ(L(t)) is still rough, but it needs no
solve, and is replaced by the cubic in t that has the same integral and first three moments.
"""

import numpy as np
from numpy.polynomial import chebyshev, legendre

from kachanov.case.tables.table import Table

DEGREE = 3  # in time
JUMP = 1e-6  # of a step: the time that jumps may take in it, and be left out


class Window:
    """The readings for a step from `start` to `end`, and their shares.

    Args:
        count: An odd number of readings on each side of L = 0, where g = |L|^r has a corner.

    Attributes:
        areas: (reading, reading), ∫ δλⱼ ∫ δλᵢ of the rough parts δλ that are dropped. It says which of two
            readings tends to come first, which matters only if damage changes their g differently.
        swings: (reading, reading), the mean of ∫ δλⱼ times ∫ δλᵢ: how far a variable strays from its smooth course.
    """

    def __init__(self, table: Table, start: float, end: float, count: int):
        self.start, self.end = start, end
        times, weights = _quadrature(table, start, end, (count + DEGREE + 1) // 2)
        loads = table(times)
        self.readings = np.unique(loads[weights > JUMP * (end - start)])
        if 0 < len(self.readings) < count and weights[~np.isin(loads, self.readings)].sum() < JUMP * (end - start):
            shares = coarse_shares = np.equal.outer(loads, self.readings) * 1.0  # it only jumps between a few levels
        else:
            sides = [side for side in (loads < 0, loads >= 0) if side.any()]
            parts = zip(*(_interpolation(loads, side, count) for side in sides), strict=True)
            self.readings, shares, coarse_shares = (np.concatenate(part, axis=-1) for part in parts)

        polynomials = self._polynomials(times)
        projection = (polynomials * weights[:, None] * (2 * np.arange(DEGREE + 1) + 1) / (end - start)).T
        self._shares, self._doubts = projection @ shares, projection @ (shares - coarse_shares)
        dropped = (shares - polynomials @ self._shares) * weights[:, None]
        strays = dropped.cumsum(axis=0) - dropped / 2
        self.areas, self.swings = strays.T @ dropped, (strays.T * weights) @ strays / (end - start)

    def shares(self, t: float) -> np.ndarray:
        return self._polynomials(t)[0] @ self._shares

    def doubts(self, t: float) -> np.ndarray:
        """What the shares would lose with every other reading left out."""
        return self._polynomials(t)[0] @ self._doubts

    def _polynomials(self, times: np.ndarray | float) -> np.ndarray:
        return legendre.legvander(2 * (times - self.start) / (self.end - self.start) - 1, DEGREE)


def in_phase(table: Table, start: float, end: float) -> float:
    """A time just before the end, at which the load so far has had its fair share of high and low, if there is one.

    Between two such times, the shares of a cycle are all but constant.
    """
    times, weights = _quadrature(table, start, end, 2)
    powers = table(times) ** 4 * weights  # any high power tells high from low
    so_far = powers.cumsum() - powers / 2
    ahead = so_far - legendre.Legendre.fit(times, so_far, 2, w=np.sqrt(weights))(times)
    changes = np.flatnonzero((ahead[:-1] * ahead[1:] < 0) & (times[:-1] > end - (end - start) / 4))
    if not len(changes):
        return end
    pair = slice(changes[-1], changes[-1] + 2)
    return float(np.average(times[pair], weights=abs(ahead[pair])[::-1]))


def _quadrature(table: Table, start: float, end: float, points: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss points in order of time, on each piece on which the table is linear and keeps its sign."""
    rows = table.times[np.searchsorted(table.times, start, "right") : np.searchsorted(table.times, end)]
    edges = np.concatenate([[start], rows, [end]])
    values = table(edges)
    crossing = np.flatnonzero(values[:-1] * values[1:] < 0)
    zeros = edges[crossing] - values[crossing] * np.diff(edges)[crossing] / np.diff(values)[crossing]
    edges = np.insert(edges, crossing + 1, zeros)
    places, weights = legendre.leggauss(points)
    halves = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (1 + places)).ravel(), (halves * weights).ravel()


def _interpolation(loads: np.ndarray, side: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Chebyshev's readings for the loads on one side; their (load, reading) shares; those of every other one."""
    least, half_range = loads[side].min(), np.ptp(loads[side]) / 2
    scaled = (loads[side] - least) / (half_range or 1) - 1
    nodes = chebyshev.chebpts2(count)
    shares = np.zeros((2, len(loads), count))
    for share, every in zip(shares, (1, 2), strict=True):
        degree = (count - 1) // every
        inverse = np.linalg.inv(chebyshev.chebvander(nodes[::every], degree))
        share[side, ::every] = chebyshev.chebvander(scaled, degree) @ inverse
    return least + half_range * (nodes + 1), shares[0], shares[1]
