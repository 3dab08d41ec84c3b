"""Planning the next step from what the steps so far have shown.

Dormand and Prince's steps are taken while their accuracy limits them. Where stress relaxes so fast that their stability
would, Chebyshev steps take over, and implicit steps once those need too many stages or meet a threshold. Choices are
rounded, so that round-off does not make other ranks choose otherwise.
"""

from dataclasses import dataclass

import numpy as np

from kachanov.case.cycles import INSTANT
from kachanov.physics.material import FIRST_INSTANT, NO_STRESS
from kachanov.solver.models.model import Model, PerMember, Time
from kachanov.solver.stepping.plan import Scheme, StepPlan
from kachanov.solver.stepping.schemes import DORMAND_PRINCE_REACH, chebyshev_reach, chebyshev_stages
from kachanov.solver.stepping.stepper import Endpoint, Trial

FIRST_CHANGE = 0.05  # of a variable's scale, in the first step
LONGEST = 1e100  # the first step where nothing changes
GROWTH = (0.1, 5.7)  # of a step over the one before: the least and the most
LONGEST_LEAP = 1e6  # of the elapsed time, in a step that is even in a small power of it
SLOW_DAMAGE = 0.02  # of -ln(1 - d) in a step, below which it is taken by time
RUNAWAY = 100  # the speed of damage times the elapsed time, from which even the short steps of a steep law go by it
STEEPEST = 100  # the power of 1/(1 - d) as which the speed of damage can grow. A faster rise is that of the load
POWER_GRID = 0.05  # κ is a multiple of this
CURVED = 0.2  # of the elapsed time. A shorter step is all but even in any power of it
MARGIN = 1.1  # on the estimated stiffness, and the most by which a step is stretched to reach a stop
ERROR_ORDERS = {Scheme.CHEBYSHEV: 3, Scheme.IMPLICIT: 3, Scheme.BACKWARD_EULER: 2}  # of their estimates
PATIENCE = 4  # steps, before Chebyshev steps that have not paid are tried again. They are less accurate


def first_length(activity: PerMember, power: float | PerMember) -> PerMember:
    """For rates that start from this activity and go as t^(power - 1)."""
    change_per_power = np.maximum(activity, 1 / LONGEST) * FIRST_INSTANT ** (1 - power) / power
    return np.minimum((FIRST_CHANGE / change_per_power) ** (1 / power), LONGEST)


def stiffness_of(plan: StepPlan, start: Endpoint, relaxation: PerMember) -> PerMember:
    """The step times the relaxation rate."""
    return np.nan_to_num(MARGIN * relaxation * start.clock(plan).slope(0))


