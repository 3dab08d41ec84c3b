"""From the keys of a case to a material: its formulas become the rules of physics/material.py."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from kachanov.case.curve import Curve
from kachanov.case.expression import Expression
from kachanov.case.ranges import LEAST_TIME_EXPONENT, YIELD_FIX, range_of
from kachanov.case.schema import Case
from kachanov.case.values import Evaluated
from kachanov.case.variables import check_circles, rate_formulas
from kachanov.physics import creep, damage, elasticity, plasticity, published, variables
from kachanov.physics.elasticity import Values
from kachanov.physics.material import (
    STRESSES,
    Conditions,
    Material,
    Rule,
    StateVariable,
    handbook_thermal_strain,
    thermal_strain,
)
from kachanov.problem.fields import require
from kachanov.problem.material.declared import declared_variables
from kachanov.problem.temperature.heat import file_temperature, first_temperature

type Formula = float | Expression | Curve
NOTHING = Expression("0", ())


def build_material(case: Case, regions: Mapping[str, str], varied: Mapping[str, np.ndarray] | None = None) -> Material:
    """The material of some cells.

    Args:
        regions: For those of `Case.material_sections` that name a region of these cells, its name.
        varied: Other values by dotted key, as arrays for a batch of plain bars. They are not checked.
    """
    check_circles(case, regions)
    book = _Rulebook(case, regions, varied)
    book.add_temperature()
    book.add_elasticity()
    if case.law:
        book.add_published_law()
    else:
        book.add_damage()
        if case.creep:
            book.add_creep()
    if case.plasticity:
        book.add_plasticity()
    for name in case.variables:
        book.add_variable(name)
    book.add_nodal_twins()
    names = tuple(book.constants), tuple(book.properties)
    return Material(tuple(book.variables), book.rules, *names, book.keys, book.hardens_in_time, is_batch=bool(varied))


def varied_rule(key: str, formula: Formula, varied: Mapping[str, np.ndarray] | None) -> Rule:
    """A number or formula of the case as a rule, unless it is varied itself."""
    if varied and key in varied:
        return lambda at: varied[key]
    parameters = {k.removeprefix("parameters."): v for k, v in (varied or {}).items() if k.startswith("parameters.")}
    if parameters and isinstance(formula, Evaluated | Expression):
        formula = (formula.formula if isinstance(formula, Evaluated) else formula).with_parameters(parameters)
    if isinstance(formula, Expression | Curve):
        return formula.at
    number = np.float64(formula)
    return lambda at: number


class _Rulebook:
    """Collects the rules of one material."""

    def __init__(self, case: Case, regions: Mapping[str, str], varied: Mapping[str, np.ndarray] | None):
        self._case, self._regions, self._varied = case, regions, varied
        self.rules: dict[str, Rule] = dict(STRESSES)
        self.variables: list[StateVariable] = declared_variables(case)
        self.constants: list[str] = []
        self.properties: list[str] = []
        self.keys: dict[str, str] = {}
        self.hardens_in_time = False

    def section(self, name: str) -> Any:
        return self._case.material_sections[name].in_region(self._regions.get(name))

    def add_temperature(self) -> None:
        if not (given := self._case.temperature):
            return
        if given.value:
            self._add("temperature", "temperature.value", given.value)
        else:
            self.rules["temperature"] = (file_temperature if given.file else first_temperature)(self._case)
            (self.properties if self._case.temperature_varies else self.constants).append("temperature")
        if given.reference is not None:
            self._add("temperature.reference", "temperature.reference", given.reference)

    def add_elasticity(self) -> None:
        given = self.section("material")
        pair = self._add_constants("material", *(("young", "poisson") if given.young else ("lam", "mu")))
        if given.young:
            self.rules["lame"] = lambda at: elasticity.lame(at["material.young"], at["material.poisson"])
        else:
            self.rules["lame"] = self._checked_lame
        self.rules |= {"lam": lambda at: at["lame"][0], "mu": lambda at: at["lame"][1]}
        if set(pair) <= set(self.constants):
            self.constants += ["lam", "mu"]
        case = self._case
        needs = {"expansion": case.expands, "conductivity": case.solves_heat, "heat_capacity": case.stores_heat}
        for name in (name for name, is_needed in needs.items() if is_needed and not getattr(given, name)):
            where = f"material.regions.{self._regions['material']}" if "material" in self._regions else "material"
            even = ", even if it is 0" * (name == "expansion")
            raise case.error(f"{where}.{name}", f"missing, while other cells have one. Add it{even}")
        if given.expansion:
            self._add_expansion(given)
        self._add_constants("material", *filter(needs.get, ("conductivity", "heat_capacity")))

    def _add_expansion(self, given: Any) -> None:
        self._add_constants("material", "expansion")
        self.rules["thermal_strain"] = thermal_strain
        if given.expansion_from is not None:
            self._add_constants("material", "expansion_from")
            expansion = self.rules["material.expansion"]
            self.rules["reference_expansion"] = lambda at: expansion(
                at.replace(temperature=at["temperature.reference"])
            )
            self.rules["thermal_strain"] = handbook_thermal_strain

    def add_damage(self) -> None:
        self._add_constants("damage", "alpha")
        if rate := self.section("damage").rate:
            self._add_law("drive", self._key("damage", "rate"), rate)
        elif self.section("damage").coefficient is None:
            self._add_law("drive", self._key("damage", "rate"), NOTHING)
        else:
            self._add_constants("damage", "coefficient", "exponent")
            self.rules["drive"], self.keys["drive"] = damage.power_drive, self._key("damage", "exponent")

    def add_creep(self) -> None:
        given = self.section("creep")
        self.rules |= creep.RULES
        if given.rate:
            self._add_law("creep_rate", self._key("creep", "rate"), given.rate)
        else:
            self._add_constants("creep", "coefficient", "exponent", "time_exponent")
            self.rules["creep_rate"] = {"time": creep.time_hardening, "strain": creep.strain_hardening}[given.hardening]
            self.keys["creep_rate"] = self._key("creep", "exponent")

    def add_published_law(self) -> None:
        given = self.section("law")
        self._add_constants("law", *(name for name, value in given if isinstance(value, float | Expression)))
        form = published.FORMS[given.form]
        self.rules |= {"creep_rate": form.creep_rate, "drive": form.damage_rate, "damage.alpha": lambda at: 0}
        self.rules |= creep.RULES
        self.variables += form.variables
        self.keys |= {"creep_rate": self._key("law", "n"), "drive": self._key("law", "chi")}

    def add_plasticity(self) -> None:
        given = self.section("plasticity")
        self.rules |= plasticity.RULES
        self._add_law("yield_stress", self._key("plasticity", "yield_stress"), given.yield_stress)
        self.hardens_in_time = bool(given.yield_stress.variables & {"creep_strain", *self._case.variables})
        for number, backstress in enumerate(given.backstresses):
            self.variables.append(plasticity.back_strain(number))
            for name, value in backstress:
                key = f"backstresses.{number}.{name}"
                self._add(f"plasticity.{key}", self._key("plasticity", key), value)
        if self._case.is_ductile:
            factor = self.section("damage").per_plastic_strain or NOTHING
            self._add_law("per_plastic_strain", self._key("damage", "per_plastic_strain"), factor)

    def add_variable(self, name: str) -> None:
        section, rate = variables.symbol_of(name), variables.rate_of(name)
        self._add_constants(section, "initial")
        self._add_law(rate, self._key(section, "rate"), self.section(section).rate)
        self.rules[variables.speed_of(name)] = lambda at: abs(at[rate])
        self.keys[variables.speed_of(name)] = self.keys[rate]

    def add_nodal_twins(self) -> None:
        """Of the variables that the damage rate needs, be it through their rates or those of others."""
        rate = self.section("damage").rate
        needed = self._needed(rate.variables if rate else ())
        self.variables += [v.nodal_twin() for v in self.variables if v.name in needed or v.adds_to_damage]

    def _needed(self, names: Iterable[str]) -> set[str]:
        """The names in formulas that must be known to integrate these. A variable and its rate need each other."""
        uses = {name: rate.variables for name, (_, rate) in rate_formulas(self._case, self._regions).items()}
        for name, rate in {"creep_strain": "creep_rate", **{n: f"{n}_rate" for n in self._case.variables}}.items():
            uses |= {name: {rate}, rate: uses.get(rate, set()) | {name}}
        needed = set(names)
        while more := {used for name in needed for used in uses.get(name, ())} - needed:
            needed |= more
        return needed

    def _key(self, section: str, name: str) -> str:
        return self._case.key_of(section, self._regions, name)

    def _add_law(self, name: str, key: str, formula: Expression | Curve) -> None:
        rule = varied_rule(key, formula, self._varied)
        own = {own: variables.symbol_of(own) for own in self._case.variables}
        own |= {f"{own}_rate": variables.rate_of(own) for own in self._case.variables}
        symbols = {used: own.get(used, used) for used in formula.variables}

        def renamed(at: Conditions) -> np.ndarray:
            return rule(Conditions({}, {used: at[symbol] for used, symbol in symbols.items()}))

        self.rules[name], self.keys[name] = renamed if own.keys() & symbols else rule, key

    def _add_constants(self, section: str, *names: str) -> list[str]:
        given = self.section(section)
        for name in names:
            self._add(f"{section}.{name}", self._key(section, name), getattr(given, name))
        return [f"{section}.{name}" for name in names]

    def _add(self, name: str, key: str, formula: Formula) -> None:
        rule, allowed = varied_rule(key, formula, self._varied), range_of(key)
        uses: set[str] = getattr(formula, "variables", set())

        def checked(at: Conditions) -> Values:
            value = rule(at)
            self._require(key, allowed.holds(value), value, at, allowed.fix, uses)
            return value

        self.rules[name], self.keys[name] = checked if self._varied is None else rule, key
        if "t" not in uses and ("temperature" not in uses or "temperature" in self.constants):
            self.constants.append(name)
        else:
            self.properties.append(name)

    def _checked_lame(self, at: Conditions) -> tuple[Values, Values]:
        lam, mu = at["material.lam"], at["material.mu"]
        self._require(self._key("material", "lam"), 3 * lam + 2 * mu > 0, lam, at, "Keep it above -2/3 of mu", set())
        return lam, mu

    def _require(self, key: str, holds: np.ndarray, value: Values, at: Conditions, fix: str, uses: set[str]) -> None:
        if not holds.all():
            names = [*(uses & {"t", "temperature"}), *(axis for axis in "xyz" if axis in at)]
            require(self._case, key, holds, value, {name: at[name] for name in names}, fix)


def require_valid_law(
    case: Case, material: Material, law: str, values: np.ndarray, where: dict[str, Values], largest: float
) -> None:
    """A rate below zero by no more than the solver's error, relative to the largest, passes."""
    if ((values >= -1e-7 * largest) & (values < np.inf)).all():
        return
    if law == "yield_stress":
        require(case, material.keys[law], np.isfinite(values) & (values > 0), values, where, YIELD_FIX)
    kinds = {"drive": "damage rate", "per_plastic_strain": "damage rate", "creep_rate": "creep rate"}
    key, kind = material.keys[law], kinds.get(law, "rate")
    fix = f"The {kind} must be finite: check the law and its units"
    if case.variables:
        fix += ". If it divides by a variable, even through another rate, give that a small `initial` value"
    require(case, key, np.isfinite(values), values, where, fix)
    fix = f"A negative {kind} would {'act against the stress' if law == 'creep_rate' else 'heal the material'}"
    require(case, key, values >= -1e-7 * largest, values, where, f"{fix}: write max(..., 0)")


