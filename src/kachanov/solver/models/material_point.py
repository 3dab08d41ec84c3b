"""Plain bars as a model: one, or a batch of them with different constants and loads."""

from collections.abc import Mapping
from typing import Any

from mpi4py import MPI

import numpy as np

from kachanov.case.schema import Case
from kachanov.failures import Overload, SolveError
from kachanov.fem.parallel import Ranks
from kachanov.physics.body import PLAIN_BAR
from kachanov.physics.elasticity import young_modulus
from kachanov.physics.material import Conditions, Material, Rule
from kachanov.physics.ramp import at_time
from kachanov.physics.settling import Softened
from kachanov.physics.update import Update, at_fixed_stress
from kachanov.problem.fields import require
from kachanov.problem.material.bar import bar_conditions
from kachanov.problem.material.constitutive import build_material, check_start, require_valid_law, varied_rule
from kachanov.problem.problem import initial_damage
from kachanov.solver.models.model import Model, PerMember, State, Time

ROUND_OFF = 1e-12  # of the damage, since a fit takes differences between bars


class MaterialPoint(Model):
    """In a batch, a member whose rates are not valid gets NaN and no error.

    Args:
        control: What the load is: the nominal "stress", or the total "strain".
        place: Conditions that are given, such as the place in a body whose material it is.
    """

    def __init__(
        self,
        case: Case,
        material: Material,
        control: str,
        load: Rule,
        place: dict[str, Any],
        rate_factor: float | PerMember = 1.0,
    ):
        self._material, self._control, self._load = material, control, load
        self.materials, own = (
            [material],
            [variable for variable in material.variables if not variable.is_twin],
        )  # nodes and points are one here
        shapes = {variable: PLAIN_BAR.identity.shape * variable.is_tensor for variable in own}
        super().__init__(case, Ranks(MPI.COMM_SELF), [shapes], rate_factor)
        self.damage_precision, self.is_meshed = ROUND_OFF if control == "stress" else np.inf, False
        at = material.conditions(t=0.0, **place)
        with np.errstate(all="ignore"):
            self._constants = place | {name: at[name] for name in material.constants}

    def start(self) -> np.ndarray:
        values, at = np.zeros((self.size, *self.batch)), self._material.conditions(t=0.0, **self._constants)
        for block in self.blocks:
            if block.variable.initial:
                block.of(values)[...] = block.variable.initial(at)
        return values

    def state(self, t: Time, values: np.ndarray) -> State:
        at, rates, is_valid = self._conditions(t, values), np.empty_like(values), True
        for block in self.blocks:
            block.of(rates)[...] = block.variable.rate(at)
            if (law := block.variable.law) and self.batch:
                is_valid = is_valid & (at[law] >= 0)
            elif law:
                require_valid_law(self.case, self._material, law, at[law], {"t": t}, 0)
        rates *= np.where(is_valid, self.rate_factor, np.nan)
        return State(t, values, rates, {(0, "nodes"): at, (0, "points"): at})

    def increment(self, t: Time, old: np.ndarray, dt: Time, near: State, guess: np.ndarray, freezes: bool) -> State:
        """Under a given strain, damage does not change the effective stress."""
        at = self._conditions(t, np.where(self.is_implicit, old, guess) if self._control == "stress" else old)
        tensors = {b.variable.symbol: b.of(old).reshape(b.shape[0], -1) for b in self.blocks if b.variable.is_tensor}
        one_place = at["elastic_strain"].reshape(1, -1)  # for each bar
        at, like = at.replace(elastic_strain=one_place, pace=self.rate_factor, **tensors), near.conditions[0, "points"]
        if self._control == "strain" and self._material.is_inelastic:
            at = Update(self._material, at, dt * self.rate_factor, like).new
        else:
            at = at_fixed_stress(self._material, at, dt * self.rate_factor, like)
        values = old.copy()
        for block in self.blocks:
            if block.is_implicit:
                block.of(values)[...] = np.reshape(at[block.variable.symbol], block.shape + self.batch)
        if not self.batch and not np.isfinite(values).all():
            if self._control == "stress" and self.yields and np.isposinf(at["q"]).any():
                raise Overload(f"no hardening carries the stress at t = {t:.6g}")
            raise SolveError(f"the laws have no solution at t = {t:.6g}. Check them and their units")
        self.add_damage(values, old)
        return self.state(t, values)

    def load_size(self, t: Time) -> float:
        return abs(float(self._load_at(t)))

    def unloaded(self, materials: list[Softened]) -> list[Softened]:
        return [own.under(-own.free * (self._control == "strain"), None) for own in materials]

    def relaxation(self, state: State) -> PerMember:
        """Under a given stress, no strain relaxes it."""
        blocks = [block for block in self.blocks if self._control == "strain" or not block.variable.is_strain]
        return self._fastest(state, {block: block.variable.relaxation for block in blocks})

    def readings(self, state: State) -> dict[str, np.ndarray]:
        """Of each member: the axial strain and nominal stress, the variables that are shown, and the temperature."""
        at = state.conditions[0, "nodes"]
        elastic = at["elastic_strain"][0]
        readings = {
            "strain": elastic + at["free_strain"][0],
            "stress": (1 - at["d"]) * young_modulus(at["lam"], at["mu"]) * elastic,
            "creep_strain": 0,
            "damage": at["d"],
            **{variable.name: at[variable.symbol] for variable in self._material.variables if variable.description},
            **({"temperature": at["temperature"]} if self.case.temperature else {}),
            **({"thermal_strain": at["thermal_strain"]} if self.yields and self.case.expands else {}),
        }
        return {name: values + np.zeros_like(elastic) for name, values in readings.items()}

    def _load_at(self, t: Time) -> Any:
        return self._load(Conditions({}, {"t": t}))

    def _conditions(self, t: Time, values: np.ndarray) -> Conditions:
        variables = {block.variable.symbol: block.of(values) for block in self.blocks}
        load = at_time(self._load_at, t)
        if not self.batch:
            key = f"point.{self._control}"
            require(self.case, key, np.isfinite(load), load, {"t": t}, "It must be finite: check it")
        return bar_conditions(self._material, self._control, load, t=t, **self._constants, **variables)


class PlainBars(MaterialPoint):
    """Those of a `point` case. In a batch, `varied` has each member's own values by dotted key.

    Such a key is that of a parameter, a constant, the load or the temperature.
    """

    def __init__(
        self, case: Case, varied: Mapping[str, np.ndarray] | None = None, rate_factor: float | PerMember = 1.0
    ):
        assert case.point
        self._varied, control = (
            dict(varied or {}) if np.ndim(rate_factor) else None,
            "stress" if case.point.stress else "strain",
        )
        load = varied_rule(f"point.{control}", getattr(case.point, control), self._varied)
        super().__init__(case, build_material(case, {}, self._varied), control, load, {}, rate_factor)

    def select(self, members: np.ndarray) -> "PlainBars":
        """A batch of these members, which may repeat."""
        varied = {key: values[members] for key, values in (self._varied or {}).items()}
        return PlainBars(self.case, varied, np.atleast_1d(self.rate_factor)[members])

    def start(self) -> np.ndarray:
        values = super().start()
        if not self.batch:
            check_start(self.case, self._material, self.state(0.0, values).conditions[0, "nodes"])
        given = varied_rule("damage.initial", self.case.damage.initial, self._varied)(self._material.conditions(t=0.0))
        values[self.layout["damage"]] = given if self.batch else initial_damage(self.case, np.zeros(0))
        return values
