"""Solving -div((1 - d) C : (ε - ε*)) = f for the displacement, mostly without iterating. ε* causes no stress.

Each solution is first sought in the span of earlier ones, by Galerkin's method. That is at least as
good as any extrapolation from them, and needs no smoothness in time. Only if the true residual of this
guess is too large do conjugate gradients correct it, and the correction joins the span.
A matrix that never changes, as under creep without damage, needs neither: its answers to earlier loads are added up.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from kachanov.failures import SolveError
from kachanov.fem.krylov import DIRECT_LIMIT, Krylov, preconditioners
from kachanov.fem.loads import Deformation, Loads
from kachanov.fem.span import MOST_CORRECTIONS, NOT_CONVERGED, ROUND_OFF, Span, Superposition
from kachanov.fem.stiffness import Stiffness

PRECISION = 1e-10  # of the residual, relative to the load, both scaled to stand for a stress
FREE_SHARE = 1e-2  # of the load of ε* that counts there: it may be far larger than the forces that stress the body
MARGIN = 0.03  # corrections aim this far below the tolerance, so that they serve for several steps
CREEP_SPAN = 40  # loads; a history of creep takes this many to span, where one of damage takes a few


class Equilibrium:
    """Vectors are flat and hold a rank's owned values. Lists go by subdomain. Call `set_moduli` first.

    Args:
        keeps_stiffness: Only the loads and ε* will change, and often.
        few_solves: Some tens of them are expected, and not hundreds.
    """

    def __init__(self, stiffness: Stiffness, loads: Loads, precision: float, keeps_stiffness: bool, few_solves: bool):
        forms, space = stiffness.forms, stiffness.forms.space
        self._space, self._forms, self._ranks, self._axes = space, forms, space.ranks, forms.body.dimension
        self._stiffness, self._loads, self._held = stiffness, loads, np.flatnonzero(loads.is_held)
        self._precision, self._few_solves = precision, few_solves
        # With its ghosts as a vector's image, each row of the span is a local displacement.
        ghosts = len(space.nodes) - space.owned
        self._span = Span(space.ranks, self._axes * space.owned, self._axes * ghosts, capacity=8, kept=6)
        self._responses: Superposition | None = None
        if keeps_stiffness:
            size = self._axes * space.owned
            self._responses = Superposition(space.ranks, size, size + len(self._held), CREEP_SPAN)
        self.solves = 0

    @cached_property
    def krylov(self) -> Krylov:
        choices = preconditioners(self._space.mesh.points.size, self._axes, self._space.degree == 2, self._few_solves)
        return Krylov(self._stiffness.assemble, self._axes, choices, self._apply, self._forms.from_linear)

    @cached_property
    def _per_volume(self) -> np.ndarray:
        cells = replace(self._forms.cells, shapes=self._forms.cells.shapes**2)
        return self._space.to_owners(cells.loads(self._forms.weights)).repeat(self._axes) ** -0.5

    @property
    def _scale(self) -> np.ndarray:
        """Makes a force the root of an energy for each volume, so that small cells count as much as large ones."""
        return self.krylov.scale * self._per_volume

    @property
    def is_small(self) -> bool:
        """Whether a new factor costs little."""
        return self._space.mesh.points.size <= DIRECT_LIMIT[self._axes]

    def set_moduli(self, constants: list[tuple[np.ndarray, np.ndarray]]) -> None:
        """λ and μ at the quadrature points."""
        self._stiffness.set_moduli(constants)
        self._stiffness.set_basis(self._span.rows)

    def __call__(
        self, t: float, damages: list[np.ndarray], free_strains: list[np.ndarray | None], slack: float = 1
    ) -> Deformation:
        """`free_strains` are ε*, as (mode, quadrature point). `slack` is a factor on the precision."""
        self._stiffness.set_damage(damages)
        strains_freely = any(strain is not None for strain in free_strains)
        free_load = self._stiffness.force_of_strain(free_strains) if strains_freely else None
        displacement, reactions = self._solve(*self._loads.at(t), free_load, slack * self._precision)
        self.solves += 1
        return self._loads.deformation(displacement, reactions)

    def _solve(
        self, lift: np.ndarray, load: np.ndarray, free_load: np.ndarray | None, precision: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """The displacement, and the forces that keep the held values in place."""
        ranks, scale = self._ranks, self._scale
        if ranks.max(lift.any()):
            load = load - self._stiffness.force_of_held(self._space.with_ghosts(lift, self._axes))
        held_load, load[self._held] = self._loads.collect(load)[self._held], 0
        is_spread = self._loads.body_force or free_load is not None
        loaded = slice(None) if is_spread else np.flatnonzero(load != 0)  # near the boundary only
        allowed = precision * ranks.norm(scale[loaded] * load[loaded])
        if free_load is not None:
            held_load, free_load[self._held] = held_load + self._loads.collect(free_load)[self._held], 0
            allowed = max(allowed, precision * FREE_SHARE * ranks.norm(scale * free_load))
            load += free_load
        free, held_force = self._superpose(load, allowed) if self._responses else self._balance(load, loaded, allowed)
        return lift + free, held_force - held_load

    def _superpose(self, load: np.ndarray, allowed: float) -> tuple[np.ndarray, np.ndarray]:
        """As `_balance`."""
        assert self._responses
        free, held_force = np.split(self._responses(self._scale * load, allowed, self._answer), [len(load)])
        return free, held_force

    def _answer(self, scaled_load: np.ndarray, reduction: float) -> tuple[np.ndarray, np.ndarray]:
        free = self._correction(scaled_load / self._scale, reduction)
        force = self._loads.collect(self._stiffness.force(self._space.with_ghosts(free, self._axes)))
        answer, force[self._held] = np.concatenate([free, force[self._held]]), 0
        return answer, self._scale * force

    def _correction(self, residual: np.ndarray, reduction: float) -> np.ndarray:
        correction = self.krylov.solve(residual, max(MARGIN * reduction, 1e-12))
        correction[self._held] = 0
        return self._loads.expand(correction)

    def _balance(self, load: np.ndarray, loaded: slice | np.ndarray, allowed: float) -> tuple[np.ndarray, np.ndarray]:
        """The displacement that is zero where it is held, and its force there. `loaded` holds the load's entries."""
        ranks, space, stiffness, span, scale = self._ranks, self._space, self._stiffness, self._span, self._scale
        weights = np.linalg.solve(stiffness.gram(), ranks.sum(span.vectors[:, loaded] @ load[loaded]))
        local = weights @ span.rows
        free = guess = local[: len(load)]
        for _ in range(MOST_CORRECTIONS):
            residual = load - (self._loads.collect(stiffness.force(local)) if len(weights) or free is not guess else 0)
            held_force, residual[self._held] = -residual[self._held], 0
            size = ranks.norm(scale * residual)
            if not np.isfinite(size + allowed):
                break
            if size <= allowed or size <= ROUND_OFF * ranks.norm(scale * free / self.krylov.scale**2):
                if free is not guess:
                    self._learn(weights, free - guess)
                return free, held_force
            free = free + self._correction(residual, allowed / size)
            local = space.with_ghosts(free, self._axes)
        raise SolveError(NOT_CONVERGED)

    def _learn(self, weights: np.ndarray, correction: np.ndarray) -> None:
        shared, rest = self._span.split(correction)
        shared_too, rest = self._span.split(rest)
        if self._ranks.norm(rest) > 1e-8 * self._ranks.norm(correction):
            ghosts = self._space.with_ghosts(rest, self._axes)[len(rest) :]
            self._span.extend(weights + shared + shared_too, rest, ghosts)
            self._stiffness.set_basis(self._span.rows)

    def _apply(self, vector: np.ndarray) -> np.ndarray:
        free = vector.copy()
        free[self._held] = 0
        force = self._stiffness.force(self._space.with_ghosts(self._loads.expand(free), self._axes))
        self._loads.collect(force)
        force[self._held] = self._stiffness.held_diagonal * vector[self._held]
        return force
