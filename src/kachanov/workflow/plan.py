"""What the configuration asks for: targets, their cases, and each case's studies and levels."""

import glob
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from kachanov.accuracy.identity import accuracy_fingerprint
from kachanov.case.document import validate
from kachanov.case.level import Level, check_study_size
from kachanov.case.load import changed, load_variants
from kachanov.case.schema import Case
from kachanov.failures import InputError
from kachanov.mesh.info import MeshInfo, mesh_info
from kachanov.problem.checks.needs import with_default_levels
from kachanov.problem.identity import mesh_fingerprint, run_fingerprint
from kachanov.problem.material.declared import shown_variables
from kachanov.verification.claims import Claims, load_claims
from kachanov.workflow.fits import PlannedFit
from kachanov.workflow.settings import Settings

NAME = r"[A-Za-z0-9_][A-Za-z0-9_.+-]*"
STUDY = rf"{NAME}(?:/\w+=[\w.+-]*)?"
FINAL = "final"  # in place of a level, the one run of a study that asks for an accuracy
CONFIG = Path("config/config.yaml")


def case_of(study: str) -> str:
    return study.split("/")[0]


def study_of(run: str) -> str:
    return run.rsplit("/", 1)[0]


def is_final(run: str) -> bool:
    return run.endswith(f"/{FINAL}")


def survey_of(case: Case) -> MeshInfo:
    try:
        return mesh_info(case.mesh)
    except InputError as error:
        raise case.error("mesh.file", str(error)) from None


def _geometry_name(case: Case) -> str:
    stem = re.sub(r"\W", "_", case.mesh.file.stem, flags=re.ASCII)
    return f"{stem}-{mesh_fingerprint(case)}"


