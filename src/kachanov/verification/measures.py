"""Numbers about a study that claims can be held against. docs/verification.md defines each."""

import numpy as np
import xarray as xr

from kachanov.verification.claims import MEASURES
from kachanov.verification.findings import Rate


def study_measures(runs: list[xr.Dataset], quantities: xr.Dataset, rates: dict[str, Rate]) -> dict[str, float]:
    finest = runs[-1]
    points, damage = finest.points.values, finest.damage.values
    low, high = points.min(axis=0), points.max(axis=0)
    peak = points[damage[-1].argmax()]
    rupture = quantities.value.sel(quantity="rupture_time").values[-2:]
    stress = quantities.value.sel(quantity="equivalent_stress_max").values[-2:]
    sizes = np.array([float(run.h) for run in runs[-2:]])
    with np.errstate(all="ignore"):
        found = {f"order_{norm}": rate.observed for norm, rate in rates.items()} | {
            "damage_max": damage[-1].max(),
            "displacement_h1": finest.displacement_h1.values[-1],
            "damage_spread": np.ptp(damage, axis=1).max(),
            "damage_decrease": (damage[:-1] - damage[1:]).max(initial=0),
            "asymmetry": _asymmetry(points, finest.displacement.values),
            "peak_from_corner": np.hypot(*np.minimum(peak - low, high - peak)) / np.hypot(*(high - low)),
            "stress_growth": np.log(stress[-1] / stress[0]) / np.log(sizes[0] / sizes[-1]),
            "rupture_time": rupture[-1],
            "rupture_change": rupture[-1] / rupture[0] - 1 if len(runs) > 1 else np.nan,
        }
    return {name: float(found[name]) for name in MEASURES}


def hot_spot(run: xr.Dataset) -> list[float]:
    """Where damage is largest when the run ends or leaves the model; nowhere if it is uniform."""
    valid = np.flatnonzero(~(run.snapshot.values > float(run.rupture_time)))
    damage = run.damage[valid[-1]].values
    if np.ptp(damage) <= 1e-3 * damage.max():
        return []
    points = run.points.values
    point = points[damage.argmax()]
    return np.where(abs(point) > 1e-9 * np.ptp(points), point, 0).tolist()


def _asymmetry(points: np.ndarray, displacement: np.ndarray) -> float:
    """From the mirror image about the vertical centre line; NaN if the nodes have no mirror images."""
    centred = (points - (points.min(axis=0) + points.max(axis=0)) / 2) / np.ptp(points, axis=0)
    here, mirrored = (np.round(centred * [side, 1] * 2**20) for side in (1, -1))
    first, second = np.lexsort(here.T), np.lexsort(mirrored.T)
    if not np.array_equal(here[first], mirrored[second]):
        return np.nan
    return abs(displacement[:, first] - displacement[:, second] * [-1, 1]).max() / abs(displacement).max()
