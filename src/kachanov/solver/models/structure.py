"""A meshed body as a model: from its variables through equilibrium to their rates."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from kachanov.case.level import Level
from kachanov.fem.conduction import Heat
from kachanov.fem.equilibrium import PRECISION, Equilibrium
from kachanov.fem.forms import Forms
from kachanov.fem.loads import Deformation, Loads
from kachanov.fem.newton import Newton
from kachanov.fem.norm import H1Norm
from kachanov.fem.parallel import Ranks
from kachanov.fem.space import Space
from kachanov.fem.stiffness import Stiffness
from kachanov.physics.damage import DAMAGE
from kachanov.physics.material import Conditions, Material
from kachanov.physics.settling import Softened
from kachanov.physics.update import Update, at_fixed_strain
from kachanov.problem.fields import coordinates
from kachanov.problem.loading.schedule import Schedule, run_schedule
from kachanov.problem.material.constitutive import require_valid_law
from kachanov.problem.problem import Problem
from kachanov.solver.heat.history import TemperatureHistory
from kachanov.solver.models.model import MOST_STAGES, Block, Model, State, Time
from kachanov.solver.models.recovery import without_overshoot
from kachanov.solver.models.zone import MeshedZone
from kachanov.solver.stopwatch import Stopwatch

# Factors on the precision that explicit stages need, as those amplify what a solve leaves.
NEWTON_SLACK = 10
DAMAGE_SLACK = 30
SETTLED = 1e-5  # the precision of a correction after a jump over cycles
ROUGH = 1000  # for a guess, or for an increment of first order


@dataclass(frozen=True, eq=False)
class BodyState(State):
    t: float
    deformation: Deformation


class Structure(Model):
    """Runs on one mesh and body can share the `forms` of the first.

    Args:
        precision: Of the linear solves.
        schedule, tolerance: For the steps of the temperature, if that is solved for. By default they are the case's.
    """

    def __init__(
        self,
        problem: Problem,
        ranks: Ranks,
        stopwatch: Stopwatch,
        forms: Forms | None = None,
        precision: float = PRECISION,
        rate_factor: float = 1,
        schedule: Schedule | None = None,
        tolerance: float | None = None,
    ):
        self.problem, self._stopwatch, self._precision = problem, stopwatch, precision
        self.forms = forms or Forms(Space(problem.mesh, ranks), problem.body)
        self.space = self.forms.space
        with ranks.together():
            self.zones = [MeshedZone(problem, zone, self.forms, precision) for zone in problem.zones]
        self.temperature = None
        self.before_solve: Callable[[], None] | None = None
        if problem.heat_flow:
            schedule, tolerance = (
                schedule or run_schedule(Level(problem.case), problem),
                tolerance or problem.case.method.tolerance,
            )
            self.temperature = TemperatureHistory(problem, self.forms, schedule, tolerance)
        for zone in self.zones:
            zone.set_constants(self._heats(0.0))
        super().__init__(problem.case, ranks, [zone.shapes for zone in self.zones], rate_factor)
        case, self.is_inelastic = problem.case, any(zone.material.is_inelastic for zone in self.zones)
        self._loads = Loads(
            self.forms, problem.parts, problem.support, problem.body_force, case.material.thickness or 1
        )
        self._stiffness = Stiffness([zone.subdomain for zone in self.zones], self._loads, 1 - case.damage.limit)
        self.equilibrium = Equilibrium(
            self._stiffness,
            self._loads,
            precision,
            keeps_stiffness=self.is_inelastic and problem.keeps_stiffness,
            few_solves=case.adapts_steps and not self.is_inelastic,
        )
        self.materials = [zone.material for zone in self.zones]
        self._damage_blocks = [block for block in self.blocks if block.variable is DAMAGE]
        self.damage_precision, self.is_meshed = DAMAGE_SLACK * precision, True
        self._has_moduli = False  # those that hold for good
        self._strains_freely = any(zone.material.strains_freely for zone in self.zones)
        self._needs_points = self._strains_freely or any(block.variable.place == "points" for block in self.blocks)

    @cached_property
    def h1_norm(self) -> H1Norm:
        return H1Norm(self.forms, self.problem.body)

    @property
    def implicit_cost(self) -> int:
        """Newton's method needs many factors, where elastic solves need a few or none."""
        return super().implicit_cost if self.equilibrium.is_small else MOST_STAGES

    @cached_property
    def newton(self) -> Newton:
        scale, is_mixed = self.equilibrium.krylov.scale, self.zones[0].can_lock
        return Newton(self._stiffness, self._loads, scale, is_mixed, self.yields)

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

    def state(self, t: Time, values: np.ndarray) -> BodyState:
        state = self._in_equilibrium(t, values)
        self._fill_rates(state, self.blocks)
        return state

    def increment(self, t: Time, old: np.ndarray, dt: Time, near: State, guess: np.ndarray, freezes: bool) -> BodyState:
        state = self._in_equilibrium(t, guess.copy(), ROUGH if self.is_inelastic else 1)
        implicit, duration = [block for block in self.blocks if block.is_implicit], dt * self.rate_factor
        olds = {block: block.of(old) + duration * self._source(state, block) for block in implicit}
        if self.is_inelastic:
            with self._stopwatch("newton"):
                state = self._after_flow(state, olds, duration, near, freezes)
        if self.problem.damages:
            self.nodal(state)
            self._project_twins(
                state.values, lambda block: state.conditions[block.zone, "points"][block.variable.symbol]
            )
            self.add_damage(state.values, old)
        for (zone, place), at in state.conditions.items():
            own = [b for b in implicit if (b.zone, b.variable.place) == (zone, place) and not b.variable.overstress]
            if own and "elastic_strain" in at and not (self.is_inelastic and place == "points"):
                at = at.replace(**{block.variable.symbol: olds[block] for block in own})
                with self.ranks.together():
                    state.conditions[zone, place] = at_fixed_strain([block.variable for block in own], at, duration)
        for block in implicit:
            block.of(state.values)[:] = state.at(block)[block.variable.symbol]
        if dt:  # where a law is stiff, this quotient is far more accurate than its rate
            state.rates[:] = (state.values - old) / dt
        self._fill_rates(state, [block for block in self.blocks if not (dt and block.is_implicit)])
        return state

    def load_size(self, t: Time) -> float:
        return self.ranks.norm(self._loads.at(float(t))[1])

    def stop_after(self, t: Time, stop: Time) -> Time:
        with self._stopwatch("heat"):
            return self.temperature.stop_after(float(t), float(stop)) if self.temperature else stop

    def unloaded(self, materials: list[Softened]) -> list[Softened]:
        def respond(trials: list[np.ndarray], volumes: list[np.ndarray | None]) -> list[Softened]:
            return [own.under(trial, volume) for own, trial, volume in zip(materials, trials, volumes, strict=True)]

        with self._stopwatch("jumps"):
            return self.newton.unloaded([own.free for own in materials], respond, SETTLED)

    def project_twins(self, values: np.ndarray) -> None:
        local = {(b.zone, b.variable.symbol): b.of(values) for b in self.blocks if b.variable.place == "points"}
        self._project_twins(values, lambda block: local[block.zone, block.variable.symbol])

    def nodal(self, state: BodyState) -> list[Conditions]:
        """The conditions at each zone's nodes, with the strain that drives damage."""
        found = [state.conditions[number, "nodes"] for number in range(len(self.zones))]
        for number, at in enumerate(found):
            if "elastic_strain" not in at:
                strain = self.nodal_strain(state, number, self.case.damage.length)
                at.give(projected_strain=strain, elastic_strain=self._recovered(state, number, strain))
        return found

    def _recovered(self, state: BodyState, number: int, projected: np.ndarray) -> np.ndarray:
        """See recovery.py. A length smooths enough by itself, and a stored case on its own mesh keeps its numbers."""
        zone, weights = self.zones[number], self.problem.body.flow_weights
        flows_and_damages = zone.material.is_inelastic and self.problem.damages
        if not (flows_and_damages and self.case.study.accuracy) or self.case.damage.length:
            return projected
        local = state.conditions[number, "points"]["elastic_strain"]
        with self._stopwatch("projection"):
            strain = without_overshoot(projected, zone.projection(0).of_history(weights @ local**2), weights)
            if zone.can_lock:
                with self.ranks.together():
                    zone.surface.balance(strain, state.conditions[number, "nodes"])
        return strain

    def nodal_strain(self, state: BodyState, number: int, length: float) -> np.ndarray:
        """Each zone's elastic strain is projected on its own, because it jumps where materials meet."""
        with self._stopwatch("projection"):
            projection = self.zones[number].projection(length)
            if self._strains_freely:
                return projection.of_strain(state.conditions[number, "points"]["elastic_strain"])
            return projection.of_displacement(state.deformation.displacement)

    def least_stable(self, state: State) -> Material:
        """That of the zone in which a disturbance grows fastest."""
        rates = {
            block.zone: self.peak(rule(state.at(block)))
            for block in self.blocks
            if (rule := block.variable.instability)
        }
        return self.zones[max(rates, key=lambda zone: float(rates[zone]))].material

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

    def _in_equilibrium(self, t: Time, values: np.ndarray, slack: float = 1) -> BodyState:
        """Without its rates."""
        if self.before_solve:
            self.before_solve()
        t = t if isinstance(t, float) else float(t)
        conditions = self._conditions(t, values)
        with self._stopwatch("equilibrium"):
            return BodyState(t, values, np.zeros(self.size), conditions, self._deform(t, conditions, slack))

    def _after_flow(
        self, guess: BodyState, olds: dict[Block, np.ndarray], dt: Time, near: State, freezes: bool
    ) -> BodyState:
        """Equilibrium with the material updated at the quadrature points."""
        before = []
        for number in range(len(self.zones)):
            own = {
                b.variable.symbol: old for b, old in olds.items() if (b.zone, b.variable.place) == (number, "points")
            }
            before.append(guess.conditions[number, "points"].replace(**own, pace=self.rate_factor))
        updates: list[Update | None] = [None] * len(self.zones)

        def respond(trials: list[np.ndarray], volumes: list[np.ndarray | None]) -> list[Update]:
            with self.ranks.together(), self._stopwatch("material"):
                for number, (zone, trial) in enumerate(zip(self.zones, trials, strict=True)):
                    at, like = before[number].replace(elastic_strain=trial), near.conditions[number, "points"]
                    updates[number] = Update(zone.material, at, dt, like, freezes, updates[number], volumes[number])
            return cast(list[Update], updates.copy())

        free = [zone.material.free_strain(at) for zone, at in zip(self.zones, before, strict=True)]
        precision = (ROUGH if freezes and not self.yields else NEWTON_SLACK) * self._precision
        solution = self.newton(guess.t, guess.deformation.displacement, free, respond, precision)
        with self.ranks.together(), self._stopwatch("material"):
            guess.conditions.update(
                {(number, "points"): update.new for number, update in enumerate(solution.responses)}
            )
        return replace(guess, deformation=solution.deformation)

    def _project_twins(self, values: np.ndarray, local: Callable[[Block], np.ndarray]) -> None:
        """The conditions at the nodes are views of the values."""
        for block in self.blocks:
            if block.variable.is_twin and block.variable.overstress:
                with self._stopwatch("projection"):
                    nodal = self.zones[block.zone].projection(self.case.damage.length).of_scalar(local(block))
                block.of(values)[:] = nodal.clip(min=block.variable.least)

    def _fill_rates(self, state: BodyState, blocks: list[Block]) -> None:
        def evolves(block: Block) -> bool:
            return self.problem.damages or block.variable.place == "points"

        if self.problem.damages:
            self.nodal(state)
        with self._stopwatch("material"):
            self._require_valid_laws(state, list(filter(evolves, self.blocks)))
            for block in filter(evolves, blocks):
                added, rates = self._source(state, block), block.of(state.rates)
                if block.variable is DAMAGE:
                    state.at(block)["drive_source"], added = added, 0.0
                np.add(block.variable.rate(state.at(block)), added, out=rates)
                if self.rate_factor != 1:
                    rates *= self.rate_factor
        if self.problem.shares_damage and len(self.zones) > 1:
            self._share_damage(state.rates)

    def _source(self, state: BodyState, block: Block) -> np.ndarray | float:
        """What a manufactured solution adds to a rate."""
        if not (source := self.problem.sources.get(block.variable.name)):
            return 0.0
        with self.ranks.together():
            return source(state.t, self.zones[block.zone].places[block.variable.place])

    def _conditions(self, t: float, values: np.ndarray) -> dict[tuple[int, str], Conditions]:
        conditions, heats = {}, self._heats(t)
        for number, zone in enumerate(self.zones):
            own = {block.variable: block.of(values) for block in self.blocks if block.zone == number}
            conditions[number, "nodes"] = zone.at_nodes(t, own, heats)
            if self._needs_points or not self._has_moduli:
                conditions[number, "points"] = zone.at_points(t, own, heats)
        return conditions

    def _heats(self, t: float) -> dict[float, Heat]:
        """Midway through a sudden load, that of the time before it too."""
        if not self.temperature:
            return {}
        with self._stopwatch("heat"):
            return {time: self.temperature.at(time) for time in (getattr(t, "since", None), t) if time is not None}

    def _deform(self, t: float, conditions: dict[tuple[int, str], Conditions], slack: float) -> Deformation:
        """Equilibrium. The conditions at the points get their elastic strain."""
        local = [at for (_, place), at in conditions.items() if place == "points"]
        free: list[np.ndarray | None] = [None] * len(self.zones)
        if local:
            with self.ranks.together():
                moduli = [(at["lam"], at["mu"]) for at in local]
                if self._strains_freely:
                    free = [zone.material.free_strain(at) for zone, at in zip(self.zones, local, strict=True)]
            if not self._has_moduli:
                self.equilibrium.set_moduli(moduli)
                self._has_moduli = self.problem.keeps_moduli
        damages = [at["d"] for (_, place), at in conditions.items() if place == "nodes"]
        deformation = self.equilibrium(t, damages, free, slack)
        if self._needs_points:
            displacement = self.space.with_ghosts(deformation.displacement.ravel(), self.problem.body.dimension)
            for zone, at, strain in zip(self.zones, local, free, strict=True):
                total = zone.subdomain.cells.strains(displacement).reshape(len(self.problem.body.modes), -1)
                at.give(elastic_strain=total if strain is None else np.subtract(total, strain, out=total))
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

    def _share_damage(self, rates: np.ndarray) -> None:
        """Both sides of a joint take the larger rate."""
        pairs = [(zone.subdomain, block.of(rates)) for zone, block in zip(self.zones, self._damage_blocks, strict=True)]
        larger = np.max([subdomain.on_all_nodes(rate) for subdomain, rate in pairs], axis=0)
        for subdomain, rate in pairs:
            rate[:] = larger[subdomain.nodes]
