"""`study.find`: the value that gives a life. It is sought on the first mesh, and only that value gets a study."""

import math
from dataclasses import replace

import xarray as xr

from kachanov.accuracy.outcome import as_result
from kachanov.answer import unit_of, with_bar
from kachanov.assessment.lives import Trial
from kachanov.assessment.search import Root, Search
from kachanov.assessment.solves import Refined, Solves
from kachanov.case.load import changed
from kachanov.case.questions import number_at
from kachanov.case.schema import Case
from kachanov.problem.loading.steady import has_steady_load
from kachanov.verification.findings import Answer, Assessment, Refinement

ROUGH = 0.05  # of the life, within which a search on the first mesh ends. Its last secant step gains far more
BAR_ROUGH = 100  # the same for a plain bar, in times its tolerance
NOISE = 20  # times the tolerance, a difference of two lives that is sure to be more than the error of their steps
MOST_MOVED = 1.5  # a factor on the life, within which the mesh of a study serves another value
MOST_STUDIES = 2
SLOPE_SAFETY = 1.25  # the slope is the first mesh's
STRAIGHT = 0.25  # of a value. Over a wider error bar, the slope says little


def find_value(case: Case, solves: Solves) -> tuple[xr.Dataset, Assessment]:
    """The run at the value that is found, or else at the one that comes nearest."""
    return _Finding(case, solves).result()


class _Finding:
    def __init__(self, case: Case, solves: Solves):
        assert case.study.find and case.study.accuracy
        self._case, self._solves, self._accuracy = case, solves, case.study.accuracy
        self._key, self._life = case.study.find.key, case.study.find.life
        self._model, self._failures = solves.first_round(case).for_trials(), dict[float, str]()
        self._noise = min(NOISE * self._model.case.method.tolerance, ROUGH)
        self._search = Search(self._try, number_at(case, self._key), self._noise)
        self._tolerance = min(BAR_ROUGH * case.method.tolerance, ROUGH) if case.point else ROUGH

    def result(self) -> tuple[xr.Dataset, Assessment]:
        root = self._search.root(target := math.log(self._life), self._tolerance)
        for _ in range(MOST_STUDIES):
            refined, studied = self._solves.refined(changed(self._case, {self._key: root.value})), root.value
            if refined.doubt:
                return refined.run, self._missing(f"with {self._key} = {studied:.5g}, {refined.doubt}")
            fine, first = Trial.of(refined.run).log_life, Trial.of(refined.first).log_life
            shift = fine - first  # what the finer meshes add
            if self._case.point or not math.isfinite(shift):
                return self._judged(refined, refined.run, root)
            self._search.known[studied] = first
            root = self._search.root(target - shift, self._tolerance)
            if not root.is_reached or abs(fine - target) < math.log(MOST_MOVED):
                break
        if not root.is_reached and root.beyond_jump is None:
            return self._judged(refined, refined.run, replace(root, value=studied))
        return self._judged(refined, self._moved(refined, studied, root.value), root)

    def _try(self, value: float) -> float:
        (trial,) = self._solves.trials(self._model, [{self._key: value}])
        self._failures[value] = trial.failure
        return trial.log_life

    def _moved(self, refined: Refined, studied: float, value: float) -> xr.Dataset:
        """The run at a value near the studied one, on its mesh, and with the same relative error."""
        if value == studied:
            return refined.run
        run = self._solves.run(refined.final, {self._key: value})
        life, refinement = float(run.rupture_time), Refinement.from_json(refined.run.refinement)
        error = refined.relative_error * life
        bars = {name: bar for name, bar in refinement.error_bars.items() if name == "rupture_time"}
        bars = {name: replace(bar, value=life, error_bar=error) for name, bar in bars.items()}
        note = f"the rounds are of {self._key} = {studied:.6g}. The result is solved on the last of their meshes"
        return as_result(run, self._case, error).assign_attrs(
            refinement=replace(refinement, error_bars=bars).to_json(),
            notes="\n".join([*run.notes.splitlines(), note]),
        )

    def _judged(self, refined: Refined, run: xr.Dataset, root: Root) -> tuple[xr.Dataset, Assessment]:
        """A life cannot end in a pause of the load, so it may be missed by a period."""
        miss = abs(Trial.of(run).log_life - math.log(self._life)) if math.isfinite(run.rupture_time) else math.inf
        allowed = max(self._accuracy, refined.relative_error, run.attrs.get("period", 0) / self._life)
        if not (root.is_reached or (root.beyond_jump is not None and miss <= allowed)):
            return run, self._missing(self._why_none(root, run))
        of_life = refined.relative_error + miss
        slope = self._search.slope(max(2 * of_life, self._noise), is_smooth=has_steady_load(self._case))
        error = SLOPE_SAFETY * of_life / slope if slope else math.inf
        if not error <= STRAIGHT * max(abs(root.value), abs(number_at(self._case, self._key)) or math.inf):
            reason = (
                f"the life hardly depends on {self._key}, so its error leaves the value open. Lower study.accuracy"
                if math.isfinite(of_life)
                else f"the finer meshes give no life near it at {root.value:.5g}. Start from a finer mesh.size"
            )
            return run, self._missing(reason)
        line = f"{self._key} = {with_bar(root.value, error)} gives a life of {self._life:g}{unit_of(run, 'time')}"
        return run, Assessment([Answer("found", root.value, error)], [line], [])

    def _why_none(self, root: Root, run: xr.Dataset) -> str:
        known, life = self._search.known, float(run.rupture_time)
        reached = f"{life:.5g}" if math.isfinite(life) else f"beyond {float(run.time[-1]):g}"
        if (beyond := root.beyond_jump) is not None:
            after = f"{math.exp(known[beyond]):.4g}" if known[beyond] > -math.inf else "0, as the first load breaks it"
            return f"near {root.value:.4g} the life jumps past it, from {reached} to {after}"
        solved = [value for value, found in known.items() if not math.isnan(found)]
        span = f"from {min(solved):.4g} to {max(solved):.4g}"
        if len({f"{known[value]:.4f}" for value in solved}) == 1:
            return f"the life does not depend on it: it is {reached} for all values tried, {span}"
        side = "shorter" if life < self._life else "longer"
        reason = f"all values tried, {span}, give a {side} life. The nearest is {reached}, at {root.value:.5g}"
        neighbours = sorted(known, key=lambda value: abs(value - root.value))
        refused = [value for value in neighbours if self._failures.get(value)][:1]
        is_at_edge = refused and root.value in (min(solved), max(solved))
        return f"{reason}. At {refused[0]:.4g}, {self._failures[refused[0]]}" if is_at_edge else reason

    def _missing(self, reason: str) -> Assessment:
        line = f"no value of {self._key} is found for a life of {self._life:g}: {reason}"
        return Assessment([Answer("found", math.nan, math.nan)], [line], [], reason)
