"""A run's supports and loads in words, with their values and units."""

from dataclasses import dataclass

import xarray as xr

from kachanov.answer import case_of, units_of
from kachanov.case.load_ranges import Load, Range, known_ranges, loads_of
from kachanov.plots.labels import UnitNames

NAMES = {
    "robin.beta": "stiffness of springs",
    "robin.displacement": "displacement of the springs' ends",
    "robin.traction": "traction",
    "convection.coefficient": "heat transfer coefficient",
    "convection.temperature": "fluid temperature",
}
NULL = {"displacement": "free", "moment": "held"}  # what a component that is left out means


@dataclass(frozen=True)
class Condition:
    """As in "pressure", "0 to 12 MPa", "in time, with a period of 24 h" and "p(t)". A plain number has no formula."""

    name: str
    value: str = ""
    varies: str = ""
    formula: str = ""

    def __str__(self) -> str:
        return f"{self.name} {self.value or self.formula}".strip()


def conditions(run: xr.Dataset) -> dict[str | None, list[Condition]]:
    """By boundary, and under None those of the whole body."""
    case, units = case_of(run), units_of(run)
    found: dict[str | None, list[Condition]] = {name: [] for name in case["boundaries"]}
    for load, ranges in zip(loads_of(case), known_ranges(run), strict=True):
        found.setdefault(load.boundary, []).append(_condition(load, ranges, units))
    return {name: own or [Condition("free")] for name, own in found.items()}


def _condition(load: Load, ranges: list[Range | None], units: UnitNames) -> Condition:
    name, null = NAMES.get(load.key, load.key.replace("_", " ")), NULL.get(load.key, "–")
    formula = _vector([text or null for text in load.formulas])
    if not load.formulas or any(text and not own for text, own in zip(load.formulas, ranges, strict=True)):
        return Condition(name, formula=formula)
    value = f"{_vector([_span(own) if own else null for own in ranges])} {_unit(load.key, units)}".strip()
    is_plain = all(map(_is_number, filter(None, load.formulas)))
    return Condition(name, value, _varies(list(filter(None, ranges)), units), "" if is_plain else formula)


def _vector(parts: list[str]) -> str:
    return f"({', '.join(parts)})" if len(parts) > 1 else "".join(parts)


def _span(own: Range) -> str:
    """Sampling finds the ends of a range to about four digits."""
    if own.low == own.high:
        return f"{own.low:z.7g}"
    noise = 1e-9 * (own.high - own.low)
    ends = (float(f"{end:.4g}") if abs(end) > noise else 0 for end in (own.low, own.high))
    return " to ".join(dict.fromkeys(f"{end:.7g}" for end in ends))


def _varies(ranges: list[Range], units: UnitNames) -> str:
    varying = [own for own in ranges if own.low < own.high]
    periods = {own.period for own in varying if "t" in own.variables}
    axes = sorted({name for own in varying for name in own.variables} - {"t"})
    words = [f"with {', '.join(axes)}"] * bool(axes) + ["in time"] * bool(periods)
    period = periods.pop() if len(periods) == 1 else None
    return " and ".join(words) + (f", with a period of {period:.6g} {units.get('time', '')}".rstrip() if period else "")


def _unit(key: str, units: UnitNames) -> str:
    """The units of a case suit each other, so some follow from the others. It names none of heat."""
    stress, length = units.get("stress"), units.get("length")
    force = units.get("force") or (stress and length and f"{stress}·{length}²")
    known = {
        **dict.fromkeys(("stress", "pressure", "traction"), stress),
        **dict.fromkeys(("beta", "body_force"), stress and length and f"{stress}/{length}"),
        "displacement": length,
        "force": force,
        "moment": force and length and f"{force}·{length}",
        "temperature": units.get("temperature"),
    }
    return known.get(key.rpartition(".")[2]) or ""


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True
