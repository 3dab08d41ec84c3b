"""SciPy's trust region method on some coordinates of a misfit, stopped when the data can tell no more."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy.optimize import approx_fprime, least_squares, lsq_linear

from kachanov.failures import InputError, SolveError
from kachanov.identification.estimation.law import log_bar_life
from kachanov.identification.estimation.misfit import Misfit
from kachanov.identification.estimation.unknowns import following

TRIALS = 60


class _Settled(Exception):
    """A further step would gain too little."""


def minimise(misfit: Misfit, start: np.ndarray, free: np.ndarray, gain: float, tether: float = 0) -> np.ndarray:
    """The best x that differs from `start` only where `free` is true.

    Args:
        gain: Stop when a step promises to lower the sum of squares by less than this.
        tether: The weight of a pull towards the start, which keeps what the data do not fix from drifting.
    """
    if not free.any():
        return start
    # SciPy's first trust radius is the norm of its start, so its variables begin at 1.
    ones = np.ones(free.sum())
    lower, upper = (bound[free] - start[free] + 1 for bound in misfit.unknowns.bounds)
    straightened = _straightener(misfit, start, free)
    size, best = len(misfit(start)) + len(ones), start

    def placed(variables: np.ndarray) -> np.ndarray:
        x = start.copy()
        x[free] += variables - 1
        return straightened(x)

    def residuals(variables: np.ndarray) -> np.ndarray:
        try:
            return np.append(misfit(placed(variables)), tether * (variables - 1))
        except SolveError:
            return np.full(size, np.inf)  # SciPy then tries a shorter step

    def jacobian(variables: np.ndarray) -> np.ndarray:
        nonlocal best
        best = placed(variables)
        steps = np.where(variables + 1e-7 < upper, 1e-7, -1e-7)
        chain = approx_fprime(variables, lambda moved: placed(moved)[free], steps).reshape(len(ones), -1)
        found = np.vstack([misfit.jacobian(best, free), tether * np.linalg.pinv(chain)])
        if newton_step(misfit, best, free, found, residuals(variables))[1] < gain:
            raise _Settled
        return found @ chain

    with suppress(_Settled):
        ftol = min(gain / size / 10, 1e-3)
        least_squares(residuals, ones, jacobian, (lower, upper), ftol=ftol, xtol=1e-7, max_nfev=TRIALS)
    return best


def _straightener(misfit: Misfit, start: np.ndarray, free: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """A map of x, under which a factor of g alone sets the life of a plain bar at the stress of the tests.

    Data fix that life far better than anything else. The valley of the misfit along which it is constant is
    narrow and curved in x, and would allow only short steps. A free law with bends is left alone: its slope at one
    stress says little about a life, and following it would bend a valley that is nearly straight.
    """
    unknowns, case = misfit.unknowns, misfit.tested[0].case
    lower, upper = unknowns.bounds
    factors = np.flatnonzero((unknowns.powers != 0) & free & (lower + 1 < start) & (start < upper - 1))
    if not len(factors) or unknowns.roughness.any():
        return lambda x: x
    factor = np.eye(len(start))[factors[0]]
    stress = float(np.median([outcome.stresses[0] for outcome in misfit.outcomes(start)]))

    def log_life(x: np.ndarray) -> float:
        try:
            return log_bar_life(following(case, unknowns.changes(x)), stress)
        except InputError:
            return np.nan

    def straightened(x: np.ndarray) -> np.ndarray:
        now, wanted = log_life(x), log_life(np.where(factor, x, start))
        slope = log_life(x + factor) - now
        return (x + factor * (wanted - now) / slope).clip(lower, upper) if np.isfinite(wanted + slope) and slope else x

    return straightened


def newton_step(
    misfit: Misfit, x: np.ndarray, free: np.ndarray, jacobian: np.ndarray, residuals: np.ndarray
) -> tuple[np.ndarray, float]:
    """Where Gauss and Newton's step leads within the bounds, and by how much it should lower the sum of squares."""
    lower, upper = misfit.unknowns.bounds
    widths = misfit.unknowns.widths(x)
    room = np.maximum(lower - x, -widths)[free], np.minimum(upper - x, widths)[free]
    orthogonal, triangle = np.linalg.qr(jacobian)
    explained = orthogonal.T @ residuals
    step = lsq_linear(triangle, -explained, room, method="bvls").x
    moved = x.copy()
    moved[free] += step
    return moved.clip(lower, upper), float(explained @ explained - np.sum((explained + triangle @ step) ** 2))


def polished(misfit: Misfit, x: np.ndarray, free: np.ndarray) -> np.ndarray:
    """After one more step, if that helps. Unlike the trust region's, it can end on a bound."""
    if not free.any():
        return x
    before = misfit(x)
    moved = newton_step(misfit, x, free, misfit.jacobian(x, free), before)[0]
    try:
        return moved if np.sum(misfit(moved) ** 2) <= before @ before + 1e-4 else x
    except SolveError:
        return x
