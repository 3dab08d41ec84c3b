"""From a first trial to the best fit: approach the data, then settle the weights."""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize_scalar

from kachanov.failures import SolveError
from kachanov.identification.estimation.misfit import PENALTY, Misfit
from kachanov.identification.estimation.noise import Noise
from kachanov.identification.estimation.optimiser import LinearModel, minimise
from kachanov.identification.estimation.spline import Spline
from kachanov.identification.runs.request import Request

WIDE_MARGIN = 0.05  # of a life; from afar, a history near rupture is too steep to show the way
SPLINE_SIZES = (6, 16)  # while the range of stress is still uncertain, and in the end
STIFFEST = 0.0  # ln of the largest strength; even there, data that cannot show a bend leave room for one
ROUNDS = 12
REWEIGHINGS = 9  # a test on the edge of significance could change the weights back and forth for ever
STEADY_WEIGHTS = 4  # the gain in the sum of squares from new weights, below which they are kept
SETTLED = 0.01  # in the sum of squares, which is a tenth of a standard error


def approach(misfit: Misfit, x: np.ndarray) -> np.ndarray:
    """Near the best x, under the first guess of the weights."""
    sigma, misfit.margin = misfit.sigma, WIDE_MARGIN
    misfit.sigma = np.where(_last_readings(misfit), np.inf, sigma)
    x = minimise(misfit, x, np.ones(len(x), bool), gain=0.3, rough=True).x
    misfit.sigma, misfit.margin = sigma, Request.margin
    return x


def search(misfit: Misfit, noise: Noise, x: np.ndarray) -> tuple[np.ndarray, bool]:
    """The best x, and whether it has settled. The misfit is left with its final law, weights and defect."""
    x = approach(misfit, x)
    if misfit.unknowns.law:
        x = _settle(misfit, noise, _with_spline(misfit, x, SPLINE_SIZES[0]), rounds=2, gain=10)[0]
        x = _with_spline(misfit, x, SPLINE_SIZES[1])
    return _settle(misfit, noise, x, ROUNDS, SETTLED)


def _last_readings(misfit: Misfit) -> np.ndarray:
    """The rows that would lie within the margin if their history ended in rupture. Short ones cannot spare them."""
    last = np.zeros(len(misfit.sigma), bool)
    for series in misfit.data.curves:
        if (is_late := series.times > (1 - 1.2 * misfit.margin) * series.times[-1]).mean() < 0.15:
            last[series.rows[is_late]] = True
    return last


def _with_spline(misfit: Misfit, x: np.ndarray, size: int) -> np.ndarray:
    """The same law, on a spline that spans the stresses that the data now reach."""
    old, place = misfit.unknowns.law, misfit.unknowns.of_law
    assert old
    low, high = misfit.reach(x)
    new = Spline(old.measure, min(max(low, high / 30), high / 1.2), high, size)
    misfit.unknowns = replace(misfit.unknowns, law=new)
    coordinates = new.through(new.stresses, old.basis(new.stresses) @ x[place])
    return np.concatenate([x[: place.start], coordinates, x[place.stop :]])


def _settle(misfit: Misfit, noise: Noise, x: np.ndarray, rounds: int, gain: float) -> tuple[np.ndarray, bool]:
    """The defect, the noise and the smoothing depend on the fit, and the fit on them. Alternate until none moves."""
    free, promised = np.ones(len(x), bool), np.inf
    for number in range(rounds):
        misfit.runner.stage = f"fitting, pass {number + 1}"
        misfit.correct(x)
        if number < REWEIGHINGS and (number < 2 or promised > STEADY_WEIGHTS):
            for _ in range(2 if misfit.unknowns.law else 0):
                noise.update(x)
                misfit.strength = _most_likely_strength(misfit, x)
            free = noise.update(x)
        if not free.any():
            return x, True
        model = LinearModel(misfit, misfit.jacobian(misfit.tangent(x)), x, free)
        polished, promised = model.newton(x, misfit(x))
        if promised < 10 * gain:
            return _better(misfit, x, polished), True
        found = minimise(misfit, x, free, max(gain, 1e-5 * promised))
        if np.array_equal(found.x, x):
            return x, found.settled
        x = found.x
    return x, False


def _better(misfit: Misfit, x: np.ndarray, other: np.ndarray) -> np.ndarray:
    try:
        return other if np.sum(misfit(other) ** 2) <= np.sum(misfit(x) ** 2) + 1e-4 else x
    except SolveError:
        return x


def _most_likely_strength(misfit: Misfit, x: np.ndarray) -> float:
    """The strength under which the data, with their noise, are most probable (the marginal likelihood).

    The roughness is read as a Gaussian prior, and the model is linearised about x.
    """
    roughness, jacobian = misfit.unknowns.roughness, misfit.jacobian(misfit.tangent(x))
    measured = jacobian.component != PENALTY
    orthogonal, triangle = np.linalg.qr(jacobian.matrix[measured])
    explained = jacobian.condense(misfit(x))[measured] @ orthogonal
    anchor = 1 / misfit.unknowns.widths(x)  # keeps what the data do not fix from making the system singular

    def surprise(log_strength: float) -> float:
        weights = np.exp(log_strength / 2) * roughness
        system = np.vstack([triangle, np.diag(weights), np.diag(anchor)])
        target = np.concatenate([explained, weights * x, 0 * x])
        basis, factor = np.linalg.qr(system)
        least = np.sum((target - basis @ (basis.T @ target)) ** 2)
        return least + 2 * np.log(abs(np.diag(factor))).sum() - np.count_nonzero(roughness) * log_strength

    grid = np.arange(-14.0, STIFFEST + 1)
    best = grid[np.argmin([surprise(value) for value in grid])]
    return float(np.exp(minimize_scalar(surprise, bounds=(best - 1, min(best + 1, STIFFEST)), method="bounded").x))