@dataclass
class StepSize:
    """Checkpoints keep it.

    Attributes:
        proposal: The length in time of the next step.
        power: Its κ, from the trend of the rates.
        accelerates: Whether damage sped itself up in the last step, and no stop, which may be a peak, ended that.
        is_stiff, is_implicit: Whether Chebyshev steps are in use, or even implicit ones.
        is_unstable: Whether the material has become so, and takes backward Euler steps from then on.
        has_landed: Whether a step has ended on a stop since implicit steps were last chosen.
        largest_stress: That implicit steps have met so far. The error of the stress counts against it.
    """

    proposal: PerMember
    power: PerMember
    accelerates: PerMember
    is_stiff: bool = False
    patience: int = 0
    is_implicit: bool = False
    is_unstable: bool = False
    has_landed: bool = False
    largest_stress: float | PerMember = NO_STRESS

    def choose_implicit(
        self, model: Model, here: Endpoint, relaxation: PerMember, stop: Time, active: PerMember
    ) -> None:
        """Where Chebyshev steps would cost more, or would have to follow a threshold.

        They are given up at half that cost, and only at a stop. The first implicit steps are short, since explicit ones
        leave the stress slightly disturbed, and that must not turn the choice back.
        """
        plan = self._sized(here, self.proposal, stop, active, MARGIN)
        if self._is_jump(here, plan, stop, active) or (self.is_implicit and not self.has_landed):
            return
        stiffness = np.max(stiffness_of(plan, here, relaxation))
        stages = model.implicit_cost // 2 if self.is_implicit else model.implicit_cost
        self.has_landed, self.is_implicit = False, bool(stiffness > chebyshev_reach(stages))
        if not self.is_implicit and stiffness > DORMAND_PRINCE_REACH:
            sudden = stiffness_of(plan, here, model.sudden_relaxation(here.state))
            self.is_implicit = bool(np.max(sudden) > DORMAND_PRINCE_REACH)

    def plan(self, here: Endpoint, relaxation: PerMember, stop: Time, active: PerMember, most_stages: int) -> StepPlan:
        plan = self._sized(here, self.proposal, stop, active, MARGIN)
        if self._is_jump(here, plan, stop, active):
            return plan._replace(scheme=Scheme.JUMP)
        if self.is_implicit:
            return plan._replace(scheme=Scheme.BACKWARD_EULER if self.is_unstable else Scheme.IMPLICIT)
        stiffness = stiffness_of(plan, here, relaxation)
        if self.is_stiff or np.any(stiffness > DORMAND_PRINCE_REACH):
            typical = np.median(np.extract(np.broadcast_to(active, np.shape(stiffness)), stiffness))
            self._choose_explicit(typical, lands=not np.all(np.isnan(plan.stop)))
        reach = chebyshev_reach(most_stages) if self.is_stiff else DORMAND_PRINCE_REACH
        if np.any(stiffness > reach):
            stable = np.where(stiffness > reach, here.clock(plan).until(reach / stiffness), self.proposal)
            plan = self._sized(here, stable, stop, active, stretch=1)
        if not self.is_stiff:
            return plan
        stages = chebyshev_stages(np.max(stiffness_of(plan, here, relaxation)))
        return plan._replace(scheme=Scheme.CHEBYSHEV, stages=stages)

    def resize(self, trial: Trial, excess: PerMember, accepted: PerMember, active: PerMember) -> None:
        """From the trial's error over the one allowed."""
        plan, clock = trial.plan, trial.dense.clock
        order = plan.stages if plan.scheme == Scheme.EXTRAPOLATED else ERROR_ORDERS.get(plan.scheme, 5)
        wanted = np.clip(0.9 * np.maximum(excess, 1e-12) ** (-1 / order), *GROWTH)
        growth = 2 ** (np.floor(4 * np.log2(wanted)) / 4)  # in quarter octaves
        by_time = np.minimum(clock.until(1 + growth) - clock.length, LONGEST_LEAP * clock(1))
        by_damage = growth * plan.size / np.maximum(trial.end.approach.speed, trial.start.approach.speed)
        onward = np.where(plan.by_damage, by_damage, by_time)
        was_cut_short = trial.is_jump | (~np.isnan(plan.stop) & (growth >= 1))
        onward = np.where(was_cut_short, np.maximum(onward, self.proposal), onward)
        self.proposal = np.where(accepted, onward, np.where(active, clock.until(growth), self.proposal))

    def follow(self, trial: Trial, accepted: PerMember, rise: PerMember) -> None:
        """From the factor by which the activity has grown in the trial."""
        start, end, lands = trial.start, trial.end, ~np.isnan(trial.plan.stop)
        self.has_landed |= bool(np.any(accepted & lands))
        decay = np.nan_to_num(np.log(rise) / np.log(end.elapsed / start.elapsed)).clip(-1, 0)
        power = np.maximum(np.round((1 + decay) / POWER_GRID), 1) * POWER_GRID
        self.power = np.where(accepted, np.where(trial.is_jump, 1, power), self.power)
        growth = np.log(end.approach.speed / start.approach.speed)
        by_itself = (growth >= -1e-6) & (growth <= STEEPEST * end.approach.speed * trial.last_duration)
        self.accelerates = np.where(accepted, by_itself & ~lands, self.accelerates)

    def _is_jump(self, here: Endpoint, plan: StepPlan, stop: Time, active: PerMember) -> bool:
        return bool(np.all(~active | (plan.stop - here.t <= INSTANT * stop)))

    def _choose_explicit(self, stiffness: float, lands: bool) -> None:
        """Six slopes reach a stiffness of 3, so the two of the shortest Chebyshev step must reach 1."""
        if self.is_stiff and stiffness < DORMAND_PRINCE_REACH / 3 and not lands:
            self.is_stiff, self.patience = False, PATIENCE
        elif not self.is_stiff and stiffness > 1.5 * DORMAND_PRINCE_REACH:
            self.is_stiff, self.patience = self.patience == 0, max(self.patience - 1, 0)

    def _sized(self, here: Endpoint, length: PerMember, stop: Time, active: PerMember, stretch: float) -> StepPlan:
        """A step of about this length. It is stretched or halved, so as to leave no sliver before the stop."""
        (margin, fastest, speed), left = here.approach, stop - here.origin - here.elapsed
        lands = active & ((stretch * length >= left) | (left <= INSTANT * stop))
        is_fast = (length * speed > SLOW_DAMAGE) | (here.elapsed * speed > RUNAWAY)
        by_damage = active & ~lands & self.accelerates & is_fast & (not self.is_implicit)  # its stages need their times
        past_limit = 1.02 * margin * speed / fastest + SLOW_DAMAGE
        in_time = np.where(lands, left, np.minimum(length, left / 2)) * active
        size = np.where(by_damage, np.minimum(length * speed, past_limit), in_time)
        power = np.where(~by_damage & (size > CURVED * here.elapsed), self.power, 1.0)
        return StepPlan(by_damage, size, np.where(lands, stop, np.nan), power)
