"""Keys that are valid one by one, and must also agree with each other."""

from kachanov import limits
from kachanov.case.expression import Expression
from kachanov.case.level import Level
from kachanov.case.schema import Case, Method
from kachanov.case.values import EXACT


def check_consistency(case: Case) -> None:
    _check_times(case)
    _check_method(case)
    _check_manufactured(case)


def _check_times(case: Case) -> None:
    end = case.time.end
    for name, table in case.histories.items():
        if table.times[0] > 0:
            raise case.error(
                f"tables.{name}",
                f"{case.tables[name].source} starts at t = {table.times[0]:.12g}, after the run. "
                f"Set tables.{name}.start: first to count its time from there, or add a row for t = 0",
            )
        if table.times[-1] < end * (1 - 1e-12):
            raise case.error(
                f"tables.{name}",
                f"{case.tables[name].source} covers t = {table.times[0]:.12g} to {table.times[-1]:.12g}, the run "
                f"0 to {end:.12g}. Nothing is extrapolated: extend the table or change time.end",
            )
    if max(case.output.snapshots, default=0) > end:
        raise case.error("output.snapshots", f"a time lies after time.end = {end:g}. Remove it")
    if Level(case, case.study.levels - 1).steps > limits.STEPS:
        raise case.error("time.steps", f"the finest level exceeds {limits.STEPS:,} steps. Lower it, or study.levels")


def _check_method(case: Case) -> None:
    method = case.method
    adaptive = method.integrator == "adaptive" or (case.study.accuracy and "integrator" not in method.model_fields_set)
    if not adaptive and method.tolerance != Method.model_fields["tolerance"].default:
        raise case.error("method.tolerance", "has no effect on fixed steps. Set integrator: adaptive")
    if not adaptive and "steps" not in case.time.model_fields_set:
        raise case.error("time.steps", "missing. Add it, or set study.accuracy to have the steps chosen")
    if case.study.refine == "step" and not (case.exact or case.manufactured):
        raise case.error("study.refine", "step needs a known solution. Add `exact` or `manufactured`")
    if case.damage.at_limit == "cap" and case.method.integrator != "euler":
        raise case.error("damage.at_limit", "cap needs the integrator euler. Change one of the two")
    if case.method.integrator == "adaptive" and case.study.refine in ("time", "step"):
        raise case.error("study.refine", "adaptive steps have no order in time. Refine space or both")


def _check_manufactured(case: Case) -> None:
    """A manufactured solution supplies all data, and nothing else may claim to be `exact`."""
    data: dict[str, tuple[Expression | None, ...]] = {"body_force": case.body_force}
    derivable = set()
    for name, part in case.boundaries.items():
        key = f"boundaries.{name}"
        data |= {f"{key}.{kind}": vector for kind, vector in part.vectors.items()}
        data[f"{key}.pressure"] = (part.pressure,)
        derivable |= {f"{key}.displacement", f"{key}.traction"}
    for key, formulas in data.items():
        for formula in filter(None, formulas):
            if not case.manufactured and formula.text == EXACT:
                raise case.error(key, "`exact` needs the key `manufactured`. Add it, or give values")
            if case.manufactured and formula.text != EXACT and (key in derivable or not formula.is_zero):
                fix = "Write `exact`" if key in derivable else "Leave its values out"
                raise case.error(key, f"follows from the manufactured solution. {fix}")
    if not case.manufactured:
        return
    for key, clash in {
        "exact": case.exact,
        "damage.length": case.damage.length,
        "damage.initial": not case.damage.initial.is_zero,
        "material.regions": case.material.regions,
    }.items():
        if clash:
            raise case.error(key, "cannot be combined with `manufactured`. Remove one of the two")
