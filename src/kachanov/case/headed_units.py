"""Units are labels, and nothing is converted. So those in a file's headings must agree with the case's own."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from kachanov.case.expression import Expression
from kachanov.case.schema import Case
from kachanov.case.tables.cells import normalised

CELSIUS, KELVIN, FAHRENHEIT = "°C", "K", "°F"
SCALES = {CELSIUS: ("c", "celsius|centigrade"), KELVIN: ("k", "kelvin"), FAHRENHEIT: ("f", "fahrenheit")}
CONVERSIONS = {  # from, to
    (KELVIN, CELSIUS): "{} - 273.15",
    (CELSIUS, KELVIN): "{} + 273.15",
    (KELVIN, FAHRENHEIT): "1.8*{} - 459.67",
    (FAHRENHEIT, KELVIN): "({} + 459.67)/1.8",
    (CELSIUS, FAHRENHEIT): "1.8*{} + 32",
    (FAHRENHEIT, CELSIUS): "({} - 32)/1.8",
}
SECONDS = {"ms": 1e-3, "s|secs?|seconds?": 1, "mins?|minutes?": 60, "h|hrs?|hours?": 3600, "d|days?": 86400}
SECONDS |= {"weeks?": 7 * 86400, "yrs?|years?": 365.25 * 86400}
MARGIN = 50  # degrees that a formula may add to a temperature, and leave it on its scale


class Claim(NamedTuple):
    """What a key says of the scale of the case's temperature.

    Attributes:
        fix: With a place for `term` in it, which is converted from the case's scale, or if it `gives` that, to it.
    """

    key: str
    reason: str
    scale: str | None
    fix: str
    term: str = "temperature"
    gives: bool = False


def check_temperature_scale(case: Case, file_heading: str = "") -> None:
    """Refuse a temperature on one scale where a table or Arrhenius's law takes it for another.

    Args:
        file_heading: That of the column of `temperature.file`, once that has been read.
    """
    stated = _scale(f"({case.units.temperature})")
    claims = [claim for claim in _claims(case, file_heading) if claim.scale]
    for claim in claims:
        if stated and claim.scale != stated:
            scales = (str(claim.scale), stated) if claim.gives else (stated, str(claim.scale))
            fix = claim.fix.replace("{}", CONVERSIONS[scales].format(claim.term))
            raise case.error(claim.key, f"{claim.reason} {claim.scale}, but units.temperature is {stated}. {fix}")
        if claim.scale != (first := claims[0]).scale:
            raise case.error(
                claim.key,
                f"{claim.reason} {claim.scale}, but {first.key} {first.reason} {first.scale}. Nothing is converted. "
                "Give the scale of the case's temperature as units.temperature, to be told what to write",
            )


def time_unit_warnings(case: Case) -> Iterator[str]:
    """On the histories whose times are in another unit than the case's, with no `time_unit` to settle it."""
    for name, history in case.histories.items():
        own, found = _seconds(case.units.time), _seconds(history.argument_heading)
        if own and found and own != found and "time_unit" not in case.tables[name].model_fields_set:
            yield (
                f"tables.{name}: its times are in units of {found:g} s, but units.time is {case.units.time}. "
                f"Add time_unit: {own / found:.12g}"
            )


def _claims(case: Case, file_heading: str) -> Iterator[Claim]:
    yield Claim(
        "temperature.file", "is headed", _scale(file_heading), "Nothing is converted: state the case on that scale"
    )
    given = case.temperature.value if case.temperature else None
    for name, history in case.histories.items():
        if given and name in given.names and given.variables <= {"t"}:
            hottest = history.values.argmax()
            if _is_near(given, {"t": history.times[hottest]}, history.values[hottest]):
                scale, term = _scale(history.heading), f"{name}(t)"
                yield Claim(f"tables.{name}", "is headed", scale, "Write {} in the temperature", term, gives=True)
    for key, formula in case.formulas:
        for name, argument in formula.lookups:
            if argument.variables == {"temperature"} and _is_near(argument, {"temperature": np.float64(800)}, 800):
                scale = _scale(case.table_data[name].argument_heading)
                yield Claim(f"tables.{name}", "is headed", scale, f"Write {name}({{}}) in {key}")
        if formula.is_arrhenius:
            reason = "divides by the temperature within an exponent, as Arrhenius's law does in"
            yield Claim(key, reason, KELVIN, "The two must agree: write ({}) there")


def _is_near(formula: Expression, values: dict[str, Any], temperature: float) -> bool:
    with np.errstate(all="ignore"):
        return bool(abs(formula.at(values) - temperature) < MARGIN)


def _scale(heading: str) -> str | None:
    """Of a heading like `T (°C)`, `Metal temp C` or `Kelvin`. A letter alone may name a channel."""
    for scale, (letter, word) in SCALES.items():
        marked = rf"(°|deg(rees?|\.)?|grad) ?_?{letter}(?![a-z])|[(\[/] ?o?{letter} ?([)\]]|$)"
        if re.search(rf"{word}|{marked}|(^t|temp\w*?)([ _,]+| in ){letter}$", normalised(heading).lower()):
            return scale
    return None


def _seconds(heading: str) -> float | None:
    """Of a label or a heading like `Time (min)` or `Hours`."""
    unit = re.split(r"[\W_]+", heading.strip("()[] ").lower())[-1]
    return next((length for names, length in SECONDS.items() if re.fullmatch(names, unit)), None)
