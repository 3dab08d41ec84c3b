"""The keys under `study`: what is refined, and how far."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PositiveFloat

from kachanov import limits
from kachanov.case.document import Section


class Sweep(Section):
    key: Annotated[tuple[str, ...], BeforeValidator(lambda key: [key] if isinstance(key, str) else key)]
    values: tuple[Any, ...] = Field(min_length=1, max_length=limits.SWEEP_VALUES)


class Study(Section):
    refine: Literal["both", "space", "time", "step"] = "both"
    levels: int = Field(4, ge=1, le=limits.LEVELS)
    order: PositiveFloat | None = None
    until: PositiveFloat | None = None
    outside_theory: str | None = Field(None, min_length=10)
    sweep: Sweep | None = None
