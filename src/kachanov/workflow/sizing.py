"""The size of each job, known before any mesh is."""

import re
import subprocess
import sys
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from kachanov.case.level import Level, check_study_size
from kachanov.failures import InputError
from kachanov.problem.needs import Needs, serial_needs, solve_needs
from kachanov.workflow import paths
from kachanov.workflow.plan import Plan, study_of

FIT_SECONDS = 1800
NOMINAL_CELLS = 512  # for a geometry that has not been counted


class Sizing:
    def __init__(self, plan: Plan):
        self._plan = plan
        self.solve, self.study = cache(self._solve), cache(self._study)  # each resource of a job asks again

    def count_cells(self, studies: Iterable[str]) -> None:
        """Count the level 0 cells of new geometries. Gmsh runs in a process of its own, once for all."""
        new = {self._plan.geometry(study): self._plan.case(study).mesh for study in studies}
        arguments = []
        for geometry, mesh in new.items():
            if not Path(count := paths.CELL_COUNT.format(geometry=geometry)).exists():
                arguments += [str(mesh.file), str(mesh.size or 0), count]
        if arguments:  # what goes wrong here, the case's check reports
            subprocess.run([sys.executable, "-m", "kachanov.workflow.jobs", "count", *arguments], capture_output=True)

    def problem(self, name: str) -> InputError | None:
        """Why a case cannot be read, or why its finest level is too large."""
        try:
            for study, case in self._plan.studies([name]).items():
                if count := _counted(self._plan.geometry(study), otherwise=0):
                    check_study_size(case, count)
        except InputError as error:
            return error
        return self._plan.problem(name)

    def _solve(self, run: str) -> Needs:
        settings, cells = self._plan.settings, self._cells(study_of(run))
        return solve_needs(self._plan.level(run), cells, settings.cells_per_rank, settings.max_ranks)

    def _study(self, study: str) -> Needs:
        level = self._plan.level(self._plan.runs(study)[-1])
        cells = self._cells(study) * 4**level.refinements
        return serial_needs(cells, level.case.method.degree, len(level.snapshots))

    def fit(self, name: str) -> Needs:
        """For one of its processes. A fit is checked on level 1, and its time cannot be foreseen."""
        levels = [Level(case, 1) for case in self._plan.fit(name).cases]
        solves = [solve_needs(level, NOMINAL_CELLS, self._plan.settings.cells_per_rank, 1) for level in levels]
        return Needs(1, FIT_SECONDS, max(needs.megabytes for needs in solves))

    def mesh(self, mesh: str) -> Needs:
        geometry, refinements, degree = paths.mesh_parts(mesh)
        return serial_needs(_counted(geometry) * 4**refinements, degree)

    def _is_small(self, needs: Needs) -> bool:
        return needs.ranks == 1 and needs.seconds < self._plan.settings.local_seconds

    def small(self, studies: Iterable[str]) -> dict[str, str]:
        """For the wildcards `run`, `mesh` and `study`, a pattern of the values that are not worth queueing."""
        studies = list(studies)
        runs = [run for study in studies for run in self._plan.runs(study)]
        names = {
            "run": [run for run in runs if self._is_small(self.solve(run))],
            "mesh": [mesh for mesh in sorted(set(map(self._plan.mesh, runs))) if self._is_small(self.mesh(mesh))],
            "study": [study for study in studies if self._is_small(self.study(study))],
        }
        return {wildcard: "|".join(map(re.escape, found)) or "(?!)" for wildcard, found in names.items()}

    def _cells(self, study: str) -> int:
        return _counted(self._plan.geometry(study))


def _counted(geometry: str, otherwise: int = NOMINAL_CELLS) -> int:
    path = Path(paths.CELL_COUNT.format(geometry=geometry))
    return int(path.read_text()) if path.exists() else otherwise
