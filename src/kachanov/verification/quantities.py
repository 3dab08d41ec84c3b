"""A study's scalar results at each level, and their error bars."""

import itertools

import numpy as np
import xarray as xr

from kachanov.verification.findings import Estimate
from kachanov.verification.rates import ROUND_OFF
from kachanov.verification.richardson import estimate
from kachanov.verification.window import surviving_time

HISTORIES = ("damage_max", "displacement_h1", "equivalent_stress_max", "reaction_force")
PROBED = ("probe_displacement", "probe_damage", "probe_stress")


def study_quantities(runs: list[xr.Dataset], t: float) -> xr.Dataset:
    """`value` at time t, and the `magnitude` against which a change counts as round-off."""
    values: dict[str, list[float]] = {"rupture_time": [float(run.rupture_time) for run in runs]}
    magnitudes = {"rupture_time": float(runs[-1].time[-1])}
    for name in (name for name in (*HISTORIES, *PROBED) if name in runs[0]):
        labels = [runs[0][dimension].values for dimension in runs[0][name].dims[1:]]
        columns = [run[name].values.reshape(run.sizes["time"], -1).T for run in runs]
        for i, label in enumerate(itertools.product(*labels)):
            key = f"{name}[{', '.join(label)}]" if label else name
            found = np.array([np.interp(t, r.time.values, c[i]) for r, c in zip(runs, columns, strict=True)])
            magnitudes[key] = float(abs(columns[-1][:, runs[-1].time.values <= t]).max())
            values[key] = np.where(abs(found) > ROUND_OFF * magnitudes[key], found, 0).tolist()
    return xr.Dataset(
        {
            "value": (("quantity", "level"), list(values.values())),
            "magnitude": ("quantity", list(magnitudes.values())),
            "at": t,
        },
        {"quantity": list(values)},
    )


def error_bars(quantities: xr.Dataset, runs: list[xr.Dataset], sizes: np.ndarray, order: float) -> dict[str, Estimate]:
    found = {
        name: estimate(sizes, values, magnitude, 2 * order)
        for name, values, magnitude in zip(
            quantities.quantity.values.tolist(),
            quantities.value.values,
            quantities.magnitude.values,
            strict=True,
        )
        if np.isfinite(values).any()
    }
    if _peak_rate_diverges(runs, sizes):
        # Then these two have no limit, however steady three levels may make them look.
        found |= {n: Estimate(found[n].value, "mesh-dependent") for n in ("damage_max", "rupture_time") if n in found}
    return found


def _peak_rate_diverges(runs: list[xr.Dataset], sizes: np.ndarray) -> bool:
    """Over the first half of the shortest run, before rupture amplifies every difference."""
    half = surviving_time(runs, None) / 2
    times = np.append(runs[0].time.values[runs[0].time.values < half], half)
    peaks = np.array([np.interp(times, run.time.values, run.damage_rate_max.values).max() for run in runs])
    rising = len(peaks) >= 3 and (np.diff(peaks[-3:]) > 0).all()
    return bool(rising and estimate(sizes, peaks, peaks.max()).status == "mesh-dependent")
