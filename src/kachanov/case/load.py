"""From a file to a case, and to one case for each value of a sweep."""

import copy
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from kachanov import limits
from kachanov.case.document import read_noted_yaml, validate
from kachanov.case.expression import Expression
from kachanov.case.level import Level
from kachanov.case.schema import Case, Method, Names
from kachanov.case.study import Sweep
from kachanov.case.table import Table, TableSource
from kachanov.case.values import EXACT
from kachanov.failures import InputError, suggestion


def load_case(path: str | os.PathLike[str]) -> Case:
    """Read and validate a case file, with its load tables.

    Raises:
        InputError: The file cannot be used. The message names the key and the fix.
    """
    data, notes = read_noted_yaml(Path(path))
    return _build(data, Path(path), notes)


def load_variants(path: Path) -> dict[str, Case]:
    """The cases of a sweep under labels like `beta=10`; without a sweep, the case under ``."""
    case = load_case(path)
    if not (sweep := case.study.sweep):
        return {"": case}
    if not sweep.key or any(key.startswith("study") for key in sweep.key):
        raise case.error("study.sweep.key", "name a key outside `study`, as in damage.alpha")
    variants = {}
    for value in sweep.values:
        label = f"{sweep_name(sweep)}=" + re.sub(r"[^\w.+-]+", "_", str(value), flags=re.ASCII)[:60]
        if label in variants:
            raise case.error("study.sweep.values", f"two values share the label {label}. Change one")
        try:
            variants[label] = changed(case, dict.fromkeys(sweep.key, value))
        except InputError as error:
            raise InputError(f"{error} (set by study.sweep, for {label})") from None
    return variants


def changed(case: Case, values: Mapping[str, Any]) -> Case:
    """The case with other values under some dotted keys, validated anew. None removes a key."""
    data = case.document
    for key, value in values.items():
        words = key.split(".")
        if words[0] == "parameters" and words[1:] and words[1] not in case.parameters:
            raise case.error(key, f"the case has no such parameter. {suggestion(words[1], case.parameters)}")
        try:
            data = _replaced(data, words, value)
        except (LookupError, ValueError, TypeError):
            raise case.error(key, "the case has no place for this key. Check it") from None
    same_tables = not any(key.startswith("tables") for key in values)
    return _build(data, case.source, case.notes, case.histories if same_tables else None)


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
    elif value is None and len(words) == 1:
        dict.pop(data, words[0], None)
    else:
        data[words[0]] = _replaced(dict(data).get(words[0], {}), words[1:], value)
    return data


def _build(data: Any, path: Path, notes: list[str], tables: dict[str, Table] | None = None) -> Case:
    declared = {key: data[key] for key in Names.model_fields if isinstance(data, dict) and key in data}
    names = validate(Names, declared, path, folder=path.parent)
    if tables is None:
        tables = {name: _read(source, name, path) for name, source in names.tables.items()}
    context = {"source": path, "document": data, "tables": tables, "parameters": names.parameters}
    case = validate(Case, data, path, folder=path.parent, notes=notes, **context)
    _check_times(case)
    _check_method(case)
    _check_manufactured(case)
    return case


def _read(source: TableSource, name: str, path: Path) -> Table:
    try:
        return source.read()
    except InputError as error:
        raise InputError(f"{path}: tables.{name}: {error}") from None


def _check_times(case: Case) -> None:
    end = case.time.end
    for name, table in case.histories.items():
        if table.times[0] > 0:
            raise case.error(
                f"tables.{name}",
                f"{case.tables[name].file} starts at t = {table.times[0]:.12g}, after the run. "
                f"Set tables.{name}.start: first to count its time from there, or add a row for t = 0",
            )
        if table.times[-1] < end * (1 - 1e-12):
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
