"""Solving -div((1 - d) C : (ε - ε*)) = f for the displacement, mostly without iterating. ε* causes no stress.

Each solution is first sought in the span of earlier ones, by Galerkin's method. That is at least as
good as any extrapolation from them, and needs no smoothness in time. Only if the true residual of this
guess is too large do conjugate gradients correct it, and the correction joins the span.
A matrix that never changes, as under creep without damage, needs neither: its answers to earlier loads are added up.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from kachanov.failures import SolveError
from kachanov.fem.boundary import Patch, share_reactions
from kachanov.fem.gauge import Gauge
from kachanov.fem.krylov import Krylov
from kachanov.fem.span import Recycler, Span
from kachanov.fem.stiffness import Stiffness
from kachanov.fem.subdomain import Subdomain
from kachanov.problem.problem import Problem

PRECISION = 1e-10  # of the residual, relative to the load, both scaled by the matrix's diagonal
FREE_SHARE = 1e-2  # of the load of ε* that counts there: it may be far larger than the forces that stress the body
MARGIN = 0.03  # corrections aim this far below the tolerance, so that they serve for several steps
CREEP_SPAN = 40  # loads; a history of creep takes this many to span, where one of damage takes a few
ROUND_OFF = 20 * np.finfo(float).eps


@dataclass(frozen=True, eq=False)
class Deformation:
    """An equilibrium.

    Attributes:
        displacement: (node, component).
        boundaries: (boundary, 2, component), this rank's share of their force and mean displacement.
    """

    displacement: np.ndarray
    boundaries: np.ndarray


class Equilibrium:
    """Vectors are flat and hold a rank's owned values. Lists go by subdomain. Call `set_moduli` first."""

    def __init__(self, problem: Problem, subdomains: list[Subdomain], precision: float = PRECISION):
        forms, self._precision = subdomains[0].forms, precision
        self._problem, self._space, self._forms, self._ranks = problem, forms.space, forms, forms.space.ranks
        space, self._axes = forms.space, problem.body.dimension
        self._patches = [Patch(part, problem, space) for part in problem.parts]
        held = share_reactions(self._patches, (space.owned, self._axes))
        for node, axis in problem.support.pins():
            if space.owned_among(np.array(node)):
                held[space.local[node], axis] = True
        self._held = np.flatnonzero(held)
        self._gauge = Gauge(problem, space) if problem.support.free else None
        self._stiffness = Stiffness(problem, subdomains, self._patches, held.ravel())
        # With its ghosts as a vector's image, each row of the span is a local displacement.
        ghosts = len(space.nodes) - space.owned
        self._span = Span(space.ranks, self._axes * space.owned, self._axes * ghosts, capacity=8, kept=6)
        self._responses: Recycler | None = None
        if problem.case.creeps and problem.keeps_stiffness:
            size = self._axes * space.owned
            self._responses = Recycler(space.ranks, size, size + len(self._held), precision / 100, CREEP_SPAN)
        self.solves = 0

    @cached_property
    def krylov(self) -> Krylov:
        from_linear = self._forms.from_linear if self._space.degree == 2 else None
        case = self._problem.case
        few_solves = case.method.integrator == "adaptive" and not case.creeps
        return Krylov(self._stiffness.assemble, self._axes, self._apply, from_linear=from_linear, few_solves=few_solves)

    def set_moduli(self, constants: list[tuple[np.ndarray, np.ndarray]]) -> None:
        """λ and μ at the quadrature points."""
        self._stiffness.set_moduli(constants)
        self._stiffness.set_basis(self._span.rows)

    def __call__(self, t: float, damages: list[np.ndarray], free_strains: list[np.ndarray | None]) -> Deformation:
        """`free_strains` are ε*, as (mode, quadrature point)."""
        self._stiffness.set_damage(damages)
        strains_freely = any(strain is not None for strain in free_strains)
        free_load = self._stiffness.force_of_strain(free_strains) if strains_freely else None
        displacement, reactions = self._solve(*self._data(t), free_load)
        if self._gauge:
            displacement = self._gauge.centred(displacement)
        self.solves += 1
        local, forces = self._space.with_ghosts(displacement, self._axes), np.zeros_like(displacement)
        forces[self._held] = reactions
        nodal = local.reshape(-1, self._axes), forces.reshape(-1, self._axes)
        totals = np.reshape([patch.totals(*nodal) for patch in self._patches if patch.part.name], (-1, 2, self._axes))
        totals[:, 0] *= self._problem.case.material.thickness or 1
        return Deformation(displacement.reshape(-1, self._axes), totals)

    def _data(self, t: float) -> tuple[np.ndarray, np.ndarray]:
        """The held values, with zeros elsewhere, and the load."""
        space, forms = self._space, self._forms
        lift, load = np.zeros((space.owned, self._axes)), np.zeros_like(space.points)
        with self._ranks.together():
            if force := self._problem.body_force:
                for axis, values in enumerate(force(t, forms.points)):
                    load[:, axis] = forms.cells.loads(values * forms.weights)
            for patch in self._patches:
                patch.prescribe(t, lift, load)
        load = space.to_owners(load.ravel(), self._axes)
        return lift.ravel(), self._gauge.balanced(load) if self._gauge else load

    def _solve(self, lift: np.ndarray, load: np.ndarray, free_load: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        """The displacement, and the forces that keep the held values in place."""
        ranks, scale = self._ranks, self.krylov.scale
        if ranks.max(lift.any()):
            load = load - self._stiffness.force_of_held(self._space.with_ghosts(lift, self._axes))
        held_load, load[self._held] = load[self._held], 0
        is_spread = self._problem.body_force or free_load is not None
        loaded = slice(None) if is_spread else np.flatnonzero(load != 0)  # near the boundary only
        allowed = self._precision * ranks.norm(scale[loaded] * load[loaded])
        if free_load is not None:
            held_load, free_load[self._held] = held_load + free_load[self._held], 0
            allowed = max(allowed, self._precision * FREE_SHARE * ranks.norm(scale * free_load))
            load += free_load
        if self._responses:
            free, held_force = np.split(self._responses(scale * load, self._respond, allowed), [len(load)])
        else:
            free, held_force = self._balance(load, loaded, allowed)
        return lift + free, held_force - held_load

    def _respond(self, scaled_load: np.ndarray, tolerance: float) -> np.ndarray:
        allowed = tolerance * self._ranks.norm(scaled_load)
        return np.concatenate(self._balance(scaled_load / self.krylov.scale, slice(None), allowed))

    def _balance(self, load: np.ndarray, loaded: Any, allowed: float) -> tuple[np.ndarray, np.ndarray]:
        """The displacement that is zero where it is held, and its force there. `loaded` holds the load's entries."""
        ranks, space, stiffness, span, scale = self._ranks, self._space, self._stiffness, self._span, self.krylov.scale
        weights = np.linalg.solve(stiffness.gram(), ranks.sum(span.vectors[:, loaded] @ load[loaded]))
        local = weights @ span.rows
        free = guess = local[: len(load)]
        for _ in range(6):
            residual = load - (stiffness.force(local) if len(weights) or free is not guess else 0)
            held_force, residual[self._held] = -residual[self._held], 0
            size = ranks.norm(scale * residual)
            if not np.isfinite(size + allowed):
                break
            if size <= allowed or size <= ROUND_OFF * ranks.norm(free / scale):
                if free is not guess and not self._responses:
                    self._learn(weights, free - guess)
                return free, held_force
            correction = self.krylov.solve(residual, max(MARGIN * allowed / size, 1e-12))
            correction[self._held] = 0
            free = free + correction
            local = space.with_ghosts(free, self._axes)
        raise SolveError("the linear solver did not converge. Check the size of the loads and of the moduli")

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
        force = self._stiffness.force(self._space.with_ghosts(free, self._axes))
        force[self._held] = self._stiffness.held_diagonal * vector[self._held]
        return force
