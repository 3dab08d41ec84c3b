"""The keys under `study`: what is refined, and how far."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PositiveFloat, model_validator

from kachanov import limits
from kachanov.case.document import KeyProblem, Section

Names = Annotated[tuple[str, ...], BeforeValidator(lambda names: [names] if isinstance(names, str) else names)]
LOOSEST_ACCURACY = 0.1


class Sweep(Section):
    key: Names
    values: tuple[Any, ...] = Field(min_length=1, max_length=limits.SWEEP_VALUES)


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
