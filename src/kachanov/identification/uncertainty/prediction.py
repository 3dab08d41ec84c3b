"""The rupture time of another part under the fitted law."""

from contextlib import closing
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from kachanov.assessment.probability import importance
from kachanov.assessment.scatter import scatter_of
from kachanov.assessment.solves import Refined, Solves
from kachanov.case.load import changed
from kachanov.case.schema import Case
from kachanov.failures import SolveError
from kachanov.identification.runs.material import following
from kachanov.identification.runs.points import TOLERANCE as POINT_TOLERANCE
from kachanov.identification.runs.request import Request, RunOutcome
from kachanov.identification.uncertainty.chances import PartLife
from kachanov.identification.uncertainty.covariance import Spread
from kachanov.identification.uncertainty.extrapolation import extrapolations
from kachanov.identification.uncertainty.intervals import Intervals
from kachanov.identification.uncertainty.paced import PacedLife, UnsteadyLife
from kachanov.identification.uncertainty.profiles import least_at
from kachanov.solver.progress import say

COLUMNS = (
    *("case", "value", "low", "high", "numerical_error", "stress_low", "stress_high", "extrapolated"),
    *("part_low", "part_high"),
)
INERT = 1e-3  # of the life, for a factor of e on the rates
ACCURACY = 0.005  # unless the part's case asks for another
FELT = 5e-3  # of the life, over the whole range of an unknown that is not identifiable


