"""The keys of a material: `material`, `damage`, `creep`, `plasticity`, `law` and `variables`, each with `regions`."""

from typing import Any, ClassVar, Literal, Self

from pydantic import Field, ValidationInfo, model_validator

from kachanov.case.document import KeyProblem, Section, Text
from kachanov.case.expression import Expression
from kachanov.case.ranges import range_of
from kachanov.case.values import (
    Constant,
    CreepFormula,
    DamageFormula,
    Number,
    Positive,
    Property,
    SpaceFormula,
    VariableFormula,
    YieldFormula,
)
from kachanov.physics.published import FORMS
from kachanov.physics.variables import NO_SCALE


class Constants(Section):
    """The keys that a region may give. A key from one of the `ALTERNATIVES` replaces those of the other."""

    NAME: ClassVar[str]
    ALTERNATIVES: ClassVar[tuple[set[str], set[str]]]

    @model_validator(mode="after")
    def _in_range(self) -> Self:
        for name, given in self:
            value = float(given()) if isinstance(given, Expression) and not given.names else given
            if isinstance(value, float) and not (allowed := range_of(f"{self.NAME}.{name}")).holds(value):
                raise KeyProblem(name, f"is {value:g}. {allowed.fix}")
        return self

    @property
    def given(self) -> set[str]:
        return {name for name in self.model_fields_set if getattr(self, name) is not None}

    def in_region(self, name: str | None) -> Self:
        """With the region's own keys in place of these."""
        if name is None:
            return self
        region, fields = self.regions[name], type(self).model_fields  # type: ignore[attr-defined]
        first, second = self.ALTERNATIVES
        replaced = second if region.given & first else first if region.given & second else set()
        defaults = {key: fields[key].default for key in replaced}
        return self.model_copy(update=defaults | {key: getattr(region, key) for key in region.given})

    def missing(self) -> str | None:
        """What these keys lack to be a whole law."""
        raise NotImplementedError

    @model_validator(mode="after")
    def _whole(self) -> Self:
        """Where there are regions, the keys for the other cells are needed only if the mesh has such cells."""
        if (regions := getattr(self, "regions", None)) is None:
            return self
        for name in regions:
            if lack := self.in_region(name).missing():
                raise KeyProblem(f"regions.{name}", lack)
        if not regions and (lack := self.missing()):
            raise ValueError(lack)
        return self


class ElasticConstants(Constants):
    NAME, ALTERNATIVES = "material", ({"lam", "mu"}, {"young", "poisson"})

    lam: Property | None = Field(None, alias="lambda")
    mu: Property | None = None
    young: Property | None = None
    poisson: Property | None = None
    expansion: Property | None = None
    expansion_from: Number | None = None
    conductivity: Property | None = None
    heat_capacity: Property | None = None

    @model_validator(mode="before")
    @classmethod
    def _bar_needs_no_poisson(cls, data: Any, info: ValidationInfo) -> Any:
        is_bar = "point" in (info.context or {}).get("document", ())
        return {"poisson": 0} | data if is_bar and isinstance(data, dict) and "young" in data else data

    def missing(self) -> str | None:
        given = {name for pair in self.ALTERNATIVES for name in pair if getattr(self, name)}
        return None if given in self.ALTERNATIVES else "give either lambda and mu, or young and poisson"


class Elasticity(ElasticConstants):
    plane: Literal["strain", "stress", "axisymmetric"] | None = None
    thickness: Positive | None = None
    large_strain: Literal["warn", "expected"] = "warn"
    regions: dict[str, ElasticConstants] = {}

    @model_validator(mode="after")
    def _thickness_is_used(self) -> Self:
        if self.thickness and self.plane == "axisymmetric":
            raise KeyProblem(
                "thickness", "a body of revolution has none: its forces are those of the whole ring. Remove the key"
            )
        return self


class DamageConstants(Constants):
    NAME, ALTERNATIVES = "damage", ({"rate"}, {"coefficient", "exponent"})

    coefficient: Constant | None = None
    exponent: Constant = 1.0
    rate: DamageFormula | None = None
    alpha: Constant = 1.0
    per_plastic_strain: CreepFormula | None = None

    def missing(self) -> str | None:
        laws = (self.coefficient is not None) + (self.rate is not None)
        stands_alone = self.per_plastic_strain and not laws and self.exponent == 1
        return None if laws == 1 or stands_alone else "give either coefficient or rate"

    @model_validator(mode="after")
    def _exponent_is_used(self) -> Self:
        if self.rate and self.exponent != 1:
            raise KeyProblem("exponent", "belongs to coefficient. Write the power into rate")
        return self


