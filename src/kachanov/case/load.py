"""From a file to a case, and to one case for each value of a sweep."""

import copy
import os
import re
from pathlib import Path
from typing import Any

from kachanov import limits
from kachanov.case.document import read_yaml, validate
from kachanov.case.expression import Expression
from kachanov.case.level import Level
from kachanov.case.schema import Case, Tables
from kachanov.case.study import Sweep
from kachanov.case.values import EXACT
from kachanov.failures import InputError


def load_case(path: str | os.PathLike[str]) -> Case:
    """Read and validate a case file, with its load tables.

    Raises:
        InputError: The file cannot be used. The message names the key and the fix.
    """
    return _build(read_yaml(Path(path)), Path(path))


def load_variants(path: Path, extra_levels: int = 0) -> dict[str, Case]:
    """The cases of a sweep under labels like `beta=10`; without a sweep, the case under ``."""
    data = read_yaml(path)
    case = _build(data, path)
    if extra_levels:
        data["study"] = data.get("study", {}) | {"levels": case.study.levels + extra_levels}
        case = _build(data, path)
    if not (sweep := case.study.sweep):
        return {"": case}
    if not sweep.key or any(key.startswith("study") for key in sweep.key):
        raise case.error("study.sweep.key", "name a key outside `study`, as in damage.alpha")
    variants = {}
    for value in sweep.values:
        label = f"{sweep_name(sweep)}=" + re.sub(r"[^\w.+-]+", "_", str(value), flags=re.ASCII)[:60]
        if label in variants:
            raise case.error("study.sweep.values", f"two values share the label {label}. Change one")
        changed = data
        for key in sweep.key:
            try:
                changed = _replaced(changed, key.split("."), value)
            except (LookupError, ValueError, TypeError):
                raise case.error("study.sweep.key", f"the case has no place for '{key}'. Check it") from None
        try:
            variants[label] = _build(changed, path)
        except InputError as error:
            raise InputError(f"{error} (set by study.sweep, for {label})") from None
    return variants


def sweep_name(sweep: Sweep) -> str:
    """The last word of the swept key, which names its dimension."""
    words = sweep.key[0].split(".")
    return re.sub(r"\W", "_", "_".join(words[-2:] if words[-1].isdigit() else words[-1:]), flags=re.ASCII)


def _replaced(data: Any, words: list[str], value: Any) -> Any:
    """A copy with one value changed; copying each step of the way keeps YAML aliases apart."""
    if not words:
        return value
    data = copy.copy(data)
    if isinstance(data, list):
        data[int(words[0])] = _replaced(data[int(words[0])], words[1:], value)
    else:
        data[words[0]] = _replaced(dict(data).get(words[0], {}), words[1:], value)
    return data


def _build(data: Any, path: Path) -> Case:
    sources = {"tables": data["tables"]} if isinstance(data, dict) and "tables" in data else {}
    tables = {}
    for name, source in validate(Tables, sources, path, folder=path.parent).tables.items():
        try:
            tables[name] = source.read()
        except InputError as error:
            raise InputError(f"{path}: tables.{name}: {error}") from None
    case = validate(Case, data, path, folder=path.parent, source=path, tables=tables)
    _check_times(case)
    _check_method(case)
    _check_manufactured(case)
    return case


def _check_times(case: Case) -> None:
    end = case.time.end
    for name, table in case.histories.items():
        if table.times[0] > 0 or table.times[-1] < end * (1 - 1e-12):
            raise case.error(
                f"tables.{name}",
                f"{case.tables[name].file} covers t = {table.times[0]:.12g} to {table.times[-1]:.12g}, the run "
                f"0 to {end:.12g}. Nothing is extrapolated: extend the table or change time.end",
            )
    if max(case.output.snapshots, default=0) > end:
        raise case.error("output.snapshots", f"a time lies after time.end = {end:g}. Remove it")
    if Level(case, case.study.levels - 1).steps > limits.STEPS:
        raise case.error("time.steps", f"the finest level exceeds {limits.STEPS:,} steps. Lower it, or study.levels")


def _check_method(case: Case) -> None:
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
        data |= {f"{key}.displacement": part.displacement, f"{key}.traction": part.traction}
        data[f"{key}.pressure"] = (part.pressure,)
        derivable |= {f"{key}.displacement", f"{key}.traction"}
        if part.robin:
            data[f"{key}.robin"] = (*part.robin.displacement, *part.robin.traction)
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
