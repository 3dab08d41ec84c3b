"""The rupture time of another part under the fitted law."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from kachanov.accuracy.loop import refine_to_accuracy
from kachanov.accuracy.runs import RoundSolver
from kachanov.case.load import changed
from kachanov.identification.estimation.unknowns import following
from kachanov.identification.runs.forward import Outcome, Request
from kachanov.identification.runs.specimens import Specimen
from kachanov.identification.uncertainty.intervals import Intervals
from kachanov.identification.uncertainty.profiles import least_at
from kachanov.solver.progress import say
from kachanov.verification.findings import Refinement

ACCURACY = 0.005  # unless the part's case asks for another
CHECKPOINT_SECONDS = 300
FELT = 5e-3  # of the life, over the whole range of an unknown that is not identifiable


class Prediction:
    """The value and its numerical bar come from refinement, and the law's share from runs on the part's own mesh.

    Args:
        index: The part's place among the specimens.
        scratch: A folder in which the rounds of the refinement outlast a kill.
    """

    COLUMNS = ("case", "value", "low", "high", "numerical_error", "stress_low", "stress_high", "extrapolated")

    def __init__(self, intervals: Intervals, index: int, name: str, scratch: Path | None):
        self._intervals, self._index, self._name = intervals, index, name
        self._misfit, self._x = intervals.linear.misfit, intervals.linear.x
        self._part: Specimen = self._misfit.bench.specimens[index]
        self.warnings: list[str] = []
        say(stage := f"predicting {name}")
        self._misfit.bench.stage = stage

        base = self._runs([self._x])[0]
        extrapolated = self._is_extrapolated(*base.stresses)
        value, bar = self._refined(base, RoundSolver(scratch, CHECKPOINT_SECONDS))
        low, high = (np.nan, np.nan) if np.isnan(value) else (0, np.inf)
        if np.isfinite(bar) and base.ruptured:
            below, above = self._uncertainty_of_law(base)
            low, high = max(value - bar, 0) * np.exp(-below), (value + bar) * np.exp(above)
        self.row = [name, value, low, high, bar, *base.stresses, int(extrapolated)]

    def _runs(self, points: list[np.ndarray], like: Outcome | None = None) -> list[Outcome]:
        requests: list[Request] = [
            replace(self._misfit.requests(x)[0], specimen=self._index, whole=True, plan=like.plan if like else None)
            for x in points
        ]
        return self._misfit.run(requests)

    def _refined(self, base: Outcome, solver: RoundSolver) -> tuple[float, float]:
        case = following(self._part.case, self._misfit.unknowns.changes(self._x))
        settings: dict[str, object] = {"study.accuracy": case.study.accuracy or ACCURACY, "study.quantities": None}
        if self._part.steady and base.ruptured:  # time.end was a guess, made before the law was known
            settings |= {"time.end": 3 * base.life, "output.snapshots": None, "study.until": None, "tables": None}
        run = refine_to_accuracy(changed(case, settings), solver)
        self.warnings += [f"{case.source}: {warning}" for warning in run.warnings.splitlines()]
        value, bar = float(run.rupture_time), float(run.rupture_time_error)
        if np.isnan(value):
            self._warn(f"no rupture by t = {float(run.time[-1]):g}. Extend its load and time.end for a life")
        elif np.isnan(bar):
            self._warn(f"has no interval, as {Refinement.from_json(run.refinement).accuracy.reason}")
        return value, bar

    def _uncertainty_of_law(self, base: Outcome) -> tuple[float, float]:
        """How far the logarithm of the life may lie below and above, for all that is uncertain in the law."""
        intervals, pairs = self._intervals, self._misfit.neighbours(self._x, "forward")
        lives = np.log([outcome.life for outcome in self._runs([x for pair in pairs for x in pair], base)])
        gradient = (lives[::2] - lives[1::2]) / [(up - down).sum() for up, down in pairs]
        reach = np.full(2, intervals.spread.half_width(gradient) + abs(gradient @ intervals.shift))
        for index, ends in intervals.open.items():
            if abs(gradient @ intervals.linear.direction(index)) * np.ptp(ends) > FELT:
                fits = [least_at(intervals.linear, self._x, index, end)[0] for end in ends]
                moves = np.log([outcome.life / base.life for outcome in self._runs([self._x, *fits])])
                reach += -moves.min(), moves.max()
                self._warn("its life depends on what the data could not identify. The interval spans all of that")
        return reach[0], reach[1]

    def _is_extrapolated(self, low: float, high: float) -> bool:
        least, most = self._misfit.reach(self._x)
        if outside := low < 0.98 * least or high > 1.02 * most:
            self._warn(
                f"the stress at its hot spot, {low:.4g} rising to {high:.4g}, lies outside the {least:.4g} to "
                f"{most:.4g} that the experiments reached. The interval holds only if the law goes on as fitted"
            )
        return outside

    def _warn(self, message: str) -> None:
        self.warnings.append(f"predict: {self._name}: {message}")