class Plan:
    """A study is a case, or one value of its sweep, as in `robin/beta=10`. A run is `STUDY/LEVEL`,
    or `STUDY/final` if the study asks for an accuracy.

    A case is read when it is first asked for, and one that cannot be read hinders no other.

    Attributes:
        files: The file of each case.
        targets: The cases of each target. Each case is a target too.
        fit_files: The file of each fit.
    """

    def __init__(self, config: dict[str, Any]):
        self.settings = validate(Settings, config, CONFIG)
        self.claims = load_claims(Path(self.settings.claims)) if self.settings.claims else Claims()
        self.files: dict[str, Path] = {}
        self.targets = {target: _find(patterns, self.files) for target, patterns in self.settings.targets.items()}
        if clash := self.files.keys() & self.targets.keys():
            raise InputError(f"{self.files[clash.pop()]}: has the name of a target in {CONFIG}. Rename it")
        self.targets |= {name: [name] for name in self.files}
        self.fit_files: dict[str, Path] = {}
        if clash := set(_find(self.settings.fits, self.fit_files)) & self.targets.keys():
            raise InputError(f"{self.fit_files[clash.pop()]}: has the name of a case or a target. Rename it")
        self._fits: dict[str, PlannedFit] = {}
        self._read: dict[str, dict[str, Case] | InputError] = {}
        self._meshes: dict[str, str] = {}
        self._fingerprints: dict[str, str] = {}

    def problem(self, name: str) -> InputError | None:
        """Why a case or its mesh cannot be read, or why its finest level is too large."""
        if name not in self._read:
            try:
                variants = load_variants(self.files[name]).items()
                studies = {f"{name}/{label}".rstrip("/"): self._with_levels(case) for label, case in variants}
                self._meshes |= {study: _geometry_name(case) for study, case in studies.items() if case.mesh}
                self._read[name] = studies
            except InputError as error:
                self._read[name] = error
        found = self._read[name]
        return found if isinstance(found, InputError) else None

    def _with_levels(self, case: Case) -> Case:
        if case.point:  # it has nothing to refine
            sweep = case.document.get("study", {}).get("sweep")
            return case if case.study.asks else changed(case, {"study": {"levels": 1, "sweep": sweep}})
        coarse = survey_of(case)
        if case.study.accuracy:
            return case
        case = with_default_levels(case, coarse.cells, coarse.dimension)
        if self.settings.extra_levels:
            case = changed(case, {"study.levels": case.study.levels + self.settings.extra_levels})
        check_study_size(case, coarse.cells, coarse.dimension)
        return case

    def studies(self, names: Iterable[str]) -> dict[str, Case]:
        """The studies of those of these cases that can be read."""
        readable = [self._read[name] for name in names if not self.problem(name)]
        return {study: case for found in readable if isinstance(found, dict) for study, case in found.items()}

    def case(self, study: str) -> Case:
        name = case_of(study)
        if error := self.problem(name):
            raise error
        return self.studies([name])[study]

    def runs(self, study: str) -> list[str]:
        asked = self.case(study).study
        return [f"{study}/{number}" for number in ([FINAL] if asked.accuracy else range(asked.levels))]

    def level(self, run: str) -> Level:
        study, number = run.rsplit("/", 1)
        return Level(self.case(study), 0 if number == FINAL else int(number))

    def fingerprint(self, run: str) -> str:
        if run not in self._fingerprints:
            level = self.level(run)
            self._fingerprints[run] = accuracy_fingerprint(level.case) if is_final(run) else run_fingerprint(level)
        return self._fingerprints[run]

    def geometry(self, study: str) -> str:
        """A name for the study's meshes, which it shares with all that have the same geometry and size."""
        self.case(study)
        return self._meshes[study]

    def mesh(self, run: str) -> str:
        level = self.level(run)
        return f"{self.geometry(study_of(run))}/{level.refinements}-P{level.case.method.degree}"

    def meshes(self, runs: Iterable[str]) -> list[str]:
        """Those that the runs read. A study with an accuracy makes its own, and a plain bar has none."""
        return [self.mesh(run) for run in runs if not is_final(run) and self.level(run).case.mesh]

    def case_on(self, geometry: str) -> Case:
        """Any case whose meshes have this name."""
        if geometry not in self._meshes.values():
            self.studies(self.files)
        return next(self.case(study) for study, name in self._meshes.items() if name == geometry)

    def claims_of(self, target: str) -> Claims:
        return self.claims.within(set(self.studies(self.targets[target])))

    def sweeps(self, target: str) -> list[str]:
        return [name for name in self.targets[target] if not self.problem(name) and name not in self.studies([name])]

    def bodies(self, studies: Iterable[str]) -> list[str]:
        """Those that have a mesh."""
        return [study for study in studies if self.case(study).mesh]

    def specimens(self, target: str) -> list[str]:
        """The studies that a target's report shows in full. One that backs claims with many cases is kept short."""
        short = len(self.targets[target]) > 1 and self.claims_of(target).claims
        studies = self.studies(self.targets[target])
        return [study for study, case in studies.items() if not short or case.study.accuracy or case.point]

    def portraits(self, study: str) -> list[str]:
        """The large pictures that a report shows of a specimen."""
        case = self.case(study)
        fields = ["damage", "stress", *shown_variables(case), *(["temperature"] if case.temperature else [])]
        loops = ["stress-strain"] * bool(case.plasticity and (case.point or case.output.probes))
        loops += ["cycles"] * bool(case.time.period)
        loops += ["failure-probability"] * bool(case.study.uncertain)
        fields += ["principal-stress", "stress-triaxiality", "through-wall"]
        return ["body", *fields, "mesh", "response", *loops] if case.mesh else ["response", *loops]

    def fit(self, name: str) -> PlannedFit:
        if name not in self._fits:
            self._fits[name] = PlannedFit(self.fit_files[name])
        return self._fits[name]


def _find(patterns: tuple[str, ...], files: dict[str, Path]) -> list[str]:
    """The names of the files that match, which are also added to `files`."""
    paths = [Path(path) for pattern in patterns for path in sorted(glob.glob(pattern))]  # noqa: PTH207
    for path in paths:
        if not re.fullmatch(NAME, path.stem):
            raise InputError(f"{path}: its name may have letters, digits and _ . + - only. Rename it")
        if files.setdefault(path.stem, path) != path:
            raise InputError(f"{path}: has the same name as {files[path.stem]}. Rename one")
    return list(dict.fromkeys(path.stem for path in paths))
