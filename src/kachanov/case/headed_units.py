"""Units are labels, and nothing is converted. So those in a file's headings must agree with the case's own."""

import re
from collections.abc import Iterator

from kachanov.case.schema import Case
from kachanov.case.tables.cells import normalised

CELSIUS, KELVIN, FAHRENHEIT = "°C", "K", "°F"
SCALES = {CELSIUS: "c|celsius|centigrade", KELVIN: "k|kelvins?", FAHRENHEIT: "f|fahrenheit"}
CONVERSIONS = {  # from, to
    (KELVIN, CELSIUS): "{} - 273.15",
    (CELSIUS, KELVIN): "{} + 273.15",
    (KELVIN, FAHRENHEIT): "1.8*{} - 459.67",
    (FAHRENHEIT, KELVIN): "({} + 459.67)/1.8",
    (CELSIUS, FAHRENHEIT): "1.8*{} + 32",
    (FAHRENHEIT, CELSIUS): "({} - 32)/1.8",
}
SECONDS = {"ms": 1e-3, "s|secs?|seconds?": 1, "mins?|minutes?": 60, "h|hrs?|hours?": 3600, "d|days?": 86400}


def check_temperature_scale(case: Case, file_unit: str = "") -> None:
    """Refuse a temperature on one scale where a table or Arrhenius's law takes it for another.

    Args:
        file_unit: As the headings of `temperature.file` give it, once that has been read.
    """
    given = case.temperature.value if case.temperature else None
    scale, reason = _scale(case.units.temperature), "units.temperature"

    def expect(found: str | None, key: str, claim: str, fix: str) -> None:
        nonlocal scale, reason
        if found and not scale:
            scale, reason = found, key
        elif found and found != scale:
            raise case.error(key, f"{claim} {found}, but by {reason} the temperature is in {scale}. {fix}")

    def converted(text: str, source: str | None, target: str | None) -> str:
        return CONVERSIONS.get((source or "", target or ""), "{}").format(text)

    expect(_scale(file_unit), "temperature.file", "is headed", "Nothing is converted: state the case on that scale")
    for name, history in case.histories.items():
        if given and given.text.replace(" ", "") == (call := f"{name}(t)"):
            found = _scale(history.unit)
            expect(found, f"tables.{name}", "is headed", f"Write temperature: {converted(call, found, scale)}")
    for key, formula in case.formulas:
        for name in (name for name, argument in formula.lookups if argument.text == "temperature"):
            found = _scale(case.table_data[name].argument_unit)
            fix = f"Write {name}({converted('temperature', scale, found)}) in {key}"
            expect(found, f"tables.{name}", "is headed", fix)
    for key, formula in case.formulas:
        if formula.is_arrhenius:
            claim = "divides by the temperature within exp, as Arrhenius's law does in"
            fix = f"If that is {'Celsius' if scale == CELSIUS else 'Fahrenheit'}, write "
            expect(KELVIN, key, claim, f"{fix}({converted('temperature', scale, KELVIN)}) there")


def time_unit_warnings(case: Case) -> Iterator[str]:
    """On the histories whose times are in another unit than the case's, with no `time_unit` to settle it."""
    for name, history in case.histories.items():
        own, found = _seconds(case.units.time), _seconds(history.argument_unit)
        if own and found and own != found and "time_unit" not in case.tables[name].model_fields_set:
            yield (
                f"tables.{name}: its times are in {history.argument_unit}, and by units.time the case's are in "
                f"{case.units.time}. Add time_unit: {own / found:.12g}"
            )


def _scale(unit: str) -> str | None:
    """Of a label like `deg C`, or a heading like `Temp_C`."""
    text = normalised(unit).lower()
    lead = r"(.*(°|deg(rees?|\.)?) ?_?|o|(t|temp\w*?)([ _,]+| in ))?"
    return next((scale for scale, names in SCALES.items() if re.fullmatch(f"{lead}({names})", text)), None)


def _seconds(unit: str) -> float | None:
    return next(
        (length for names, length in SECONDS.items() if re.fullmatch(f"(t(ime)?[ _])?({names})", unit, re.I)), None
    )
