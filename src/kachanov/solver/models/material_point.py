"""Plain bars as a system: one, or a batch of them with different constants and loads."""

from collections.abc import Mapping
from typing import Any

from mpi4py import MPI

import numpy as np

from kachanov.case.schema import Case
from kachanov.fem.parallel import Ranks
from kachanov.physics.body import PLAIN_BAR
from kachanov.physics.elasticity import young_modulus
from kachanov.physics.material import Material, Rule
from kachanov.problem.fields import require
from kachanov.problem.material.bar import bar_conditions
from kachanov.problem.material.constitutive import build_material, check_start, require_valid_law, varied_rule
from kachanov.problem.problem import initial_damage
from kachanov.solver.models.model import State, System


class Bars(System):
    """With an array of paces it is a batch, in which a member whose rates are not valid gets NaN and no error.

    Args:
        control: What the load is: the nominal "stress", or the total "strain".
        place: Conditions that are given, such as the place in a body whose material it is.
        pace: A factor on all rates.
    """

    def __init__(
        self, case: Case, material: Material, control: str, load: Rule, place: dict[str, Any], pace: Any = 1.0
    ):
        self._material, self._control, self._load, self._pace = material, control, load, pace
        shapes = {variable: PLAIN_BAR.identity.shape * variable.is_strain for variable in material.variables}
        super().__init__(case, Ranks(MPI.COMM_SELF), [shapes], np.shape(pace))
        at = material.conditions(t=0.0, **place)
        with np.errstate(all="ignore"):
            self._constants = place | {name: at[name] for name in material.constants}

    def start(self) -> np.ndarray:
        values, at = np.zeros((self.size, *self.batch)), self._material.conditions(t=0.0, **self._constants)
        for block in self.blocks:
            if block.variable.initial:
                block.of(values)[...] = block.variable.initial(at)
        return values

    def state(self, t: Any, values: np.ndarray) -> State:
        variables = {block.variable.symbol: block.of(values) for block in self.blocks}
        load = self._load({"t": t})  # type: ignore[arg-type]
        at = bar_conditions(self._material, self._control, load, t=t, **self._constants, **variables)
        rates, is_valid = np.empty_like(values), True
        if not self.batch:
            require(
                self.case, f"point.{self._control}", np.isfinite(load), load, {"t": t}, "It must be finite: check it"
            )
        for block in self.blocks:
            block.of(rates)[...] = block.variable.rate(at)
            if (law := block.variable.law) and self.batch:
                is_valid = is_valid & (at[law] >= 0)
            elif law:
                require_valid_law(self.case, self._material, law, at[law], {"t": t}, 0)
        return State(t, values, rates * np.where(is_valid, self._pace, np.nan), {(0, "nodes"): at, (0, "points"): at})

    def relaxation(self, state: State) -> Any:
        """A given stress does not relax."""
        fastest = np.zeros(self.batch)
        for block in self.blocks:
            if block.variable.relaxation and (self._control == "strain" or not block.variable.is_strain):
                fastest = np.maximum(fastest, self.peak(block.variable.relaxation(state.at(block))))
        return self._pace * fastest


class PointBars(Bars):
    """Those of a `point` case. In a batch, `varied` has each member's own values by dotted key.

    Such a key is that of a parameter, a constant, the load or the temperature.
    """

    def __init__(self, case: Case, varied: Mapping[str, np.ndarray] | None = None, pace: Any = 1.0):
        assert case.point
        self._varied, control = (
            dict(varied or {}) if np.ndim(pace) else None,
            "stress" if case.point.stress else "strain",
        )
        load = varied_rule(f"point.{control}", getattr(case.point, control), self._varied)
        super().__init__(case, build_material(case, {}, self._varied), control, load, {}, pace)

    def select(self, members: np.ndarray) -> "PointBars":
        """A batch of these members, which may repeat."""
        varied = {key: values[members] for key, values in (self._varied or {}).items()}
        return PointBars(self.case, varied, np.atleast_1d(self._pace)[members])

    def start(self) -> np.ndarray:
        values = super().start()
        if not self.batch:
            check_start(self.case, self._material, self.state(0.0, values).conditions[0, "nodes"])
        given = varied_rule("damage.initial", self.case.damage.initial, self._varied)(self._material.conditions(t=0.0))
        values[self.layout["damage"]] = given if self.batch else initial_damage(self.case, np.zeros(0))
        return values


def bar_readings(state: State) -> dict[str, np.ndarray]:
    """The axial strain and nominal stress, the accumulated creep strain, and so on, of each member."""
    at = state.conditions[0, "nodes"]
    elastic = at["elastic_strain"][0]
    readings = {
        "strain": elastic + at["free_strain"][0],
        "stress": (1 - at["d"]) * young_modulus(at["lam"], at["mu"]) * elastic,
        "creep_strain": at.get("p", 0),
        "damage": at["d"],
        **{name.partition(".")[2]: at[name] for name in at if name.startswith("variables.") and name.count(".") == 1},
    }
    return {name: values + np.zeros_like(elastic) for name, values in readings.items()}
