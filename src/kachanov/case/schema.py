"""The keys of a case file. docs/case-file.md describes each."""

import keyword
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from kachanov import limits
from kachanov.case.boundary import Boundary
from kachanov.case.document import KeyProblem, Section
from kachanov.case.expression import NUMPY
from kachanov.case.geometry import MeshSource
from kachanov.case.study import Study
from kachanov.case.tables.table import Table, TableSource
from kachanov.case.units import Units
from kachanov.case.values import (
    ABSENT,
    COMPONENTS,
    EXACT,
    STRESS_MEASURES,
    DamageSolution,
    DisplacementSolution,
    Number,
    Point,
    Positive,
    RateFormula,
    SpaceFormula,
    Text,
    Vector,
)
from kachanov.failures import InputError

DEFAULT: Any = {}  # a section with all its defaults


class Elastic(Section):
    lam: SpaceFormula | None = Field(None, alias="lambda")
    mu: SpaceFormula | None = None
    young: SpaceFormula | None = None
    poisson: SpaceFormula | None = None

    @model_validator(mode="after")
    def _one_pair(self) -> Self:
        given = {name for name in Elastic.model_fields if getattr(self, name)}
        if given not in ({"lam", "mu"}, {"young", "poisson"}) and (given or not getattr(self, "regions", None)):
            raise ValueError("give either lambda and mu, or young and poisson")
        return self


class Material(Elastic):
    plane: Literal["strain", "stress", "axisymmetric"] | None = None
    thickness: Positive | None = None
    large_strain: Literal["warn", "expected"] = "warn"
    regions: dict[str, Elastic] = {}

    @model_validator(mode="after")
    def _thickness_is_used(self) -> Self:
        if self.thickness and self.plane == "axisymmetric":
            raise KeyProblem("thickness", "a body of revolution has none: its forces act all round. Remove the key")
        return self


class Damage(Section):
    coefficient: Number | None = None
    exponent: Number = Field(1, ge=0)
    rate: RateFormula | None = None
    alpha: Number = Field(1, ge=0, le=40)
    initial: SpaceFormula = Field(0)  # type: ignore[assignment]
    limit: Number = Field(0.999, gt=0, lt=1)
    length: Number = Field(0, ge=0)
    at_limit: Literal["stop", "cap"] = "stop"

    @model_validator(mode="after")
    def _one_law(self) -> Self:
        if (self.coefficient is None) == (self.rate is None):
            raise ValueError("give either coefficient or rate")
        if self.rate and self.exponent != 1:
            raise KeyProblem("exponent", "belongs to coefficient. Write the power into rate")
        if self.coefficient and self.coefficient < 0:
            raise KeyProblem("coefficient", "gives a negative damage rate. Make it 0 or more")
        return self


class Time(Section):
    end: Positive
    steps: int = Field(100, ge=1, le=limits.STEPS)


class Method(Section):
    degree: Literal[1, 2] = 1
    integrator: Literal["euler", "heun", "rk4", "adaptive"] = "euler"
    tolerance: float = Field(1e-6, ge=1e-9, le=0.1)


class Names(Section):
    """The parameters and tables alone, which are read first so that formulas can use them."""

    parameters: dict[str, float] = {}
    tables: dict[str, TableSource] = {}

    @model_validator(mode="after")
    def _free_names(self) -> Self:
        taken = {*NUMPY, *STRESS_MEASURES, *keyword.kwlist, EXACT, "t", "x", "y", "d"}
        for key, names, example in (("tables", self.tables, "load"), ("parameters", self.parameters, "stress")):
            for name in names:
                if name in taken or not (name.isidentifier() and name.isascii()):
                    raise KeyProblem(f"{key}.{name}", f"a formula cannot call this name. Choose one like `{example}`")
            taken |= {*names, "z"}
        return self


class Output(Section):
    snapshots: tuple[Annotated[float, Field(ge=0)], ...] = Field((), max_length=limits.SNAPSHOTS)
    probes: dict[str, Point] = {}


class Solution(Section):
    displacement: Annotated[tuple[DisplacementSolution, ...], COMPONENTS]
    damage: DamageSolution = Field(0)  # type: ignore[assignment]


class Case(Names):
    """A validated case file. `kachanov.load_case` makes one."""

    description: Text = ""
    units: Units = DEFAULT
    mesh: MeshSource
    material: Material
    damage: Damage = Field({"coefficient": 0})  # type: ignore[assignment]
    boundaries: dict[str, Boundary] = {}
    body_force: Vector = ABSENT
    time: Time
    method: Method = DEFAULT
    output: Output = DEFAULT
    exact: Solution | None = None
    manufactured: Solution | None = None
    study: Study = DEFAULT

    _source: Path = PrivateAttr()
    _histories: dict[str, Table] = PrivateAttr()
    _document: dict[str, Any] = PrivateAttr()
    _notes: list[str] = PrivateAttr()

    def model_post_init(self, context: Any) -> None:
        self._source, self._histories, self._document = context["source"], context["tables"], context["document"]
        self._notes = context["notes"]

    @property
    def source(self) -> Path:
        return self._source

    @property
    def histories(self) -> dict[str, Table]:
        """The contents of `tables`."""
        return self._histories

    @property
    def document(self) -> dict[str, Any]:
        """The keys as they were typed. Do not change it: `load.changed` makes another case."""
        return self._document

    @property
    def notes(self) -> list[str]:
        """On how the file was read."""
        return self._notes

    def error(self, key: str, message: str) -> InputError:
        return InputError(f"{self.source}: {key}: {message}")
