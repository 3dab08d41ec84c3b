"""A material through one implicit increment: new = old + dt rate(new), at every place on its own.

It asks the same rules as explicit steps do, so a law is written once. A place that has no solution gets NaN.
"""

from collections.abc import Sequence

import numpy as np

from kachanov.physics import creep
from kachanov.physics.material import Conditions, Material, StateVariable

DIFFERENCE = 1e-8  # the relative step of a difference quotient: the root of round-off
CONVERGED = 1e-5  # a relative Newton step. The error that it leaves is about its square
MOST_ITERATIONS = 60  # enough to halve any bracket down to that
LEAST_FLOW = 1e-17  # μ x, a relaxation below round-off, which keeps ln x finite
LONGEST_STEP = 20  # in ln x
LEAST_SLOPE = 0.05  # a law that creeps faster as stress falls has a negative one, which leads away from the root

type Duration = float | np.ndarray


def at_fixed_strain(variables: Sequence[StateVariable], old: Conditions, dt: Duration) -> Conditions:
    """The conditions after the increment, if the elastic strain stays. No rate looks at an inelastic strain."""
    scalars = [variable for variable in variables if not variable.is_strain]
    new = _backward_euler(scalars, old, dt) if scalars else old
    strains = {v.symbol: old[v.symbol] + dt * v.rate(new) for v in variables if v.is_strain}
    return new.replace(**strains) if strains else new


def _backward_euler(variables: list[StateVariable], old: Conditions, dt: Duration) -> Conditions:
    """Newton's method, with a Jacobian from differences."""
    symbols = [variable.symbol for variable in variables]

    def having(values: np.ndarray) -> Conditions:
        return old.replace(**dict(zip(symbols, values, strict=True)))

    def change(values: np.ndarray) -> np.ndarray:
        at = having(values)
        return np.array([dt * variable.rate(at) + 0 * values[0] for variable in variables])

    places = np.zeros(np.broadcast_shapes(old["elastic_strain"].shape[1:], np.shape(old[symbols[0]])))
    values = start = np.array([old[symbol] + places for symbol in symbols])
    identity = np.eye(len(symbols)).reshape(len(symbols), len(symbols), *[1] * places.ndim)
    for _ in range(MOST_ITERATIONS):
        changed = change(values)
        nudges = DIFFERENCE * np.where(values != 0, abs(values), abs(changed)) + 1e-300
        columns = [unit - (change(values + h * unit) - changed) / h for unit, h in zip(identity, nudges, strict=True)]
        jacobian = np.nan_to_num(np.moveaxis(np.array(columns), (1, 0), (-2, -1)), posinf=1, neginf=1)
        residual = np.moveaxis(start + changed - values, 0, -1)[..., None]
        is_singular = (np.linalg.det(jacobian) == 0)[..., None, None]
        step = np.linalg.solve(np.where(is_singular, np.nan, jacobian), residual)
        step = np.moveaxis(step[..., 0], -1, 0)
        values = values + step
        is_open = (abs(step) > CONVERGED * (abs(values) + abs(start))).any(axis=0)
        if not is_open.any():
            break
    return having(np.where(is_open, np.nan, values))


