"""The noise of each group of measurements, and whether the residuals look like noise."""

import numpy as np
from scipy.optimize import brentq, nnls
from scipy.spatial import KDTree
from scipy.special import chdtrc, fdtrc, log_ndtr, ndtri

from kachanov.identification.data.experiment import FIELD, LIFE
from kachanov.identification.estimation.misfit import Group

RESOLUTION = 1e-5  # of the runs, relative to the values; no noise is taken to be smaller
FALSE_ALARM = 1e-3  # the chance that a test calls the right law wrong
UNEVEN = 0.02  # the chance that even noise is taken for uneven, which does little harm
FAR = 8  # standard deviations
FEW = 0.5  # degrees of freedom, below which residuals tell nothing of the noise


def first_guess(group: Group) -> float:
    """Weights for the approach, when the residuals are still mostly the trial's fault."""
    return max(group.given or 0, 0.3 if group.quantity == LIFE else 0.03 * group.size)


def freedom(group: Group, leverage: np.ndarray) -> float:
    """The number of measurements, less the share of the unknowns that they have fixed."""
    return float((~group.survived).sum() - group.spent - leverage[group.rows].sum())


def scatter(group: Group, deviations: np.ndarray, free: float) -> float:
    """The standard deviation of greatest likelihood, with `free` in place of the number of measurements."""
    found, survived, least = deviations[group.rows], group.survived, RESOLUTION * group.size

    def score(noise: float) -> float:
        z = found[survived] / noise
        hazard = np.exp(-(z**2) / 2 - log_ndtr(z)) / np.sqrt(2 * np.pi)
        return float(np.sum((found[~survived] / noise) ** 2) - z @ hazard - free)

    return least if score(least) <= 0 else brentq(score, least, least + 1e3 * abs(found).max(), xtol=1e-6 * least)


def exceeds_given(group: Group, found: float, free: float) -> bool:
    """The χ² test of a scatter against the noise that the fit file states."""
    if not group.given or free < FEW or found <= RESOLUTION * group.size:
        return False
    return bool(chdtrc(free, free * (found / group.given) ** 2) < FALSE_ALARM)


def pattern(group: Group, deviations: np.ndarray, free: float) -> float:
    """The correlation between neighbouring residuals, which noise would not have. It is 0 unless it is significant.

    For lives with repeats it is the share of the variance that lies between the settings.
    """
    found = deviations[group.rows][~group.survived]
    if free < 3 or np.mean(found**2) < (10 * RESOLUTION * group.size) ** 2:
        return 0
    if group.quantity == LIFE and (between := _lack_of_fit(group, deviations, free)):
        return between
    first, second = deviations[_neighbours(group)].T
    correlation = first @ second / np.sqrt((first @ first) * (second @ second)) if first.any() and second.any() else 0
    return float(correlation) if correlation * np.sqrt(len(first)) > -ndtri(FALSE_ALARM) else 0


def outliers(group: Group, deviations: np.ndarray) -> int:
    """How many residuals lie far beyond the scatter of the others, as their median tells it."""
    sizes = abs(deviations[group.rows][~group.survived])
    if len(sizes) < 12:
        return 0
    robust = max(np.median(sizes) / ndtri(0.75), 10 * RESOLUTION * group.size)
    return int(np.sum(sizes > FAR * robust))


def variances(group: Group, deviations: np.ndarray) -> np.ndarray:
    """Of each row, relative to their mean. They are 1 unless the scatter clearly grows with the value.

    The squared residuals are regressed on the squared values (Koenker's form of the test of Breusch and Pagan).
    """
    values = np.concatenate([reading.values[np.isfinite(reading.values)] for _, reading, _ in group.readings]) ** 2
    squares, even = deviations[group.rows] ** 2, np.ones(len(values))
    if group.quantity == LIFE or not (np.ptp(values) and np.ptp(squares)):
        return even
    if np.corrcoef(values, squares)[0, 1] * np.sqrt(len(values)) < -ndtri(UNEVEN):
        return even
    design = np.column_stack([even, values / values.mean()])
    found = design @ nnls(design, squares / squares.mean())[0]
    return found / found.mean()


def _lack_of_fit(group: Group, deviations: np.ndarray, free: float) -> float:
    """The F test of the residuals against the scatter of repeated lives."""
    repeats = [deviations[rows[~reading.survived]] for _, reading, rows in group.readings if not reading.survived.all()]
    within, total = sum(np.var(r) * len(r) for r in repeats), sum(r @ r for r in repeats)
    pure = sum(len(r) - 1 for r in repeats)
    if not within or free - pure < FEW:
        return 0
    ratio = (total - within) / (free - pure) / (within / pure)
    return float(1 - within / total) if fdtrc(free - pure, pure, ratio) < FALSE_ALARM else 0


def _neighbours(group: Group) -> np.ndarray:
    """(pair, 2) rows: lives next in load, readings next in time, or the nearest points of a frame."""
    if group.quantity == LIFE:
        by_load = sorted(group.readings, key=lambda member: member[1].setting)
        chain = np.concatenate([rows[~reading.survived] for _, reading, rows in by_load])
        return np.column_stack([chain[:-1], chain[1:]])
    pairs = [np.zeros((0, 2), int)]
    for _, reading, rows in group.readings:
        present = np.isfinite(reading.values)
        numbers = np.zeros(present.shape, int)
        numbers[present] = rows
        for has, column in zip(present.T, numbers.T, strict=True):
            if group.quantity != FIELD:
                chain = column[has][np.argsort(reading.times[has], kind="stable")]
                pairs.append(np.column_stack([chain[:-1], chain[1:]]))
            elif has.sum() > 1:
                nearest = KDTree(reading.points[has]).query(reading.points[has], 2)[1]
                pairs.append(column[has][np.unique(np.sort(nearest), axis=0)])
    return np.concatenate(pairs)
