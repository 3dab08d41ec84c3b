"""The ensemble's stored runs, and the true values that its references give."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import radial
import xarray as xr

import kachanov
from kachanov.case.schema import Case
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
        known["rupture_time"] = Truth(_ring_life(case, np.linalg.norm(references[0].points, axis=1)), 0)
    return known


def _ring_life(case: Case, radii: np.ndarray) -> float:
    """Without a length, a ring is damaged all round its bore, and a plane mesh gives its life only at first order."""
    law, nu = case.damage, float(case.material.poisson())

    def damage_rate(point: radial.Point, _: np.ndarray) -> np.ndarray:
        lemaitre = np.sqrt(2 / 3 * (1 + nu) * point.von_mises**2 + 3 * (1 - 2 * nu) * point.hydrostatic**2)
        return law.coefficient * lemaitre**law.exponent / (1 - point.d) ** law.alpha

    body, pressure = "ring" if case.material.plane == "stress" else "cylinder", case.boundaries["bore"].pressure
    shell = radial.Shell(body, (radii.min(), radii.max()), 1, nu, lambda t: pressure(t=t), damage_rate)
    return radial.extrapolated(shell, 1e9).t
