"""The keys of a case file. docs/case-file.md describes each."""

import keyword
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PrivateAttr, ValidationInfo, field_validator, model_validator

from kachanov import limits
from kachanov.case.boundary import Boundary
from kachanov.case.document import KeyProblem, Section, Text
from kachanov.case.expression import NUMPY, Expression
from kachanov.case.geometry import MeshSource
from kachanov.case.heat import Temperature
from kachanov.case.laws import CreepLaw, DamageLaw, Elasticity, Plasticity, PublishedLaw, Variable, regions_by_variable
from kachanov.case.study import Study
from kachanov.case.tables.table import PropertyTable, Table, TableSource
from kachanov.case.units import Units
from kachanov.case.values import (
    ABSENT,
    COMPONENTS,
    EXACT,
    STRESS_MEASURES,
    DamageSolution,
    DisplacementSolution,
    Formula,
    Point,
    Positive,
    Vector,
)
from kachanov.failures import InputError

DEFAULT: Any = {}  # a section with all its defaults
NO_MESH: Any = Field(None, validate_default=False)  # for a plain bar
CREEP_TOLERANCE = 1e-4  # of a step. Stiff equations are stepped at second order, so more digits cost far more
PLASTIC_TOLERANCE = 1e-3  # its estimate is of a result that is one order lower than the one that is kept
BAR_TOLERANCE = 1e-6


class BarLoad(Section):
    stress: Formula | None = None
    strain: Formula | None = None

    @model_validator(mode="after")
    def _one_history(self) -> Self:
        if bool(self.stress) == bool(self.strain):
            raise ValueError("give either stress or strain")
        return self


class Time(Section):
    end: Positive
    steps: int = Field(100, ge=1, le=limits.STEPS)
    period: Positive | None = None


class Method(Section):
    degree: Literal[1, 2] = 1
    integrator: Literal["euler", "heun", "rk4", "adaptive", "implicit"] = "euler"
    tolerance: float = Field(1e-6, ge=1e-9, le=0.1)


class Names(Section):
    """The parameters and tables alone, which are read first so that formulas can use them."""

    parameters: dict[str, float] = {}
    tables: dict[str, TableSource] = {}

    @model_validator(mode="after")
    def _free_names(self) -> Self:
        taken = {*NUMPY.keys() - {"mod"}, *STRESS_MEASURES, *keyword.kwlist, EXACT, "t", "x", "y", "d"}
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


class ChosenSolution(Solution):
    creep_tensor: tuple[DamageSolution, ...] = ABSENT
    creep_strain: DamageSolution | None = None
    temperature: DamageSolution | None = None