def check_start(case: Case, material: Material, at: Conditions) -> None:
    """Under conditions of t = 0. A rate may be infinite there, as t^m is, if not too steeply."""
    can_relax = not (case.point and case.point.stress)
    if can_relax and "creep_rate" in material.laws:
        idle = at.replace(t=case.time.end, elastic_strain=0 * at["elastic_strain"])["creep_rate"]
        fix = "Without stress, creep has no direction: subtract this value, or write sinh for exp"
        require(case, material.keys["creep_rate"], ~(idle * case.time.end > 1e-100), idle, {"stress": 0}, fix)
    if material.yields:
        radius, places = at["yield_stress"], {name: at[name] for name in ("temperature", *"xyz") if name in at}
        require(case, material.keys["yield_stress"], radius > 0, radius, places, YIELD_FIX)
    for law in material.laws:
        key, first, later = material.keys[law], at[law], at.replace(t=2 * at["t"])[law]
        falls_to = np.where(first > 0, later / first, 1) + 1e-9  # as t doubles, with a margin for round-off
        is_infinite = np.isinf(first) & np.isfinite(at.replace(t=case.time.end)[law])
        if np.any(is_infinite | (falls_to < 2**LEAST_TIME_EXPONENT)):
            raise case.error(
                key,
                "is infinite at t = 0, and too steeply to be integrated. "
                f"It must be finite, or go as t^m with m at least {LEAST_TIME_EXPONENT}",
            )
        if np.any(falls_to < 1) and not case.adapts_steps and not case.study.accuracy:
            raise case.error(
                key, "is infinite at t = 0, where fixed steps need it finite. Set method.integrator: adaptive"
            )
