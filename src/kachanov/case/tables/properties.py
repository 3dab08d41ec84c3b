"""Constants of a material against temperature, as handbooks print them, and its yield stress against plastic strain."""

from dataclasses import dataclass

import numpy as np

from kachanov.case.tables.sheet import Column, Sheet
from kachanov.provenance import digest

STEEP = 3  # as a ratio of two neighbours. Midway between them, a line then lies 15 % above an exponential.
SHARP = 10  # times the slope that would change the value by its own size over all rows. Handbooks' tables bend less
AT_THE_END = 1e-6  # of the range, so that round-off in a temperature does not count as leaving it


@dataclass(frozen=True, eq=False)
class PropertyTable:
    """Piecewise linear in itself or in its logarithm. Its end values hold beyond it."""

    arguments: np.ndarray
    values: np.ndarray
    logarithmic: bool = False
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    argument_heading: str = ""
    argument: str = "temperature"

    def __call__(self, argument: float | np.ndarray) -> np.ndarray:
        if self.logarithmic:
            return np.exp(np.interp(argument, self.arguments, np.log(self.values)))
        return np.asarray(np.interp(argument, self.arguments, self.values))

    @property
    def digest(self) -> str:
        return digest(self.arguments.tobytes(), self.values.tobytes(), self.logarithmic)

    @property
    def sharp_rows(self) -> np.ndarray:
        """The arguments at which its slope changes abruptly, as at the edges of a window."""
        values, sizes = (np.log(self.values), 1) if self.logarithmic else (self.values, abs(self.values[1:-1]))
        bends = abs(np.diff(np.diff(values) / np.diff(self.arguments)))
        return self.arguments[1:-1][bends * np.ptp(self.arguments) > SHARP * sizes]

    def beyond(self, lowest: float, highest: float) -> str | None:
        """A warning, if it is read at arguments that it does not cover."""
        first, last = self.arguments[[0, -1]]
        margin = AT_THE_END * (last - first)
        if first - margin <= lowest and highest <= last + margin:
            return None
        reached = " to ".join(dict.fromkeys([f"{lowest:.6g}", f"{highest:.6g}"]))
        words = self.argument.replace("_", " ")
        return (
            f"covers {words}s from {first:.6g} to {last:.6g}, but is read at {reached}. Beyond its rows it keeps "
            f"the value of the nearest. Add rows, or check the unit of {words}"
        )


def read_property(
    sheet: Sheet, argument: str, column: Column, value: Column | None, interpolation: str | None
) -> PropertyTable:
    """The `argument` stands in `column`. The rows may run either way, and those without a value are passed over."""
    words = argument.replace("_", " ")
    others = [index + 1 for index in sheet.block.numeric if index != sheet.index(column)]
    if value is None and len(others) != 1:
        raise sheet.error(f"{len(others)} columns of numbers beside the {words}. Choose with the key `value`")
    value = others[0] if value is None else value
    if sheet.index(value) == sheet.index(column):
        raise sheet.error(f"{argument} and value are the same column. Choose another")
    sheet.keep(np.isfinite(sheet.numbers(value)), "without a value")
    arguments, values = sheet.numbers(column), sheet.numbers(value)
    sheet.require(np.isfinite(arguments), f"a value without its {words}. Fill it in")
    if len(values) < 2:
        raise sheet.error("fewer than two rows have a value. Give two or more, or a plain number in place of a table")
    steps = np.sign(np.diff(arguments))
    sheet.require(
        np.append(True, steps * steps[0] > 0),
        f"the {words} repeats or turns back. Keep one material, with each {words} once and in order",
    )
    if interpolation == "log":
        sheet.require(values > 0, "a value of 0 or less has no logarithm. Mend it, or set interpolation: linear")
    jump = np.exp(np.abs(np.diff(np.log(values))).max()) if (values > 0).all() else 1
    if argument == "plastic_strain":
        sheet.warnings += _hardening_warnings(arguments, sheet.heading(column))
    elif interpolation is None and jump > STEEP:
        sheet.warnings.append(
            f"neighbouring values differ by a factor of {jump:.3g}, and are joined by a straight line. "
            "For a coefficient of creep or damage set interpolation: log, and else interpolation: linear"
        )
    order, remarks = np.argsort(arguments), (tuple(sheet.notes), tuple(sheet.warnings))
    return PropertyTable(
        arguments[order], values[order], interpolation == "log", *remarks, sheet.heading(column), argument
    )


def _hardening_warnings(strains: np.ndarray, heading: str) -> list[str]:
    """A table in percent is never read beyond its rows, so nothing else would tell."""
    if "%" not in heading and strains.max() <= 1:
        return []
    return [
        f"its plastic strains reach {strains.max():g}, and look like percent. "
        "Unless it is read at 100*plastic_strain, divide them by 100"
    ]
