"""What the integrators advance: named variables in one flat array, and the way from them to their rates."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from kachanov.case.schema import Case
from kachanov.fem.parallel import Ranks
from kachanov.physics.damage import DAMAGE
from kachanov.physics.material import Conditions, Material, Rule, StateVariable
from kachanov.physics.settling import Softened

IMPLICIT_COST = 30  # on a notched bar, Chebyshev steps are quicker up to 20 stages, and slower from 40
MOST_STAGES = 200  # of a Chebyshev step, beyond which round-off grows in it

type PerMember = np.ndarray  # one value for each member of a batch; for a single run it has no axis
type Time = float | PerMember


class Block(NamedTuple):
    """The values of one variable in one zone."""

    variable: StateVariable
    zone: int
    entries: slice
    shape: tuple[int, ...]

    @property
    def is_implicit(self) -> bool:
        """Nodal variables follow a projected strain, which couples all nodes. They are explicit unless they relax."""
        return self.variable.place == "points" or bool(self.variable.relaxation or self.variable.overstress)

    def of(self, values: np.ndarray) -> np.ndarray:
        return values[self.entries].reshape(self.shape + values.shape[1:])


@dataclass(frozen=True, eq=False)
class State:
    """A model at one time.

    Attributes:
        values, rates: (entry), or (entry, member) for a batch.
        conditions: By zone and place.
    """

    t: Time
    values: np.ndarray
    rates: np.ndarray
    conditions: dict[tuple[int, str], Conditions]

    def at(self, block: Block) -> Conditions:
        return self.conditions[block.zone, block.variable.place]


class Model(ABC):
    """A meshed body, or a batch of plain bars. The members of a batch each have their own time.

    Args:
        shapes: For each zone, the shape of the values of each of its variables.
        rate_factor: On all rates. An array of them makes it a batch.

    Attributes:
        layout: The entries of each variable, over all zones.
        has_rate: A mask of the variables, without those that follow the load in no time.
        yields: Whether it has any of those.
        damage_precision: How far the damage with which an increment is solved may be from the one that it ends with.
        is_meshed: Its increments need a good guess, and its histories hold only the ends of the steps.
    """

    damage_precision: float
    is_meshed: bool
    materials: list[Material]

    def __init__(
        self,
        case: Case,
        ranks: Ranks,
        shapes: Sequence[dict[StateVariable, tuple[int, ...]]],
        rate_factor: float | PerMember = 1.0,
    ):
        self.case, self.ranks, self.rate_factor, self.batch = case, ranks, rate_factor, np.shape(rate_factor)
        self.blocks: list[Block] = []
        self.layout: dict[str, slice] = {}
        self.size = 0
        for variable in dict.fromkeys(variable for zone in shapes for variable in zone):
            first = self.size
            for zone, shape in ((zone, own[variable]) for zone, own in enumerate(shapes) if variable in own):
                self.blocks.append(Block(variable, zone, slice(self.size, self.size + math.prod(shape)), shape))
                self.size += math.prod(shape)
            self.layout[variable.name] = slice(first, self.size)
        self.has_rate = np.array(list({b.variable.name: not b.variable.overstress for b in self.blocks}.values()))
        self.yields = not self.has_rate.all()

    @abstractmethod
    def start(self) -> np.ndarray:
        """The values at t = 0."""

    @abstractmethod
    def state(self, t: Time, values: np.ndarray) -> State:
        """In elastic equilibrium."""

    @abstractmethod
    def increment(self, t: Time, old: np.ndarray, dt: Time, near: State, guess: np.ndarray, freezes: bool) -> State:
        """The state at t whose implicit values are the old ones plus dt times its rates, and what flows at once.

        The others are as given, but for `add_damage`. The search starts from the values `guess`, whose damage it keeps
        to, and from `near`, a state like the new one. `freezes` is as for an `Update`.
        """

    @abstractmethod
    def load_size(self, t: Time) -> float:
        """Of the forces on a single run, in any unit."""

    @abstractmethod
    def unloaded(self, materials: list[Softened]) -> list[Softened]:
        """These, one for each zone, with the strains that they have in it under no load."""

    def stop_after(self, t: Time, stop: Time) -> Time:
        """This stop of the loads, or an earlier one of its own."""
        return stop

    def project_twins(self, values: np.ndarray) -> None:
        """Give the nodal variables that have no rate the values that they have at the points."""
        return

    def add_damage(self, values: np.ndarray, old: np.ndarray) -> None:
        """Give the values the old damage, plus what their other variables have added to it since."""
        if names := [block.variable.name for block in self.blocks if block.variable.adds_to_damage]:
            damage, added = self.layout[DAMAGE.name], self.layout[names[-1]]  # its nodal twin, if it has one
            most = np.maximum(old[damage], (1 + self.case.damage.limit) / 2)
            values[damage] = (old[damage] + values[added] - old[added]).clip(0, most)

    @property
    def implicit_cost(self) -> int:
        """Of an implicit step, in explicit stages."""
        return IMPLICIT_COST

    @cached_property
    def is_implicit(self) -> np.ndarray:
        """A mask of the entries that an increment solves for."""
        mask = np.zeros((self.size, *self.batch), bool)
        for block in self.blocks:
            mask[block.entries] = block.is_implicit
        return mask

    def peak(self, values: np.ndarray | float) -> PerMember:
        """The largest over all places and ranks, and at least 0, for each member."""
        values = np.asarray(values)
        return self.ranks.max(values.max(axis=tuple(range(values.ndim - len(self.batch))), initial=0))

    def peaks(self, values: np.ndarray) -> np.ndarray:
        """(variable, ...): the largest size of each variable's entries."""
        return self.ranks.max([abs(values[entries]).max(axis=0, initial=0) for entries in self.layout.values()])

    def means(self, values: np.ndarray) -> np.ndarray:
        """Likewise their mean size, in a single run."""
        shares = [(abs(values[entries]).sum(), len(values[entries])) for entries in self.layout.values()]
        sums, counts = self.ranks.sum(shares).T
        return sums / counts

    def scales(self, state: State) -> np.ndarray:
        """(variable, ...): the size against which its errors count."""
        found = {name: np.full(self.batch, 1e-300) for name in self.layout}
        for block in self.blocks:
            name = block.variable.name
            found[name] = np.maximum(found[name], self.peak(block.variable.scale(state.at(block))))
        return np.array(list(found.values()))

    def largest_stress(self, state: State) -> PerMember:
        """Where it can relax."""
        return reduce(np.maximum, (self.peak(abs(stress)) for stress in self._stresses(state)), np.zeros(self.batch))

    def stress_change(self, state: State, other: State) -> PerMember:
        """Likewise."""
        pairs = zip(self._stresses(state), self._stresses(other), strict=True)
        return reduce(np.maximum, (self.peak(abs(one - two)) for one, two in pairs), np.zeros(self.batch))

    def _stresses(self, state: State) -> list[np.ndarray]:
        """The nominal ones, which stay bounded at rupture."""
        places = [state.at(block) for block in self.blocks if block.variable.is_strain]
        return [(1 - at[DAMAGE.symbol]) * at["stress"] for at in places]

    def relaxation(self, state: State) -> PerMember:
        """The rate at which the fastest disturbance dies away. A step that is long against it is unstable."""
        return self._fastest(state, {block: block.variable.relaxation for block in self.blocks})

    def sudden_relaxation(self, state: State) -> PerMember:
        """The same for those that set in as at a threshold."""
        rates = self._fastest(state, {block: block.variable.sudden_relaxation for block in self.blocks})
        return np.minimum(rates, self.relaxation(state))

    def instability(self, state: State) -> PerMember:
        """The rate at which the fastest disturbance grows."""
        return self._fastest(state, {block: block.variable.instability for block in self.blocks})

    def _fastest(self, state: State, rules: dict[Block, Rule | None]) -> PerMember:
        rates = [self.peak(rule(state.at(block))) for block, rule in rules.items() if rule]
        return self.rate_factor * reduce(np.maximum, rates, np.zeros(self.batch))

    def time_exponent(self, state: State) -> PerMember:
        """The m of laws that go as t^m, at the state's time, if it is negative."""
        least = np.zeros(self.batch)
        for block in self.blocks:
            at, law = state.at(block), block.variable.law
            if law and law in at:
                now, later = self.peak(at[law]), self.peak(at.replace(t=2 * at["t"])[law])
                least = np.fmin(least, np.log2(later / now))
        return least
