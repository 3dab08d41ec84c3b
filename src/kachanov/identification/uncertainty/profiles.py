"""The profile of the misfit: its least value with one unknown fixed, and the interval that follows."""

from dataclasses import dataclass

import numpy as np

from kachanov.failures import SolveError
from kachanov.identification.estimation.linear import Linearisation, Spread
from kachanov.identification.estimation.optimiser import minimise, newton_step

CLOSE = 0.02  # of the threshold
TRIES = 7  # on each side


@dataclass(frozen=True)
class Profile:
    """Along one coordinate.

    Attributes:
        places: The coordinate's values, sorted.
        rises: The root of the rise in the sum of squares there.
        ends: Where it meets the threshold, or else a bound; infinite if it meets neither.
    """

    places: np.ndarray
    rises: np.ndarray
    threshold: float
    ends: tuple[float, float]


def profile(linear: Linearisation, spread: Spread, index: int) -> Profile:
    axis = np.eye(len(linear.x))[index]
    threshold, centre = spread.threshold(axis), linear.x[index]
    tried, ends = {centre: 0.0}, []
    for side, bound in zip((-1, 1), linear.misfit.unknowns.bounds, strict=True):
        room = abs(bound[index] - centre)
        farthest = min(room, max(linear.widths[index], 3 * spread.half_width(axis)))
        # Distances from the best fit with their rises: the last inside the interval, and the first outside.
        inside, outside, distance = (0.0, 0.0), None, min(spread.half_width(axis), farthest)
        start = linear.x
        for _ in range(TRIES if room > 0 else 0):
            best, rise = least_at(linear, start, index, centre + side * distance)
            tried[centre + side * distance] = rise
            if abs(rise / threshold - 1) < CLOSE:
                distance = min(distance * threshold / rise, farthest)
                break
            if rise > threshold:
                outside = distance, rise
            elif distance == farthest:
                distance = room
                break
            else:
                inside, start = (distance, rise), best
            distance = min(_next_distance(inside, outside, threshold), farthest)
        ends.append(centre + side * distance)
    places = np.array(sorted(tried))
    return Profile(places, np.array([tried[place] for place in places]), threshold, (ends[0], ends[1]))


def _next_distance(inside: tuple[float, float], outside: tuple[float, float] | None, threshold: float) -> float:
    """The rise is nearly linear in the distance, so the secant finds the threshold in a few tries."""
    near, low = inside
    if not outside:
        return near * min(1.01 * threshold / max(low, 1e-9), 4)
    far, high = outside
    return near + (far - near) * float(np.clip((threshold - low) / (high - low), 0.2, 0.99))


def least_at(linear: Linearisation, start: np.ndarray, index: int, place: float) -> tuple[np.ndarray, float]:
    """The best x with one coordinate at `place`, and its rise. A trial that cannot be solved rises without end."""
    misfit, others = linear.misfit, linear.free & (np.arange(len(start)) != index)
    residuals, x = misfit(linear.x), start.copy()
    x[index] = place
    try:
        if others.any():
            foreseen = misfit(start) + linear.jacobian @ (x - start)
            x = newton_step(misfit, x, others, linear.jacobian[:, others], foreseen)[0]
            surprise = misfit(x) - residuals - linear.jacobian @ (x - linear.x)
            if surprise @ surprise > 0.02:
                x = minimise(misfit, x, others, gain=0.03)
        return x, float(np.sqrt(max(np.sum(misfit(x) ** 2) - residuals @ residuals, 0)))
    except SolveError:
        return start, np.inf
