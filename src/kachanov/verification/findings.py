"""What the analysis of a study finds, as it is kept in findings.json. Missing numbers are NaN."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, Literal, Self

from pydantic import TypeAdapter


class Stored:
    """A dataclass that is kept as JSON."""

    def to_json(self: Any) -> str:
        return json.dumps(asdict(self), indent=1)

    @classmethod
    def from_json(cls, text: str) -> Self:
        return TypeAdapter(cls).validate_python(json.loads(text))


@dataclass(frozen=True)
class Rate:
    """`low` and `high` bound the 95 % confidence interval; `orders` holds those between successive levels."""

    expected: float
    observed: float
    verdict: str
    low: float
    high: float
    orders: list[float]
    reason: str


@dataclass(frozen=True)
class Estimate:
    """A quantity on the finest level.

    Attributes:
        error_bar: Absolute, and meant to hold the true value.
        gci: The grid convergence index of Celik et al. (2008), relative to the value.
        covers: The errors that the bar includes, in words.
    """

    value: float
    status: str
    order: float = math.nan
    extrapolated: float = math.nan
    error_bar: float = math.nan
    gci: float = math.nan
    covers: str = ""


@dataclass(frozen=True)
class LevelResult:
    """One level of a study, or one round of refinement to an accuracy. `errors` follows `errors.NORMS`."""

    cells: int
    steps: int
    h: float
    dt: float
    errors: list[float]
    rupture_time: float
    warnings: list[str]


@dataclass(frozen=True)
class SingularPoint:
    """A place where stress grows as h^(-growth) under refinement. It `leads` if damage is largest there."""

    point: list[float]
    growth: float
    leads: bool


@dataclass(frozen=True)
class Accuracy:
    """How a study with `study.accuracy` ended.

    Attributes:
        reached: The largest relative error bar among `quantities`.
        reason: What limits the accuracy, with the remedies. Empty for a pass.
        method: The degree and integrator that were used, in words.
    """

    asked: float
    reached: float
    quantities: list[str]
    verdict: Literal["pass", "fail", "mesh-dependent"]
    reason: str
    method: str
    singular_points: list[SingularPoint]


@dataclass(frozen=True)
class Findings(Stored):
    """A study has either `rates`, by norm, or an `accuracy`.

    Attributes:
        size: What the rates are orders in: `h` or `dt`.
        until: The errors are taken up to this time.
        at: The time of all quantities but the rupture time.
        case: The case with its defaults filled in, as JSON.
        hot_spot: Where damage is largest at the end of the finest run. Empty if it is the same everywhere.
    """

    description: str
    refine: str
    size: str
    reference: str
    until: float
    at: float
    rates: dict[str, Rate]
    error_bars: dict[str, Estimate]
    measures: dict[str, float]
    levels: list[LevelResult]
    notes: list[str]
    outside_model: bool
    case: str
    versions: str
    hot_spot: list[float] = field(default_factory=list)
    accuracy: Accuracy | None = None

    @property
    def verdicts(self) -> list[str]:
        return [self.accuracy.verdict] if self.accuracy else [rate.verdict for rate in self.rates.values()]

    @property
    def passed(self) -> bool:
        return not {"fail", "mesh-dependent"} & set(self.verdicts)

    @property
    def answer(self) -> str:
        """As in "ruptures at 634.1 +- 0.9, near (0, 5)"."""
        place = f", near {as_place(self.hot_spot)}" if self.hot_spot else ""
        if math.isfinite(self.levels[-1].rupture_time):
            return f"ruptures at {with_bar(self.error_bars['rupture_time'])}{place}"
        if "damage_max" not in self.error_bars:
            return "no rupture on the finest level"
        return f"no rupture by t = {self.at:.6g}, max d = {with_bar(self.error_bars['damage_max'])}{place}"


def as_place(point: Sequence[float]) -> str:
    """Coordinates to four digits of the largest."""
    digits = 3 - math.floor(math.log10(max(map(abs, point)) or 1))
    return f"({', '.join(f'{round(x, digits) + 0.0:g}' for x in point)})"


def with_bar(estimate: Estimate) -> str:
    """The value to the digits that its bar supports. The bar grows by the rounding, so that it holds what it held."""
    value, bar = estimate.value, estimate.error_bar
    if math.isnan(bar):
        return f"{value:.4g} ({estimate.status}: no error bar)"
    partial = "" if estimate.covers == "mesh and steps" else f" (the bar covers the {estimate.covers})"
    if bar == 0:
        return f"{value:.8g}{partial and ' +- 0'}{partial}"
    digits = -math.floor(math.log10(bar / 3))  # two digits for a bar that starts with 1 or 2
    shown = round(value, digits)
    wider = math.ceil((bar + abs(shown - value)) * 10.0**digits - 1e-9) / 10.0**digits
    numbers = (f"{x:.{max(digits, 0)}f}" if digits < 9 else f"{x:.12g}" for x in (shown, wider))
    return " +- ".join(numbers) + partial
