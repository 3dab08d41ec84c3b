"""The keys of one boundary."""

from typing import Self

from pydantic import model_validator

from kachanov.case.condition import Where
from kachanov.case.document import KeyProblem, Section
from kachanov.case.expression import Expression
from kachanov.case.values import ABSENT, Formula, PartialVector, Vector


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

    @model_validator(mode="after")
    def _compatible(self) -> Self:
        plain = any([*self.displacement, *self.traction, *self.force, self.pressure])
        if self.symmetry and (plain or self.robin):
            raise KeyProblem("symmetry", "stands alone: a mirror plane takes no other condition. Keep one of the two")
        if self.robin and plain:
            raise KeyProblem("robin", "stands alone. Put displacement and traction inside it")
        if self.pressure and self.displacement and all(self.displacement):
            raise KeyProblem("pressure", "cannot act where the displacement is given. Keep one of the two")
        for key, loads in {"traction": self.traction, "force": self.force}.items():
            if any(held and load and not load.is_zero for held, load in zip(self.displacement, loads, strict=False)):
                raise KeyProblem(key, "cannot act on a held component. Make one of the two null")
        if any(total and total.variables & set("xyz") for total in self.force):
            raise KeyProblem("force", "is a total, and cannot depend on the place. Use traction for that")
        return self

    @property
    def conditions(self) -> set[str]:
        """The keys that hold or load it."""
        return self.model_fields_set - {"where"}

    @property
    def vectors(self) -> dict[str, tuple[Expression | None, ...]]:
        """By their keys."""
        vectors = {"displacement": self.displacement, "traction": self.traction, "force": self.force}
        if self.robin:
            vectors |= {"robin.displacement": self.robin.displacement, "robin.traction": self.robin.traction}
        return vectors

    @property
    def formulas(self) -> list[Expression]:
        components = [formula for vector in self.vectors.values() for formula in vector]
        return list(filter(None, [*components, self.pressure, self.robin.beta if self.robin else None]))
