"""The adaptive integrator: it tries the steps that control.py plans, and accepts those within the tolerance."""

from dataclasses import fields

import numpy as np

from kachanov.failures import KachanovError, SolveError
from kachanov.physics.variables import NO_SCALE
from kachanov.solver.models.model import PerMember, State, Time
from kachanov.solver.stepping.control import StepSize, first_length, stiffness_of
from kachanov.solver.stepping.integrator import Memory
from kachanov.solver.stepping.plan import Scheme, StepPlan
from kachanov.solver.stepping.planned import PlannedIntegrator, PlannedStep
from kachanov.solver.stepping.rupture import BEYOND_LIMIT
from kachanov.solver.stepping.schemes import chebyshev_reach, error_from_bubble
from kachanov.solver.stepping.stepper import Endpoint, Stepper, Trial

ROUGHEST = 0.03  # the error of a step at most, in -ln(1 - d) and relative to any scale, however brief
SECOND_ORDER_BELOW = 1e-4  # of the tolerance. A finer one is tightened, as many Chebyshev steps' errors add up
FINEST = 1e-11  # of that tightened tolerance, above round-off
MOST_RELAXED = 10  # an error that relaxes within a step is overestimated by about half the stiffness, up to this
LAST_MOMENT = 1e-5  # of the life, unless the tolerance is less: a rupture that is surely this close is not stepped to
UNSTABLE = 10  # e-folds, if a disturbance had grown for all the time so far as it does now
REJECTIONS = 60  # in a row
SLACK = 3  # of the tolerance, for a step that repeats one of an earlier cycle


