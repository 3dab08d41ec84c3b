"""The rupture time of another part under the fitted law."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from kachanov.accuracy.loop import refine_to_accuracy
from kachanov.accuracy.runs import RoundSolver
from kachanov.case.load import changed
from kachanov.case.schema import Case
from kachanov.failures import SolveError
from kachanov.identification.runs.material import following, uniaxial_rate
from kachanov.identification.runs.points import TOLERANCE as POINT_TOLERANCE
from kachanov.identification.runs.request import Request, RunOutcome
from kachanov.identification.uncertainty.intervals import Intervals
from kachanov.identification.uncertainty.profiles import least_at
from kachanov.solver.progress import say
from kachanov.verification.findings import Refinement

COLUMNS = (
    *("case", "value", "low", "high", "numerical_error", "stress_low", "stress_high", "extrapolated"),
    *("part_low", "part_high"),
)
ACCURACY = 0.005  # unless the part's case asks for another
CHECKPOINT_SECONDS = 300
FELT = 5e-3  # of the life, over the whole range of an unknown that is not identifiable


class Prediction:
    """The value and its error bar come from refinement, and the law's share from runs on the part's own mesh.

    Args:
        index: The part's place among the setups.
        scratch: A folder in which the rounds of the refinement outlast a kill.
    """

    def __init__(self, intervals: Intervals, index: int, scratch: Path | None):
        self._intervals, self._index = intervals, index
        self._misfit, self._x = intervals.linear.misfit, intervals.linear.x
        self._part = self._misfit.runner.setups[index]
        self.warnings: list[str] = []
        say(stage := f"predicting {self._part.name}")
        self._misfit.runner.stage = stage

        base = self._run(self._x)
        extrapolated = self._is_extrapolated(base)
        value, error = self._refined(base, RoundSolver(scratch, CHECKPOINT_SECONDS))
        of_law = of_part = np.array([np.nan, np.nan] if np.isnan(value) else [0, np.inf])
        if np.isfinite(error) and base.ruptured:
            numerical = np.array([max(value - error, 0), value + error])
            of_law, of_part = (numerical * np.exp(reach * [-1, 1]) for reach in self._uncertainty(base))
        self.row = [self._part.name, value, *of_law, error, *base.stresses, int(extrapolated), *of_part]

    def _requests(self, x: np.ndarray, haste: float = 0) -> list[Request]:
        return [replace(self._misfit.requests(x)[0], setup=self._index, paces=(float(np.exp(haste)),))]

    def _run(self, x: np.ndarray) -> RunOutcome:
        return self._misfit.runner(self._requests(x))[0]

    def _refined(self, base: RunOutcome, solver: RoundSolver) -> tuple[float, float]:
        if not self._part.meshes:
            if not base.ruptured:
                self._warn(f"no rupture by t = {self._part.horizon:g}. Extend its load and time.end for a life")
            return (base.life, 10 * POINT_TOLERANCE * base.life) if base.ruptured else (np.nan, np.nan)
        case = following(self._part.case, self._misfit.unknowns.changes(self._x))
        settings: dict[str, object] = {"study.accuracy": case.study.accuracy or ACCURACY, "study.quantities": None}
        if self._part.has_steady_load and base.ruptured:  # time.end was a guess, made before the law was known
            settings |= {"time.end": 3 * base.life, "output.snapshots": None, "study.until": None}
            settings |= {f"tables.{name}": None for name in case.histories}
        run = refine_to_accuracy(changed(case, settings), solver)
        self.warnings += [f"{case.source}: {warning}" for warning in run.warnings.splitlines()]
        value, error = float(run.rupture_time), float(run.rupture_time_error)
        if np.isnan(value):
            self._warn(f"no rupture by t = {float(run.time[-1]):g}. Extend its load and time.end for a life")
        elif np.isnan(error):
            self._warn(f"has no interval, as {Refinement.from_json(run.refinement).accuracy.reason}")
        return value, error

    def _uncertainty(self, base: RunOutcome) -> tuple[np.ndarray, np.ndarray]:
        """How far the logarithm of the life may lie below and above: that of the law, and that of a single part."""
        intervals, noise, data = self._intervals, self._intervals.noise, self._misfit.data

        def log_life(request: Request, outcome: RunOutcome) -> np.ndarray:
            return np.log(outcome.life / request.time_scales(self._part))

        *slopes, by_pace = self._misfit.derivatives(self._x, log_life, self._requests)[0]
        gradient = np.pad(slopes, (0, data.paces))
        slack = abs(gradient @ intervals.shift) + self._play(gradient, base)

        # A part has a pace of its own, and its life strays from that as far as the specimens' lives did.
        own = np.zeros(data.scatter + 1)
        own[-1] = (by_pace * noise.scatter) ** 2
        if linked := [data.component[series.rows[0]] for series in data.lives if series.pace >= 0]:
            widest = max(linked, key=lambda component: np.nan_to_num(noise.found[component]))
            own[widest] = np.nan_to_num(noise.found[widest]) ** 2
        of_part = np.nan if np.isnan(noise.scatter) else intervals.covariance.half_width(gradient, own)
        return intervals.covariance.half_width(gradient) + slack, of_part + slack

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

    def _is_extrapolated(self, base: RunOutcome) -> bool:
        """In the stress, the temperature, or any parameter that the experiments set and the law depends on."""
        misfit, part = self._misfit, following(self._part.case, self._misfit.unknowns.changes(self._x))
        (low, high), (least, most), outside = base.stresses, misfit.reach(self._x), []
        if low < 0.98 * least or high > 1.02 * most:
            outside.append((f"the stress at its hot spot, from {low:.4g} to {high:.4g},", least, most))
        elif part.law and low > 1.02 * (heaviest := max(run.stresses[0] for run in misfit.outcomes(self._x))):
            outside.append((f"the stress of {low:.4g} at which its damage sets in", least, heaviest))
        tested = {"temperature": [run.temperature for run in misfit.outcomes(self._x) if np.isfinite(run.temperature)]}
        own = {"temperature": base.temperature} | {f"parameters.{k}": v for k, v in part.parameters.items()}
        for key, value in (pair for setup in misfit.tested for pair in setup.setting if pair[0] in own):
            tested.setdefault(key, []).append(value)

        def rate(case: Case) -> np.ndarray:
            return uniaxial_rate(case, np.array([high]), base.temperature)

        for key, values in ((key, values) for key, values in tested.items() if values):
            nearest = float(np.clip(own[key], min(values), max(values)))
            is_outside = abs(nearest - own[key]) > 1e-3 * abs(nearest)
            if is_outside and (key == "temperature" or rate(changed(part, {key: nearest})) != rate(part)):
                outside.append((f"its {key.removeprefix('parameters.')} of {own[key]:.4g}", min(values), max(values)))
        for what, least, most in outside:
            self._warn(
                f"{what} lies outside the {least:.4g} to {most:.4g} that the experiments reached. "
                "The interval holds only if the law goes on as fitted"
            )
        return bool(outside)

    def _warn(self, message: str) -> None:
        self.warnings.append(f"predict: {self._part.name}: {message}")
