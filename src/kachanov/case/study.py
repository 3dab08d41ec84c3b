"""The keys under `study`: what is refined, and how far."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat, model_validator

from kachanov import limits
from kachanov.case.document import KeyProblem, Section

Names = Annotated[tuple[str, ...], BeforeValidator(lambda names: [names] if isinstance(names, str) else names)]
Dates = Annotated[
    tuple[PositiveFloat, ...],
    BeforeValidator(lambda times: times if isinstance(times, list | tuple) else [times]),
    AfterValidator(lambda times: tuple(sorted(set(times)))),
    Field(max_length=limits.DATES),
]
LOOSEST_ACCURACY = 0.1
QUESTIONS = ("find", "uncertain", "service_time")
ACCURACY_OF_QUESTIONS = 0.01
WIDEST_LOGNORMAL = 3  # a factor of 20 for each deviation. A larger number is meant as that of the value itself


class Sweep(Section):
    key: Names
    values: tuple[Any, ...] = Field(min_length=1, max_length=limits.SWEEP_VALUES)


class Find(Section):
    key: str
    life: PositiveFloat


class Distribution(Section):
    normal: tuple[float, PositiveFloat] | None = None
    lognormal: tuple[PositiveFloat, PositiveFloat] | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if bool(self.normal) == bool(self.lognormal):
            raise ValueError("give either normal: [mean, standard deviation] or lognormal: [median, that of its ln]")
        if self.lognormal and self.lognormal[1] > WIDEST_LOGNORMAL:
            raise KeyProblem("lognormal", "its second number is the deviation of the logarithm. Write 0.1 for 10 %")
        return self

    def at(self, deviations: float) -> float:
        """The value that is as likely as so many standard deviations of a normal distribution."""
        if self.lognormal:
            return self.lognormal[0] * math.exp(self.lognormal[1] * deviations)
        assert self.normal
        return self.normal[0] + self.normal[1] * float(deviations)


class Study(Section):
    refine: Literal["both", "space", "time", "step"] = "both"
    levels: int = Field(4, ge=1, le=limits.LEVELS)
    order: PositiveFloat | None = None
    until: PositiveFloat | None = None
    outside_theory: str | None = Field(None, min_length=10)
    sweep: Sweep | None = None
    accuracy: float | None = None
    quantities: Names = ()
    max_cells: int | None = Field(None, ge=1, le=limits.CELLS)
    max_seconds: PositiveFloat = 1800
    find: Find | None = None
    uncertain: dict[str, Distribution] = Field({}, max_length=limits.UNCERTAIN_INPUTS)
    by: Dates = ()
    service_time: PositiveFloat | None = None

    @model_validator(mode="before")
    @classmethod
    def _questions_need_an_accuracy(cls, data: Any) -> Any:
        asks = isinstance(data, dict) and any(map(data.get, QUESTIONS))
        return data | {"accuracy": ACCURACY_OF_QUESTIONS} if asks and data.get("accuracy") is None else data

    @property
    def asks(self) -> bool:
        """Whether it has a question beyond the life."""
        return any(getattr(self, key) for key in QUESTIONS)

    @property
    def effort(self) -> int:
        """What its question costs at most, in studies of the accuracy."""
        return 3 if self.find else 2 + 2 * len(self.uncertain) if self.uncertain else 1

    def most_cells(self, dimension: int) -> int:
        """By default, as many quadratic cells as a desktop's memory holds."""
        return self.max_cells or {2: 500_000, 3: 200_000}[dimension]

    @model_validator(mode="after")
    def _accuracy_is_usable(self) -> Self:
        if self.accuracy is None:
            for key in ("quantities", "max_cells", "max_seconds"):
                if getattr(self, key) != Study.model_fields[key].default:
                    raise KeyProblem(key, "belongs to study.accuracy. Add that, as in accuracy: 0.002")
        elif not 1e-6 <= self.accuracy <= LOOSEST_ACCURACY:
            raise KeyProblem("accuracy", "is a fraction from 1e-6 to 0.1. Write 0.002 for 0.2 %")
        return self

    @model_validator(mode="after")
    def _questions_go_together(self) -> Self:
        if self.find and self.uncertain:
            raise KeyProblem("find", "does not go with study.uncertain. Ask each in a case of its own")
        if self.uncertain and not self.by:
            raise KeyProblem("by", "missing. Add the times by which the part may fail, as in by: [100000]")
        if self.by and not self.uncertain:
            raise KeyProblem("by", "needs study.uncertain. Add it, as in uncertain: {parameters.p: {normal: [12, 1]}}")
        if self.asks and self.quantities:
            raise KeyProblem("quantities", "a question is answered from the life, which gets the accuracy. Remove it")
        return self
