"""The snapshots at which stress is worth showing, and the node to look at."""

import numpy as np
import xarray as xr

from kachanov.answer import UNIFORM, hot_spot, last_valid
from kachanov.physics.elasticity import von_mises

ON, TRACE = 0.5, 1e-3  # of the largest load to come, and of the largest of all


def stress_snapshots(run: xr.Dataset) -> list[int]:
    """The first at which the peak stress is nearly its largest, and with creep also one at which it has settled.

    That is the loaded one nearest to half of the life, before damage takes over, or else the last.
    """
    last = last_valid(run)
    if "creep_strain" in run and last:
        loaded = loaded_snapshots(run)
        last = _halfway(run, loaded) if np.isfinite(run.rupture_time) else int(loaded[-1])
    peaks = _peaks(run, last)
    first = int(np.argmax(peaks >= 0.95 * peaks.max()))
    return (
        sorted({first if first < last else int(loaded_snapshots(run)[0]), last}) if "creep_strain" in run else [first]
    )


def life_snapshots(run: xr.Dataset) -> list[int]:
    """Of those under load, the first, the one nearest to half of the life, and the last."""
    loaded = loaded_snapshots(run)
    return sorted({int(loaded[0]), _halfway(run, loaded), int(loaded[-1])})


def loaded_snapshots(run: xr.Dataset) -> np.ndarray:
    """The valid ones that lie in no pause of the load, or all if there is none.

    A load that only relaxes stays on. The forces tell, since the stress that is left in a pause may be the highest.
    """
    snapshots = run.snapshot.values[: last_valid(run) + 1]
    if "boundary" in run.dims and abs(run.reaction_force.values).max() > force_noise(run):
        valid = run.within_model.values == 1
        times, load = run.time.values[valid], abs(run.reaction_force.values[valid]).sum(axis=(1, 2))
    else:
        times, load = snapshots, _peaks(run, len(snapshots) - 1)
    since = np.searchsorted(times, snapshots - run.attrs.get("period", 0)).clip(max=len(times) - 1)
    to_come = np.maximum.accumulate(load[::-1])[::-1][since]
    is_on = np.interp(snapshots, times, load) > np.maximum(ON * to_come, TRACE * load.max())
    return np.flatnonzero(is_on | ~is_on.any())


def force_noise(run: xr.Dataset) -> float:
    """What round-off leaves of forces that cancel."""
    area = np.ptp(run.points.values, axis=0).max() ** (run.sizes["component"] - 1)
    return float(1e-7 * run.equivalent_stress_max.values.max() * area)


def critical_node(run: xr.Dataset) -> int | None:
    """The hot spot, or without one the node with the most stress, unless all have the same."""
    if (spot := hot_spot(run)) is not None:
        return spot
    stress = von_mises(run.stress[stress_snapshots(run)[0]].values.T)
    return int(stress.argmax()) if np.ptp(stress) > UNIFORM * stress.max() else None


def _halfway(run: xr.Dataset, among: np.ndarray) -> int:
    later, times = among[among > 0] if among.any() else among, run.snapshot.values
    return int(later[abs(times[later] - np.fmin(float(run.rupture_time), times[-1]) / 2).argmin()])


def _peaks(run: xr.Dataset, last: int) -> np.ndarray:
    return np.array([von_mises(run.stress[index].values.T).max() for index in range(last + 1)])
