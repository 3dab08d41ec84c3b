"""The ensemble's stored runs, and the true values that its references give."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr
from ring import ring_life

import kachanov
from kachanov.verification.quantities import study_quantities

FOLDER = Path(__file__).resolve().parents[2] / "results" / "ensemble"
SINGULAR = 0.1  # a life that changes by more between the two graded meshes has no limit


class Truth(NamedTuple):
    """The finer reference, and its change from the coarser one."""

    value: float
    doubt: float


def stored(seed: int, name: str, levels: int) -> list[xr.Dataset]:
    return [xr.load_dataset(FOLDER / str(seed) / f"{name}.{level}.nc") for level in range(levels)]


def is_singular(seed: int) -> bool:
    """A clamped block without a length, as its references show."""
    coarse, fine = (float(run.rupture_time) for run in stored(seed, "reference", 2))
    return abs(coarse / fine - 1) > SINGULAR


def truths(seed: int, t: float) -> dict[str, Truth]:
    """Of the rupture time, and of the other quantities at time t if the references last that long."""
    references = stored(seed, "reference", 2)
    found = study_quantities(references, t)
    known = {
        name: Truth(fine, abs(fine - coarse))
        for name, (coarse, fine) in zip(found.quantity.values.tolist(), found.value.values, strict=True)
        if np.isfinite([coarse, fine]).all()
    }
    case = kachanov.load_case(FOLDER / str(seed) / "case.yaml")
    if "rupture_time" in known and "bore" in case.boundaries and not case.damage.length:
        radii, pressure = np.linalg.norm(references[0].points, axis=1), case.boundaries["bore"].pressure
        known["rupture_time"] = Truth(ring_life(case, radii.min(), radii.max(), lambda t: pressure(t=t)), 0)
    return known
