"""Equilibrium of a material whose stress is not linear in the strain, by PETSc's SNES.

Inelastic flow keeps the volume, which quadratic displacements cannot do at every point. So the material keeps only the
projection θ of the elastic change of volume on the continuous linear fields, and θ is an unknown beside the
displacement. These are Taylor and Hood's cells. A sheet, which is free to thin, needs no θ.
"""

import weakref
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

from mpi4py import MPI  # noqa: F401 (loads libmpi for PETSc)

import numpy as np
from petsc4py import PETSc

from kachanov.failures import KachanovError, Overload, SolveError
from kachanov.fem.jacobian import Jacobian
from kachanov.fem.loads import Deformation, Loads
from kachanov.fem.stiffness import Stiffness
from kachanov.physics.elasticity import LARGE_STRAIN

MOST_ITERATIONS = 12  # a shorter step is cheaper than more of them
STALE = 10  # Krylov iterations in one solve, from which a new factor pays
SMALL = 3000  # unknowns, up to which PETSc's own factor is quicker than that of MUMPS
ROUND_OFF = 1e-13
LOCAL_SLACK = 3  # on the precision, for the stress at the worst node
RESERVE = 2e-3  # of the loads, by which a mechanism that is not quite the weakest may resist more
OPTIONS = {
    "snes_max_it": MOST_ITERATIONS,
    "snes_stol": 0,
    "snes_linesearch_max_it": 4,
    "snes_max_linear_solve_fail": MOST_ITERATIONS,
    "ksp_type": "gmres",
    "ksp_pc_side": "right",
    "ksp_rtol": 1e-2,
    "ksp_max_it": 3 * STALE,
}
FACTORS: dict[str, dict[str, object]] = {
    "small": {"pc_type": "lu", "pc_factor_mat_solver_type": "petsc"},
    "general": {"pc_type": "lu", "pc_factor_mat_solver_type": "mumps", "mat_mumps_icntl_7": 2},
    "symmetric": {"pc_type": "cholesky", "pc_factor_mat_solver_type": "mumps", "mat_mumps_icntl_7": 2},
}


class Response(Protocol):
    """A subdomain's material under a trial elastic strain. Its stress is each mode's strain times its modulus."""

    @property
    def stress(self) -> np.ndarray:
        """(mode, quadrature point), without the factor 1 - d."""

    def tangent(self) -> np.ndarray:
        """(mode, column, quadrature point): its derivative by each mode, and then by θ."""


type Respond[Kind] = Callable[[list[np.ndarray], list[np.ndarray | None]], list[Kind]]  # to trial strains and θ


class Solution[Kind: Response](NamedTuple):
    deformation: Deformation
    responses: list[Kind]


@dataclass
class _Solve[Kind: Response]:
    """One call's data, and then what its last residual has found."""

    start: np.ndarray
    load: np.ndarray
    free: list[np.ndarray]
    respond: Respond[Kind]
    precision: float
    responses: list[Kind] = field(default_factory=list)
    imbalance: np.ndarray = field(default_factory=lambda: np.zeros(0))
    allowed: float = 0
    failure: KachanovError | None = None


