"""What the analysis of a study finds, as it is kept in findings.json. Missing numbers are NaN."""

import json
import math
from dataclasses import asdict, dataclass
from typing import Any, Literal, Self

from pydantic import TypeAdapter

MESH_AND_STEPS = "mesh and steps"  # what a complete error bar covers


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
class Refinement(Stored):
    """What the final run of such a study carries. `values` holds each quantity in each round, at the time `at`."""

    accuracy: Accuracy
    at: float
    error_bars: dict[str, Estimate]
    rounds: list[LevelResult]
    values: dict[str, list[float]]


@dataclass(frozen=True)
class Answer:
    """A result of a question, under its name in the run file. `time` is that of a probability or of the service."""

    name: str
    value: float
    error_bar: float
    time: float = math.nan


@dataclass(frozen=True)
class Reliability:
    """What stands behind the probabilities of failure.

    Attributes:
        numerical, sampling: For each date, what the error of the life and that of few solves add to its error bar.
        importance: For each date, each input's share of the variance among the parts that fail then.
        curve: Rows of a time, the probability, and its bounds below and above.
        solves: Of the body, with those of the studies of its accuracy.
    """

    numerical: list[float]
    sampling: list[float]
    importance: list[dict[str, float]]
    curve: list[list[float]]
    solves: int


@dataclass(frozen=True)
class Assessment(Stored):
    """The answers to the questions under `study`.

    Attributes:
        lines: The answers in words.
        reason: Why one of them is missing, or has no error bar.
    """

    answers: list[Answer]
    lines: list[str]
    warnings: list[str]
    reason: str = ""
    reliability: Reliability | None = None

    @property
    def verdict(self) -> str:
        return "fail" if self.reason else "pass"


@dataclass(frozen=True)
class Findings(Stored):
    """A study has either `rates`, by norm, or an `accuracy`.

    Attributes:
        size: What the rates are orders in: `h` or `dt`.
        until: The errors are taken up to this time.
        at: The time of all quantities but the rupture time.
        case: The case with its defaults filled in, as JSON.
        answer: The finest run's result with its bar, as in "ruptures at 634.12 +- 0.85, near (0, 5)".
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
    answer: str = ""
    accuracy: Accuracy | None = None
    assessment: Assessment | None = None

    @property
    def verdicts(self) -> list[str]:
        return [judged.verdict for judged in (self.accuracy, *self.rates.values(), self.assessment) if judged]

    @property
    def passed(self) -> bool:
        return not {"fail", "mesh-dependent"} & set(self.verdicts)