class Case(Names):
    """A validated case file. `kachanov.load_case` makes one."""

    description: Text = ""
    units: Units = DEFAULT
    mesh: MeshSource = NO_MESH
    point: BarLoad | None = None
    material: Elasticity
    law: PublishedLaw | None = None
    creep: CreepLaw | None = None
    plasticity: Plasticity | None = None
    damage: DamageLaw
    variables: Annotated[dict[str, Variable], BeforeValidator(regions_by_variable)] = {}
    temperature: Temperature | None = None
    boundaries: dict[str, Boundary] = {}
    body_force: Vector = ABSENT
    time: Time
    method: Method = DEFAULT
    output: Output = DEFAULT
    exact: Solution | None = None
    manufactured: ChosenSolution | None = None
    study: Study = DEFAULT

    _source: Path = PrivateAttr()
    _table_data: dict[str, Table | PropertyTable] = PrivateAttr()
    _document: dict[str, Any] = PrivateAttr()
    _notes: list[str] = PrivateAttr()

    @model_validator(mode="before")
    @classmethod
    def _damage_may_be_left_out(cls, data: Any) -> Any:
        return {"damage": {} if data.get("law") else {"coefficient": 0}} | data if isinstance(data, dict) else data

    @field_validator("temperature")
    @classmethod
    def _heat_flows_without_it(cls, given: Temperature | None, info: ValidationInfo) -> Temperature | None:
        elasticity = info.data.get("material")
        return Temperature() if not given and elasticity and _has(elasticity, "conductivity") else given

    @field_validator("method")
    @classmethod
    def _method_suits_the_material(cls, method: Method, info: ValidationInfo) -> Method:
        """The defaults are the paper's, unless the material goes beyond it."""
        defaults: dict[str, Any] = {}
        if (elasticity := info.data.get("material")) and _has(elasticity, "expansion"):
            defaults = {"degree": 2}  # linear cells cannot follow even a linear thermal strain
        if (time := info.data.get("time")) and (time.period or "steps" not in time.model_fields_set and _flows(info)):
            defaults |= {"integrator": "adaptive"}
        if _flows(info):
            defaults |= {"degree": 2}
        if info.data.get("variables"):
            defaults = {"degree": 2, "integrator": "adaptive"}  # a linear cell holds only one value of each
        if info.data.get("law") or info.data.get("creep"):
            defaults = {"degree": 2, "integrator": "adaptive", "tolerance": CREEP_TOLERANCE}
        if info.data.get("plasticity"):
            defaults = {"degree": 2, "integrator": "adaptive", "tolerance": PLASTIC_TOLERANCE}
        if info.data.get("point"):
            defaults = {"integrator": "adaptive", "tolerance": BAR_TOLERANCE}
        given = method.model_fields_set
        return Method.model_construct(given, **dict(method) | {k: v for k, v in defaults.items() if k not in given})

    def model_post_init(self, context: Any) -> None:
        self._source, self._table_data, self._document = context["source"], context["tables"], context["document"]
        self._notes = context["notes"]

    @property
    def adapts_steps(self) -> bool:
        """Whether an error estimate chooses the steps. A study of their order in time makes implicit ones even."""
        integrator = self.method.integrator
        return integrator == "adaptive" or (integrator == "implicit" and self.study.refine not in ("time", "step"))

    @property
    def is_studied(self) -> bool:
        """Whether one result stands for many solves. A plain bar needs no refinement, but may have a question."""
        return self.study.asks or bool(self.study.accuracy and self.mesh)

    @property
    def expands(self) -> bool:
        return _has(self.material, "expansion")

    @cached_property
    def solves_heat(self) -> bool:
        return bool(self.temperature and not (self.temperature.value or self.temperature.file))

    @cached_property
    def stores_heat(self) -> bool:
        """Else each instant of a temperature that is solved for is steady."""
        return self.solves_heat and _has(self.material, "heat_capacity")

    @cached_property
    def temperature_varies(self) -> bool:
        """In time."""
        if not (given := self.temperature) or given.file:
            return bool(given and given.time is not None)
        own = ("temperature.value", ".temperature", ".convection.coefficient", ".heat_flux")
        is_driven = any(key.endswith(own) and "t" in formula.variables for key, formula in self.formulas)
        return is_driven or (self.stores_heat and bool(given.initial or self.manufactured))

    @property
    def is_ductile(self) -> bool:
        """Whether plastic strain does damage anywhere."""
        return any(law.per_plastic_strain for law in (self.damage, *self.damage.regions.values()))

    @property
    def material_sections(self) -> dict[str, Any]:
        """Those that are given, by their keys. Each has `regions`."""
        sections = {key: getattr(self, key) for key in ("law", "damage", "creep", "plasticity", "material")}
        own = {f"variables.{name}": variable for name, variable in self.variables.items()}
        return {key: section for key, section in sections.items() if section} | own

    def key_of(self, section: str, regions: Mapping[str, str], name: str) -> str:
        """Where a value of a material is given, for cells that lie in these regions of the sections."""
        region, typed = regions.get(section), {"lam": "lambda"}.get(name, name)
        is_own = region and name.partition(".")[0] in self.material_sections[section].regions[region].given
        return f"{section}.regions.{region}.{typed}" if is_own else f"{section}.{typed}"

    @cached_property
    def formulas(self) -> list[tuple[str, Expression]]:
        """Every formula with its dotted key."""
        return list(_formulas("", self))

    @property
    def source(self) -> Path:
        return self._source

    @property
    def table_data(self) -> dict[str, Table | PropertyTable]:
        """The contents of `tables`."""
        return self._table_data

    @cached_property
    def histories(self) -> dict[str, Table]:
        """The tables of time."""
        return {name: table for name, table in self._table_data.items() if isinstance(table, Table)}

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


def _has(elasticity: Elasticity, key: str) -> bool:
    return any(getattr(constants, key) for constants in (elasticity, *elasticity.regions.values()))


def _flows(info: ValidationInfo) -> bool:
    return bool((given := info.data.get("temperature")) and not (given.value or given.file))


def _formulas(key: str, value: Any) -> Iterator[tuple[str, Expression]]:
    if isinstance(value, Expression):
        yield key, value
    elif isinstance(value, tuple):
        for number, item in enumerate(value):  # the components of a vector share its key
            yield from _formulas(f"{key}.{number}" if isinstance(item, Section) else key, item)
    elif isinstance(value, Section):
        for name, field in type(value).model_fields.items():
            yield from _formulas(f"{key}.{field.alias or name}".lstrip("."), getattr(value, name))
    elif isinstance(value, dict):
        for name, section in value.items():
            yield from _formulas(f"{key}.{name}", section)