class Newton:
    """It takes the damage, the moduli and the springs that the stiffness has at the time. Lists go by subdomain.

    Args:
        scale: One over the root of the elastic matrix's diagonal. Scaled so, a residual is the root of an energy.
        yields: The body may then collapse, and a single point can be far off while the whole is in balance.
    """

    def __init__(self, stiffness: Stiffness, loads: Loads, scale: np.ndarray, is_mixed: bool, yields: bool):
        self._stiffness, self._blocks, self._loads = stiffness, stiffness.blocks, loads
        self._space, self._axes = stiffness.forms.space, stiffness.forms.body.dimension
        self._ranks, self._is_mixed = self._space.ranks, is_mixed
        self._jacobian = jacobian = Jacobian(stiffness, loads, scale, is_mixed)
        self._linear, self._scale, self._last = jacobian.linear, jacobian.scale, np.zeros_like(jacobian.scale)
        self._weights = [np.repeat(block.subdomain.weights[..., None], 2, axis=2) for block in self._blocks]
        self._snes = PETSc.SNES().create(self._ranks.comm)
        self._snes.setOptionsPrefix(prefix := "kachanov_newton_")
        is_small = self._ranks.comm.size == 1 and len(self._scale) <= SMALL
        factor = FACTORS["small" if is_small else "symmetric" if yields else "general"]
        self._is_symmetric = factor is FACTORS["symmetric"]
        for name, value in (OPTIONS | factor).items():
            PETSc.Options(prefix)[name] = value
        self._snes.setFromOptions()
        self._change, residual = jacobian.matrix.createVecs()
        weak = weakref.proxy(self)  # a strong reference would close a cycle that Python cannot collect
        self._snes.setFunction(lambda _, change, out: weak._residual(change, out), residual)
        self._snes.setJacobian(lambda *_: weak._linearise(), jacobian.operator, jacobian.matrix)
        self._snes.setConvergenceTest(lambda _, iteration, norms: weak._verdict(iteration, norms[2]))
        self._is_stale = True
        self._shares = self._volume_shares() if yields else None

    def __call__[Kind: Response](
        self,
        t: float,
        guess: np.ndarray,
        free: list[np.ndarray],
        respond: Respond[Kind],
        precision: float,
    ) -> Solution[Kind]:
        """`guess` is a displacement with the right held values. The strains `free` cause no stress.

        `precision` is that of the residual, relative to the root of the strain energy.
        """
        solve = _Solve(self._start(guess.ravel(), free), self._loads.at(t)[1], free, respond, precision)
        found = self._search(solve)
        overload = Overload(f"the loads exceed what the part can carry at t = {t:.6g}")
        if self._snes.getConvergedReason() <= 0:
            self._is_stale, last_step = True, self._unscaled(self._snes.getSolutionUpdate())
            if not solve.failure and self._is_mechanism(solve, self._last, last_step, least=0):
                raise overload
            raise solve.failure or SolveError(f"no equilibrium is found at t = {t:.6g}. Check the law, loads and units")
        if self._is_mechanism(solve, found, found - self._last, least=LARGE_STRAIN):  # the precision has hidden it
            raise overload
        self._last, reactions = found, solve.imbalance[: guess.size][self._loads.is_held]
        return Solution(self._loads.deformation(found[: guess.size], reactions), solve.responses)

    def unloaded[Kind: Response](self, free: list[np.ndarray], respond: Respond[Kind], precision: float) -> list[Kind]:
        """The responses of a linear material without any load, which is not like the one before or after it."""
        rest = np.zeros(len(self._loads.is_held))
        solve, self._is_stale = _Solve(self._start(rest, free), rest, free, respond, precision), True
        self._search(solve)
        self._is_stale = True
        return solve.responses

    def _start(self, displacement: np.ndarray, free: list[np.ndarray]) -> np.ndarray:
        trials = self._trial_strains(self._space.with_ghosts(displacement, self._axes), free)
        pairs = zip(self._linear, trials, strict=True)
        return np.concatenate([displacement, *(linear.nearest(trial[0] * self._is_mixed) for linear, trial in pairs)])

    def _search(self, solve: _Solve) -> np.ndarray:
        self._solve: _Solve | None = solve
        self._change.zeroEntries()
        self._snes.solve(None, self._change)
        self._solve = None
        return solve.start + self._unscaled(self._change)

    def _unscaled(self, change: PETSc.Vec) -> np.ndarray:
        return self._loads.expand(self._scale * change.array_r)

    def _is_mechanism(self, solve: _Solve, start: np.ndarray, motion: np.ndarray, least: float) -> bool:
        """The upper bound of limit analysis, for a motion from an equilibrium that strains by more than `least`.

        If the body resists even a large strain in that direction no more than the loads push it, it cannot carry them.
        """
        if self._shares is None:
            return False
        ranks, displacement, local = self._ranks, motion[: len(solve.load)], self._jacobian.split(motion)[0]
        strain = ranks.max(max(abs(block.cells.strains(local)).max(initial=0) for block in self._blocks))
        if not (least < strain < np.inf and (work := ranks.sum(solve.load @ displacement))):
            return False
        probe = replace(solve)
        self._respond(probe, start + np.sign(work) * LARGE_STRAIN / strain * motion)
        return not probe.failure and bool(
            ranks.sum(probe.imbalance[: len(solve.load)] @ displacement) / work <= RESERVE
        )

    def _residual(self, change: PETSc.Vec, out: PETSc.Vec) -> None:
        solve = self._solve
        assert solve
        self._respond(solve, solve.start + self._unscaled(change))
        out.array_w[:] = np.nan if solve.failure else np.where(self._jacobian.is_held, 0, self._scale * solve.imbalance)
        if not (solve.allowed or solve.failure):
            solve.allowed = self._allowed(solve)

    def _respond(self, solve: _Solve, unknowns: np.ndarray) -> None:
        """The imbalance is that of the nodal forces, and then the moments of the volume that θ leaves out."""
        local, corners = self._jacobian.split(unknowns)
        trials, force, moments = self._trial_strains(local, solve.free), np.zeros_like(local), []
        volumes = [linear.at_points(own).ravel() for linear, own in zip(self._linear, corners, strict=True)]
        try:
            solve.responses = solve.respond(trials, [volume if self._is_mixed else None for volume in volumes])
        except KachanovError as error:  # it must not pass through PETSc
            solve.failure = error
            return
        for number, (block, response) in enumerate(zip(self._blocks, solve.responses, strict=True)):
            stress = response.stress.reshape(len(block.cells.body.modes), *block.cells.grid)
            force += block.cells.strain_forces(self._weights[number], block.integrity, block.least, stress)
            bulk = block.moduli[..., 0] * block.integrity_at_points()
            moments.append(self._linear[number].loads(bulk * (trials[number][0] - volumes[number]).reshape(bulk.shape)))
        force = self._loads.collect(self._stiffness.with_springs(force, local) - solve.load)
        solve.imbalance = np.concatenate([force, *moments])

    def _verdict(self, iteration: int, norm: float) -> int:
        solve, reasons = self._solve, PETSc.SNES.ConvergedReason
        assert solve
        if not np.isfinite(norm):
            return int(reasons.DIVERGED_FUNCTION_DOMAIN)
        if norm <= solve.allowed and self._shares is not None:
            local = abs(self._snes.getFunction()[0].array_r[: len(self._shares)]) / self._shares
            norm = self._ranks.max(local.max(initial=0)) / LOCAL_SLACK
        if norm <= solve.allowed:
            return int(reasons.CONVERGED_FNORM_ABS)
        return int(reasons.ITERATING if iteration < MOST_ITERATIONS else reasons.DIVERGED_MAX_IT)

    def _volume_shares(self) -> np.ndarray:
        """For each displacement, the root of the share of the body that the cells about its node have."""
        volumes, whole = np.zeros(len(self._space.nodes)), 0.0
        for block in self._blocks:
            np.add.at(volumes, block.cells.nodes, (own := block.subdomain.weights.sum(axis=1))[:, None])
            whole += own.sum()
        return np.sqrt(self._space.to_owners(volumes) / self._ranks.sum(whole)).repeat(self._axes)

    def _trial_strains(self, displacement: np.ndarray, free: list[np.ndarray]) -> list[np.ndarray]:
        pairs = zip(self._blocks, free, strict=True)
        return [block.cells.strains(displacement).reshape(strain.shape) - strain for block, strain in pairs]

    def _allowed(self, solve: _Solve) -> float:
        energy = 0.0
        for block, response in zip(self._blocks, solve.responses, strict=True):
            weights = block.integrity_at_points() * block.subdomain.weights**2 / block.moduli[..., 1]
            energy += np.square(response.stress).sum(axis=0) @ weights.ravel()
        floor = ROUND_OFF * self._ranks.norm(solve.start / self._scale) + 1e-150  # whose square is still a number
        return float(np.fmax(solve.precision * np.sqrt(self._ranks.sum(energy)), floor))

    def _linearise(self) -> None:
        """An older factor stays as the preconditioner for as long as it pays."""
        assert self._solve
        self._jacobian.set_tangents([response.tangent() for response in self._solve.responses])
        if self._is_stale or self._snes.ksp.getIterationNumber() >= STALE:
            self._jacobian.assemble(self._is_symmetric)
            self._is_stale = False
