"""The snapshots of a round, and the time steps that measure and lower the error in time."""

import math
from collections.abc import Iterator

from kachanov import limits
from kachanov.case.load import changed
from kachanov.case.schema import Case

TIGHTEST = 1e-9  # of the tolerances that a case may give


def with_snapshots_of_life(case: Case, life: float, dimension: int) -> Case:
    """Round times within the life, if it is too short for the regular snapshots. The first shows the early stress.

    Each costs a step, so a solid gets every other one.
    """
    if not 0 < life < case.time.end / 2 or len(case.output.snapshots) > limits.SNAPSHOTS / 2:
        return case
    decade = 10.0 ** math.floor(math.log10(life / 4))
    step = max(factor * decade for factor in (1, 2, 5) if factor * decade <= life / 3.9)
    times = [float(f"{count * step:.3g}") for count in (0.1, *range(1, math.ceil(life / step) + 1))[:: dimension - 1]]
    return changed(case, {"output.snapshots": sorted({*case.output.snapshots, *times})})


def rougher(case: Case) -> Case:
    if case.adapts_steps:
        tolerance = case.method.tolerance
        return changed(case, {"method.tolerance": 10 * tolerance if tolerance <= 0.01 else tolerance / 10})
    return changed(case, {"time.steps": case.time.steps // 2})


def ever_finer(case: Case) -> Iterator[Case]:
    if case.adapts_steps:
        while case.method.tolerance > 9 * TIGHTEST:
            yield (case := changed(case, {"method.tolerance": max(case.method.tolerance / 10, TIGHTEST)}))
    else:
        while 2 * case.time.steps <= limits.STEPS:
            yield (case := changed(case, {"time.steps": 2 * case.time.steps}))


def in_words(case: Case) -> str:
    method = case.method
    if case.adapts_steps:
        return f"degree {method.degree}, {method.integrator} steps with tolerance {method.tolerance:g}"
    return f"degree {method.degree}, {case.time.steps} steps of {method.integrator}"
