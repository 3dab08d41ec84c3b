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
            "peak_from_corner": np.linalg.norm(np.minimum(peak - low, high - peak)) / np.linalg.norm(high - low),
            "stress_growth": np.log(stress[-1] / stress[0]) / np.log(sizes[0] / sizes[-1]) if len(runs) > 1 else np.nan,
            "rupture_time": rupture[-1],
            "rupture_change": rupture[-1] / rupture[0] - 1 if len(rupture) > 1 else np.nan,
        }
    return {name: float(found.get(name, np.nan)) for name in MEASURES}


def _asymmetry(points: np.ndarray, displacement: np.ndarray) -> float:
    """From the mirror image in x about the middle; NaN if the nodes have no mirror images."""
    centred = (points - (points.min(axis=0) + points.max(axis=0)) / 2) / np.ptp(points, axis=0)
    mirror = np.where(np.arange(points.shape[1]) == 0, -1, 1)
    here, mirrored = np.round(centred * 2**20), np.round(centred * mirror * 2**20)
    first, second = np.lexsort(here.T), np.lexsort(mirrored.T)
    if not np.array_equal(here[first], mirrored[second]):
        return np.nan
    return abs(displacement[:, first] - displacement[:, second] * mirror).max() / abs(displacement).max()
