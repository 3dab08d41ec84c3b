"""Error bars from the rounds: the error of the mesh, what the rounds cannot have seen, and the error of the steps."""

from dataclasses import replace

import numpy as np
import xarray as xr

from kachanov.accuracy.survey import Survey
from kachanov.accuracy.wear import Wear
from kachanov.case.schema import Case
from kachanov.verification.findings import MESH_AND_STEPS, Estimate
from kachanov.verification.quantities import study_quantities
from kachanov.verification.richardson import estimate
from kachanov.verification.window import shared_snapshots

SAFETY = 2.0
RUNAWAY = 0.03  # of the variation of the life within the cell that fails
STEP_SAFETY = 1.5


def compared_quantities(case: Case, runs: list[xr.Dataset]) -> xr.Dataset:
    """Of all rounds: at `study.until` or the end, or if the body ruptures first, at a snapshot well before that."""
    wanted, life = min(case.study.until or np.inf, case.time.end), float(runs[-1].rupture_time)
    if not life <= wanted:
        return study_quantities(runs, wanted)
    times = shared_snapshots(runs[-2:], 0.95 * life)
    return study_quantities(runs, times[-1])


def mesh_estimate(case: Case, quantities: xr.Dataset, name: str, unseen: float) -> Estimate:
    """Each round halves the cells that matter, so the rule for levels applies. `unseen` is a relative error to add."""
    chosen = quantities.sel(quantity=name)
    sizes = 0.5 ** np.arange(quantities.sizes["level"])
    found = estimate(sizes, chosen.value.values, float(chosen.magnitude), case.method.degree, SAFETY)
    if np.isnan(chosen.value.values[-3:]).any():
        return Estimate(found.value, "too few levels")
    # The published index and its extrapolation are for meshes that are refined everywhere alike.
    return replace(found, error_bar=found.error_bar + unseen * abs(found.value), gci=np.nan, extrapolated=np.nan)


def cell_errors(survey: Survey, wear: Wear, length: float) -> np.ndarray:
    """For each cell, the relative error from what happens within it if it fails first. Rounds need not show that.

    At the very end, damage runs away in that cell alone, unless a length spreads it. That shifts the life either
    way, at first order in the cell's size, and can cancel the other errors for a round or two. And a length that
    is much smaller than the cell has no effect yet.
    """
    sizes = survey.sizes
    runaway = RUNAWAY * (sizes / (sizes + length)) ** 2 if wear.ruptures else 0
    unfelt = np.where(sizes > 2 * length, length / sizes, 0)
    return (runaway + unfelt) * wear.variation


def with_steps(case: Case, of_mesh: Estimate, other: float, value: float) -> Estimate:
    """Add the error of the case's steps, which gave `value` where other steps gave `other` on the same mesh.

    Their difference is the error of Euler's method, and more than that of the others. Two adaptive runs can
    agree by luck, so theirs counts as no less than the tolerance.
    """
    floor = case.method.tolerance * abs(value) if case.method.integrator == "adaptive" else 0
    error_bar = of_mesh.error_bar + np.maximum(STEP_SAFETY * abs(value - other), floor)
    if np.isnan(error_bar):
        return Estimate(value, of_mesh.status if np.isnan(of_mesh.error_bar) else "too few levels")
    status = "converging" if of_mesh.status == "exact" else of_mesh.status
    return replace(of_mesh, value=value, status=status, error_bar=float(error_bar), covers=MESH_AND_STEPS)


def relative(bar: Estimate) -> float:
    """Infinite without a bar. A value at round-off is as accurate as it can be."""
    if bar.status == "round-off":
        return 0.0
    return bar.error_bar / abs(bar.value) if bar.value and np.isfinite(bar.error_bar) else np.inf
