"""The size of each job, known before any mesh is."""

from dataclasses import replace
from functools import cache

from kachanov.case.level import Level
from kachanov.problem.checks.needs import Needs, serial_needs, solve_needs
from kachanov.problem.first_round import with_chosen_method
from kachanov.workflow import paths
from kachanov.workflow.plan import Plan, survey_of

FIT_SECONDS = 1800
BAR_NEEDS = Needs(ranks=1, seconds=1, megabytes=400)
GROWTH = 64  # of the cells, that the rounds of a study are expected to bring. Retries allow for more
ROUNDS_COST = 3  # the time of all rounds and the check of their steps, in that of the last round


class Sizing:
    def __init__(self, plan: Plan):
        self._plan = plan
        self.solve, self.study, self.mesh = map(cache, (self._solve, self._study, self._mesh))  # each resource asks

    def _solve(self, run: str) -> Needs:
        return self._needs(self._plan.level(run), self._plan.settings.max_ranks)

    def _study(self, study: str) -> Needs:
        if self._plan.case(study).point:
            return BAR_NEEDS
        level, cells, dimension = _largest(self._plan.level(self._plan.runs(study)[-1]))
        return serial_needs(level.cells(cells, dimension), level.case.method.degree, len(level.snapshots), dimension)

    def _mesh(self, mesh: str) -> Needs:
        geometry, refinements, degree = paths.mesh_parts(mesh)
        coarse = survey_of(self._plan.case_on(geometry))
        return serial_needs(coarse.cells * 2 ** (coarse.dimension * refinements), degree, dimension=coarse.dimension)

    def fit(self, name: str) -> Needs:
        """For one of its processes. A fit is checked on level 1, and its time cannot be foreseen."""
        solves = [self._needs(Level(case, 0 if case.study.accuracy else 1), 1) for case in self._plan.fit(name).cases]
        return Needs(1, FIT_SECONDS, max(needs.megabytes for needs in solves))

    def of(self, rule: str, name: str) -> Needs | None:
        """Of a job, by its rule and its first wildcard. None if that is unknown, or is a fit's."""
        sizes = {"solve": self.solve, "mesh": self.mesh} | dict.fromkeys(("analyse", "draw", "portray"), self.study)
        return sizes[rule](name) if rule in sizes else None

    def _needs(self, level: Level, max_ranks: int) -> Needs:
        if level.case.point:
            return BAR_NEEDS
        study = level.case.study
        level, cells, dimension = _largest(level)
        needs = solve_needs(level, cells, self._plan.settings.cells_per_rank, max_ranks, dimension)
        if not study.accuracy:
            return needs
        return replace(needs, seconds=study.effort * min(ROUNDS_COST * needs.seconds, study.max_seconds))


def _largest(level: Level) -> tuple[Level, int, int]:
    """The largest solve behind a run, with the cells and dimension of its level 0. For an accuracy, it is a guess."""
    case, coarse = level.case, survey_of(level.case)
    if not case.study.accuracy:
        return level, coarse.cells, coarse.dimension
    cells = max(coarse.cells, min(GROWTH * coarse.cells, case.study.most_cells(coarse.dimension)))
    return Level(with_chosen_method(case, coarse.dimension)), cells, coarse.dimension