class Update:
    """A creeping material through one increment of strain, by a radial return.

    With x = dt h / σ_eq, each mode of the elastic strain falls from its trial value by the factor 1 + c x, where c is
    3μ for a shear and 0 for a change of volume. That leaves one equation at each place, ln x = ln(dt h / σ_eq). It is
    almost linear for a power law, and its root can be bracketed for any law.

    Args:
        old: The conditions with the old variables, and with the trial elastic strain that these leave.
        near: Conditions like the new ones. Of several solutions, they pick the one that continues the last.
        freezes: The triaxiality that the first try of this increment finds is kept for all later ones. That makes a law
            monotonic that is unstable through it, at the price of an error of first order.
        earlier: The last try, for another strain.

    Attributes:
        new: The conditions after the increment.
    """

    def __init__(
        self,
        material: Material,
        old: Conditions,
        dt: Duration,
        near: Conditions,
        freezes: bool = False,
        earlier: "Update | None" = None,
    ):
        body, trial = old["body"], old["elastic_strain"]
        self._can_select = not material.is_batch
        self._others = [v for v in material.variables if v.place == "points" and v not in creep.VARIABLES]
        self._moduli = np.ones_like(trial) * old["mu"]
        self._moduli[0] = body.bulk(old["lam"], old["mu"])
        self._decay = body.modes_of(creep.direction(body.effective_stress(np.ones_like(trial), old["lam"], old["mu"])))
        frozen = earlier._old["frozen"] if earlier else None  # the change of volume for each σ_eq
        # All that differs from place to place goes with the conditions, so that some places can be selected.
        self._old: Conditions = old.replace(dt=dt, decay=self._decay, frozen=frozen, lam=old["lam"], mu=old["mu"])
        if earlier and np.isfinite(earlier._log_flow).all():
            guess = earlier._log_flow
        else:
            guess = np.log(dt * near["fluidity"] + LEAST_FLOW / old["mu"]) + np.zeros_like(trial[0])
        self._log_flow: np.ndarray = self._solve(guess)
        flow = np.exp(self._log_flow)
        self.new = self._after(old, dt, flow, trial / (1 + self._decay * flow))
        self.new.give(creep_tensor=old["creep_tensor"] + flow * creep.direction(self.new["stress"]))
        if freezes and not earlier:
            size = self.new["von_mises"] + DIFFERENCE * abs(self.new["hydrostatic"])
            self._old.give(frozen=self.new["elastic_strain"][0] / size)

    @property
    def stress(self) -> np.ndarray:
        """(mode, place): each mode of the elastic strain times its modulus."""
        return self._moduli * self.new["elastic_strain"]

    def tangent(self) -> np.ndarray:
        """(mode, mode, place): the derivative of that by the strain."""
        modes, flow = len(self._decay), np.exp(self._log_flow)
        kept, nudge = 1 / (1 + self._decay * flow), DIFFERENCE * (self.new["von_mises"] / self._old["mu"] + 1e-14)
        trials = self._old["elastic_strain"][:, None] + np.eye(modes, modes + 2)[..., None] * (nudge / kept)[:, None]
        log_flows = self._log_flow + DIFFERENCE * (np.arange(modes + 2) == modes)[:, None]
        misfits = self._misfit(self._old, log_flows, trials)
        growth = np.expm1(misfits[-1] - misfits[:-1])  # of h itself, as its logarithm bends sharply at a threshold
        of_log_flow = growth[:modes] * kept / (nudge * np.maximum(-growth[-1] / DIFFERENCE, LEAST_SLOPE))
        relaxing = (self._decay * flow * self.new["elastic_strain"])[:, None] * of_log_flow
        return (self._moduli * kept)[:, None] * (np.eye(modes)[..., None] - relaxing)

    def _solve(self, guess: np.ndarray) -> np.ndarray:
        """Newton's method, which halves the bracket when a step would leave it, or fails to shrink.

        A few places take far more iterations than the rest, so those that are done are left behind.
        """
        old, log_flow, places, found = self._old, guess, np.arange(len(guess)), np.empty_like(guess)
        low, high, step = np.multiply.outer([-np.inf, np.inf, np.inf], np.ones_like(guess))
        for _ in range(MOST_ITERATIONS):
            tries = np.array([log_flow, log_flow + DIFFERENCE])
            misfit, nudged = self._misfit(old, tries, old["elastic_strain"][:, None])
            low, high = np.where(misfit < 0, log_flow, low), np.where(misfit > 0, log_flow, high)
            newton = (-misfit / np.fmax((nudged - misfit) / DIFFERENCE, LEAST_SLOPE)).clip(-LONGEST_STEP, LONGEST_STEP)
            is_astray = (log_flow + newton < low) | (log_flow + newton > high) | (abs(newton) > 0.7 * abs(step))
            is_far = np.maximum(abs(misfit), abs(newton)) > CONVERGED
            step = np.where(is_far & is_astray & np.isfinite(high - low), (low + high) / 2 - log_flow, newton)
            log_flow, is_open = log_flow + step, is_far & (abs(step) > CONVERGED**2)
            found[places] = np.where(is_open, np.nan, log_flow)
            if not is_open.any():
                break
            if self._can_select and 2 * is_open.sum() < len(places):
                old = old.select(is_open)
                places, log_flow, low, high, step = (own[is_open] for own in (places, log_flow, low, high, step))
        return found

    def _misfit(self, old: Conditions, log_flow: np.ndarray, trial: np.ndarray) -> np.ndarray:
        """For several tries at once, as (try, place) and (mode, try, place)."""
        flow = np.exp(log_flow)
        at = self._after(old, old["dt"], flow, elastic := trial / (1 + old["decay"][:, None] * flow))
        if old["frozen"] is not None:
            elastic[0] = old["frozen"] * at["von_mises"]
            at = at.replace(von_mises=at["von_mises"])
        return log_flow - np.log(old["dt"] * at["fluidity"] + LEAST_FLOW / old["mu"])

    def _after(self, old: Conditions, dt: Duration, flow: np.ndarray, elastic: np.ndarray) -> Conditions:
        at = old.replace(elastic_strain=elastic)
        at.give(p=old["p"] + flow * at["von_mises"])
        return at_fixed_strain(self._others, at, dt)
