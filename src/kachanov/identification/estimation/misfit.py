"""The residuals of a trial, whose sum of squares is minimised, and their derivatives."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import log_ndtr

from kachanov.failures import SolveError
from kachanov.identification.data.experiment import LIFE
from kachanov.identification.data.fields import without_rigid_motion
from kachanov.identification.data.measurements import Reading
from kachanov.identification.estimation.unknowns import Unknowns
from kachanov.identification.runs.bench import Bench
from kachanov.identification.runs.forward import Outcome, Request
from kachanov.identification.runs.specimens import Specimen
from kachanov.identification.schema import Fit

STEPS = {"forward": 1e-5, "central": 1e-4}  # of differences, in x. Equilibrium is solved to 1e-10.


@dataclass(frozen=True, eq=False)
class Group:
    """One quantity of one experiment. Its measurements share a noise.

    Attributes:
        given: The noise that the fit file states.
        readings: Each with its specimen and its rows among the residuals.
        size: The root mean square of its values; 1 for lives, which are compared as logarithms.
        survived: For each of `rows`.
        spent: The degrees of freedom that went into the camera's motion.
    """

    experiment: str
    quantity: str
    given: float | None
    readings: list[tuple[Specimen, Reading, np.ndarray]]
    rows: np.ndarray
    size: float
    survived: np.ndarray
    spent: int


def _groups(fit: Fit, specimens: list[Specimen]) -> list[Group]:
    members: dict[tuple[str, str], list[tuple[Specimen, Reading, np.ndarray]]] = {}
    count = 0
    for specimen in specimens:
        for reading in specimen.readings:
            rows = count + np.arange(np.isfinite(reading.values).sum())
            members.setdefault((reading.experiment, reading.quantity), []).append((specimen, reading, rows))
            count += len(rows)
    groups = []
    for (name, quantity), found in members.items():
        experiment, readings = fit.experiments[name], [reading for _, reading, _ in found]
        rows = np.concatenate([rows for *_, rows in found])
        if quantity == LIFE:
            given, size, survived = experiment.noise, 1.0, np.concatenate([r.survived for r in readings])
        else:
            given, survived = experiment.noise and experiment.noise * abs(experiment.scale), np.zeros(len(rows), bool)
            if not (size := float(np.sqrt(np.nanmean(np.concatenate([r.values for r in readings]) ** 2)))):
                raise fit.error(f"experiments.{name}.measured.{quantity}", "all its values are 0. Check the column")
        spent = sum(r.points.shape[1] * (r.points.shape[1] + 1) // 2 for r in readings if r.rigid)
        groups.append(Group(name, quantity, given, found, rows, size, survived, spent))
    return groups


class Misfit:
    """The residuals are model minus data over the noise, and then the free law's roughness.

    Attributes:
        noise: The standard deviation of each group.
        strength: The weight of the free law's roughness.
        defect: What the finer level adds to each deviation.
        margin: See `Request`.
    """

    def __init__(self, fit: Fit, bench: Bench, unknowns: Unknowns):
        self.bench, self.unknowns = bench, unknowns
        self.tested = [specimen for specimen in bench.specimens if specimen.readings]
        self.groups = _groups(fit, self.tested)
        self.noise = np.ones(len(self.groups))
        self.defect = np.zeros(sum(len(group.rows) for group in self.groups))
        self.fine_outcomes: list[Outcome] = []
        self.strength, self.margin = 1.0, Request.margin

    def requests(self, x: np.ndarray, **options: Any) -> list[Request]:
        measure = self.unknowns.law.measure if self.unknowns.law else Request.measure
        changes = self.unknowns.changes(x)
        return [Request(n, changes, margin=self.margin, measure=measure, **options) for n in range(len(self.tested))]

    def outcomes(self, x: np.ndarray, **options: Any) -> list[Outcome]:
        return self.run(self.requests(x, **options))

    def run(self, requests: list[Request]) -> list[Outcome]:
        """Raises a `SolveError` if one of the runs has failed."""
        outcomes = self.bench(requests)
        for request, outcome in zip(requests, outcomes, strict=True):
            if outcome.failure:
                raise SolveError(f"{self.bench.specimens[request.specimen].name}: {outcome.failure}")
        return outcomes

    def deviations(self, outcomes: list[Outcome]) -> np.ndarray:
        """Model minus data, without the defect."""
        found = []
        for specimen, outcome in zip(self.tested, outcomes, strict=True):
            rest = outcome.values
            for reading in specimen.readings:
                if reading.quantity == LIFE:
                    found.append(np.log(outcome.life / reading.times))
                    continue
                measured = reading.values
                model, rest = rest[: measured.size].reshape(measured.shape), rest[measured.size :]
                if reading.rigid:
                    measured = without_rigid_motion(reading.points, measured, model)
                found.append((model - measured)[np.isfinite(measured)])
        return np.concatenate(found)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return self._residuals(x, self.outcomes(x))

    def _residuals(self, x: np.ndarray, outcomes: list[Outcome]) -> np.ndarray:
        scaled = self.deviations(outcomes) + self.defect
        for group, noise in zip(self.groups, self.noise, strict=True):
            scaled[group.rows] /= noise
            # A survivor counts by its likelihood: the chance of a life at least that long.
            survivors = group.rows[group.survived]
            scaled[survivors] = -np.sqrt(-2 * log_ndtr(scaled[survivors]))
        return np.append(scaled, np.sqrt(self.strength) * self.unknowns.roughness * x)

    def jacobian(self, x: np.ndarray, free: np.ndarray | None = None, kind: str = "forward") -> np.ndarray:
        """(residual, free coordinate), by differences between runs that take the same steps."""
        base = self.outcomes(x)
        pairs = self.neighbours(x, kind, free)
        moved = [point for pair in pairs for point in pair if point is not x]
        requests = [
            replace(request, plan=outcome.plan)
            for point in moved
            for request, outcome in zip(self.requests(point), base, strict=True)
        ]
        outcomes = iter(self.run(requests))

        def residuals(point: np.ndarray) -> np.ndarray:
            return self._residuals(point, base if point is x else [next(outcomes) for _ in base])

        return np.column_stack([(residuals(up) - residuals(down)) / (up - down).sum() for up, down in pairs])

    def gradient(self, x: np.ndarray, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """(value, coordinate), for a function that needs no run."""
        pairs = self.neighbours(x, "central")
        return np.column_stack([(function(up) - function(down)) / (up - down).sum() for up, down in pairs])

    def neighbours(
        self, x: np.ndarray, kind: str, free: np.ndarray | None = None
    ) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each free coordinate, a point above and one below. At a bound, x itself is one of them."""
        (lower, upper), pairs = self.unknowns.bounds, []
        for step in (STEPS[kind] * np.eye(len(x)))[slice(None) if free is None else free]:
            up = x + step if (x + step <= upper).all() else x
            down = x - step if up is x or (kind == "central" and (x - step >= lower).all()) else x
            pairs.append((up, down))
        return pairs

    def correct(self, x: np.ndarray) -> None:
        """Solve the finer level at x, so that from now on the fit's level stands in for it."""
        self.fine_outcomes = fine = self.outcomes(x, level=1)
        # Where it ruptures before the data end, both levels are slowed down alike, and kept clear of the rupture.
        paces = [
            0.95 * min(finer.lasts, own.lasts) if finer.lasts < 1 else Request.pace
            for finer, own in zip(fine, self.outcomes(x), strict=True)
        ]

        def deviations(level: int) -> np.ndarray:
            paced = [replace(run, pace=pace) for run, pace in zip(self.requests(x, level=level), paces, strict=True)]
            return self.deviations(self.run(paced))

        self.defect = deviations(1) - deviations(0)

    def reach(self, x: np.ndarray) -> tuple[float, float]:
        """The range of effective stress on which the data depend."""
        lows, highs = zip(*(outcome.stresses for outcome in self.outcomes(x)), strict=True)
        return min(lows), max(highs)
