"""Whether a jump over cycles holds, and how long the next one is."""

import os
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

OTHERS = float(
    os.environ.get("OTHERS", 10)
)  # times the tolerance, for all but the damage. They hold the error of the steps, which is no smooth one
LAST_CORRECTION = float(os.environ.get("LAST", 1))  # of the allowed error. What it leaves is several times less
MOST_PASSES = 5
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
    error: The cycles by which the jumps so far may have put the damage ahead or behind, all added up.
    """

    def __init__(self, model: Model, schedule: Schedule, tolerance: float, memory: Memory):
        self._model, self._schedule, self._tolerance, self._rupture = model, schedule, tolerance, Rupture(model)
        self._wanted, self.error = (
            np.full(model.batch, memory.get(*own)) for own in (("wanted", 1.0), ("jump_error", 0.0))
        )
        self._passes, self._last_correction = np.zeros(model.batch, int), np.full(model.batch, np.inf)
        kinds = {block.variable.name: block.variable.is_tensor for block in model.blocks}
        self._is_scalar = ~np.array(list(kinds.values())).reshape(-1, *[1] * len(model.batch))
        self._is_damage = self._rupture.is_damage.reshape(self._is_scalar.shape)

    def memory(self) -> Memory:
        return {"wanted": float(self._wanted), "jump_error": float(self.error)}

    def choose(
        self, past: bdf.Past, end: Landing, length: PerMember, order: PerMember, is_cycle: PerMember, turns: PerMember
    ) -> Choice:
        model, is_trial, allowed = self._model, length > 1, self._allowed(end)
        orders = range(1, bdf.HIGHEST_ORDER + 1)
        errors = np.array([model.peaks(np.nan_to_num(past.error(end.cycles, end.values, own))) for own in orders])
        excesses = np.where(np.isnan(past.times[1:]), np.nan, (errors / allowed).max(axis=1))
        excess, correction = np.choose(order - 1, excesses), (model.peaks(end.correction) / allowed).max(axis=0)
        has_settled = correction <= LAST_CORRECTION
        is_accepted = ~is_trial | (end.is_whole & has_settled & (excess <= 1))
        may_settle = (correction < self._last_correction) & (self._passes + 1 < MOST_PASSES)
        again = ~is_accepted & end.is_whole & ~has_settled & may_settle & (excess - correction <= 1)
        if os.environ.get("TRACE"):
            print(
                end.cycles,
                length,
                order,
                "acc" if np.all(is_accepted) else "again" if np.all(again) else "REJ",
                np.round(np.choose(order - 1, errors) / allowed, 2),
                np.round(model.peaks(end.correction) / allowed, 2),
                np.round(excesses, 2),
                flush=True,
            )
        self._passes, self._last_correction = (self._passes + 1) * again, np.where(again, correction, np.inf)

        factor, best = bdf.next_step(excesses, np.where(is_accepted, order, order - 1))
        is_short = is_accepted & (length <= SHORT * self._wanted) & (length < past.times[0] - past.times[1])
        grown = np.where(
            is_short, self._wanted, np.maximum(factor * length, self._wanted * np.minimum(factor / bdf.GROWTH[1], 1))
        )
        cut = length * np.where(end.is_whole & has_settled, np.minimum(factor, 0.7), 0.4)
        wanted = np.where(again, self._wanted, np.where(is_accepted, grown, cut))
        reached = np.where(is_accepted, end.cycles, past.times[0])
        first, last = self._schedule.duty_from(reached)
        wanted = np.where(
            is_cycle & (reached > first), np.where(is_accepted, np.fmin(wanted, self._safe(end)), wanted), 1
        )
        left = np.minimum(last, self._schedule.marked_from(reached) + 1) - reached
        whole = np.maximum(np.floor(wanted), 1)
        even = np.where(np.isfinite(left), np.ceil(left / np.ceil(left / whole)), 1)

        self._wanted = np.where(turns, wanted, self._wanted)
        if not model.batch and is_trial and is_accepted and (speed := model.peak(self._rupture.damage(end.change))):
            self.error = self.error + errors[order - 1][self._rupture.is_damage].max() / speed
        verdict = np.select(
            [~turns, is_short, is_accepted, again],
            [Verdict.NONE, Verdict.REPLACING, Verdict.ACCEPTED, Verdict.AGAIN],
            Verdict.REJECTED,
        )
        keeps_order = again | is_short | ~end.is_whole
        return Choice(
            verdict,
            np.where(again, length, even).astype(int),
            np.where(even == 1, 1, np.where(keeps_order, order, best)),
        )

    def _allowed(self, end: Landing) -> np.ndarray:
        """(variable, ...). While damage runs away, an error counts by the cycles that it stands for."""
        model, is_damage = self._model, self._rupture.is_damage
        scales = np.where(self._is_scalar, np.maximum(end.scales, model.peaks(end.values)), end.scales)
        age = end.cycles - self._schedule.duty_from(end.cycles - 1)[0]
        haste = age * model.peaks(end.change)[is_damage][0] / scales[is_damage][0]
        tolerances = np.where(self._is_damage, 1, OTHERS) * self._tolerance
        return scales * np.maximum(tolerances, np.minimum(tolerances * haste, ROUGHEST))

    def _safe(self, end: Landing) -> PerMember:
        rupture = self._rupture
        return SAFE_SHARE / self._model.peak(
            rupture.damage(end.change) / (rupture.log_limit - rupture.damage(end.values))
        )
