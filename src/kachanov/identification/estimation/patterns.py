"""Whether residuals look like noise, and how many independent readings they are worth if they do not."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree
from scipy.special import fdtrc, ndtri

from kachanov.identification.estimation.misfit import Misfit
from kachanov.identification.estimation.observations import Group

FALSE_ALARM = 1e-3  # the chance that a test calls the right law wrong
FEW = 0.5  # degrees of freedom, below which residuals tell nothing of the noise
STRETCHES = 6  # into which a curve is cut. One that the law misses is worth about as many readings.
FAR = 8  # standard deviations


@dataclass(frozen=True)
class Pattern:
    """The default is that of pure noise.

    Attributes:
        redundancy: How many rows are worth one independent measurement.
        sign: Completes "the residuals ...".
        common: The specimens share it, so that it is the law's fault and not their own differences.
    """

    redundancy: float = 1
    sign: str = ""
    common: bool = False


def in_curves(group: Group, z: np.ndarray) -> Pattern:
    """Neighbours in time may be correlated, and the means of a curve's stretches may be too large (the F test)."""
    curves = [z[series.rows] for series in group.series]
    correlation = _correlation(np.concatenate([np.column_stack([c[:-1], c[1:]]) for c in curves]))
    long = [index for index, curve in enumerate(curves) if len(curve) >= 2 * STRETCHES]
    if not long:
        return _by_neighbours(correlation, len(group.rows) / len(curves) / 2)
    stretches = [np.array_split(curves[index], STRETCHES) for index in long]
    sums = np.array([[part.sum() / np.sqrt(len(part)) for part in curve] for curve in stretches])
    total, count = sum(curves[index] @ curves[index] for index in long), sum(len(curves[index]) for index in long)
    between = np.mean(sums**2)
    within = max(total - between * sums.size, 1e-12 * total) / (count - sums.size)
    if not correlation and fdtrc(sums.size, count - sums.size, between / within) > FALSE_ALARM:
        return Pattern()
    settings = [(group.series[index].reading.setting,) for index in long]
    common = _is_shared(sums, [()] * len(long)) or (len(set(settings)) < len(long) and _is_shared(sums, settings))
    sign = f"follow a pattern (neighbours correlate by {correlation:.2f})" if correlation else "follow a pattern"
    return Pattern(max(between / (total / count), 1), sign, common)


def _is_shared(sums: np.ndarray, labels: list[tuple[Any, ...]]) -> bool:
    """Whether curves with the same label agree: halfway from what chance gives to full agreement."""
    members = [sums[[label == other for other in labels]] for label in set(labels)]
    share = sum(np.sum(own.sum(axis=0) ** 2) / len(own) for own in members) / np.sum(sums**2)
    return bool(share > (1 + len(members) / len(labels)) / 2 - 1e-9)


def in_fields(group: Group, z: np.ndarray) -> Pattern:
    """Each point is compared with the nearest of its frame."""
    pairs = [np.zeros((0, 2), int)]
    for series in group.series:
        present, points = np.isfinite(series.reading.values), series.reading.points
        rows = np.zeros(present.shape, int)
        rows[present] = series.rows
        for has, column in zip(present.T, rows.T, strict=True):
            if has.sum() > 1:
                nearest = KDTree(points[has]).query(points[has], 2)[1]
                pairs.append(column[has][np.unique(np.sort(nearest), axis=0)])
    return _by_neighbours(_correlation(z[np.concatenate(pairs)]), len(group.rows) / len(group.series))


def in_paces(misfit: Misfit, z: np.ndarray, free: float) -> Pattern:
    """Specimens at one setting may agree better with each other than with the law (the F test), or those at
    neighbouring settings may be alike. That they differ is no fault of the law.
    """
    data = misfit.data
    setups = {data.specimen[series.rows[0]]: misfit.tested[series.setup] for series in data.series}
    by_setting: dict[tuple[object, ...], list[float]] = {}
    for row in np.flatnonzero((data.component == data.scatter) & ~data.survived):
        setup = setups[data.specimen[row]]
        by_setting.setdefault((setup.case_name, setup.setting), []).append(z[row])
    repeats = [np.array(by_setting[key]) for key in sorted(by_setting)]
    if free < 3 - FEW:
        return Pattern()
    chain = np.concatenate(repeats)
    within, total, pure = sum(np.var(r) * len(r) for r in repeats), chain @ chain, len(chain) - len(repeats)
    if within and free - pure >= FEW:
        ratio = (total - within) / (free - pure) / (within / pure)
        if fdtrc(free - pure, pure, ratio) < FALSE_ALARM:
            redundancy = 1 + (len(chain) / len(repeats) - 1) * (1 - within / total)
            return Pattern(redundancy, "differ far more between settings than between repeats", True)
    if len(repeats) < 4:  # too few to have neighbours in load
        return Pattern()
    return _by_neighbours(_correlation(np.column_stack([chain[:-1], chain[1:]])), len(chain) / 4)


def outliers(z: np.ndarray) -> int:
    """How many residuals lie far beyond the scatter of the others, as their median tells it."""
    return int(np.sum(abs(z) > FAR * np.median(abs(z)) / ndtri(0.75))) if len(z) >= 12 else 0


def _correlation(pairs: np.ndarray) -> float:
    """Between the two columns; 0 unless it is positive and significant."""
    first, second = pairs.T
    correlation = first @ second / np.sqrt((first @ first) * (second @ second)) if first.any() and second.any() else 0
    return float(correlation) if correlation * np.sqrt(len(first)) > -ndtri(FALSE_ALARM) else 0


def _by_neighbours(correlation: float, most: float) -> Pattern:
    """Correlated neighbours count as fewer measurements, as in an autoregression of first order."""
    if not correlation:
        return Pattern()
    redundancy = min((1 + correlation) / max(1 - correlation, 1e-9), max(most, 1))
    return Pattern(redundancy, f"follow a pattern (neighbours correlate by {correlation:.2f})", True)
