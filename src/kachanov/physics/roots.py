"""One equation at each of many places. SciPy's solvers for that want a bracket, and take no slope."""

from collections.abc import Callable

import numpy as np

from kachanov.physics.material import Conditions

DIFFERENCE = 1e-8  # the relative step of a difference quotient: the root of round-off
CONVERGED = 1e-5  # a relative Newton step. The error that it leaves is about its square
MOST_ITERATIONS = 60  # enough to halve any bracket down to that

# From the conditions and x: a misfit that rises with x, and Newton's step. Both are without a unit.
type Equation = Callable[[Conditions, np.ndarray], tuple[np.ndarray, np.ndarray]]


def root(equation: Equation, at: Conditions, guess: np.ndarray, can_select: bool, least: float = -np.inf) -> np.ndarray:
    """Newton's method, which halves the bracket when a step would leave it, or fails to shrink. Else it gives NaN.

    A few places take far more iterations than the rest, so those that are done are left behind if they can be.
    """
    x, places, found = guess, np.arange(len(guess)), np.empty_like(guess)
    low, high, step = np.multiply.outer([least, np.inf, np.inf], np.ones_like(guess))
    for _ in range(MOST_ITERATIONS):
        misfit, newton = equation(at, x)
        low, high = np.where(misfit < 0, x, low), np.where(misfit > 0, x, high)
        is_astray = (x + newton < low) | (x + newton > high) | (abs(newton) > 0.7 * abs(step))
        is_far = np.maximum(abs(misfit), abs(newton)) > CONVERGED
        step = np.where(is_far & is_astray & np.isfinite(high - low), (low + high) / 2 - x, newton)
        x, is_open = np.maximum(x + step, least), is_far & (abs(step) > CONVERGED**2)
        found[places] = np.where(is_open, np.nan, x)
        if not is_open.any():
            break
        if can_select and 2 * is_open.sum() < len(places):
            at = at.select(is_open)
            x, places, low, high, step = (each[is_open] for each in (x, places, low, high, step))
    return found
