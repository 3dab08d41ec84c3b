"""A material through one implicit increment: new = old + dt rate(new), at every place on its own.

It asks the same rules as explicit steps do, so a law is written once. A place that has no solution gets NaN.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from kachanov.physics import creep
from kachanov.physics.elasticity import Values
from kachanov.physics.material import Conditions, Material, StateVariable
from kachanov.physics.returning import Return, after_flow, to_surface, yield_surface
from kachanov.physics.roots import CONVERGED, DIFFERENCE, MOST_ITERATIONS, root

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


def at_fixed_stress(material: Material, old: Conditions, dt: Duration, near: Conditions) -> Conditions:
    """The same for a whole material, which may yield. A place that cannot carry the stress gets an infinite q."""
    if material.yields:
        surface, elastic = _surface(material, old, dt, near), old["elastic_strain"]
        pull = old["body"].flow_moduli(old["lam"], old["mu"], elastic[0]) * elastic
        if plastic := to_surface(surface, pull, 0, 0, not material.is_batch):
            old = after_flow(old, surface, Return(*map(np.nan_to_num, plastic)))
            old.give(q=np.where(np.isnan(plastic.flow), np.inf, old["q"]))
    return at_fixed_strain(_with_rates(material), old, dt)


def _with_rates(material: Material) -> list[StateVariable]:
    return [variable for variable in material.variables if variable.place == "points" and not variable.overstress]


def _surface(material: Material, old: Conditions, dt: Duration, near: Conditions) -> Conditions:
    """The variables on which the yield stress depends get to the end of the increment under the stress of `near`."""
    if material.hardens_in_time:
        scalars = [variable for variable in _with_rates(material) if not variable.is_strain]
        old = at_fixed_strain(
            scalars, old.replace(elastic_strain=near["elastic_strain"] + 0 * old["elastic_strain"]), dt
        )
    return yield_surface(old)


class _Relaxed:
    """The elastic strain that is left of the trial one at a given x, and its derivatives.

    Attributes:
        plastic: The return to the yield surface, if any place yields.
        flow: Δq.
    """

    def __init__(self, old: Conditions, creep_flow: Values, can_select: bool):
        trial, self._creep_flow, self._decay = old["elastic_strain"], creep_flow, old["decay"]
        self.kept = 1 / (1 + self._decay * creep_flow)
        self._smooth = smooth = old["smooth_volume"]
        if smooth is not None:
            trial = np.concatenate([[trial[0] - smooth], trial[1:]])
            self.kept[0] *= "surface" in old
        self.plastic, self._stiffness = None, self._decay * self.kept
        if "surface" in old:
            self.plastic = to_surface(old["surface"], self._stiffness * trial, self._stiffness, old["flow"], can_select)
        self.flow = self.plastic.flow if self.plastic else np.zeros_like(trial[0])
        self._flowing = self.kept * (trial - self.flow * self.plastic.normal if self.plastic else trial)
        self.strain = (
            self._flowing if smooth is None else np.concatenate([[self._flowing[0] + smooth], self._flowing[1:]])
        )

    def by_trial(self) -> tuple[np.ndarray, np.ndarray]:
        """Those of the strain, as (mode, column, place), and of Δq. The columns are the modes, and then θ."""
        (modes, places), diagonal = self.kept.shape, self.kept
        of_strain, of_flow = np.zeros((modes, modes + 1, places)), np.zeros((modes + 1, places))
        if plastic := self.plastic:
            of_flow[:-1], diagonal = (
                plastic.gradient * self._stiffness,
                diagonal * (1 - plastic.across * self._stiffness),
            )
            np.multiply((-self.kept * plastic.along)[:, None], of_flow, out=of_strain)
        np.einsum("mmp->mp", of_strain[:, :-1])[:] += diagonal
        if self._smooth is not None:
            of_strain[:, -1], of_flow[-1] = np.eye(modes, 1) - of_strain[:, 0], -of_flow[0]
        return of_strain, of_flow

    def by_log_flow(self) -> tuple[np.ndarray, Values]:
        """Those by ln x. More creep acts as a smaller trial strain would."""
        trial = -self._decay * self._creep_flow * self._flowing
        if not (plastic := self.plastic):
            return self.kept * trial, 0.0
        pull = self._stiffness * trial
        flow = (plastic.gradient * pull).sum(axis=0)
        return self.kept * (trial - plastic.across * pull - plastic.along * flow), flow


class Update:
    """A material that creeps or yields through one increment of strain, by a radial return.

    With x = dt h / σ_eq, each mode of the elastic strain falls from its trial value by the factor 1 + c x, where c is
    3μ for a shear and 0 for a change of volume. That leaves one equation at each place, ln x = ln(dt h / σ_eq). It is
    almost linear for a power law, and its root can be bracketed for any law. Each x has its own return to the yield
    surface.

    A mesh cannot keep the volume at every point. So only the smooth part θ of the elastic change of volume is kept from
    flowing. Under creep alone the rest is lost at once. Without hardening, that would leave the plastic strain free to
    be anything, so in a material that yields the rest flows as one more shear would. It vanishes with the cells' size.

    Args:
        old: The conditions with the old variables, and with the trial elastic strain that these leave.
        near: Conditions like the new ones. Of several solutions, they pick the one that continues the last.
        freezes: The triaxiality that the first try of this increment finds is kept for all later ones. That makes a law
            monotonic that is unstable through it, at the price of an error of first order.
        earlier: The last try, for another strain.
        smooth_volume: θ, in a mesh that could lock.
    """

    def __init__(
        self,
        material: Material,
        old: Conditions,
        dt: Duration,
        near: Conditions,
        freezes: bool = False,
        earlier: "Update | None" = None,
        smooth_volume: np.ndarray | None = None,
    ):
        trial, self._can_select = old["elastic_strain"], not material.is_batch
        self._creeps = creep.TENSOR in material.variables
        self._others = [variable for variable in _with_rates(material) if variable not in creep.VARIABLES]
        shared = earlier._old if earlier else _start(material, old, dt, near, smooth_volume is not None)
        self._old: Conditions = shared.replace(elastic_strain=trial, smooth_volume=smooth_volume)
        self._first_strain = next(variable.symbol for variable in material.variables if variable.is_strain)
        self._log_flow = np.full_like(trial[0], -np.inf)
        if self._creeps:
            guess = earlier._log_flow if earlier else np.nan
            if not np.isfinite(guess).all():
                guess = np.log(dt * near["fluidity"] + LEAST_FLOW / old["mu"]) + np.zeros_like(trial[0])
            self._log_flow = root(self._equation, self._old, np.asarray(guess), self._can_select)
        self._relaxed = _Relaxed(self._old, np.exp(self._log_flow), self._can_select)
        self._old.give(flow=np.nan_to_num(self._relaxed.flow))
        if freezes and not earlier:
            size = self.new["von_mises"] + DIFFERENCE * abs(self.new["hydrostatic"])
            self._old.give(frozen=self.new["elastic_strain"][0] / size)

    @cached_property
    def new(self) -> Conditions:
        """The conditions after the increment."""
        old, relaxed, flow = self._old, self._relaxed, np.exp(self._log_flow)
        new = self._after(old, flow, relaxed.strain, relaxed.flow)
        if relaxed.plastic:
            new = after_flow(new.replace(q=old["q"]), old["surface"], relaxed.plastic)
        if self._creeps:
            new.give(creep_tensor=old["creep_tensor"] + flow * creep.direction(new["stress"]))
        if old["smooth_volume"] is not None:  # so that the state alone gives its stress again
            lost, strain = old["elastic_strain"][0] - relaxed.strain[0], self._first_strain
            new.give(**{strain: new[strain] + np.multiply.outer(old["body"].identity, lost / 3)})
        new.give(
            **dict.fromkeys(("surface", "moduli", "decay", "flow", "smooth_volume"))
        )  # a step keeps several states
        return new

    @property
    def stress(self) -> np.ndarray:
        """(mode, place): each mode of the elastic strain times its modulus."""
        return self._old["moduli"] * self._relaxed.strain

    def tangent(self) -> np.ndarray:
        """(mode, column, place): the derivative of that by each mode of the strain, and then by θ."""
        tangent, of_flow = self._relaxed.by_trial()
        if self._creeps:
            tangent = tangent + self._through_creep(tangent, of_flow)
        tangent *= self._old["moduli"][:, None]
        return tangent

    def _through_creep(self, of_strain: np.ndarray, of_flow: np.ndarray) -> np.ndarray:
        """What the change of x adds to the derivative of the elastic strain. The law's slopes are differences."""
        old, relaxed, columns = self._old, self._relaxed, len(of_flow)
        size = old.replace(elastic_strain=relaxed.strain)["von_mises"] / old["mu"] + 1e-14
        nudges = DIFFERENCE * size * (1 + np.pad(old["decay"], [(0, 1), (0, 0)]) * np.exp(self._log_flow))
        by_log, flow_by_log = relaxed.by_log_flow()
        last_two = np.array([[DIFFERENCE], [0]])  # the tries nudge each column, then ln x, and then nothing
        strains = relaxed.strain[:, None] + np.concatenate([of_strain * nudges, by_log[:, None] * last_two], axis=1)
        flows = relaxed.flow + np.concatenate([of_flow * nudges, flow_by_log * last_two + 0 * size])
        misfits = self._misfit(old, self._log_flow + np.pad(last_two, [(columns, 0), (0, 0)]), strains, flows)
        growth = np.expm1(misfits[-1] - misfits[:-1])  # of h itself, as its logarithm bends sharply at a threshold
        return by_log[:, None] * (growth[:columns] / (nudges * np.maximum(-growth[-1] / DIFFERENCE, LEAST_SLOPE)))

    def _equation(self, old: Conditions, log_flow: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        relaxed, nudges = _Relaxed(old, np.exp(log_flow), self._can_select), np.array([[0], [DIFFERENCE]])
        of_strain, of_flow = relaxed.by_log_flow()
        old.give(flow=relaxed.flow)  # the next return starts from it
        strains = relaxed.strain[:, None] + nudges * of_strain[:, None]
        misfit, nudged = self._misfit(old, log_flow + nudges, strains, relaxed.flow + nudges * of_flow)
        return misfit, (-misfit / np.fmax((nudged - misfit) / DIFFERENCE, LEAST_SLOPE)).clip(
            -LONGEST_STEP, LONGEST_STEP
        )

    def _misfit(self, old: Conditions, log_flow: np.ndarray, elastic: np.ndarray, plastic: np.ndarray) -> np.ndarray:
        """For several tries at once, as (try, place) and (mode, try, place)."""
        at = self._after(old, np.exp(log_flow), elastic, plastic)
        if old["frozen"] is not None:
            elastic[0] = old["frozen"] * at["von_mises"]
            at = at.replace(von_mises=at["von_mises"])
        return log_flow - np.log(old["dt"] * at["fluidity"] + LEAST_FLOW / old["mu"])

    def _after(self, old: Conditions, flow: np.ndarray, elastic: np.ndarray, plastic: np.ndarray) -> Conditions:
        """With all that a rate may look at."""
        at = old.replace(elastic_strain=elastic)
        if self._creeps:
            at.give(p=old["p"] + flow * at["von_mises"])
        if "surface" in old:
            at.give(q=old["q"] + plastic)
        return at_fixed_strain(self._others, at, old["dt"])


def _start(material: Material, old: Conditions, dt: Duration, near: Conditions, can_lock: bool) -> Conditions:
    """All that the tries of an increment share goes with the conditions, so that some places can be selected."""
    body, trial = old["body"], old["elastic_strain"]
    old = old.replace(**{name: old[name] for name in ("lam", "mu", *material.properties)})
    moduli = np.ones_like(trial) * old["mu"]
    moduli[0] = body.bulk(old["lam"], old["mu"])
    decay, plastic = body.flow_moduli(old["lam"], old["mu"], trial[0]), {}
    if material.yields:
        plastic["surface"] = _surface(material, old, dt, near)
    if material.yields and can_lock:
        decay[0] = 3 * moduli[0]
        plastic["surface"].give(weights=(1 / 3, *body.flow_weights[1:]))
    return old.replace(dt=dt, moduli=moduli, decay=decay, frozen=None, flow=0.0, **plastic)
