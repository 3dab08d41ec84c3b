"""A fit as a job: what it depends on, and what it needs."""

from functools import cached_property
from pathlib import Path

from kachanov.case.level import Level
from kachanov.identification.schema import load_fit
from kachanov.problem.identity import run_fingerprint
from kachanov.provenance import SOLVER_CODE, code_digest, digest, file_digest

CODE = (*SOLVER_CODE, "verification", "accuracy", "assessment", "identification", "plots", "report")


class PlannedFit:
    """Reading it raises an `InputError` if the fit file or one of its cases cannot be used."""

    def __init__(self, path: Path):
        self._fit = load_fit(path)
        self.cases = list(self._fit.cases.values())
        self._runs = [run_fingerprint(Level(case)) for case in self.cases]

    @cached_property
    def fingerprint(self) -> str:
        files = [file_digest(path) for path in self._fit.data_files]
        studies = [case.study.model_dump_json() for case in self.cases]
        return digest(file_digest(self._fit.source), files, self._runs, studies, code_digest(*CODE))
