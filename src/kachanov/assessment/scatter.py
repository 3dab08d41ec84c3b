"""`study.uncertain`: the lives of parts whose inputs scatter.

They are solved on a rough mesh. A second study of the accuracy, of the likeliest part to fail, says what that mesh
lacks where it matters, and how much this differs from the part as it is given.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from kachanov.assessment.lives import Clock, Trial, clock_for
from kachanov.assessment.sampling import Sampler, density, first_points, resolved
from kachanov.assessment.solves import Model, Refined, Solves, Values, worded
from kachanov.assessment.surface import Population, Surface
from kachanov.case.load import changed
from kachanov.case.questions import number_at
from kachanov.case.schema import Case
from kachanov.failures import InputError, SolveError
from kachanov.fem.parallel import Ranks
from kachanov.problem.loading.steady import has_steady_load
from kachanov.solver.progress import say

SOLVES_PER_INPUT, FEWEST_INPUTS = 20, 3  # the budget, with both studies
SPARE = 3  # solves, by which the second study may be longer than the first
ENOUGH = 0.03  # of a probability, the error of the surface at which no more is solved
FELT = 1e-4  # of the life, over the whole range of an input
BEFORE_END = 0.2  # on the clock, by which the part of the second study fails before its run would end
NO_LIFE = "the part breaks at once, or outlasts time.end"


@dataclass(frozen=True, eq=False)
class Scatter:
    """The lives, and how well they are known.

    Attributes:
        parts: Their lives are those of a fine mesh. None if `doubt` leaves none.
        surface: The lives on the rough mesh.
        clock: On which the lives are read.
        numerical: The error of those readings, from the mesh and the steps.
        known_until: The time beyond which lives are not solved for.
        doubt: Why the probabilities can have no error bar, if so.
    """

    parts: Population | None = None
    surface: Surface | None = None
    clock: Clock = field(default_factory=Clock)
    numerical: float = math.nan
    known_until: float = math.inf
    doubt: str = ""
    warnings: list[str] = field(default_factory=list)


def values_at(case: Case, point: np.ndarray) -> Values:
    """The uncertain inputs, from as many standard normal ones."""
    return {key: given.at(u) for (key, given), u in zip(case.study.uncertain.items(), point, strict=True)}


def scatter_of(case: Case, given: Refined, solves: Solves, dates: np.ndarray) -> Scatter:
    """`given` is the study of the case with its own values, and the last that `solves` has made."""
    if given.doubt:
        return Scatter(doubt=given.doubt)
    dimension, studies = len(case.study.uncertain), 2 * solves.count + SPARE
    lives = _Lives(case, model := given.rough.for_trials(), solves)
    sampler = Sampler(lives, dimension)
    sampler.add(np.array([_accepted(model.case, point) for point in first_points(dimension)]))
    if not sampler.has_enough:
        return Scatter(doubt=_why_too_few(sampler, lives.failures))
    warnings = [f"the life does not change with {key}" for key in _inert(case, sampler)]
    warnings += [f"the trial with {values} is left out: {why}" for values, why in list(lives.failures.items())[:1]]
    lives.failures.clear()

    clock, end, own_shift = lives.clock, model.case.time.end, 0.0
    if case.mesh and math.isfinite(given.relative_error):
        own = {key: number_at(case, key) for key in case.study.uncertain}
        is_centre = own == values_at(case, sampler.points[0])
        rough = sampler.log_lives[0] if is_centre else clock.at_failure(solves.trials(model, [own])[0])
        own_shift = clock.at_failure(Trial.of(given.run)) - rough if math.isfinite(rough) else 0
    most = SOLVES_PER_INPUT * max(dimension, FEWEST_INPUTS) - studies - 2
    sampler.refine(readings := clock.at(dates) - own_shift, ENOUGH, max(most, sampler.count + 2 * dimension))

    point = _likeliest_failure(sampler, readings, float(clock.at(end)) - BEFORE_END)
    (rough,) = sampler.add(point[None])
    failing = _refined(case, point, min(max(case.time.end, 2 * float(clock.times(rough + BEFORE_END))), end), solves)
    numerical, shift, doubt = math.nan, own_shift, _surprise(case, sampler, readings, lives.failures)
    if isinstance(failing, str) or not math.isfinite(rough):
        doubt = doubt or f"with {worded(values_at(case, point))}, {failing if isinstance(failing, str) else NO_LIFE}"
    else:
        shift = clock.at_failure(Trial.of(failing.run)) - rough
        numerical = np.fmax(_error(given, clock), _error(failing, clock)) + abs(shift - own_shift)
        warnings += [line for line in failing.run.warnings.splitlines()[:1] if not given.run.warnings]
    surface = sampler.surface(readings)
    return Scatter(Population.on(surface).shifted(shift), surface, clock, numerical, end, doubt, warnings)


class _Lives:
    """Solves for standard normal inputs. The first trials set the clock.

    Attributes:
        failures: Why a trial has no result, by its values in words.
    """

    def __init__(self, case: Case, model: Model, solves: Solves):
        self._case, self._model, self._solves, self._is_first = case, model, solves, True
        self.clock, self.failures = Clock(), dict[str, str]()

    def __call__(self, points: np.ndarray) -> np.ndarray:
        settings = [values_at(self._case, point) for point in points]
        trials = self._solves.trials(self._model, settings)
        if self._is_first and not has_steady_load(self._case):
            self.clock = clock_for(trials)
        self._is_first = False
        self.failures |= {worded(v): trial.failure for v, trial in zip(settings, trials, strict=True) if trial.failure}
        return np.array([self.clock.at_failure(trial) for trial in trials])


def _error(refined: Refined, clock: Clock) -> float:
    """That of its life, on the clock."""
    lives = float(refined.run.rupture_time) * np.exp(np.array([-1, 0, 1]) * refined.relative_error)
    return float(np.diff(clock.at(lives)).max())


def _accepted(case: Case, point: np.ndarray) -> np.ndarray:
    """Nearer to the centre, where a normal distribution reaches beyond what a case accepts."""
    for share in (1, 0.75, 0.5):
        try:
            changed(case, values_at(case, share * point))
        except InputError as error:
            refusal = str(error).removeprefix(f"{case.source}: ")
        else:
            return share * point
    raise case.error(
        "study.uncertain",
        f"{worded(values_at(case, share * point))} is likely enough, and cannot be: {refusal}. "
        "Narrow the distribution, or use a lognormal one",
    )


def _inert(case: Case, sampler: Sampler) -> list[str]:
    count = len(case.study.uncertain)
    changes = abs(sampler.log_lives[1 : 1 + 2 * count].reshape(2, count) - sampler.log_lives[0]).max(axis=0)
    return [key for key, change in zip(case.study.uncertain, changes, strict=True) if change < FELT]


def _why_too_few(sampler: Sampler, failures: dict[str, str]) -> str:
    if failures:
        values, failure = next(iter(failures.items()))
        return f"too few trials could be solved. With {values}: {failure}"
    if np.isneginf(sampler.log_lives).any():
        return "the first load breaks many of the parts, and a life of 0 says nothing of how near others are to that"
    return "most parts take no damage, so nothing says how near they are to failing"


def _likeliest_failure(sampler: Sampler, log_dates: np.ndarray, latest: float) -> np.ndarray:
    """Of the parts that fail at the date that lies furthest from the median life."""
    parts = Population.on(sampler.surface(log_dates))
    times = resolved(parts, log_dates).clip(max=latest)
    inputs = parts.inputs[parts.failing_at(times[abs(times - parts.quantile(0.5)).argmax()])]
    return np.asarray(inputs[density(inputs).argmax()])


def _refined(case: Case, point: np.ndarray, end: float, solves: Solves) -> Refined | str:
    """The study of a part, or why its life has no error bar."""
    values = values_at(case, point)
    if case.mesh:
        Ranks().on_root(lambda: say(f"refining the part with {worded(values)}"))
    try:
        refined = solves.refined(changed(case, {**values, "time.end": end}))
    except (InputError, SolveError) as error:
        return str(error).removeprefix(f"{case.source}: ")
    return refined if math.isfinite(refined.relative_error) else refined.doubt or NO_LIFE


def _surprise(case: Case, sampler: Sampler, log_dates: np.ndarray, failures: dict[str, str]) -> str:
    """A trial that has no life where the others foresee one. No smooth surface can tell how many more there are."""
    for values, failure in failures.items():
        return f"the trial with {values}, which lies where it matters, has no result: {failure}"
    lives, is_finite = sampler.log_lives, np.isfinite(sampler.log_lives)
    foreseen = Surface(sampler.points[is_finite], lives[is_finite])(sampler.points)
    for point in sampler.points[np.isneginf(lives) & (foreseen > log_dates.min())]:
        return f"with {worded(values_at(case, point))} the first load breaks the part, though its neighbours last"
    for point in sampler.points[np.isposinf(lives) & (foreseen < log_dates.max())]:
        return f"with {worded(values_at(case, point))} the part takes no damage, though its neighbours fail"
    return ""
