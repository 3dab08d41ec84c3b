"""The ensemble's stored runs, and the true values that its references give."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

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
    found = study_quantities(stored(seed, "reference", 2), t)
    return {
        name: Truth(fine, abs(fine - coarse))
        for name, (coarse, fine) in zip(found.quantity.values.tolist(), found.value.values, strict=True)
        if np.isfinite([coarse, fine]).all()
    }
