"""A material: the variables of its state, and the rules that give their rates.

Everything that a law may look at has a name, and a *rule* computes one name from others. `Conditions` holds these
quantities at some places at one time, and computes each when it is first asked for. It starts from

    body, t, x, y, z        the kind of body, the time and the places
    elastic_strain          (mode, place): the strain less the part that causes no stress
    each variable           under its `symbol`

and a material adds `lam` and `mu`, its constants, and the rules of its laws.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, Literal

import numpy as np

from kachanov.physics import elasticity
from kachanov.physics.elasticity import Values
from kachanov.physics.ramp import Midway, at_time

FIRST_INSTANT = 1e-200
NO_STRESS = 1e-280  # added to σ_eq, so that a formula may divide by it, and even a modulus in Pa stays finite then

type Rule = Callable[["Conditions"], Any]


class Conditions(dict[str, Any]):
    """Values by name. They broadcast against the places, which are their last axes."""

    def __init__(self, rules: Mapping[str, Rule], given: dict[str, Any]):
        super().__init__(given)
        self._rules, self._given = rules, given

    def __missing__(self, name: str) -> Any:
        value = self[name] = self._rules[name](self)
        return value

    def give(self, **values: Any) -> None:
        self._given |= values
        self.update(values)

    def replace(self, **changes: Any) -> "Conditions":
        """The same places with other given values, from which all else follows anew."""
        return Conditions(self._rules, self._given | changes)

    def select(self, places: np.ndarray) -> "Conditions":
        """Those of a mask of the places, which have one axis."""
        arrays = {name: value for name, value in self._given.items() if isinstance(value, np.ndarray)}
        varying = {name: value for name, value in arrays.items() if value.shape[-1:] == places.shape}
        nested = {name: value.select(places) for name, value in self._given.items() if isinstance(value, Conditions)}
        return self.replace(**{name: value[..., places] for name, value in varying.items()}, **nested)


@dataclass(frozen=True)
class StateVariable:
    """A part of a material's state.

    Attributes:
        name: In checkpoints, in results and in formulas.
        place: At the nodes, its rate sees the projected, and perhaps mollified, strain. At the quadrature
            points it sees the local strain, and the nodal variables interpolated.
        symbol: Its name among the conditions.
        rate: Its derivative in time.
        scale: The size against which the error of a step counts.
        law: The name of the rule behind the rate, which must be finite and not negative.
        is_tensor: It has the components of a stress.
        is_strain: It is a strain that causes no stress.
        overstress: It follows the load in no time, and only while this is zero; it is negative before. A nodal twin
            of such a variable is its projection.
        adds_to_damage: The damage grows by as much as its nodal twin does.
        relaxation: A bound on how fast a disturbance of it dies away, if that makes the equations stiff.
        sudden_relaxation: The part of that which sets in as at a threshold, and which no explicit step can follow.
        instability: How fast a disturbance of it grows, if one can.
        initial: Its value at t = 0, from the place. Without it, that is zero.
        description: If it has one, results show it, and this is its long name there.
        least: No result shows less, although the projection to the nodes may overshoot.
    """

    name: str
    place: Literal["nodes", "points"]
    symbol: str
    rate: Rule
    scale: Rule
    law: str | None = None
    is_tensor: bool = False
    is_strain: bool = False
    overstress: Rule | None = None
    adds_to_damage: bool = False
    relaxation: Rule | None = None
    sudden_relaxation: Rule | None = None
    instability: Rule | None = None
    initial: Rule | None = None
    description: str = ""
    least: float = -np.inf
    is_twin: bool = False

    @property
    def only_grows(self) -> bool:
        return self.least == 0 and not self.is_twin

    def nodal_twin(self) -> "StateVariable":
        """For a damage law that looks at it. The twin is integrated beside the damage, and from the same stress."""
        return replace(self, name=f"nodal_{self.name}", place="nodes", law=None, description="", is_twin=True)


@dataclass(frozen=True, eq=False)
class Material:
    """One region's material.

    Attributes:
        constants: The names of the rules that depend on the place alone, and need be computed only once.
        properties: Those that may also depend on the time and the temperature, but on no state.
        keys: For the laws and the constants, where each was given.
        hardens_in_time: Its yield stress looks at variables that have rates.
        is_batch: Its rules hold a value for each member of a batch, and so cannot be asked about some of them.
    """

    variables: tuple[StateVariable, ...]
    rules: Mapping[str, Rule]
    constants: tuple[str, ...]
    properties: tuple[str, ...]
    keys: Mapping[str, str]
    hardens_in_time: bool = False
    is_batch: bool = False

    @property
    def laws(self) -> list[str]:
        return [variable.law for variable in self.variables if variable.law]

    @property
    def is_inelastic(self) -> bool:
        """Whether its state holds a strain, by which stress can relax."""
        return any(variable.is_strain for variable in self.variables)

    @property
    def yields(self) -> bool:
        return any(variable.overstress for variable in self.variables)

    @property
    def strains_freely(self) -> bool:
        return "thermal_strain" in self.rules or self.is_inelastic

    def conditions(self, **given: Any) -> Conditions:
        """A law may be infinite at t = 0, so it is asked just afterwards.

        A temperature that is given, and follows from no rule, is given for each time as `temperatures`.
        """
        t, temperatures = given["t"], given.pop("temperatures", None)
        if isinstance(t, Midway) and "thermal_strain" in self.rules:
            other = given | {"temperatures": temperatures}
            given["thermal_strain"] = at_time(lambda time: self.conditions(**other | {"t": time})["thermal_strain"], t)
        if temperatures:
            given["temperature"] = temperatures[t]
        given["t"] = np.maximum(t, FIRST_INSTANT) if isinstance(t, np.ndarray) or t < FIRST_INSTANT else t
        return Conditions(self.rules, given)

    def free_strain(self, at: Conditions) -> Any:
        """(mode, place): the strain that causes no stress."""
        body = at["body"]
        strains = [at[variable.symbol] for variable in self.variables if variable.is_strain]
        modes = body.modes_of(reduce(np.add, strains)) if strains else 0
        if "thermal_strain" in self.rules:
            modes = modes + np.multiply.outer(body.modes_of(body.identity), at["thermal_strain"] + 0 * at["d"])
        return modes


STRESSES: dict[str, Rule] = {
    "stress": lambda at: at["body"].effective_stress(at["elastic_strain"], at["lam"], at["mu"]),
    "lemaitre": lambda at: at["body"].lemaitre(at["elastic_strain"], at["lam"], at["mu"]),
    "von_mises": lambda at: elasticity.von_mises(at["stress"]) + NO_STRESS,
    "hydrostatic": lambda at: elasticity.hydrostatic(at["stress"]),
    "principal": lambda at: elasticity.principal(at["stress"]),
}


def thermal_strain(at: Conditions) -> Values:
    """`expansion` is the mean coefficient from the reference temperature."""
    return at["material.expansion"] * (at["temperature"] - at["temperature.reference"])


def handbook_thermal_strain(at: Conditions) -> Values:
    """`expansion` is the mean coefficient from `expansion_from`. What has grown by the reference is no strain."""
    start = at["material.expansion_from"]
    grown = at["reference_expansion"] * (at["temperature.reference"] - start)
    return at["material.expansion"] * (at["temperature"] - start) - grown
