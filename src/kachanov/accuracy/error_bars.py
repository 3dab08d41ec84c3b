"""Error bars from the changes between rounds, and from those between steps of two lengths."""

from dataclasses import replace

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from kachanov.case.schema import Case
from kachanov.verification.findings import MESH_AND_STEPS, Estimate
from kachanov.verification.quantities import study_quantities
from kachanov.verification.richardson import SETTLED, SLOWEST, estimate
from kachanov.verification.window import shared_snapshots

SAFETY = 2.0  # on the change between rounds: the worst node can differ from one to the next
STEP_SAFETY = 1.5  # on the change between steps, which is no more than the error of Euler's method
PHASES = 1001  # at which the damage of a cycle is looked at
LAST_COMPARED = 0.95  # of the life; later, every quantity follows the small error of the rupture time


def compared_quantities(case: Case, runs: list[xr.Dataset]) -> xr.Dataset:
    """Of all rounds: at `study.until` or the end, or if the body ruptures first, at a snapshot well before that."""
    wanted, life = min(case.study.until or np.inf, case.time.end), float(runs[-1].rupture_time)
    if not life <= wanted:
        return study_quantities(runs, wanted)
    times = shared_snapshots(runs[-2:], LAST_COMPARED * life)
    return study_quantities(runs, times[-1])


def mesh_estimate(values: np.ndarray, magnitude: float, degree: int, explained: ArrayLike = 0) -> Estimate:
    """Each round halves the cells that matter, so the rule for levels applies. `explained` is as for `drifts`."""
    found = estimate(0.5 ** np.arange(len(values)), values, magnitude, degree, SAFETY)
    if len(values) < 3 or np.isnan(values[-3:]).any():
        return Estimate(found.value, "too few levels")
    explained = np.broadcast_to(explained, len(values) - 1)
    if _ends_in_drift(values, explained):
        return Estimate(found.value, "not converging")
    before, last = abs(np.diff(values[-3:]))
    if np.isnan(found.error_bar):  # the changes grow, but for known reasons
        found = Estimate(found.value, "slow", error_bar=SAFETY * last / (2**SLOWEST - 1))
    if _ends_in_drift(values[:-1], explained[:-1]):  # one small change after a drift may be luck
        found = replace(found, error_bar=max(found.error_bar, SAFETY * before))
    # The published index and its extrapolation are for meshes that are refined everywhere alike.
    return replace(found, gci=np.nan, extrapolated=np.nan)


def _ends_in_drift(values: np.ndarray, explained: np.ndarray) -> bool:
    return drifts(values, 2, explained) or drifts(values, 3, explained)


def drifts(values: np.ndarray, count: int, explained: ArrayLike, order: float = SLOWEST) -> bool:
    """Whether the last `count` changes all go one way, and shrink more slowly than at this order.

    A relative change below `explained` does not count. That is one value, or one for each change.
    """
    changes = np.diff(values[-count - 1 :])
    if len(changes) < count:
        return False
    if_converging = abs(changes[0]) * 0.5 ** (order * (count - 1))
    negligible = np.maximum(np.atleast_1d(explained)[-count:], SETTLED) * abs(values[-1])
    return bool((changes * np.sign(changes[0]) > np.maximum(if_converging, negligible)).all())


def with_steps(
    case: Case, of_mesh: Estimate, value: float, change: float, run: xr.Dataset, sensitivity: float
) -> Estimate:
    """Add the error of the case's steps, which gave `value` in this run, and differ by `change` from rougher ones.

    That is the error of Euler's method, and more than that of the others. Two adaptive runs can
    agree by luck, so theirs counts as no less than the tolerance. Under an unstable law it is the root of that,
    which is what the errors of first-order steps add up to. Jumps over cycles add their own estimate, as a share of the
    time, times the `sensitivity` of the value to that.
    """
    share = case.method.tolerance ** (1 if np.isnan(run.unstable_from) else 0.5) * case.adapts_steps
    if "period" in run.attrs:
        share += sensitivity * float(run.jump_error) / float(run.time[-1])
    floor = share * abs(value)
    error_bar = of_mesh.error_bar + np.maximum(STEP_SAFETY * abs(change), floor)
    if np.isnan(error_bar):
        return Estimate(value, of_mesh.status if np.isnan(of_mesh.error_bar) else "too few levels")
    if "period" in run.attrs and value == run.rupture_time:
        error_bar = max(error_bar, _across_pauses(run, float(error_bar)))
    status = "converging" if of_mesh.status == "exact" else of_mesh.status
    return replace(of_mesh, value=value, status=status, error_bar=float(error_bar), covers=MESH_AND_STEPS)


def _across_pauses(run: xr.Dataset, error_bar: float) -> float:
    """A life that is off by a share of a cycle's damage may end beyond a pause of it, as the cycle before shows."""
    life, period, times = float(run.rupture_time), run.attrs["period"], run.time.values
    phases = np.linspace(0, period, PHASES)
    start = life // period * period
    damage = np.maximum.accumulate(np.interp(start - period + phases, times, run.damage_max.values))
    if start <= 0 or damage[-1] == damage[0]:
        return 0.0
    shares = (damage - damage[0]) / (damage[-1] - damage[0])
    cycles, rests = np.divmod(np.interp(life - start, phases, shares) + np.array([-1, 1]) * error_bar / period, 1)
    return float(abs(start + cycles * period + np.interp(rests, shares, phases) - life).max())


def relative(bar: Estimate) -> float:
    """Infinite without an error bar. A value at round-off is as accurate as it can be."""
    if bar.status == "round-off":
        return 0.0
    return bar.error_bar / abs(bar.value) if bar.value and np.isfinite(bar.error_bar) else np.inf
