"""Jumps over cycles, round an integrator that steps through one of them.

The values at the starts of the cycles are smooth in their number, although those within a cycle are not. A jump lays a
polynomial through the last few starts and the one that it aims at. It holds once the cycle just before that, stepped
through from the polynomial's own value, ends on it. This is backward differentiation over many revolutions (L. R.
Petzold, SIAM J. Numer. Anal. 18, 1981), and a jump of one cycle is that cycle itself.

Each pass through the landing cycle is a trial. A step that starts before the end of those that went before takes them
back, and one that starts after it has jumped.
"""

from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from kachanov.failures import KachanovError
from kachanov.problem.loading.schedule import Schedule
from kachanov.solver.models.cycle import CycleResponse
from kachanov.solver.models.model import PerMember, Time
from kachanov.solver.stepping.adaptive import Adaptive
from kachanov.solver.stepping.bdf import Past, weights
from kachanov.solver.stepping.integrator import Ending, Memory, Restart
from kachanov.solver.stepping.jump_control import Choice, JumpControl, Landing, Verdict
from kachanov.solver.stepping.pattern import Pattern
from kachanov.solver.stepping.plan import StepPlan
from kachanov.solver.stepping.planned import PlannedStep, Replay


class Settled(NamedTuple):
    """The last point that nothing can take back, and all that is needed to go on from there."""

    t: float
    values: np.ndarray
    memory: Memory
    past: Past | None
    drift: np.ndarray | None


