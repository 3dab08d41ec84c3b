"""Whether a jump over cycles holds, and how long the next one is."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from kachanov.problem.loading.schedule import Schedule
from kachanov.solver.models.model import Model, PerMember
from kachanov.solver.stepping import bdf
from kachanov.solver.stepping.adaptive import ROUGHEST
from kachanov.solver.stepping.integrator import Memory
from kachanov.solver.stepping.plan import Scheme, StepPlan
from kachanov.solver.stepping.rupture import Rupture

# Of the tolerance. The errors of smooth jumps all have one sign, and add up. Those of a body that yields mostly cancel.
SMOOTH = 0.2
MOST_PASSES = 5
RATES = (0.1, 0.4)  # the share of Newton's correction that the next one is taken to be: at least, and at most
DOUBT = 1.1  # on that share, for each jump that has not measured it
CUTS = (0.7, 0.4)  # of a jump that is taken back: at most, if it was not accurate enough; if it did not settle
LEADING = 0.9  # of the largest damage: a node with more may be the one that breaks
IDLE = 0.1  # of the largest gain of damage in a cycle, which a node is taken to have at least
SAFE_SHARE = 0.8  # of the cycles that are left at the present rate of damage
SHORT = 0.25  # of the jump that was wanted: the start before so short a one adds nothing to the polynomial but noise


class Verdict(IntEnum):
    NONE = 0  # for a member whose leg has not ended
    REJECTED = 1
    AGAIN = 2
    ACCEPTED = 3
    REPLACING = 4  # accepted, in place of the start before


class Choice(NamedTuple):
    """On a leg, with the length in cycles and the order of the next one."""

    verdict: PerMember
    length: PerMember
    order: PerMember

    @classmethod
    def of(cls, plan: StepPlan) -> "Choice":
        return cls(*(np.asarray(own).astype(int) for own in (plan.stop, plan.size, plan.power)))

    def as_plan(self) -> StepPlan:
        """To be kept among the steps, so that a neighbouring run takes the very same jumps."""
        return StepPlan(np.array(False), self.length, self.verdict, self.order, scheme=Scheme.CYCLES)


class Landing(NamedTuple):
    """The end of a leg.

    Attributes:
        cycles: Up to it.
        values: With Newton's `correction`.
        change: Of the values in the leg.
        scales: The largest of each variable in it.
        is_whole: Whether it got there, with no rupture, collapse or failure.
    """

    cycles: PerMember
    values: np.ndarray
    change: np.ndarray
    correction: np.ndarray
    scales: np.ndarray
    is_whole: PerMember


class JumpControl:
    """Attributes:
    drift: Like the values. For each node's damage, the cycles by which the jumps are estimated to have put it ahead.
    """

    def __init__(self, model: Model, schedule: Schedule, tolerance: float, memory: Memory):
        self._model, self._schedule, self._rupture = model, schedule, Rupture(model)
        self._tolerance = tolerance * (1 if model.yields and model.is_meshed else SMOOTH)
        self._wanted, self.drift = np.full(model.batch, memory.get("wanted", 1.0)), np.zeros((model.size, *model.batch))
        self._passes, self._last_correction = np.zeros(model.batch, int), np.full(model.batch, np.inf)
        self._rate = np.full(model.batch, memory.get("rate", RATES[1]))
        self._is_damage = self._rupture.is_damage.reshape(-1, *[1] * len(model.batch))

    def memory(self) -> Memory:
        return {"wanted": float(self._wanted), "rate": float(self._rate)}

    def error(self, values: np.ndarray) -> float:
        """Of a single run that ends with these values: the drift where it may break, as a time."""
        damage, drift = self._rupture.damage(values), self._rupture.damage(self.drift)
        leads = damage >= LEADING * self._model.peak(damage)
        return float(self._model.peak(abs(drift) * leads)) * (self._schedule.period or 0)

    def choose(self, past: bdf.Past, end: Landing, length: PerMember, order: PerMember, turns: PerMember) -> Choice:
        allowed, orders = self._allowed(end), range(1, bdf.HIGHEST_ORDER + 1)
        errors = [np.nan_to_num(past.error(end.cycles, end.values, own)) for own in orders]
        excesses = np.where(np.isnan(past.times[1:]), np.nan, [self._excess(own, allowed) for own in errors])
        excess, correction = np.choose(order - 1, excesses), self._excess(end.correction, allowed)
        is_first = self._passes == 0
        self._rate = np.where(
            turns & end.is_whole, np.where(is_first, DOUBT * self._rate, correction / self._last_correction), self._rate
        ).clip(*RATES)
        has_settled = end.is_whole & (correction * self._rate <= RATES[1])
        is_accepted = (length == 1) | (has_settled & (excess <= 1))
        may_settle = end.is_whole & (correction < self._last_correction) & (self._passes + 1 < MOST_PASSES)
        again = ~is_accepted & ~has_settled & may_settle & (excess - correction <= 1)
        self._passes, self._last_correction = (self._passes + 1) * again, np.where(again, correction, np.inf)
        self._add_drift(np.where(turns & is_accepted & (length > 1), np.choose(order - 1, errors), 0), end.change)

        factor, best = bdf.next_step(excesses, np.where(is_accepted, order, order - 1))
        is_short = is_accepted & (length <= SHORT * self._wanted) & (length < past.times[0] - past.times[1])
        grown = np.maximum(factor * length, self._wanted * np.minimum(factor / bdf.GROWTH[1], 1))
        grown = np.fmin(np.where(is_short, self._wanted, grown), self._safe(end))
        cut = length * np.where(has_settled, np.minimum(factor, CUTS[0]), CUTS[1])
        wanted, reached = np.select([again, is_accepted], [self._wanted, grown], cut), past.times[0]
        wanted, onward = self._within_duty(wanted, np.where(is_accepted, end.cycles, reached))
        self._wanted = np.where(turns, wanted, self._wanted)
        verdicts = [Verdict.NONE, Verdict.REPLACING, Verdict.ACCEPTED, Verdict.AGAIN]
        verdict = np.select([~turns, is_short, is_accepted, again], verdicts, Verdict.REJECTED)
        length, keeps_order = np.where(again, length, onward).astype(int), again | is_short | ~end.is_whole
        return Choice(verdict, length, np.where(length == 1, 1, np.where(keeps_order, order, best)))

    def _within_duty(self, wanted: PerMember, reached: PerMember) -> tuple[PerMember, PerMember]:
        """What is wanted, which starts anew with a duty; and the length that leads evenly to its end, or to a mark."""
        first, last = self._schedule.duty_from(reached)
        wanted = np.where(reached > first, wanted, 1)
        left = np.minimum(last, self._schedule.marked_from(reached) + 1) - reached
        return wanted, np.where(np.isfinite(left), np.ceil(left / np.ceil(left / np.maximum(np.floor(wanted), 1))), 1)

    def _excess(self, errors: np.ndarray, allowed: np.ndarray) -> PerMember:
        """Only the damage counts with its worst node, as single points yield in one trial and not in the next."""
        model, sizes = self._model, self._model.peaks(errors)
        if model.is_meshed:
            sizes = np.where(self._is_damage, sizes, np.sqrt(model.means(errors**2)))
        return (sizes / allowed).max(axis=0)

    def _allowed(self, end: Landing) -> np.ndarray:
        """(variable, ...). While damage runs away, an error counts by the cycles that it stands for.

        Early on, it counts against the damage that is expected by the next mark, if that grows as the root of time.
        """
        model, is_damage = self._model, self._rupture.is_damage
        scales = np.maximum(end.scales, model.peaks(end.values))
        age = end.cycles - self._schedule.duty_from(end.cycles - 1)[0]
        haste = age * model.peaks(end.change)[is_damage][0] / scales[is_damage][0]
        ahead = np.minimum(self._schedule.marked_from(end.cycles - 1) + 1 - end.cycles, self._safe(end))
        youth = np.where(self._is_damage, np.sqrt(1 + ahead / age), 1)
        return scales * np.maximum(self._tolerance, np.minimum(self._tolerance * np.fmax(haste, youth), ROUGHEST))

    def _safe(self, end: Landing) -> PerMember:
        """The cycles in which no node is likely to break."""
        damage, limit = self._rupture.damage, self._rupture.log_limit
        return SAFE_SHARE / self._model.peak(damage(end.change) / (limit - damage(end.values)))

    def _add_drift(self, error: np.ndarray, change: np.ndarray) -> None:
        damage = self._rupture.damage
        gain = np.maximum(damage(change), IDLE * self._model.peak(damage(change)))
        damage(self.drift)[...] += np.where(gain > 0, damage(error) / gain, 0)
