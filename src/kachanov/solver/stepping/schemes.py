"""Runge-Kutta schemes for dz/df = slope(f, z), each one step from f = 0 to 1.

SciPy's integrators are serial, cannot be resumed, and have no scheme for stiff equations without a Jacobian.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

type Slope = Callable[[float, np.ndarray], np.ndarray]
# From f, a vector and a weight: z = vector + weight slope(f, z) in the implicit entries, and that slope.
type Stage = Callable[[float, np.ndarray, float], tuple[np.ndarray, np.ndarray]]


class Stepped(NamedTuple):
    """The last slope that a scheme asks for is the one at its end.

    Attributes:
        bubble: The factor of f² (1 - f)² that makes Hermite's cubic between the ends as accurate as the step.
    """

    end: np.ndarray
    last_slope: np.ndarray
    error: np.ndarray
    bubble: np.ndarray


# J. R. Dormand and P. J. Prince, J. Comput. Appl. Math. 6 (1980), with Shampine's dense output.
DORMAND_PRINCE = [
    (1 / 5, [1 / 5]),
    (3 / 10, [3 / 40, 9 / 40]),
    (4 / 5, [44 / 45, -56 / 15, 32 / 9]),
    (8 / 9, [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729]),
    (1, [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656]),
    (1, [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84]),
]
_ERROR = [71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40]
_BUBBLE = [
    *(-12715105075 / 11282082432, 0, 87487479700 / 32700410799, -10690763975 / 1880347072),
    *(701980252875 / 199316789632, -1453857185 / 822651844, 69997945 / 29380423),
]
DORMAND_PRINCE_REACH = 3.0  # the step times the relaxation rate; it is unstable from 3.3


def dormand_prince(slope: Slope, start: np.ndarray, first_slope: np.ndarray) -> Stepped:
    """Order 5, in six slopes."""
    slopes = np.empty((7, start.size))
    slopes[0] = first_slope.ravel()

    for stage, (fraction, weights) in enumerate(DORMAND_PRINCE, 1):
        z = np.dot(weights, slopes[:stage]).reshape(start.shape)
        z += start
        slopes[stage] = (last := slope(fraction, z)).ravel()
    return Stepped(z, last, *np.dot([_ERROR, _BUBBLE], slopes).reshape(2, *start.shape))


def error_from_bubble(bubble: np.ndarray, change: np.ndarray) -> np.ndarray:
    """A second estimate of its error, from their sizes. On the flank of a pulse, the first can vanish by chance.

    The height of the bubble is of order 4, and is raised to order 5. For an exponential, that is half of the first.
    """
    height = bubble / 16
    return height * np.cbrt(height / np.maximum(change, height).clip(1e-300))


def chebyshev_reach(stages: int) -> float:
    """The step times the relaxation rate, up to which so many stages are stable."""
    return 0.653 * (stages**2 - 1)


def chebyshev_stages(stiffness: float) -> int:
    """The fewest that reach this far."""
    return max(2, math.ceil(math.sqrt(1 + 3 * stiffness / chebyshev_reach(2))))


def chebyshev(slope: Slope, start: np.ndarray, first_slope: np.ndarray, stages: int) -> Stepped:
    """Order 2, with a reach that grows as the square of the stages.

    B. P. Sommeijer, L. F. Shampine and J. G. Verwer, J. Comput. Appl. Math. 88 (1997). Their symbols are kept.
    """
    w0 = 1 + 2 / (13 * stages**2)
    value, first, second = np.zeros((3, stages + 1))  # Chebyshev's polynomials at w0, and two derivatives
    value[:2], first[1] = (1, w0), 1
    for j in range(2, stages + 1):
        value[j] = 2 * w0 * value[j - 1] - value[j - 2]
        first[j] = 2 * w0 * first[j - 1] - first[j - 2] + 2 * value[j - 1]
        second[j] = 2 * w0 * second[j - 1] - second[j - 2] + 4 * first[j - 1]
    w1 = first[-1] / second[-1]
    b = np.concatenate([[second[2] / first[2] ** 2] * 2, second[2:] / first[2:] ** 2])

    # The changes of z in the last even and the last odd stage; the first and the last slope.
    terms, fraction = np.zeros((4, *start.shape)), b[1] * w1
    terms[1], terms[2] = fraction * first_slope, first_slope
    for j in range(2, stages + 1):
        mu, nu, mu_tilde = 2 * w0 * b[j] / b[j - 1], -b[j] / b[j - 2], 2 * w1 * b[j] / b[j - 1]
        terms[3] = slope(fraction, start + terms[1 - j % 2])
        weights = [*((mu, nu) if j % 2 else (nu, mu)), -mu_tilde * (1 - b[j - 1] * value[j - 1]), mu_tilde]
        terms[j % 2], fraction = np.tensordot(weights, terms, 1), w1 * second[j] / first[j]
    change = terms[stages % 2]
    last = slope(1, end := start + change)
    return Stepped(end, last, 0.4 * (first_slope + last) - 0.8 * change, np.zeros_like(start))


# C. A. Kennedy and M. H. Carpenter, Appl. Numer. Math. 44 (2003): the implicit half of ARK3(2)4L[2]SA. The explicit
# rows and the first of the two last stages are ours. They follow from the conditions for the order.
DIAGONAL = 1767732205903 / 4055673282236
WEIGHTS = [1471266399579 / 7840856788654, -4482444167858 / 7529755066697, 11266239266428 / 11593286722821, DIAGONAL]
_THIRD = (1 / 6 - DIAGONAL / 2) / (2 * DIAGONAL * WEIGHTS[2])
ADDITIVE = [  # the fraction; the explicit row; the implicit row, which ends with its diagonal
    (2 * DIAGONAL, [2 * DIAGONAL], [DIAGONAL, DIAGONAL]),
    (3 / 5, [3 / 5 - _THIRD, _THIRD], [2746238789719 / 10658868560708, -640167445237 / 6845629431997, DIAGONAL]),
    (1, [1 - 1 / (4 * DIAGONAL), 1 / (4 * DIAGONAL), 0], [1 / 2, 0, 0, 1 / 2]),  # the trapezoidal rule
    (1, WEIGHTS, WEIGHTS),
]
ERROR_SHARE = 0.25  # of the difference from a result that is one order lower, which is about the error of that one


def additive(stage: Stage, start: np.ndarray, first_slope: np.ndarray, is_implicit: np.ndarray) -> Stepped:
    """Order 3. It is L-stable in the entries that are implicit, and explicit in the others.

    Its error is judged against the trapezoidal rule. As both ends have been solved for, their difference leaves out
    what relaxes at once, as the overstress of a point that passes a threshold does.
    """
    slopes = [first_slope]

    def combined(weights: list[float]) -> np.ndarray:
        return np.tensordot(weights, slopes[: len(weights)], 1)

    for fraction, explicit, (*implicit, diagonal) in ADDITIVE:
        z, last = stage(fraction, start + np.where(is_implicit, combined(implicit), combined(explicit)), diagonal)
        slopes.append(last)
    trapezoidal = start + (first_slope + slopes[-2]) / 2
    return Stepped(z, last, ERROR_SHARE * (z - trapezoidal), np.zeros_like(start))


def backward_euler(stage: Stage, start: np.ndarray, first_slope: np.ndarray, is_implicit: np.ndarray) -> Stepped:
    """Order 1. It never overshoots, even where the solution snaps.

    The explicit entries follow Heun's method, whose predictor gives the last slope.
    """
    z, last = stage(1, start + np.where(is_implicit, 0, first_slope), 1)
    to_second_order = (last - first_slope) / 2
    error = np.where(is_implicit, 1, ERROR_SHARE) * to_second_order
    return Stepped(np.where(is_implicit, z, z + to_second_order), last, error, np.zeros_like(start))


def jump(slope: Slope, start: np.ndarray, first_slope: np.ndarray) -> Stepped:
    """For an instant, in which loads may jump and no variable changes."""
    last = slope(1, end := start.copy())
    return Stepped(end, last, np.zeros_like(start), np.zeros_like(start))
