"""The data beside the fit, as tables."""

import numpy as np
import pandas as pd

from kachanov.failures import SolveError
from kachanov.identification.data.experiment import FIELD, LIFE
from kachanov.identification.estimation.misfit import Misfit
from kachanov.identification.estimation.noise import Noise

WINDOW = 0.2  # the share of a curve's readings over which a rate is taken


def residuals(misfit: Misfit, noise: Noise, x: np.ndarray) -> pd.DataFrame:
    """`residual` is measured minus fitted, over the noise; for lives, of the logarithms."""
    deviations, sigma, tables = misfit.deviations(x), noise.sigma, []
    for series in (series for group in misfit.data.groups for series in group.series):
        reading, deviation = series.reading, deviations[series.rows]
        row, component = np.nonzero(np.isfinite(reading.values))
        measured, components = reading.values[row, component], np.array([f"{FIELD}[{axis}]" for axis in "xyz"])
        columns = {
            "experiment": reading.experiment,
            "quantity": components[component] if reading.quantity == FIELD else reading.quantity,
            "specimen": reading.specimen,
            "time": reading.times[row],
            "measured": measured,
            "fitted": measured * np.exp(deviation) if reading.quantity == LIFE else measured + deviation,
            "residual": -deviation / sigma[series.rows],
            "survived": misfit.data.survived[series.rows].astype(int),
        }
        place = dict(zip("xyz", reading.points[row].T, strict=False)) if reading.quantity == FIELD else {}
        tables.append(pd.DataFrame(columns | place | dict(reading.setting)))
    return pd.concat(tables, ignore_index=True)


def specimens(misfit: Misfit, x: np.ndarray) -> pd.DataFrame:
    """Each life, and the least rate of each history under a steady load, beside the law's, whose pace is 1."""
    data, shared = misfit.data, misfit.unknowns.shared
    outcomes, paces = misfit.outcomes(x), np.exp(np.append(x[shared:], np.nan))
    try:
        of_law = data.measured + misfit.deviations(np.pad(x[:shared], (0, data.paces)))
    except SolveError:
        of_law = np.full(len(data.measured), np.nan)
    rows = []
    for series in data.series:
        reading, values = series.reading, (data.measured[series.rows], of_law[series.rows])
        if reading.quantity == LIFE:
            measured, law = np.exp(values).ravel()
        elif reading.quantity != FIELD and misfit.tested[series.setup].has_steady_load:
            measured, law = (_least_rate(reading.times, curve) for curve in values)
        else:
            measured = law = np.nan
        names = {"experiment": reading.experiment, "quantity": reading.quantity, "specimen": reading.specimen}
        state = {"pace": paces[series.pace], "stress": outcomes[series.setup].nominal}
        found = {"measured": measured, "law": law, "survived": int(data.survived[series.rows[0]])}
        rows.append(names | state | found | dict(reading.setting))
    return pd.DataFrame(rows)


def _least_rate(times: np.ndarray, values: np.ndarray) -> float:
    """The least slope of straight lines through windows of the readings."""
    length = max(round(WINDOW * len(times)), 3)
    windows = [slice(start, start + length) for start in range(0, len(times) - length + 1, max(length // 4, 1))]
    lines = [np.cov(times[window], values[window])[0] for window in windows if np.ptp(times[window])]
    return min((covariance / variance for variance, covariance in lines), default=np.nan)
