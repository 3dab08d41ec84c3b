"""The error bars of a study's scalar results: which of them have a limit, and what each bar covers."""

from dataclasses import replace

import numpy as np
import xarray as xr

from kachanov.answer import answer, answer_quantity, with_bar
from kachanov.case.level import time_order
from kachanov.case.schema import Case
from kachanov.verification.findings import MESH_AND_STEPS, Estimate
from kachanov.verification.quantities import Quantity, quantities_of
from kachanov.verification.richardson import SAFETY, estimate
from kachanov.verification.window import surviving_time

LIFE_SAFETY = 2.0  # rupture follows the worst node, which can change from one level to the next
COVERS = {"both": MESH_AND_STEPS, "space": "mesh only", "time": "steps only", "step": "steps only"}
FAINT, STRONG = 0.02, 0.1  # growths of a value from one level to the next
UNABATED = 0.75  # of an earlier growth


def error_bars(case: Case, quantities: xr.Dataset, runs: list[xr.Dataset], sizes: np.ndarray) -> dict[str, Estimate]:
    """For each of the `study_quantities` that some level has."""
    refines_mesh = case.study.refine in ("space", "both")
    singular_damage = refines_mesh and _is_unbounded(Quantity("damage_rate_max", {}), runs)
    columns, found = quantities_of(runs[-1]), {}
    for name, values, magnitude in zip(
        quantities.quantity.values.tolist(), quantities.value.values, quantities.magnitude.values, strict=True
    ):
        if not np.isfinite(values).any():
            continue
        bar = estimate(sizes, values, magnitude, highest_order(case), LIFE_SAFETY if name == "rupture_time" else SAFETY)
        drifts = bar.status in ("slow", "not converging")
        if name in ("rupture_time", "carried_share", "damage_max"):
            has_no_limit = singular_damage  # however steady three levels may make these look
        else:
            has_no_limit = drifts and refines_mesh and (singular_damage or _is_unbounded(columns[name], runs))
        found[name] = Estimate(bar.value, "mesh-dependent") if has_no_limit else _labelled(bar, case)
    return found


def study_answer(run: xr.Dataset, bars: dict[str, Estimate], at: float) -> str:
    """The run's result, with its bar or the reason why it has none."""
    ruptures = np.isfinite(run.rupture_time)
    bar = bars.get(answer_quantity(run), Estimate(np.nan, "too few times"))
    if not ruptures and at < run.time[-1] and np.isfinite(bar.error_bar):
        return f"{answer(run)} (no error bar; at t = {at:.6g}, max d = {with_bar(bar.value, bar.error_bar)})"
    if bar.status == "round-off":
        return answer(run)
    if np.isnan(bar.error_bar):
        return f"{answer(run)} ({bar.status}: no error bar)"
    return answer(run, bar.error_bar) + (
        "" if bar.covers == MESH_AND_STEPS else f" (the error bar covers the {bar.covers})"
    )


def highest_order(case: Case) -> float:
    """The fastest convergence that a bar relies on. Point values gain up to one order on the norms: it takes half."""
    space, time = case.method.degree + 0.5, time_order(case)
    theory = {"space": space, "time": time, "both": min(space, time), "step": time + 1}[case.study.refine]
    return min(theory, (case.study.order or np.inf) + 0.5)


def _labelled(bar: Estimate, case: Case) -> Estimate:
    """A value that refining the mesh alone, or the steps alone, does not change may still be wrong."""
    if np.isnan(bar.error_bar):
        return bar
    covers = COVERS[case.study.refine]
    is_partial = bar.status == "exact" and covers != MESH_AND_STEPS
    return replace(bar, covers=covers, status="unchanged" if is_partial else bar.status)


def _is_unbounded(quantity: Quantity, runs: list[xr.Dataset]) -> bool:
    """Whether it grows by a steady factor from level to level, as it does at a singular point.

    It takes the largest component over the first half of the shortest run, before rupture amplifies every difference.
    """
    if len(runs) < 3:
        return False
    half = surviving_time(runs, None) / 2
    times = np.append(runs[0].time.values[runs[0].time.values < half], half)
    place = {dimension: label for dimension, label in quantity.labels.items() if dimension in ("probe", "boundary")}
    peaks = []
    for run in runs[-4:]:
        history = abs(run[quantity.variable].sel(place).values).reshape(run.sizes["time"], -1).max(axis=1)
        peaks.append(np.interp(times, run.time.values, history).max())
    if min(peaks) <= 0:
        return False
    *earlier, last = np.diff(np.log(peaks))
    # Strong growth need not be old: a singular point may overtake a notch only on fine meshes.
    compared = earlier[-1:] if last > STRONG else earlier
    return bool(last > FAINT and all(0 < growth < last / UNABATED for growth in compared))
