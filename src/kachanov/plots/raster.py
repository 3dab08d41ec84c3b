"""Triangles as pixels.

The cost grows with the pixels and hardly with the mesh, hidden faces are removed exactly, and values are
interpolated before they are coloured. Matplotlib's own triangles give none of these.
"""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Raster:
    """The pixels that show a triangle, each with that triangle and its barycentric `weights` (corner, pixel).

    Pixels are numbered row by row from the bottom of an image of this `shape`.
    """

    shape: tuple[int, int]
    pixels: np.ndarray
    triangles: np.ndarray
    weights: np.ndarray

    def interpolate(self, at_corners: np.ndarray) -> np.ndarray:
        return (self.weights * at_corners.T.take(self.triangles, axis=1)).sum(axis=0)

    def image(self, values: np.ndarray, background: float) -> np.ndarray:
        """(row, column) from a value for each covered pixel."""
        image = np.full(self.shape, background, values.dtype)
        image.ravel()[self.pixels] = values
        return image


def rasterise(corners: np.ndarray, shape: tuple[int, int]) -> Raster:
    """Corners are (triangle, corner, axis): column and row, with whole numbers at the centres of pixels.

    A third axis is nearness, and then each pixel shows the nearest triangle.
    """
    x, y = corners[..., 0].T, corners[..., 1].T
    # The weight of corner k is `constant + across * x + up * y`.
    x_next, x_last, y_next, y_last = x[[1, 2, 0]], x[[2, 0, 1]], y[[1, 2, 0]], y[[2, 0, 1]]
    constant, across, up = x_next * y_last - x_last * y_next, y_next - y_last, x_last - x_next
    twice_area = (x * across).sum(axis=0)
    seen = (abs(twice_area) > 1e-9) & (x.max(axis=0) >= 0) & (x.min(axis=0) <= shape[1])
    constant, across, up = (part / np.where(seen, twice_area, 1) for part in (constant, across, up))

    # Each triangle meets some rows, and in each of them all three weights are positive between two columns.
    triangle, row = _whole_numbers(y.min(axis=0), np.where(seen, y.max(axis=0), -1), shape[0])
    start, slope = constant[:, triangle] + up[:, triangle] * row, across[:, triangle]
    level = abs(slope) < 1e-12
    zero = -start / np.where(level, 1, slope)
    left = np.where(~level & (slope > 0), zero, -np.inf).max(axis=0)
    right = np.where(~level & (slope < 0), zero, np.inf).min(axis=0)
    span, column = _whole_numbers(left, right, shape[1])
    weights = start.take(span, axis=1) + slope.take(span, axis=1) * column
    raster = Raster(shape, row[span] * shape[1] + column, triangle[span], weights)
    return raster if corners.shape[2] == 2 else _nearest(raster, raster.interpolate(corners[..., 2]))


def _whole_numbers(low: np.ndarray, high: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """All numbers in range(count) that lie in each interval, as the interval's index and the number."""
    slack = 1e-6  # a pixel on a shared edge must not be lost to round-off
    first = np.ceil(low - slack).clip(0, count).astype(int)
    last = np.floor(high + slack).clip(-1, count - 1).astype(int)
    lengths = np.maximum(last - first + 1, 0)
    interval = np.repeat(np.arange(len(first)), lengths)
    return interval, np.arange(len(interval)) + (first + lengths - lengths.cumsum())[interval]


def _nearest(raster: Raster, nearness: np.ndarray) -> Raster:
    front = np.full(np.prod(raster.shape), -np.inf)
    np.maximum.at(front, raster.pixels, nearness)
    kept = nearness == front[raster.pixels]
    return Raster(raster.shape, raster.pixels[kept], raster.triangles[kept], raster.weights[:, kept])
