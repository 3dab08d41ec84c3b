"""The numbers and times that the questions under `study` name, held against the rest of the case."""

import math
from collections.abc import Iterator
from typing import Any

from kachanov.case.level import Level
from kachanov.case.schema import Case
from kachanov.failures import suggestion

OF_THE_METHOD = ("description", "units", "mesh", "time", "method", "output", "exact", "manufactured", "study")
ROOM = 1.1  # of a life that is sought. Its error bar needs the loads for so long


def number_at(case: Case, key: str) -> float:
    """The value of a dotted key, as typed or by default.

    Raises:
        ValueError: It names no number that a life depends on. The message has the fix.
    """
    if key.split(".")[0] in OF_THE_METHOD:
        raise ValueError(f"{key} is not of the part, its material or its loads. Name one like parameters.p")
    typed, resolved = dict(_leaves(case.document)), dict(_leaves(Level(case).resolved()))
    values = {name: value for name, value in (resolved | typed).items() if value is not None}
    if key not in values:
        numbers = [name for name in typed if _is_number(typed[name]) and name.split(".")[0] not in OF_THE_METHOD]
        raise ValueError(f"the case has no number {key}. {suggestion(key, numbers)}")
    if not _is_number(values[key]):
        raise ValueError(
            f"{key} is '{values[key]}', and no number. Name one of `parameters`, and use it in the formula"
        )
    return float(values[key])


def loads_end(case: Case) -> float:
    """The time up to which all tables of time reach."""
    return min((table.end for table in case.histories.values()), default=math.inf)


def check_questions(case: Case) -> None:
    study = case.study
    keys = {"study.find.key": study.find.key} if study.find else {f"study.uncertain.{k}": k for k in study.uncertain}
    for place, key in keys.items():
        try:
            number_at(case, key)
        except ValueError as error:
            raise case.error(place, str(error)) from None
    times = {"study.by": max(study.by, default=0), "study.service_time": study.service_time or 0}
    for place, t in (times | ({"study.find.life": ROOM * study.find.life} if study.find else {})).items():
        if t > (end := loads_end(case)) * (1 + 1e-12):
            raise case.error(
                place, f"needs the loads until t = {t:g}, but a table ends at {end:g}. Give it `after` or a `period`"
            )
    if study.asks and case.manufactured:
        raise case.error("manufactured", "describes no real part, so `study` can ask nothing of it. Remove one")


def _leaves(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict | list):
        for word, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _leaves(item, f"{key}.{word}".lstrip("."))
    else:
        yield key, value


def _is_number(value: Any) -> bool:
    try:
        return not isinstance(value, bool) and math.isfinite(float(value))
    except (TypeError, ValueError):
        return False
