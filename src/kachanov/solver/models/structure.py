"""A meshed body as a system: from its variables through equilibrium to their rates."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from kachanov.fem.equilibrium import PRECISION, Deformation, Equilibrium
from kachanov.fem.forms import Forms
from kachanov.fem.norm import H1Norm
from kachanov.fem.parallel import Ranks
from kachanov.fem.space import Space
from kachanov.physics.damage import DAMAGE, Dose
from kachanov.physics.material import Conditions
from kachanov.problem.fields import coordinates
from kachanov.problem.material.constitutive import require_valid_law
from kachanov.problem.problem import Problem
from kachanov.solver.models.model import Block, State, System
from kachanov.solver.models.zone import MeshedZone
from kachanov.solver.stopwatch import Stopwatch


@dataclass(frozen=True, eq=False)
class BodyState(State):
    deformation: Deformation


class Model(System):
    """Runs on one mesh and body can share the `forms` of the first.

    Args:
        precision: Of the linear solves.
        pace: A factor on all rates.
    """

    def __init__(
        self,
        problem: Problem,
        ranks: Ranks,
        stopwatch: Stopwatch,
        forms: Forms | None = None,
        precision: float = PRECISION,
        pace: float = 1,
    ):
        self.problem, self._stopwatch, self._pace = problem, stopwatch, pace
        self.forms = forms or Forms(Space(problem.mesh, ranks), problem.body)
        self.space = self.forms.space
        with ranks.together():
            self.zones = [MeshedZone(problem, zone, self.forms, precision) for zone in problem.zones]
        super().__init__(problem.case, ranks, [zone.shapes for zone in self.zones])
        self.equilibrium = Equilibrium(problem, [zone.subdomain for zone in self.zones], precision)
        self._damage_blocks = [block for block in self.blocks if block.variable is DAMAGE]
        self._has_moduli = False  # those that hold for good
        self._strains_freely = any(zone.material.strains_freely for zone in self.zones)
        self._needs_points = self._strains_freely or any(block.variable.place == "points" for block in self.blocks)

    @cached_property
    def h1_norm(self) -> H1Norm:
        return H1Norm(self.forms, self.problem.body)

    @cached_property
    def dose(self) -> Dose:
        with self.ranks.together():
            return Dose(np.concatenate([zone.dose_exponent() for zone in self.zones]))

    def start(self) -> np.ndarray:
        values = np.zeros(self.size)
        with self.ranks.together():
            for block in self.blocks:
                points = self.zones[block.zone].places[block.variable.place]
                if block.variable is DAMAGE:
                    block.of(values)[:] = self.problem.initial_damage(points)
                elif chosen := self.problem.starts.get(block.variable.name):
                    block.of(values)[:] = chosen(0, points)
                elif block.variable.initial:
                    block.of(values)[:] = block.variable.initial(self.problem.zones[block.zone].conditions(0, points))
        return values

    def state(self, t: float, values: np.ndarray) -> BodyState:
        conditions = self._conditions(t, values)
        with self._stopwatch("equilibrium"):
            deformation = self._deform(t, conditions)
        state = BodyState(t, values, np.zeros(self.size), conditions, deformation)
        blocks = [block for block in self.blocks if self.problem.damages or block.variable.place == "points"]
        if self.problem.damages:
            self.nodal(state)
        with self._stopwatch("material"):
            self._require_valid_laws(state, blocks)
            for block in blocks:
                block.of(state.rates)[:] = self._rate(state, block)
        if self.problem.shares_damage and len(self.zones) > 1:
            self._share_damage(state.rates)
        return state

    def relaxation(self, state: State) -> Any:
        return self._pace * super().relaxation(state)

    def nodal(self, state: BodyState) -> list[Conditions]:
        """The conditions at each zone's nodes, with the strain that drives damage."""
        found = [state.conditions[number, "nodes"] for number in range(len(self.zones))]
        for number, at in enumerate(found):
            if "elastic_strain" not in at:
                at.give(elastic_strain=self.nodal_strain(state, number, self.case.damage.length))
        return found

    def nodal_strain(self, state: BodyState, number: int, length: float) -> np.ndarray:
        """Each zone's elastic strain is projected on its own, because it jumps where materials meet."""
        with self._stopwatch("projection"):
            projection = self.zones[number].projection(length)
            if self._strains_freely:
                return projection.of_strain(state.conditions[number, "points"]["elastic_strain"])
            return projection.of_displacement(state.deformation.displacement)

    def gather(self, values: np.ndarray) -> dict[str, list[np.ndarray]]:
        """On rank 0: each variable in each zone that has it, in the mesh's order."""
        found: dict[str, list[np.ndarray]] = {name: [] for name in self.layout}
        for block in self.blocks:
            subdomain = self.zones[block.zone].subdomain
            found[block.variable.name].append(subdomain.gather(block.variable.place, block.of(values)))
        return found

    def share_of(self, variables: dict[str, list[np.ndarray]]) -> np.ndarray:
        """The inverse of `gather`. One array stands for all zones."""
        values, left = np.empty(self.size), {name: iter(arrays * len(self.zones)) for name, arrays in variables.items()}
        for block in self.blocks:
            subdomain = self.zones[block.zone].subdomain
            values[block.entries] = subdomain.share_of(block.variable.place, next(left[block.variable.name])).ravel()
        return values

    def _conditions(self, t: float, values: np.ndarray) -> dict[tuple[int, str], Conditions]:
        conditions = {}
        for number, zone in enumerate(self.zones):
            own = {block.variable: block.of(values) for block in self.blocks if block.zone == number}
            conditions[number, "nodes"] = zone.at_nodes(t, own)
            if self._needs_points or not self._has_moduli:
                conditions[number, "points"] = zone.at_points(t, own)
        return conditions

    def _deform(self, t: float, conditions: dict[tuple[int, str], Conditions]) -> Deformation:
        """Equilibrium. The conditions at the points get their elastic strain."""
        local = [at for (_, place), at in conditions.items() if place == "points"]
        free: list[Any] = [None] * len(self.zones)
        if local:
            with self.ranks.together():
                moduli = [(at["lam"], at["mu"]) for at in local]
                if self._strains_freely:
                    free = [zone.material.free_strain(at) for zone, at in zip(self.zones, local, strict=True)]
            if not self._has_moduli:
                self.equilibrium.set_moduli(moduli)
                self._has_moduli = self.problem.keeps_moduli
        damages = [at["d"] for (_, place), at in conditions.items() if place == "nodes"]
        deformation = self.equilibrium(t, damages, free)
        if self._needs_points:
            displacement = self.space.with_ghosts(deformation.displacement.ravel(), self.problem.body.dimension)
            for zone, at, strain in zip(self.zones, local, free, strict=True):
                total = zone.subdomain.cells.strains(displacement).reshape(len(self.problem.body.modes), -1)
                at.give(elastic_strain=total if strain is None else total - strain)
        return deformation

    def _require_valid_laws(self, state: State, blocks: list[Block]) -> None:
        laws = [(block, law) for block in blocks if (law := block.variable.law)]
        with self.ranks.together():
            rates = [np.asarray(state.at(block)[law]) for block, law in laws]
        if not self.ranks.max(any(not 0 <= rate.min(initial=0) <= rate.max(initial=0) < np.inf for rate in rates)):
            return
        largest = self.ranks.max([np.fmax.reduce(rate, axis=None, initial=0) for rate in rates])
        with self.ranks.together():
            for (block, law), rate in zip(laws, rates, strict=True):
                zone = self.zones[block.zone]
                where = {"t": state.t} | coordinates(zone.places[block.variable.place])
                most = max(value for value, (_, other) in zip(largest, laws, strict=True) if other == law)
                require_valid_law(self.case, zone.material, law, rate, where, most)

    def _rate(self, state: State, block: Block) -> Any:
        at, added = state.at(block), 0.0
        if source := self.problem.sources.get(block.variable.name):
            with self.ranks.together():
                added = source(state.t, self.zones[block.zone].places[block.variable.place])  # type: ignore[assignment]
            if block.variable is DAMAGE:
                at["drive_source"], added = added, 0.0
        rate = block.variable.rate(at)
        return self._pace * (rate + added) if source or self._pace != 1 else rate

    def _share_damage(self, rates: np.ndarray) -> None:
        """Both sides of a joint take the larger rate."""
        pairs = [(zone.subdomain, block.of(rates)) for zone, block in zip(self.zones, self._damage_blocks, strict=True)]
        larger = np.max([subdomain.on_all_nodes(rate) for subdomain, rate in pairs], axis=0)
        for subdomain, rate in pairs:
            rate[:] = larger[subdomain.nodes]
