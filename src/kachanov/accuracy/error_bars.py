"""Error bars from the changes between rounds, and from those between steps of two lengths."""

from dataclasses import replace

import numpy as np
import xarray as xr

from kachanov.accuracy.stepping import gain
from kachanov.case.schema import Case
from kachanov.verification.findings import MESH_AND_STEPS, Estimate
from kachanov.verification.quantities import study_quantities
from kachanov.verification.rates import ROUND_OFF
from kachanov.verification.richardson import SETTLED, SLOWEST, estimate
from kachanov.verification.window import shared_snapshots

CHANGE_SAFETY = 1.5  # on what a change between rounds or steps says of the error
SAFETY = 2.0  # on the indicators and on a lag, which are rougher
SLOWEST_RATIO = 0.5**SLOWEST  # of one change to the one before, above which they show no limit
PHASES = 1001  # at which the damage of a cycle is looked at
LAST_COMPARED = 0.95  # of the life; later, every quantity follows the small error of the rupture time


def compared_quantities(case: Case, runs: list[xr.Dataset]) -> xr.Dataset:
    """Of all rounds: at `study.until` or the end, or if the body ruptures first, at a snapshot well before that."""
    wanted, life = min(case.study.until or np.inf, case.time.end), float(runs[-1].rupture_time)
    if not life <= wanted:
        return study_quantities(runs, wanted)
    times = shared_snapshots(runs[-2:], LAST_COMPARED * life)
    return study_quantities(runs, times[-1])


def mesh_estimate(values: np.ndarray, magnitude: float, degree: int, indicated: float, lag: float = 0) -> Estimate:
    """From the values of all rounds, the relative error that the indicators show, and what a ridge's lag is worth.

    The last change stands for the error of the cells that the rounds refine, or the sum of all further ones if they
    shrink slowly. It may be small by luck, so the change before counts too, less what a round can remove at best.
    The indicators stand for the cells that are left alone. The two errors are independent.
    """
    if len(values) < 3 or np.isnan(values[-3:]).any():
        return Estimate(float(values[-1]), "too few levels")
    found = estimate(0.5 ** np.arange(len(values)), values, magnitude, degree)
    (before, last), size = np.diff(values[-3:]), abs(found.value)
    ratio = np.clip(last / (before or np.inf), 1 / 2, SLOWEST_RATIO)
    change = max(abs(last) * ratio / (1 - ratio), abs(before) / 4**degree, ROUND_OFF * magnitude)
    error_bar = max(np.hypot(CHANGE_SAFETY * change, SAFETY * indicated * size), SAFETY * lag * size)
    status = "slow" if found.status == "not converging" else found.status
    return Estimate(found.value, status, found.order, error_bar=float(error_bar))


def drifts(values: np.ndarray, count: int, indicated: np.ndarray | float) -> bool:
    """Whether the last `count` changes all go one way, hardly shrink, and come as a surprise.

    `indicated` is the relative error that each round's indicators show. It accounts for the change to the next.
    """
    changes = np.diff(values[-count - 1 :])
    if len(changes) < count:
        return False
    foreseen = np.broadcast_to(indicated, values.shape)[-count - 1 : -1].clip(min=SETTLED) * abs(values[-1])
    least = np.maximum(abs(changes[0]) * SLOWEST_RATIO ** (count - 1), foreseen)
    return bool((changes * np.sign(changes[0]) > least).all())


def with_steps(
    case: Case, of_mesh: Estimate, value: float, change: float, run: xr.Dataset, sensitivity: float
) -> Estimate:
    """Add the error of the case's steps, which gave `value` in this run, and differ by `change` from rougher ones.

    Steps count as of first order, so their error goes with their length, or with the root of their tolerance.
    Two adaptive runs can agree by luck, so it counts as no less than the tolerance, and under an unstable law as the
    root of that. Jumps over cycles add their own estimate, as a share of the time, times the value's `sensitivity`.
    """
    share = case.method.tolerance ** (1 if np.isnan(run.unstable_from) else 0.5) * case.adapts_steps
    if "period" in run.attrs:
        share += sensitivity * float(run.jump_error) / float(run.time[-1])
    floor = share * abs(value)
    error_bar = of_mesh.error_bar + np.maximum(CHANGE_SAFETY * abs(change) / (gain(case) - 1), floor)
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
