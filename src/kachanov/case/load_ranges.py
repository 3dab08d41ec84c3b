"""The values that the loads of a run have taken."""

import json
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from kachanov.answer import Run, case_of
from kachanov.case.cycles import breakpoints
from kachanov.case.expression import Expression
from kachanov.case.periods import divides, own_periods
from kachanov.case.tables.table import TableSource

TIMES, PLACES = 4001, 40  # at which a formula is sampled, besides the steps, its corners and its tables' rows


class Load(NamedTuple):
    """`boundary` is None for the whole body. `key` is dotted within it, and `formulas` has one for each component."""

    boundary: str | None
    key: str
    formulas: list[str | None]


class Range(NamedTuple):
    low: float
    high: float
    variables: str  # those of t, x, y and z that it depends on
    period: float | None


def loads_of(case: dict[str, Any]) -> Iterator[Load]:
    """Of the keys in a run file. A mirror plane or a flat end has no formulas."""
    for name, keys in case.get("boundaries", {}).items():
        yield from _given(name, {key: value for key, value in keys.items() if key != "where"})
    whole = {"temperature": (case.get("temperature") or {}).get("value")}
    whole |= {"body_force": case["body_force"]} if set(case["body_force"]) - {"0"} else {}
    yield from _given(None, (case.get("point") or {}) | whole)


def load_ranges(run: Run, tables: Mapping[str, Any]) -> list[list[Range | None]]:
    """For each component of `loads_of`, up to the end of the run. None where a table or the place is not known."""
    case, times = case_of(run), np.asarray(run["time"])

    def of(load: Load, text: str | None) -> Range | None:
        try:
            return _range(Expression(text or "", "txyz", tables, case.get("parameters")), times, _places(run, load))
        except ValueError:  # no formula, `exact`, or a table that is missing
            return None

    return [[of(load, text) for text in load.formulas] for load in loads_of(case)]


def known_ranges(run: Run) -> list[list[Range | None]]:
    """From the run file alone. It holds the tables that were typed, and the ranges themselves if any was read."""
    if "load_ranges" in run.attrs:
        return [[own and Range(*own) for own in load] for load in json.loads(run.attrs["load_ranges"])]
    typed = {
        name: {key: value for key, value in keys.items() if value != TableSource.model_fields[key].default}
        for name, keys in case_of(run)["tables"].items()
        if not keys["file"]
    }
    return load_ranges(run, {name: TableSource.model_validate(keys).read() for name, keys in typed.items()})


def _given(boundary: str | None, keys: dict[str, Any], prefix: str = "") -> Iterator[Load]:
    for key, value in keys.items():
        if isinstance(value, dict):
            yield from _given(boundary, value, f"{key}.")
        elif value is True:
            yield Load(boundary, key, [])
        elif any(formulas := value if isinstance(value, list) else [value]):
            yield Load(boundary, prefix + key, formulas)


def _places(run: Run, load: Load) -> dict[str, np.ndarray]:
    """The coordinates of the nodes that it acts on. Early releases did not keep those of a boundary."""
    if "points" not in run or (load.boundary is not None and "side_nodes" not in run):
        return {}
    points = np.asarray(run["points"])
    if load.boundary is not None:
        is_own = np.asarray(run["side_boundary"]) == list(case_of(run)["boundaries"]).index(load.boundary)
        points = points[np.unique(np.asarray(run["side_nodes"])[is_own])]
    return dict(zip("xyz", points.T, strict=False))


def _range(formula: Expression, steps: np.ndarray, places: dict[str, np.ndarray]) -> Range | None:
    """A long log at every node would take minutes, so a few nodes find the times at which all are looked at."""
    axes = sorted(formula.variables - {"t"})
    if not places.keys() >= set(axes):
        return None
    periods = own_periods(formula) or []
    period = max(periods) if periods and all(divides(own, max(periods)) for own in periods) else None
    times = _times(formula, steps, min(period or np.inf, steps[-1])) if "t" in formula.names else steps[:1]
    if axes:
        nodes = np.unique(np.linspace(0, len(places["x"]) - 1, PLACES).astype(int))
        histories = (formula(t=times, **{axis: places[axis][node] for axis in axes}) for node in nodes)
        times = times[np.unique([(np.argmin(history), np.argmax(history)) for history in histories])]
    values = np.asarray(formula(t=times[:, None], **places))
    if not len(values := values[np.isfinite(values)]):
        return None
    return Range(float(values.min()), float(values.max()), "".join(sorted(formula.variables)), period)


def _times(formula: Expression, steps: np.ndarray, end: float) -> np.ndarray:
    rows = [table.times for name, table in formula.tables.items() if name in formula.names]
    corners = [breakpoints(part, end) for part in formula.cycles.values()]
    times = np.concatenate([np.linspace(0, end, TIMES), steps, *rows, *corners])
    return times[(times >= 0) & (times <= end)]
