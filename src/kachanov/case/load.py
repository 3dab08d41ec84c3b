"""From a file or a dict to a case, and to one case for each value of a sweep."""

import copy
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from kachanov.case.consistency import check_consistency
from kachanov.case.document import as_typed, read_document, validate
from kachanov.case.schema import Case, Names
from kachanov.case.study import Sweep
from kachanov.case.tables.table import PropertyTable, Table, TableSource
from kachanov.case.variables import own_names
from kachanov.failures import InputError, suggestion


def load_case(path: str | os.PathLike[str] | Mapping[str, Any], set: Mapping[str, Any] | None = None) -> Case:
    """Read and validate a case, with its load tables.

    Args:
        path: A case file, or a dict with the same keys, whose paths count from the current folder.
        set: Values that replace the case's own, by dotted key. None removes a key.

    Raises:
        InputError: The case cannot be used. The message names the key and the fix.

    Example:
        >>> import kachanov
        >>> case = kachanov.load_case("config/cases/TC01S01.yaml", set={"time.end": 2, "damage.alpha": 3})
        >>> case.time.end, case.damage.alpha
        (2.0, 3.0)
    """
    data, source, notes = read_document(path, "case")
    return build_case(_with_values(data, as_typed(set or {}), source), source, notes)


def load_variants(path: Path, values: Mapping[str, Any] | None = None) -> dict[str, Case]:
    """The cases of a sweep under labels like `beta=10`; without a sweep, the case under ``."""
    case = load_case(path, values)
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
    data = _with_values(case.document, values, case.source)
    same_tables = not any(key.startswith("tables") for key in values)
    return build_case(data, case.source, case.notes, case.table_data if same_tables else None)


def sweep_name(sweep: Sweep) -> str:
    """The last word of the swept key, which names its dimension."""
    words = sweep.key[0].split(".")
    return re.sub(r"\W", "_", "_".join(words[-2:] if words[-1].isdigit() else words[-1:]), flags=re.ASCII)


def _with_values(data: Any, values: Mapping[str, Any], source: Path) -> Any:
    for key, value in values.items():
        words = key.split(".")
        try:
            declared = dict(data).get("parameters", {})
            if words[0] == "parameters" and words[1:] and words[1] not in declared:  # no formula would use it
                raise InputError(f"{source}: {key}: the case has no such parameter. {suggestion(words[1], declared)}")
            data = _replaced(data, words, value)
        except (LookupError, ValueError, TypeError):
            raise InputError(f"{source}: {key}: the case has no place for this key. Check it") from None
    return data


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


def build_case(data: Any, path: Path, notes: list[str], tables: dict[str, Any] | None = None) -> Case:
    """`path` names the case in messages, and its files are found beside it. It need not exist."""
    declared = {key: data[key] for key in Names.model_fields if isinstance(data, dict) and key in data}
    names = validate(Names, declared, path, folder=path.parent)
    if tables is None:
        tables = {name: _read(source, name, path) for name, source in names.tables.items()}
    context = {"source": path, "document": data, "tables": tables, "parameters": names.parameters}
    given = data if isinstance(data, dict) else {}
    context["variables"] = own_names(given.get("variables"), names, path, given)
    case = validate(Case, data, path, folder=path.parent, notes=notes, **context)
    check_consistency(case)
    return case


def _read(source: TableSource, name: str, path: Path) -> Table | PropertyTable:
    try:
        return source.read()
    except InputError as error:
        raise InputError(f"{path}: tables.{name}: {error}") from None
