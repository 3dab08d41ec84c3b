"""A damage law without a formula: g at some values of one stress measure."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from kachanov.case.document import KeyProblem, Section

StressMeasure = Literal["von_mises", "hydrostatic", "principal", "lemaitre"]


class Curve(Section):
    """It is a power law between two points, and the first and the last of these go on beyond the ends.

    It can stand wherever the `Expression` of a rate can.
    """

    of: StressMeasure
    stresses: tuple[PositiveFloat, ...] = Field(min_length=2)
    rates: tuple[PositiveFloat, ...] = Field(min_length=2)

    @model_validator(mode="after")
    def _is_a_function(self) -> Self:
        if len(self.rates) != len(self.stresses):
            raise KeyProblem("rates", f"{len(self.rates)} rates for {len(self.stresses)} stresses. Give one for each")
        if any(later <= earlier for earlier, later in pairwise(self.stresses)):
            raise KeyProblem("stresses", "must increase. Sort them")
        return self

    @property
    def names(self) -> set[str]:
        return {self.of}

    @property
    def variables(self) -> set[str]:
        return self.names

    def __call__(self, **values: Any) -> np.ndarray:
        return self.at(values)

    def at(self, values: Mapping[str, Any]) -> np.ndarray:
        """A measure that is not positive causes no damage."""
        stress = np.asarray(values[self.of], dtype=float)
        knots, log_rates = np.log(self.stresses), np.log(self.rates)
        exponents = np.diff(log_rates) / np.diff(knots)
        with np.errstate(all="ignore"):
            log_stress = np.log(stress)
            below = np.minimum(log_stress - knots[0], 0) * max(exponents[0], 0)  # g stays bounded towards 0
            above = np.maximum(log_stress - knots[-1], 0) * exponents[-1]
            return np.where(stress > 0, np.exp(np.interp(log_stress, knots, log_rates) + below + above), 0)