class Adaptive(PlannedIntegrator):
    """Goes on from `state`, with the `memory` of an earlier integrator if it has one.

    Attributes:
        repeated: The next step to try in place of one of its own choice. It is None again if that has failed.
        most_damage: The scale of the damage at most. The errors of all cycles add up, so it is what one of them does.
    """

    def __init__(self, stepper: Stepper, tolerance: float, state: State, memory: Memory, only_implicit: bool = False):
        super().__init__(stepper, state, memory)
        model = stepper.model
        self.tolerance, self._only_implicit = tolerance, only_implicit
        self._scales, self._relaxation = model.scales(state), model.relaxation(state)
        self._rejections = np.zeros(model.batch, int)
        self._failure: KachanovError | None = None
        self.repeated: StepPlan | None = None
        self.most_damage = np.full(model.batch, memory.get("most_damage", np.inf))
        power = np.where(state.t == 0, 1 + model.time_exponent(state), 1.0)
        self.control = StepSize(first_length(self._activity(self.here), power), power, accelerates=power == 1)
        vars(self.control).update({f.name: np.array(memory[f.name])[()] for f in fields(StepSize) if f.name in memory})
        self.control.is_implicit |= only_implicit

    def memory(self) -> Memory:
        own = vars(self.control) | ({"most_damage": self.most_damage} if np.isfinite(self.most_damage) else {})
        return super().memory() | {name: np.asarray(value).item() for name, value in own.items()}

    def restart(self, t: PerMember, values: np.ndarray, members: PerMember) -> None:
        super().restart(t, values, members)
        self._scales, self._relaxation = self.model.scales(self.here.state), self.model.relaxation(self.here.state)
        self._rejections, self._failure = 0 * self._rejections, None
        lost = members & ~(self.control.proposal > 1e-9 * t)  # in a trial that has failed
        self.control.proposal = np.where(lost, first_length(self._activity(self.here), 1.0), self.control.proposal)
        self.control.accelerates = self.control.accelerates & ~members

    def step(self, stop: Time, active: PerMember) -> PlannedStep:
        while True:
            step = self._attempt(stop, active & ~self.failed)
            is_vanishing = ~(self.control.proposal > 1e-15 * self.here.elapsed)
            self.failed = (is_vanishing | (self._rejections > REJECTIONS)) & np.isnan(self.life)
            if np.any(self.failed) and not (step and self.model.batch):
                t = np.min(self.t)
                raise self._failure or SolveError(
                    f"the time step vanished at t = {t:g}. Check the law, loads and units"
                )
            if step and (np.any(step.accepted) or not np.any(active & ~self.failed)):
                return step

    def _attempt(self, stop: Time, active: PerMember) -> PlannedStep | None:
        """One trial for each active member, unless a stage overflows the law or finds no equilibrium."""
        control, plan = self.control, self._plan(stop, active)
        if self._rejections.any() or control.is_unstable:
            self.repeated = None
        plan = self.repeated or plan
        self._rejections += active
        try:
            trial, self._failure = self._take(plan), None
        except KachanovError as error:
            if plan.scheme == Scheme.JUMP:
                raise
            control.proposal, self._failure = self.here.clock(plan).length / 4, error
            return None
        scales, relaxation = self.model.scales(trial.end.state), self.model.relaxation(trial.end.state)
        excess, overshoots = self._excess(trial, np.fmax(self._scales, scales), stop), trial.end.t > stop
        if plan.scheme == Scheme.CHEBYSHEV:  # beyond its reach, its estimate of the error means nothing
            overreach = relaxation * trial.last_duration / chebyshev_reach(plan.stages + 1)
            excess = np.where(overreach > 1, np.maximum(excess, overreach**3), excess)
        accepted = active & (excess <= (SLACK if self.repeated else 1)) & ~overshoots
        self._rejections = np.where(accepted, 0, self._rejections)
        control.resize(trial, excess, accepted, active)
        control.accelerates = control.accelerates & ~overshoots  # only a step by damage can, so the next goes by time
        self._scales = np.where(accepted, scales, self._scales)
        self._relaxation = np.where(accepted, relaxation, self._relaxation)
        activity = self._activity(trial.end)
        control.follow(trial, accepted, activity / self._activity(trial.start))
        after_jump = np.where(accepted & trial.is_jump, first_length(activity, 1.0), np.inf)
        control.proposal = np.minimum(control.proposal, after_jump)
        return self._accept(trial, accepted, self._is_imminent(trial, accepted, stop))

    def _plan(self, stop: Time, active: PerMember) -> StepPlan:
        control, situation = self.control, (self.here, self._relaxation, stop, active)
        if control.is_unstable or np.any(self.model.instability(self.here.state) * self.t > UNSTABLE):
            control.is_unstable = control.is_implicit = True
        elif not self._only_implicit:
            control.choose_implicit(self.model, *situation)
        return control.plan(*situation, self.model.implicit_cost)

    def _take(self, plan: StepPlan) -> Trial:
        return self.stepper.take(self.here, plan)

    def _is_imminent(self, trial: Trial, accepted: PerMember, stop: Time) -> PerMember:
        """Whether damage runs away, and must reach its limit in the last moment, while this load lasts."""
        end, now = trial.end, trial.end.approach
        moment = np.minimum(min(self.tolerance, LAST_MOMENT) * end.t, stop - end.t)
        is_near = accepted & (now.speed > trial.start.approach.speed) & (now.margin <= moment * now.fastest)
        return is_near & (self.stepper.rupture.longest_wait(end.state) <= moment) if np.any(is_near) else is_near

    def _activity(self, at: Endpoint) -> PerMember:
        """How fast the state changes: the speed of damage, and the other variables' rates over their scales, if any."""
        relative = np.where(self._scales > NO_SCALE, self.model.peaks(at.rates) / self._scales, 0)
        return at.approach.speed + relative[~self.stepper.rupture.is_damage & self.model.has_rate].sum(axis=0)

    def _excess(self, trial: Trial, scales: np.ndarray, stop: Time) -> PerMember:
        """The error over the one allowed. While damage runs away, an error counts by the time that it stands for."""
        start, end, is_damage = trial.start, trial.end, self.stepper.rupture.is_damage
        for_life, for_others = self._tolerances(trial)
        horizon = np.minimum(end.t, stop - start.t)  # for which the load is sure to go on as it does
        change = np.minimum(horizon, ROUGHEST / (for_life * start.approach.fastest)) * self.model.peaks(start.rates)
        widened = np.maximum(scales, np.minimum(change, ROUGHEST / for_life * scales))
        scales[is_damage] = np.minimum(
            scales[is_damage], np.maximum(self.most_damage, end.approach.fastest * trial.last_duration)
        )
        of_values = self._errors(trial) / np.where(self._runs_away(trial), widened, scales)
        time_scale = np.minimum(end.t, np.maximum(horizon, scales[is_damage].max(axis=0) / end.approach.fastest))
        of_life = np.maximum(of_values[is_damage].max(axis=0), abs(trial.error[-1]) / time_scale.clip(1e-300))
        excess = np.maximum(of_life / for_life, np.maximum(of_values.max(axis=0), self._of_stress(trial)) / for_others)
        is_sound = np.isfinite(excess) & (end.approach.margin > -BEYOND_LIMIT) & (end.elapsed >= start.elapsed)
        return np.where(is_sound, excess, np.inf)

    def _tolerances(self, trial: Trial) -> tuple[float, float | PerMember]:
        """For the damage and the time, and for all else."""
        if trial.plan.scheme != Scheme.CHEBYSHEV:
            return self.tolerance, self.tolerance
        tightened = max(self.tolerance * min(self.tolerance / SECOND_ORDER_BELOW, 1) ** 0.5, FINEST)
        stiffness = stiffness_of(trial.plan, trial.start, self._relaxation)
        return tightened, self.tolerance * np.clip(stiffness / 2, 1, MOST_RELAXED)

    def _runs_away(self, trial: Trial) -> PerMember:
        start, end = trial.start, trial.end
        is_late = trial.plan.scheme.is_implicit & (start.elapsed * start.approach.speed > 1)
        is_faster = end.approach.speed > start.approach.speed
        return (trial.plan.by_damage | is_late) & (is_faster | self.control.is_unstable)

    def _errors(self, trial: Trial) -> np.ndarray:
        """(variable, ...)."""
        worst = self.model.peaks(trial.error[:-1])
        if self.control.is_unstable:  # single points snap, and only damage must follow each
            return np.where(self.stepper.rupture.is_damage, worst, self.model.means(trial.error[:-1]))
        if trial.plan.scheme == Scheme.DORMAND_PRINCE:
            _, change, *_, bubble = trial.dense.terms[:, :-1]
            return np.maximum(worst, error_from_bubble(self.model.peaks(bubble), self.model.peaks(change)))
        return worst

    def _of_stress(self, trial: Trial) -> float | PerMember:
        """Its relative error."""
        if trial.plan.scheme != Scheme.IMPLICIT:
            return 0.0
        control, largest = self.control, self.model.largest_stress
        control.largest_stress = np.fmax(control.largest_stress, largest(trial.start.state))
        return trial.stress_error / np.fmax(control.largest_stress, largest(trial.end.state))
