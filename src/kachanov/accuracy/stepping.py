"""The method that a case leaves open, and the time steps that measure and lower the error in time."""

import math
from collections.abc import Iterator

from kachanov import limits
from kachanov.case.load import changed
from kachanov.case.schema import Case

TOLERANCE = 1e-4  # serves every accuracy from 2e-4 up, so that their rounds are the same
TIGHTEST = 1e-9


def with_chosen_method(case: Case) -> Case:
    """Degree 2 and adaptive steps, unless the case says otherwise."""
    assert case.study.accuracy
    given = case.method.model_fields_set
    degree = case.method.degree if "degree" in given else 2
    integrator = case.method.integrator if "integrator" in given or case.damage.at_limit == "cap" else "adaptive"
    method = {"degree": degree, "integrator": integrator}
    if integrator != "adaptive":  # the case's own steps are the rough ones, which measure the error of these
        return changed(case, {"method": method, "time.steps": min(2 * case.time.steps, limits.STEPS)})
    chosen = min(TOLERANCE, 10.0 ** math.floor(math.log10(case.study.accuracy / 2)))
    tolerance = case.method.tolerance if "tolerance" in given else chosen
    return changed(case, {"method": method | {"tolerance": tolerance}})


def with_snapshots_of_life(case: Case, life: float) -> Case:
    """Round times within the life, if it is too short for the regular snapshots. The first shows the early stress."""
    if not 0 < life < case.time.end / 2 or len(case.output.snapshots) > limits.SNAPSHOTS / 2:
        return case
    decade = 10.0 ** math.floor(math.log10(life / 4))
    step = max(factor * decade for factor in (1, 2, 5) if factor * decade <= life / 3.9)
    times = [float(f"{count * step:.3g}") for count in (0.1, *range(1, math.ceil(life / step) + 1))]
    return changed(case, {"output.snapshots": sorted({*case.output.snapshots, *times})})


def rougher(case: Case) -> Case:
    if case.method.integrator == "adaptive":
        tolerance = case.method.tolerance
        return changed(case, {"method.tolerance": 10 * tolerance if tolerance <= 0.01 else tolerance / 10})
    return changed(case, {"time.steps": case.time.steps // 2})


def ever_finer(case: Case) -> Iterator[Case]:
    if case.method.integrator == "adaptive":
        while case.method.tolerance > 9 * TIGHTEST:
            yield (case := changed(case, {"method.tolerance": max(case.method.tolerance / 10, TIGHTEST)}))
    else:
        while 2 * case.time.steps <= limits.STEPS:
            yield (case := changed(case, {"time.steps": 2 * case.time.steps}))


def in_words(case: Case) -> str:
    method = case.method
    if method.integrator == "adaptive":
        return f"degree {method.degree}, adaptive steps with tolerance {method.tolerance:g}"
    return f"degree {method.degree}, {case.time.steps} steps of {method.integrator}"
