"""Claims and comparisons that span several cases, as the claims file states them."""

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from kachanov.case.document import KeyProblem, Section, read_yaml, validate
from kachanov.failures import suggestion

MEASURES = (
    *("order_displacement_h1", "order_damage", "order_damage_rate", "damage_max", "displacement_h1"),
    *("damage_spread", "damage_decrease", "asymmetry", "peak_from_corner", "stress_growth"),
    *("rupture_time", "rupture_change"),
)


class Claim(Section):
    claim: str
    measure: str
    cases: tuple[str, ...] = Field(min_length=1)
    relative_to: str | None = None
    at_least: float | None = None
    at_most: float | None = None

    @model_validator(mode="after")
    def _can_fail(self) -> Self:
        if self.measure not in MEASURES:
            raise KeyProblem("measure", f"unknown. {suggestion(self.measure, MEASURES)}")
        if self.at_least is None and self.at_most is None:
            raise ValueError("give at_least, at_most or both")
        return self

    @property
    def needs(self) -> set[str]:
        return {*self.cases, *([self.relative_to] if self.relative_to else [])}

    def evaluate(self, measures: dict[str, dict[str, float]]) -> dict[str, Any]:
        """A measure that is not a number does not hold."""
        unit = measures[self.relative_to][self.measure] if self.relative_to else 1
        values = {case: measures[case][self.measure] / (unit or float("nan")) for case in self.cases}
        holds = all(
            (self.at_least is None or value >= self.at_least) and (self.at_most is None or value <= self.at_most)
            for value in values.values()
        )
        return self.model_dump() | {"measured": values, "holds": holds}


class Comparison(Section):
    plot: Literal["domain", "history", "peak_stress", "rupture_time"]
    cases: tuple[str, ...] = Field(min_length=1)
    caption: str


class Claims(Section):
    claims: tuple[Claim, ...] = ()
    comparisons: dict[str, Comparison] = {}

    def within(self, studies: set[str]) -> "Claims":
        """Those whose cases are all among these."""
        claims = tuple(claim for claim in self.claims if claim.needs <= studies)
        comparisons = {name: item for name, item in self.comparisons.items() if set(item.cases) <= studies}
        return self.model_copy(update={"claims": claims, "comparisons": comparisons})

    def strangers(self, studies: set[str], known: set[str]) -> set[str]:
        """The unknown names that keep an entry about any of these studies from being shown."""
        entries = [*(claim.needs for claim in self.claims), *(set(item.cases) for item in self.comparisons.values())]
        return {name for names in entries if names & studies for name in names - known}


def load_claims(path: Path) -> Claims:
    return validate(Claims, read_yaml(path), path)