class Prediction:
    """The value and its error bar come from refinement, and the law's share from runs on the part's own mesh.

    Args:
        index: The part's place among the setups.
        dates: By which its probability of failure is wanted.
        solves: Makes the refinement. It is closed when that is done.

    Attributes:
        row, probabilities: Its rows of predictions.csv and of probabilities.csv.
    """

    def __init__(self, intervals: Intervals, index: int, dates: tuple[float, ...], solves: Solves):
        self._intervals, self._index, self._solves = intervals, index, solves
        self._misfit, self._x = intervals.linear.misfit, intervals.linear.x
        self._part = self._misfit.runner.setups[index]
        self.name, self.warnings = self._part.name, list[str]()
        self.probabilities = [{"case": self._part.name, "time": t, "unsupported": 1} for t in dates]
        self.curve = pd.DataFrame()
        say(stage := f"predicting {self._part.name}")
        self._misfit.runner.stage = stage

        base = self._run(self._x)
        self._case = self._fitted_case(base)
        for warning in (outside := extrapolations(self._misfit, self._x, self._case, base)):
            self._warn(warning)
        self._extrapolated = bool(outside)
        of_law = of_part = np.array([0, np.inf])
        with closing(solves):
            value, error = self._refined(base)
            if np.isfinite(error) and base.ruptured:
                life, slack = self._uncertainty(base, value, error)
                numerical = np.log([max(value - error, 0), value + error])
                reaches = (spread.half_width + slack for spread in (life.law, life.both))
                of_law, of_part = (self._paced.lives(numerical + reach * [-1, 1]) for reach in reaches)
                if dates and (why := self._add_probabilities(life, np.array(dates))):
                    self._warn(f"has no probability of failure: {why}")
        if np.isnan(value):
            of_law = of_part = np.array([np.nan, np.nan])
        self.row = [self._part.name, value, *of_law, error, *base.stresses, int(self._extrapolated), *of_part]

    def _requests(self, x: np.ndarray, haste: float = 0) -> list[Request]:
        return [replace(self._misfit.requests(x)[0], setup=self._index, paces=(float(np.exp(haste)),))]

    def _run(self, x: np.ndarray) -> RunOutcome:
        return self._misfit.runner(self._requests(x))[0]

    def _life_at(self, haste: float) -> float:
        """Infinite if it outlasts its run."""
        (outcome,) = self._misfit.runner(self._requests(self._x, haste))
        return outcome.life if outcome.ruptured else np.inf

    def _fitted_case(self, base: RunOutcome) -> Case:
        case = following(self._part.case, self._misfit.unknowns.changes(self._x))
        settings: dict[str, object] = {"study.accuracy": case.study.accuracy or ACCURACY, "study.quantities": None}
        if self._part.has_steady_load and base.ruptured:  # time.end was a guess, made before the law was known
            settings |= {"time.end": 3 * base.life, "output.snapshots": None, "study.until": None}
            settings |= {f"tables.{name}": None for name in case.histories}
        return changed(case, settings)

    @cached_property
    def _study(self) -> Refined:
        return self._solves.refined(self._case)

    def _refined(self, base: RunOutcome) -> tuple[float, float]:
        if not self._part.meshes:
            if not base.ruptured:
                self._warn(f"no rupture by t = {self._part.horizon:g}. Extend its load and time.end for a life")
            return (base.life, 10 * POINT_TOLERANCE * base.life) if base.ruptured else (np.nan, np.nan)
        run = self._study.run
        self.warnings += [f"{self._case.source}: {warning}" for warning in run.warnings.splitlines()]
        value, error = float(run.rupture_time), float(run.rupture_time_error)
        if np.isnan(value):
            self._warn(f"no rupture by t = {float(run.time[-1]):g}. Extend its load and time.end for a life")
        elif np.isnan(error):
            self._warn(f"has no interval, as {self._study.doubt}")
        return value, error

    def _uncertainty(self, base: RunOutcome, value: float, error: float) -> tuple[PartLife, np.ndarray]:
        """And what the fit's mesh and the open unknowns add to the logarithm of the life, below and above."""
        intervals, noise, data = self._intervals, self._intervals.noise, self._misfit.data

        def log_life(request: Request, outcome: RunOutcome) -> np.ndarray:
            return np.log(outcome.life / request.time_scales(self._part))

        *slopes, by_pace = self._misfit.derivatives(self._x, log_life, self._requests)[0]
        gradient = np.pad(slopes, (0, data.paces))
        shift, play = abs(gradient @ intervals.shift), self._play(gradient, base)

        # A part has a pace of its own, and its life strays from that as far as the specimens' lives did.
        own = np.zeros(data.scatter + 1)
        own[-1], is_steady = (by_pace * noise.scatter) ** 2, self._part.has_steady_load
        unit = 1 if is_steady else abs(by_pace)  # what a share of a specimen's life is worth in the part's
        self._paced = PacedLife() if is_steady else UnsteadyLife(self._life_at, base.life, by_pace)
        if linked := [data.component[series.rows[0]] for series in data.lives if series.pace >= 0]:
            widest = max(linked, key=lambda component: np.nan_to_num(noise.found[component]))
            own[widest] = (unit * np.nan_to_num(noise.found[widest])) ** 2
        spread = intervals.covariance.spread
        law, scatter, both = spread(gradient), spread(0 * gradient, own), spread(gradient, own)
        if bias := self._bias(value):
            law, both = (found + replace(bias, error=unit * bias.error) for found in (law, both))
        if unit < INERT:
            self._warn("has no interval, as its life ends at a jump of the load, which hides what the constants do")
            law = both = Spread(1, 0)
        if np.isnan(noise.scatter):
            both = Spread(np.nan, 1)
        self._is_open = bool(play.any())
        log_lives = np.log(value) + np.array([[0], [-1], [1]]) * (error / value + shift)
        return PartLife(log_lives, np.ones(1), law, scatter, both), shift + play

    def _bias(self, life: float) -> Spread | None:
        """A law that misses the curves is trusted only as far as measured lives bear it out."""
        adequacy, bias = self._intervals.adequacy, self._intervals.adequacy.bias
        if bias and not adequacy.misses_lives and (bias.speaks_for(np.log(life)) or not adequacy.misses_curves):
            is_doubted = adequacy.misses_curves or any(pattern.sign for pattern in self._intervals.noise.patterns)
            return bias.at(np.log(life)) if is_doubted or bias.is_significant else None
        if adequacy.is_contradicted or not (adequacy.misses_curves or adequacy.misses_lives):
            return None
        fix = "Try another law" + ", or add three lives or more, at several loads" * (not adequacy.misses_lives)
        self._warn(f"has no interval, as the law does not fit the data. {fix}")
        return Spread(1, 0)

    def _add_probabilities(self, life: PartLife, dates: np.ndarray) -> str:
        """Returns why there are none, if so."""
        if self._is_open or not np.isfinite(life.both.half_width):
            return "its life depends on what is not identifiable" if self._is_open else "single parts have no interval"
        if not self._part.has_steady_load and self._case.study.uncertain:
            return "under a load that changes, study.uncertain cannot be joined with the fit. Use one of the two"
        if not self._part.has_steady_load and dates[-1] > self._part.horizon:
            return f"its run ends at {self._part.horizon:g}. Extend its load and time.end"
        variances = {"the scatter of the material": life.scatter.error**2, "the fitted constants": life.law.error**2}
        if self._case.study.uncertain:
            found = scatter_of(self._case, self._study, self._solves, dates)
            if found.doubt or not found.parts:
                return found.doubt
            for warning in found.warnings:
                self._warn(warning)
            error = found.parts.errors + found.numerical + np.ptp(life.log_lives) / 2
            life = PartLife(*PartLife.binned(found.parts, error), life.law, life.scatter, life.both)
            shares = importance(self._case, found, float(found.parts.quantile(0.5)))
            variances |= {key: share * life.variance_of_inputs for key, share in shares.items()}
        table, specimens = life.table(dates, self._paced.linearised(dates)), len(self._misfit.data.specimens)
        is_beyond = table.probability < (least := 1 / (specimens + 1))
        table = table.assign(case=self._part.name, matters_most=max(variances, key=variances.__getitem__))
        self.probabilities = table.assign(unsupported=(is_beyond | self._extrapolated).astype(int)).to_dict("records")
        self.curve, total = life.curve(dates, self._paced), sum(variances.values())
        self.curve.attrs = {"least": least, "shares": {cause: part / total for cause, part in variances.items()}}
        if is_beyond.any():
            self._warn(
                f"{specimens} specimens cannot show a probability below {least:.2g}. That by {dates[0]:g} lies in a "
                "tail which rests on the lognormal shape of the scatter, and may be far off"
            )
        return ""

    def _play(self, gradient: np.ndarray, base: RunOutcome) -> np.ndarray:
        """What the unknowns that are not identifiable can do to the logarithm of the life."""
        linear, play = self._intervals.linear, np.zeros(2)
        for index, ends in self._intervals.open.items():
            if abs(gradient @ linear.direction(index)) * np.ptp(ends) > FELT:
                self._warn("its life depends on what the data could not identify. The interval spans all of that")
                fits = [least_at(linear, self._x, index, end) for end in ends]
                try:
                    moves = np.log([1, *(self._run(found.x).life / base.life for found in fits)])
                except SolveError:
                    return play + np.inf
                play += np.inf if any(found.failure for found in fits) else np.array([-moves.min(), moves.max()])
        return play

    def _warn(self, message: str) -> None:
        self.warnings.append(f"predict: {self._part.name}: {message}")
