"""The profile of the misfit: its least value with one unknown fixed, and the interval that follows."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from kachanov.failures import SolveError
from kachanov.identification.estimation.linear import Linearisation
from kachanov.identification.estimation.optimiser import LinearModel, Minimum, minimise
from kachanov.identification.uncertainty.covariance import Covariance

CLOSE = 0.02  # of the threshold
TRIES = 10  # on each side
LINEAR = 0.05  # the squared distance of the residuals from the linear model's, within which that is believed


@dataclass
class Profile:
    """Along one coordinate.

    Attributes:
        rises: The root of the rise in the sum of squares, by the coordinate's value.
        ends: Where it meets the threshold, or else a bound; infinite if it meets neither.
        failure: Why a side could not be followed to the threshold. That side is left open.
    """

    threshold: float
    rises: dict[float, float]
    ends: list[float] = field(default_factory=lambda: [-np.inf, np.inf])
    failure: str = ""


def profiles(linear: Linearisation, covariance: Covariance, indices: list[int]) -> dict[int, Profile]:
    """Along each of these coordinates."""
    axes, bounds = np.eye(len(linear.x)), linear.misfit.unknowns.bounds
    found = {index: Profile(covariance.threshold(axes[index]), {linear.x[index]: 0.0}) for index in indices}

    def follow(index: int, end: int) -> None:
        side, centre, half = 2 * end - 1, linear.x[index], covariance.half_width(axes[index])
        distance = _distance(linear, found[index], index, side, half, abs(bounds[end, index] - centre))
        found[index].ends[end] = centre + side * distance

    linear.misfit.runner.stage = "profiling"
    linear.misfit.runner.together([partial(follow, index, end) for index in indices for end in range(2)])
    return found


def _distance(linear: Linearisation, found: Profile, index: int, side: int, half: float, room: float) -> float:
    """To the end of the interval. A trial that fails is no evidence that a value lies outside."""
    threshold, least = found.threshold, linear.residuals @ linear.residuals
    farthest = min(room, max(linear.widths[index], 3 * half))
    # Distances from the best fit with their rises: the last inside the interval, and the first outside.
    inside, outside, start = (0.0, 0.0), None, linear.x
    distance, failed_at, failure, shortest = min(half, farthest), np.inf, "", 0.0
    for _ in range(TRIES if room > 0 else 0):
        place = linear.x[index] + side * distance
        best = least_at(linear, start, index, place)
        rise = float(np.sqrt(max(best.cost - least, 0)))
        if best.failure and rise > threshold:
            failed_at, failure, distance = distance, best.failure, (inside[0] + distance) / 2
            continue
        found.rises[place] = rise
        if abs(rise / threshold - 1) < CLOSE:
            return max(min(distance * threshold / rise, farthest), shortest)
        if rise > threshold:
            outside = distance, rise
            if not best.settled:  # the rise may be too high
                shortest = max(shortest, distance)
        elif distance == farthest:
            return room
        else:
            inside, start = (distance, rise), best.x
        distance = min(_next_distance(inside, outside, threshold), farthest)
        distance = distance if distance != failed_at else (inside[0] + distance) / 2
    if outside:
        return max(outside[0], shortest)
    found.failure = found.failure or failure
    return room


def _next_distance(inside: tuple[float, float], outside: tuple[float, float] | None, threshold: float) -> float:
    """The rise is nearly linear in the distance, so the secant finds the threshold in a few tries."""
    near, low = inside
    if not outside:
        return near * min(1.01 * threshold / max(low, 1e-9), 4)
    far, high = outside
    return near + (far - near) * float(np.clip((threshold - low) / (high - low), 0.2, 0.99))


def least_at(linear: Linearisation, start: np.ndarray, index: int, place: float) -> Minimum:
    """The best x with one coordinate at `place`."""
    misfit, others = linear.misfit, linear.free & (np.arange(len(start)) != index)
    x = start.copy()
    x[index] = place
    try:
        if not others.any():
            return Minimum(x, float(np.sum(misfit(x) ** 2)), True)
        model = LinearModel(misfit, linear.jacobian, linear.x, others)
        x, aim = model.step(x, model.carried(x - start), 0)
        foreseen = misfit.residuals(x, misfit.moved(linear.tangent, x - linear.x).deviations)
        x, cost = model.corrected(linear.x, x, 0 * aim, 0, foreseen @ foreseen + LINEAR / 5)
        residuals, survivors = misfit(x), np.flatnonzero(misfit.data.survived)
        # A survivor's residual is not linear in its life, which matters unless it stays far from the fit.
        surprise = np.append(residuals - foreseen, (residuals - linear.residuals)[survivors])
        return Minimum(x, cost, True) if surprise @ surprise < LINEAR else minimise(misfit, x, others, gain=0.03)
    except SolveError as error:
        return Minimum(start, np.inf, False, str(error))