class DamageLaw(DamageConstants):
    initial: SpaceFormula = Field(0)  # type: ignore[assignment]
    limit: Number = Field(0.999, gt=0, lt=1)
    length: Number = Field(0, ge=0)
    at_limit: Literal["stop", "cap"] = "stop"
    regions: dict[str, DamageConstants] = {}

    @model_validator(mode="before")
    @classmethod
    def _beside_a_law(cls, data: Any, info: ValidationInfo) -> Any:
        if not (isinstance(data, dict) and (info.context or {}).get("document", {}).get("law")):
            return data
        regions = data["regions"] if isinstance(data.get("regions"), dict) else {}
        sections = {"": data} | {f"regions.{name}.": own for name, own in regions.items() if isinstance(own, dict)}
        for prefix, section in sections.items():
            for key in section.keys() & DamageConstants.model_fields.keys() - {"per_plastic_strain"}:
                raise KeyProblem(
                    prefix + key,
                    "`law` gives the damage rate. Beside it, keep only initial, limit, at_limit, length and "
                    "per_plastic_strain",
                )
        return data | {"coefficient": 0}


class CreepConstants(Constants):
    NAME, ALTERNATIVES = "creep", ({"rate"}, {"coefficient", "exponent", "time_exponent", "hardening"})

    coefficient: Constant | None = None
    exponent: Constant | None = None
    time_exponent: Constant = 0.0
    hardening: Literal["time", "strain"] = "time"
    rate: CreepFormula | None = None

    def missing(self) -> str | None:
        is_power = self.coefficient is not None and self.exponent is not None
        return None if is_power != bool(self.rate) else "give either coefficient and exponent, or rate"

    @model_validator(mode="after")
    def _power_keys_are_used(self) -> Self:
        for key in sorted(self.given & self.ALTERNATIVES[1]) if self.rate else ():
            raise KeyProblem(key, "belongs to the power law. Write it into rate, or remove rate")
        return self


class CreepLaw(CreepConstants):
    regions: dict[str, CreepConstants] = {}


class BackStress(Constants):
    NAME, ALTERNATIVES = "plasticity", (set(), set())

    modulus: Constant
    recovery: Constant = 0.0


class PlasticConstants(Constants):
    NAME, ALTERNATIVES = "plasticity", (set(), set())

    yield_stress: YieldFormula | None = None
    backstresses: tuple[BackStress, ...] = ()

    def missing(self) -> str | None:
        return None if self.yield_stress else "give yield_stress"


class Plasticity(PlasticConstants):
    regions: dict[str, PlasticConstants] = {}


class VariableConstants(Constants):
    NAME, ALTERNATIVES = "variables", (set(), set())

    rate: VariableFormula | None = None
    initial: Constant = 0.0

    def missing(self) -> str | None:
        return None if self.rate else "give rate, the formula of its derivative in time"


class Variable(VariableConstants):
    scale: Positive = NO_SCALE
    description: Text = ""
    regions: dict[str, VariableConstants] = {}


def regions_by_variable(data: object) -> object:
    """`variables.regions.weld.H`, in the manner of the other sections, is the same as `variables.H.regions.weld`."""
    if not isinstance(data, dict) or "regions" not in data:
        return data
    variables = {name: keys for name, keys in data.items() if name != "regions"}
    regions = data["regions"]
    if not (isinstance(regions, dict) and all(isinstance(own, dict) for own in regions.values())):
        raise KeyProblem("regions", "expected the variables of each region, as in {weld: {H: {initial: 0.1}}}")
    for region, name, keys in ((region, *item) for region, own in regions.items() for item in own.items()):
        if not isinstance(variables.get(name), dict):
            raise KeyProblem(f"regions.{region}.{name}", f"is no variable. Declare it, as in {name}: {{rate: 0}}")
        earlier = variables[name].get("regions", {})
        if not isinstance(earlier, dict) or region in earlier:
            raise KeyProblem(f"regions.{region}.{name}", f"is also given in {name}.regions. Keep one of the two")
        variables[name] = variables[name] | {"regions": earlier | {region: keys}}
    return variables


class PublishedConstants(Constants):
    NAME, ALTERNATIVES = "law", ({"phi"}, {"q"})

    form: str | None = None
    A: Constant | None = None
    n: Constant | None = None
    m: Constant = 0.0
    B: Constant | None = None
    chi: Constant | None = None
    phi: Constant | None = None
    q: Constant | None = None
    alpha: Constant = 0.0

    def missing(self) -> str | None:
        if self.form not in FORMS:
            return f"give form: {' or '.join(FORMS)}"
        needed = FORMS[self.form].constants
        given = {name for form in FORMS.values() for name in form.constants if getattr(self, name) is not None}
        return None if given == set(needed) else f"{self.form} takes {', '.join(needed)}, and perhaps m and alpha"


class PublishedLaw(PublishedConstants):
    regions: dict[str, PublishedConstants] = {}
