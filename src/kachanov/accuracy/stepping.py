"""The snapshots of a round, and the time steps that measure and lower the error in time."""

import math
from collections.abc import Iterator

import numpy as np
import xarray as xr

from kachanov import limits
from kachanov.case.cycles import INSTANT
from kachanov.case.level import Level
from kachanov.case.load import changed
from kachanov.case.schema import Case
from kachanov.problem.first_round import CYCLE_FACTOR

ROUGHEST = 0.01  # of the tolerances that are held against a rougher one. Above it, a finer one serves
TIGHTEST = 1e-9  # of the tolerances that a case may give


def with_snapshots_of_life(case: Case, run: xr.Dataset, dimension: int) -> Case:
    """Round times within the life, if it is too short for the regular snapshots. The first shows the early stress.

    Each costs a step, so a solid gets every other one. Under a period there are no regular ones.
    """
    life, period = float(np.fmin(run.rupture_time, case.time.end)), Level(case).period
    if not (life > 0 and (period or life < case.time.end / 2)) or len(case.output.snapshots) > limits.SNAPSHOTS / 2:
        return case
    decade = 10.0 ** math.floor(math.log10(life / 4))
    step = max(factor * decade for factor in (1, 2, 5) if factor * decade <= life / 3.9)
    times = [float(f"{count * step:.3g}") for count in (0.1, *range(1, math.ceil(life / step) + 1))[:: dimension - 1]]
    if period and step > period:
        times = [t // period * period + _telling_phase(run, period) for t in times]
    return changed(
        case, {"output.snapshots": sorted({*case.output.snapshots, *(t for t in times if t < case.time.end)})}
    )


def _telling_phase(run: xr.Dataset, period: float) -> float:
    """The end of the step that does the most damage in the last whole cycle, or else that has the most stress."""
    times = run.time.values
    start = (times[-1] * (1 + INSTANT) // period - 1) * period
    rows = np.flatnonzero((times > start) & (times <= start + period))
    if not len(rows):
        return 0.0
    gains = run.damage_max.values[rows] - run.damage_max.values[rows - 1]
    return float(times[rows[(gains if gains.any() else run.equivalent_stress_max.values[rows]).argmax()]] - start)


def rougher(case: Case) -> Case:
    if case.adapts_steps:
        tolerance, factor = case.method.tolerance, tolerance_factor(case)
        return changed(case, {"method.tolerance": factor * tolerance if tolerance <= ROUGHEST else tolerance / factor})
    return changed(case, {"time.steps": case.time.steps // 2})


def ever_finer(case: Case) -> Iterator[Case]:
    if case.adapts_steps:
        while case.method.tolerance > 9 * TIGHTEST:
            yield (
                case := changed(
                    case, {"method.tolerance": max(case.method.tolerance / tolerance_factor(case), TIGHTEST)}
                )
            )
    else:
        while 2 * case.time.steps <= limits.STEPS:
            yield (case := changed(case, {"time.steps": 2 * case.time.steps}))


def tolerance_factor(case: Case) -> float:
    """Between two tolerances."""
    return CYCLE_FACTOR if case.time.period else 10


def gain(case: Case) -> float:
    """The error of the rougher steps over that of the case's, if steps are of first order."""
    return tolerance_factor(case) ** 0.5 if case.adapts_steps and case.method.tolerance <= ROUGHEST else 2


def in_words(case: Case) -> str:
    method = case.method
    if case.adapts_steps:
        return f"degree {method.degree}, {method.integrator} steps with tolerance {method.tolerance:g}"
    return f"degree {method.degree}, {case.time.steps} steps of {method.integrator}"
