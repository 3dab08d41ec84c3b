"""The keys of one boundary."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from kachanov.case.condition import Where
from kachanov.case.document import KeyProblem, Section
from kachanov.case.expression import Expression
from kachanov.case.tables.reading import listed
from kachanov.case.values import ABSENT, COMPONENTS, Formula, PartialVector, Vector

OF_HEAT = {"convection", "temperature", "heat_flux"}


def _about_axes(value: Any) -> Any:
    """A plane body has one."""
    return COMPONENTS.func(value) if isinstance(value, list) and len(value) > 1 else listed(value)  # type: ignore[call-arg]


class Convection(Section):
    coefficient: Formula
    temperature: Formula


class Robin(Section):
    beta: Formula
    displacement: Vector = ABSENT
    traction: Vector = ABSENT


class Boundary(Section):
    where: Where | None = None
    displacement: PartialVector = ABSENT
    traction: PartialVector = ABSENT
    force: PartialVector = ABSENT
    pressure: Formula | None = None
    robin: Robin | None = None
    symmetry: bool = False
    flat: bool = False
    moment: Annotated[tuple[Formula | None, ...], BeforeValidator(_about_axes)] = ABSENT
    convection: Convection | None = None
    temperature: Formula | None = None
    heat_flux: Formula | None = None

    @model_validator(mode="after")
    def _compatible(self) -> Self:
        plain = any([*self.displacement, *self.traction, *self.force, self.pressure])
        if self.symmetry and (plain or self.robin or self.flat):
            raise KeyProblem("symmetry", "stands alone: a mirror plane takes no other condition. Keep one of the two")
        if self.robin and (plain or self.flat):
            raise KeyProblem("robin", "stands alone. Put displacement and traction inside it")
        if self.pressure and self.displacement and all(self.displacement):
            raise KeyProblem("pressure", "cannot act where the displacement is given. Keep one of the two")
        for key, loads in {"traction": self.traction, "force": self.force}.items():
            if any(held and load and not load.is_zero for held, load in zip(self.displacement, loads, strict=False)):
                raise KeyProblem(key, "cannot act on a held component. Make one of the two null")
        for key, totals in {"force": self.force, "moment": self.moment}.items():
            if any(total and total.variables & set("xyz") for total in totals):
                raise KeyProblem(key, "is a total, and cannot depend on the place. Use traction for that")
        if any(self.moment) and not self.flat:
            raise KeyProblem("moment", "acts on a boundary that stays plane. Add flat: true")
        if self.temperature and (self.convection or self.heat_flux):
            raise KeyProblem("temperature", "is given, so no convection or heat_flux can act. Keep one of the two")
        return self

    @property
    def conditions(self) -> set[str]:
        """The keys that hold or load it."""
        return self.model_fields_set - {"where"}

    @property
    def heat_keys(self) -> list[str]:
        """Those by which heat passes it."""
        return sorted(key for key in OF_HEAT if getattr(self, key))

    @property
    def vectors(self) -> dict[str, tuple[Expression | None, ...]]:
        """By their keys."""
        vectors = {"displacement": self.displacement, "traction": self.traction, "force": self.force}
        if self.robin:
            vectors |= {"robin.displacement": self.robin.displacement, "robin.traction": self.robin.traction}
        return vectors
