"""The fitted damage law with its band, over the stresses that the data reached."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from kachanov.identification.estimation.misfit import Misfit
from kachanov.identification.runs.material import following, uniaxial_rate
from kachanov.identification.runs.setups import Setup, worded
from kachanov.identification.uncertainty.intervals import Intervals

COLUMNS = ["stress", "rate", "low", "high", "standard_error", "mesh_shift"]
POINTS = 201
POINTS_OF_MANY = 21  # of each of several curves
FELT = 0.01  # of g, over the whole range of an unknown that is not identifiable


def law_table(intervals: Intervals) -> pd.DataFrame:
    """The free law. Or else the formula's g in uniaxial tension, at each `setting` that changes it, if it is fixed."""
    misfit, x = intervals.linear.misfit, intervals.linear.x
    unknowns = misfit.unknowns
    if law := unknowns.law:
        stresses = np.geomspace(*misfit.reach(x), POINTS)
        band = _band(intervals, stresses, lambda point: law.basis(stresses) @ point[unknowns.of_law])
        margin = np.exp(law.unresolved(x[unknowns.of_law], band.stress.to_numpy()))
        return band.assign(low=band.low / margin, high=band.high * margin)
    tables, families = [], _same_law(misfit, x)
    for members in families:
        setups = [misfit.tested[index] for index in members]
        lows, highs = zip(*(misfit.outcomes(x)[index].stresses for index in members), strict=True)
        # A published law has one exponent for the load and another for the damage, so only loads count.
        highest = max(lows if setups[0].case.law else highs)
        if 0 < min(lows) < highest:
            stresses = np.geomspace(min(lows), highest, POINTS if len(families) == 1 else POINTS_OF_MANY)
            band = _band(intervals, stresses, _log_rates(misfit, x, members[0], stresses))
            tables.append(band.assign(setting=_shared_name(setups, misfit.outcomes(x)[members[0]].temperature)))
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=[*COLUMNS, "setting"])


def _same_law(misfit: Misfit, x: np.ndarray) -> list[list[int]]:
    """The tested setups, grouped by the g that their settings give: in practice, by temperature."""
    stresses, families = np.array(misfit.reach(x)), dict[str, list[int]]()
    for index in range(len(misfit.tested)):
        families.setdefault(str(_log_rates(misfit, x, index, stresses)(x).round(6)), []).append(index)
    return list(families.values())


def _log_rates(misfit: Misfit, x: np.ndarray, index: int, stresses: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """Of a setup, at the temperature of its hot spot."""
    case, temperature = misfit.tested[index].case, misfit.outcomes(x)[index].temperature

    def at(point: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.log(uniaxial_rate(following(case, misfit.unknowns.changes(point)), stresses, temperature))

    return at


def _shared_name(setups: list[Setup], temperature: float) -> str:
    """What the setups have in common."""
    name = " and ".join(dict.fromkeys(setup.case_name for setup in setups))
    shared = tuple(pair for pair in setups[0].setting if all(pair in setup.setting for setup in setups))
    if np.isfinite(temperature) and not any(key.startswith("temperature") for key, _ in shared):
        shared += (("temperature", temperature),)
    return f"{name} at {worded(shared)}" if shared else name


def _band(intervals: Intervals, stresses: np.ndarray, log_rates: Callable[[np.ndarray], np.ndarray]) -> pd.DataFrame:
    misfit, x, covariance, rows = intervals.linear.misfit, intervals.linear.x, intervals.covariance, []
    with np.errstate(all="ignore"):
        for stress, log, gradient in zip(stresses, log_rates(x), misfit.gradient(x, log_rates), strict=True):
            is_fitted = np.isfinite(gradient).all() and gradient.any()
            if is_fitted and (misfit.unknowns.law or intervals.play(gradient).max() < FELT):
                below, above = covariance.half_width(gradient) + intervals.slack(gradient)
                rate, *band = np.exp([log, log - below, log + above])
                rows.append([stress, rate, *band, rate * covariance.error(gradient), rate * gradient @ intervals.shift])
    return pd.DataFrame(rows, columns=COLUMNS, dtype=float)
