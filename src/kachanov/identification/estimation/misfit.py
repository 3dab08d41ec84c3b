"""The residuals of a trial, whose sum of squares is minimised, and their derivatives."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import erfcx, log_ndtr

from kachanov.identification.estimation.observations import Observations
from kachanov.identification.estimation.unknowns import Unknowns
from kachanov.identification.runs.request import Request, RunOutcome
from kachanov.identification.runs.runner import Runner
from kachanov.identification.schema import Fit

# Of forward differences, in the logarithm of what is measured. Central ones are ten times as long.
BODY_STEP = 1e-5  # equilibrium is solved to 1e-10
POINT_STEP = 3e-8  # a point has only round-off
PENALTY = -1  # the component and the specimen of the rows of a free law's roughness

type Response = Callable[[Request, RunOutcome], np.ndarray]


@dataclass(frozen=True, eq=False)
class Tangent:
    """Model minus data for each row of the observations, and its derivatives.

    Attributes:
        slopes: (row, coordinate) for the shared coordinates, and last for the pace of the row's own specimen.
        lives, life_slopes: The same for the logarithm of each series' life, which is infinite without a rupture.
    """

    deviations: np.ndarray
    slopes: np.ndarray
    lives: np.ndarray
    life_slopes: np.ndarray


@dataclass(frozen=True, eq=False)
class Jacobian:
    """That of the residuals, with each long series condensed to as many rows as it has coordinates.

    The condensation is orthogonal, so least squares and covariances are those of the whole.

    Attributes:
        component, specimen: Of each row.
        condense: Does the same to a vector of residuals.
    """

    matrix: np.ndarray
    component: np.ndarray
    specimen: np.ndarray
    condense: Callable[[np.ndarray], np.ndarray]
    tangent: Tangent


class Misfit:
    """The residuals are the deviations over their standard deviations, and then the free law's roughness.

    Attributes:
        sigma: The standard deviation of each row.
        strength: The weight of the free law's roughness.
        defect: What the finer level adds to each deviation.
        margin: See `Request`.
    """

    def __init__(self, fit: Fit, runner: Runner, unknowns: Unknowns):
        self.runner = runner
        self.tested = [setup for setup in runner.setups if setup.readings]
        self.data = Observations(fit, self.tested)
        self.unknowns = replace(unknowns, paces=self.data.paces)
        self.sigma, self.defect = np.ones(len(self.data.measured)), np.zeros(len(self.data.measured))
        self.fine_outcomes: list[RunOutcome] = []
        self.strength, self.margin = 1.0, Request.margin
        self._paces = [[s.pace for s in self.data.series if s.setup == n] for n in range(len(self.tested))]
        # The two sides of all profiles are followed at once, and each looks back at its last trials.
        self._outcomes = lru_cache(4 + 6 * len(unknowns.constants))(
            lambda x, *_: self.runner(self.requests(np.frombuffer(x)))
        )
        self._slopes = lru_cache(1)(lambda x, central, *_: self._all_slopes(np.frombuffer(x), central))

    def requests(self, x: np.ndarray, haste: float = 0, **options: Any) -> list[Request]:
        """For each setup. `haste` is added to the logarithms of all paces."""
        law, changes = self.unknowns.law, self.unknowns.changes(x)
        options = {"margin": self.margin, "measure": law.measure if law else Request.measure, **options}
        paces = np.exp(np.append(x[self.unknowns.shared :], 0) + haste)
        return [Request(n, changes, tuple(paces[own].tolist()), **options) for n, own in enumerate(self._paces)]

    def outcomes(self, x: np.ndarray) -> list[RunOutcome]:
        """Raises a `SolveError` if one of the runs fails."""
        return self._outcomes(x.tobytes(), self.margin, self.unknowns)

    def lives(self, x: np.ndarray, outcomes: list[RunOutcome] | None = None) -> np.ndarray:
        """For each series, when its specimen ruptures; infinite if the run did not get there."""
        runs = zip(self.tested, self.requests(x), outcomes or self.outcomes(x), strict=True)
        return np.concatenate(
            [(run.life if run.ruptured else np.inf) / request.time_scales(setup) for setup, request, run in runs]
        )

    def deviations(self, x: np.ndarray) -> np.ndarray:
        model = np.concatenate([*(outcome.values for outcome in self.outcomes(x)), x[self.unknowns.shared :]])
        return model + self.defect - self.data.measured

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return self.residuals(x, self.deviations(x))

    def residuals(self, x: np.ndarray, deviations: np.ndarray) -> np.ndarray:
        scaled = deviations / self.sigma
        scaled[self.data.survived] = _censored(scaled[self.data.survived])[0]
        return np.append(scaled, (np.sqrt(self.strength) * self.unknowns.roughness * x)[self.unknowns.roughness > 0])

    def tangent(self, x: np.ndarray, central: bool = False) -> Tangent:
        slopes, life_slopes = self._slopes(x.tobytes(), central, self.margin, self.unknowns)
        of_paces = np.tile(np.eye(slopes.shape[1])[-1], (self.unknowns.paces, 1))
        return Tangent(self.deviations(x), np.vstack([slopes, of_paces]), np.log(self.lives(x)), life_slopes)

    def _all_slopes(self, x: np.ndarray, central: bool) -> tuple[np.ndarray, np.ndarray]:
        def response(request: Request, outcome: RunOutcome) -> np.ndarray:
            return np.append(outcome.values, np.log(outcome.life / request.time_scales(self.tested[request.setup])))

        slopes = self.derivatives(x, response, central=central)
        counts = [(len(outcome.values), len(own)) for outcome, own in zip(self.outcomes(x), self._paces, strict=True)]
        is_life = np.repeat([False, True] * len(counts), np.ravel(counts))
        return slopes[~is_life], slopes[is_life]

    def repaced(self, tangent: Tangent, origin: np.ndarray, x: np.ndarray) -> np.ndarray:
        """x, with the paces that give the specimens the lives that the tangent at `origin` has foreseen for it."""
        shared, step, moved = self.unknowns.shared, x - origin, x.copy()
        lives = zip(self.data.series, np.log(self.lives(x)), tangent.lives, tangent.life_slopes, strict=True)
        for series, life, before, slopes in lives:
            if series.pace >= 0 and np.isfinite([life, before]).all() and slopes[-1] < -0.1:
                foreseen = before + slopes[:-1] @ step[:shared] + slopes[-1] * step[shared + series.pace]
                moved[shared + series.pace] = x[shared + series.pace] - (life - foreseen) / slopes[-1]
        return moved

    def moved(self, tangent: Tangent, step: np.ndarray) -> Tangent:
        """As it would be after a step in x, if the model were linear."""
        shared, paces = step[: self.unknowns.shared], np.zeros(len(self.data.specimens))
        paces[: self.unknowns.paces] = step[self.unknowns.shared :]
        change = tangent.slopes[:, :-1] @ shared + tangent.slopes[:, -1] * paces[self.data.specimen]
        return replace(tangent, deviations=tangent.deviations + change)

    def jacobian(self, tangent: Tangent) -> Jacobian:
        data, unknowns = self.data, self.unknowns
        weights = 1 / self.sigma
        weights[data.survived] *= _censored((tangent.deviations * weights)[data.survived])[1]
        slopes = tangent.slopes * weights[:, None]

        long = [series.rows for series in data.curves if len(series.rows) > slopes.shape[1]]
        spans = [slice(rows[0], rows[-1] + 1) for rows in long]
        factors = [np.linalg.qr(slopes[span]) for span in spans]
        short = np.delete(np.arange(len(slopes)), np.concatenate([np.zeros(0, int), *long]))
        like = np.concatenate([*(rows[: slopes.shape[1]] for rows in long), short])  # a row of the same series
        condensed = np.vstack([*(triangle for _, triangle in factors), slopes[short]])
        own_pace = data.specimen[like, None] == np.arange(unknowns.paces)
        penalty = np.diag(np.sqrt(self.strength) * unknowns.roughness)[unknowns.roughness > 0]
        matrix = np.vstack([np.hstack([condensed[:, :-1], own_pace * condensed[:, -1:]]), penalty])

        def condense(residuals: np.ndarray) -> np.ndarray:
            parts = [residuals[span] @ basis for span, (basis, _) in zip(spans, factors, strict=True)]
            return np.concatenate([*parts, residuals[short], residuals[len(slopes) :]])

        labels = (np.append(label[like], [PENALTY] * len(penalty)) for label in (data.component, data.specimen))
        return Jacobian(matrix, next(labels).astype(int), next(labels).astype(int), condense, tangent)

    def derivatives(
        self,
        x: np.ndarray,
        response: Response,
        requests: Callable[..., list[Request]] | None = None,
        central: bool = False,
        pace: bool = True,
    ) -> np.ndarray:
        """Of a response to each request, by the shared coordinates and last by the pace.

        They are differences between runs that take the same steps. All runs are asked for at once.

        Args:
            requests: Takes the place of the method of that name.
            pace: If false, its column is left 0.
        """
        outcomes = self.runner(requests(x, 0)) if requests else self.outcomes(x)
        requests = requests or self.requests
        base = requests(x, 0)
        longer = 10 if central else 1
        steps = [longer * (BODY_STEP if self.runner.setups[r.setup].meshes else POINT_STEP) for r in base]
        sides, scales = self._sides(x, max(steps), central), np.ones(self.unknowns.shared + 1)
        scales[: len(self.unknowns.constants)] = [1 / max(c.leverage, 1) for c in self.unknowns.constants]

        def neighbours(index: int, side: int) -> list[Request]:
            is_pace = index == self.unknowns.shared
            direction = side * scales[index] * ((np.arange(len(x)) == index) & (not is_pace))
            moved = {step: requests(x + step * direction, step * side * is_pace) for step in set(steps)}
            return [replace(moved[step][n], plan=outcomes[n].plan) for n, step in enumerate(steps)]

        wanted = enumerate(sides if pace else sides[:-1])
        trials = {(index, side): neighbours(index, side) for index, pair in wanted for side in pair if side}
        runs = iter(self.runner([request for trial in trials.values() for request in trial]))
        found = {key: np.concatenate([response(r, next(runs)) for r in trial]) for key, trial in trials.items()}
        parts = [response(request, outcome) for request, outcome in zip(base, outcomes, strict=True)]
        centre, lengths = np.concatenate(parts), np.repeat(steps, [len(part) for part in parts])
        columns = [
            (found.get((index, up), centre) - found.get((index, down), centre)) / (up - down)
            for index, (up, down) in enumerate(sides)
        ]
        return np.column_stack(columns) / np.outer(lengths, scales)

    def _sides(self, x: np.ndarray, step: float, central: bool) -> list[tuple[int, int]]:
        """For each shared coordinate and the pace, the two ends of its difference in steps. They keep within bounds."""
        lower, upper = self.unknowns.bounds[:, : self.unknowns.shared]
        has_room = zip(x[: len(upper)] + step <= upper, x[: len(lower)] - step >= lower, strict=True)
        return [(1, -int(central and below)) if above else (0, -1) for above, below in (*has_room, (True, True))]

    def gradient(self, x: np.ndarray, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """(value, coordinate), for a function of the shared coordinates that needs no run."""
        steps = BODY_STEP * np.eye(len(x))[: self.unknowns.shared]
        columns = [
            (function(x + up * step) - function(x + down * step)) / ((up - down) * BODY_STEP)
            for step, (up, down) in zip(steps, self._sides(x, BODY_STEP, central=True), strict=False)
        ]
        return np.pad(np.column_stack(columns), [(0, 0), (0, self.unknowns.paces)])

    def correct(self, x: np.ndarray) -> None:
        """Solve the finer level at x, so that from now on the fit's level stands in for it. A point has none."""
        coarse = self.requests(x)
        fine = [replace(r, level=1) for r in coarse if self.tested[r.setup].meshes]
        solved = dict(zip((request.setup for request in fine), self.runner(fine), strict=True))
        self.fine_outcomes = [solved.get(n, outcome) for n, outcome in enumerate(self.outcomes(x))]

        # Where it ruptures before the data end, both levels are read earlier alike, clear of the rupture.
        lasts = np.full(len(self.tested), np.inf)
        earliest = np.minimum(self.lives(x), self.lives(x, self.fine_outcomes))
        for series, life in zip(self.data.series, earliest, strict=True):
            if series in self.data.curves and life * (1 - self.margin) < (end := series.reading.times.max()):
                lasts[series.setup] = min(lasts[series.setup], life / end)
        fine = [replace(r, slowed=0.95 * lasts[r.setup]) if np.isfinite(lasts[r.setup]) else r for r in fine]
        defects = [0 * outcome.values for outcome in self.outcomes(x)]
        levels = self.runner(fine), self.runner([replace(request, level=0) for request in fine])
        for request, finer, own in zip(fine, *levels, strict=True):
            defects[request.setup] = finer.values - own.values
        self.defect = np.concatenate([*defects, np.zeros(self.unknowns.paces)])

    def reach(self, x: np.ndarray) -> tuple[float, float]:
        """The range of effective stress on which the data depend."""
        lows, highs = zip(*(outcome.stresses for outcome in self.outcomes(x)), strict=True)
        return min(lows), max(highs)


def _censored(z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A survivor counts by its likelihood, the chance of a life at least that long: its residual, and the slope."""
    z = z.clip(-1e6, 30)
    size = np.sqrt(-2 * log_ndtr(z))
    return -size, hazard(z) / size


def hazard(z: np.ndarray) -> np.ndarray:
    """The normal density over the normal distribution."""
    return np.sqrt(2 / np.pi) / erfcx(-z / np.sqrt(2))
