"""The keys of a case file. docs/case-file.md describes each."""

import keyword
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PositiveFloat, PrivateAttr, model_validator

from kachanov import limits
from kachanov.case.document import KeyProblem, Section
from kachanov.case.expression import NUMPY
from kachanov.case.study import Study
from kachanov.case.table import Table, TableSource
from kachanov.case.values import (
    EXACT,
    PAIR,
    STRESS_MEASURES,
    DamageSolution,
    DisplacementSolution,
    File,
    Formula,
    PartialVector,
    RateFormula,
    SpaceFormula,
    Text,
    Vector,
)
from kachanov.failures import InputError

DEFAULT: Any = {}  # a section with all its defaults


class Geometry(Section):
    file: File
    size: PositiveFloat | None = None

    @model_validator(mode="after")
    def _known_format(self) -> Self:
        if self.file.suffix.lower() not in (".geo", ".msh"):
            raise KeyProblem("file", "expected a Gmsh .geo or .msh file. Convert it with Gmsh")
        return self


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
    plane: Literal["strain", "stress"] = "strain"
    regions: dict[str, Elastic] = {}


class Damage(Section):
    coefficient: float | None = None
    exponent: float = Field(1, ge=0)
    rate: RateFormula | None = None
    alpha: float = Field(1, ge=0, le=40)
    initial: SpaceFormula = Field(0)  # type: ignore[assignment]
    limit: float = Field(0.999, gt=0, lt=1)
    length: float = Field(0, ge=0)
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


class Robin(Section):
    beta: Formula
    displacement: Vector = Field((0, 0))  # type: ignore[assignment]
    traction: Vector = Field((0, 0))  # type: ignore[assignment]


class Boundary(Section):
    displacement: PartialVector = (None, None)
    traction: PartialVector = (None, None)
    pressure: Formula | None = None
    robin: Robin | None = None

    @model_validator(mode="after")
    def _compatible(self) -> Self:
        if self.robin and (any(self.displacement) or any(self.traction) or self.pressure):
            raise KeyProblem("robin", "stands alone. Put displacement and traction inside it")
        if self.pressure and all(self.displacement):
            raise KeyProblem("pressure", "cannot act where the displacement is given. Keep one of the two")
        for held, load in zip(self.displacement, self.traction, strict=True):
            if held and load and not load.is_zero:
                raise KeyProblem("traction", "cannot act on a held component. Make one of the two null")
        return self


class Time(Section):
    end: PositiveFloat
    steps: int = Field(ge=1, le=limits.STEPS)


class Method(Section):
    degree: Literal[1, 2] = 1
    integrator: Literal["euler", "heun", "rk4", "adaptive"] = "euler"
    tolerance: float = Field(1e-6, ge=1e-9, le=0.1)

    @model_validator(mode="after")
    def _tolerance_is_used(self) -> Self:
        if self.integrator != "adaptive" and self.tolerance != Method.model_fields["tolerance"].default:
            raise KeyProblem("tolerance", "has no effect on fixed steps. Set integrator: adaptive")
        return self


class Tables(Section):
    """The tables alone, which are read first so that formulas can use them."""

    tables: dict[str, TableSource] = {}

    @model_validator(mode="after")
    def _free_names(self) -> Self:
        taken = {*NUMPY, *STRESS_MEASURES, *keyword.kwlist, EXACT, "t", "x", "y", "d"}
        for name in self.tables:
            if name in taken or not (name.isidentifier() and name.isascii()):
                raise KeyProblem(f"tables.{name}", "a formula cannot call this name. Choose one like `load`")
        return self


class Output(Section):
    snapshots: tuple[Annotated[float, Field(ge=0)], ...] = Field((), max_length=limits.SNAPSHOTS)
    probes: dict[str, Annotated[tuple[float, float], PAIR]] = {}


class Solution(Section):
    displacement: Annotated[tuple[DisplacementSolution, DisplacementSolution], PAIR]
    damage: DamageSolution = Field(0)  # type: ignore[assignment]


class Case(Tables):
    """A validated case file. `kachanov.load_case` makes one."""

    description: Text = ""
    mesh: Geometry
    material: Material
    damage: Damage = Field({"coefficient": 0})  # type: ignore[assignment]
    boundaries: dict[str, Boundary] = {}
    body_force: Vector = Field((0, 0))  # type: ignore[assignment]
    time: Time
    method: Method = DEFAULT
    output: Output = DEFAULT
    exact: Solution | None = None
    manufactured: Solution | None = None
    study: Study = DEFAULT

    _source: Path = PrivateAttr()
    _histories: dict[str, Table] = PrivateAttr()

    def model_post_init(self, context: Any) -> None:
        self._source, self._histories = context["source"], context["tables"]

    @property
    def source(self) -> Path:
        return self._source

    @property
    def histories(self) -> dict[str, Table]:
        """The contents of `tables`."""
        return self._histories

    def error(self, key: str, message: str) -> InputError:
        return InputError(f"{self.source}: {key}: {message}")
