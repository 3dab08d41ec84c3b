"""The stretch of time over which the levels of a study can be compared."""

import functools

import numpy as np
import xarray as xr


def surviving_time(runs: list[xr.Dataset], until: float | None) -> float:
    """The last time at which every level is within the model, and no later than `until`."""
    ends = [float(run.time[run.within_model.values == 1][-1]) for run in runs]
    return min(*ends, (until or np.inf) * (1 + 1e-12))


def shared_snapshots(runs: list[xr.Dataset], until: float | None) -> np.ndarray:
    times = functools.reduce(np.intersect1d, [run.snapshot.values for run in runs])
    return times[times <= surviving_time(runs, until)]