class Jumping:
    """A *leg* is one cycle of a duty, or the time until the next duty. All members of a batch end theirs together.

    Values are those of the steps, with -ln(1 - d) for the damage. The times of the past are counts of cycles.

    Args:
        memory, past: As `settled` gave them, if it goes on from there.
        inner: If it replays steps, the choices of the jumps are among those.
    """

    _taken: Pattern
    _has_own_steps: bool
    _scales: np.ndarray
    _response: CycleResponse | None

    def __init__(
        self,
        inner: Adaptive | Replay,
        schedule: Schedule,
        tolerance: float,
        memory: Memory,
        past: Past | None = None,
    ):
        self.model, self.stepper, self._inner, self._schedule = inner.model, inner.stepper, inner, schedule
        self.control = JumpControl(self.model, schedule, tolerance, memory)
        self._time, self._real = inner.t + 0.0, inner.here.z[:-1]  # where the last accepted leg has ended
        self._past = past or Past.of(schedule.cycle_at(inner.t), self._real)
        self._length, self._order = (np.full(self.model.batch, int(memory.get(name, 1))) for name in ("jump", "order"))
        self._pattern = Pattern(memory)
        self._can_only_grow, self._may_fall = np.zeros((2, *self._real.shape), bool)
        for block in self.model.blocks:
            block.of(self._can_only_grow)[...] = block.variable.only_grows
        if self.model.is_meshed and any(block.variable.adds_to_damage for block in self.model.blocks):
            self.stepper.rupture.damage(self._may_fall)[...] = (
                True  # what is projected to the nodes does, beside a peak
            )
        self._moved: Restart | None = None
        self._remember()
        self._begin(np.array(True), self._predicted())

    @property
    def t(self) -> PerMember:
        return np.where(self._length > 1, self._time, self._inner.t)

    @property
    def life(self) -> PerMember:
        return np.where(self._length > 1, np.nan, self._inner.life)

    @property
    def failed(self) -> PerMember:
        return self._inner.failed & (self._length == 1)

    @property
    def has_ended(self) -> PerMember:
        inner = self._inner
        return inner.has_ended & ((self._length == 1) | (isinstance(inner, Replay) and inner.is_spent))

    @property
    def ending(self) -> Ending | None:
        return self._inner.ending

    def memory(self) -> Memory:
        return self._inner.memory() | {"life": float(self.life)}

    def next_stop(self, schedule: Schedule) -> Time:
        """It finds its own, as a step may have to start anew elsewhere."""
        return schedule.end

    def settled(self) -> Settled:
        """Of a single run."""
        if not self._is_cycle:
            self._time, self._real = self._inner.t, self._inner.here.z[:-1]
            self._remember()
        values = self.stepper.rupture.from_logarithm(self._real)
        return Settled(
            float(self._time), values, self._memory, self._past if self._is_cycle else None, self.control.drift
        )

    def step(self, stop: Time, active: PerMember) -> PlannedStep:
        inner, before = self._inner, list[StepPlan]()
        while True:
            before += self._turns(active)
            try:
                step = self._step(active & self._is_under_way)
            except KachanovError:
                if self.model.batch or self._length == 1 or isinstance(inner, Replay):
                    raise
                inner.failed = np.array(True)
                continue
            is_trial = self._length > 1
            if self.model.batch or not (is_trial and inner.has_ended):
                break
        life, fraction = np.where(is_trial, np.nan, step.life), np.where(is_trial, 1.0, step.fraction)
        restart, self._moved = self._moved, None
        return replace(step, life=life, fraction=fraction, restart=restart, choices=(before, self._turns(active)))

    @property
    def _is_under_way(self) -> PerMember:
        return (self._inner.t < self._target) & ~self._inner.has_ended

    def _turns(self, active: PerMember) -> list[StepPlan]:
        """The choices that are due."""
        made = []
        while self._is_due(active):
            made.append(self._turn(active).as_plan())
        return made

    def _is_due(self, active: PerMember) -> bool:
        if isinstance(self._inner, Replay):
            return self._inner.is_at_choice
        return not np.any(active & self._is_under_way) and bool(np.any(active & ~self.has_ended))

    def _step(self, active: PerMember) -> PlannedStep:
        inner, stop = self._inner, self._inner.next_stop(self._schedule)
        is_patterned = isinstance(inner, Adaptive) and not self.model.batch and self._is_cycle
        step = self._step_in_pattern(cast(Adaptive, inner), float(stop)) if is_patterned else inner.step(stop, active)
        trial = step.trial
        if np.any(self._is_cycle):
            self._scales = np.fmax(self._scales, np.where(step.accepted, self.model.scales(trial.end.state), 0))
        if self._response:
            change, duration = (step.arrival.z - trial.start.z)[:-1], step.arrival.t - trial.start.t
            self._response.add(change, duration, trial.end.state, step.accepted, trial.plan.scheme.is_implicit)
        return step

    def _step_in_pattern(self, inner: Adaptive, stop: float) -> PlannedStep:
        """A trial repeats the steps of an earlier cycle, as far as those are accurate in it."""
        start = float(self._cycle * self._schedule.period)
        inner.repeated = plan = self._pattern.plan(start, float(inner.t), stop) if self._length > 1 else None
        step = inner.step(stop, np.array(True))
        self._has_own_steps, inner.repeated = self._has_own_steps or inner.repeated is not plan, None
        self._taken.add(step.trial.plan, float(inner.t) - start)
        return step

    def _turn(self, active: PerMember) -> Choice:
        """At the end of a leg: judge it, and begin the next."""
        inner, (end, again) = self._inner, self._landing()
        if isinstance(inner, Replay):
            choice = Choice.of(inner.next_choice())
        else:
            choice = self.control.choose(self._past, end, self._length, self._order, active & ~self.has_ended)
        turns = choice.verdict > Verdict.NONE
        self._length = np.where(turns, choice.length, self._length)
        self._order = np.where(turns, choice.order, self._order)
        if has_advanced := np.any(choice.verdict >= Verdict.ACCEPTED):
            self._accept(end, choice)
        self._past.values[0] = np.where(self._length == 1, self._real, self._past.values[0])
        if has_advanced:
            self._remember()
        self._begin(turns, np.where(choice.verdict == Verdict.AGAIN, again, self._predicted()))
        return choice

    def _landing(self) -> tuple[Landing, np.ndarray]:
        """With the values from which another pass would start: one step of Newton's method on."""
        inner, real, again = self._inner, self._inner.here.z[:-1], self._start
        count = np.where(self._is_cycle, self._cycle + 1, self._schedule.cycle_at(inner.t))
        is_whole, values = (inner.t >= self._target) & np.isnan(inner.life) & ~inner.failed, real
        if self._response and np.any(has_landed := (self._length > 1) & is_whole):
            through = self._past.pushed(count, real)
            share = weights(through.times, count - 1, self._order)[0]  # that the end has in the start
            defect = np.where(has_landed, through.at(count - 1, self._order) - self._start, 0)
            values = np.where(has_landed, self._possible(real + self._response.correction(defect, share)), real)
            again = self._start + defect + share * (values - real)
        return Landing(count, values, real - self._start, values - real, self._scales, is_whole), again

    def _accept(self, end: Landing, choice: Choice) -> None:
        inner, is_accepted = self._inner, choice.verdict >= Verdict.ACCEPTED
        goes_on = self._is_cycle & (end.cycles < self._duty[1])
        past = self._past.popped().where(choice.verdict == Verdict.REPLACING, self._past).pushed(end.cycles, end.values)
        self._past = past.where(goes_on, Past.of(end.cycles, inner.here.z[:-1])).where(is_accepted, self._past)
        self._time = np.where(is_accepted, inner.t, self._time)
        self._real = np.where(is_accepted, inner.here.z[:-1], self._real)
        self._pattern = self._taken if self._has_own_steps else self._pattern
        if isinstance(inner, Adaptive):
            gain = self.model.peak(self.stepper.rupture.damage(end.change))
            inner.most_damage = np.where(is_accepted, np.where(goes_on & (gain > 0), gain, np.inf), inner.most_damage)

    def _possible(self, values: np.ndarray) -> np.ndarray:
        """Nothing that accumulates is negative, and a nodal twin follows its points."""
        values = np.where(self._can_only_grow, np.maximum(values, 0), values)
        self.model.project_twins(values)
        return values

    def _predicted(self) -> np.ndarray:
        return self._past.at(self._past.times[0] + self._length - 1, self._order)

    def _begin(self, turns: PerMember, start: np.ndarray) -> None:
        """The next leg of these members. A trial starts from these values."""
        inner, schedule, is_trial = self._inner, self._schedule, self._length > 1
        self._cycle = schedule.cycle_at(self._time) + self._length - 1
        self._duty = schedule.duty_from(self._cycle)
        self._is_cycle = self._duty[0] <= self._cycle
        next_start = np.where(self._is_cycle, self._cycle + 1, self._duty[0])
        self._target = np.where(np.isfinite(next_start), schedule.start_of(np.nan_to_num(next_start, posinf=0)), np.inf)
        start = self._possible(np.where(self._can_only_grow & ~self._may_fall, np.maximum(start, self._real), start))
        self._start = np.where(turns, np.where(is_trial, start, self._real), inner.here.z[:-1])
        t = np.where(turns, np.where(is_trial, schedule.start_of(self._cycle), self._time), inner.t)
        has_moved = bool(np.any(t != inner.t))
        if has_moved or np.any(self._is_cycle & (t > 0) & (t < schedule.end)):
            inner.restart(t, self._start, turns)
        self._moved = Restart(inner.here.state, bool(np.any(is_trial))) if has_moved or self._moved else None
        self._scales, self._taken = self.model.scales(inner.here.state), Pattern({})
        self._has_own_steps = not np.any(is_trial)
        self._response = CycleResponse(self.model, inner.here.state) if np.any(is_trial) else None

    def _remember(self) -> None:
        if not self.model.batch:
            own = {"jump": float(self._length), "order": float(self._order)}
            self._memory = self._inner.memory() | self.control.memory() | own | self._pattern.memory()
