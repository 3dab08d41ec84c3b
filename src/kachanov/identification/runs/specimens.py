"""A fit's cases with their settings, meshes and readings. All that can be refused is refused here."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel
from scipy.sparse import csr_array

from kachanov.case.expression import Expression
from kachanov.case.level import merged
from kachanov.case.load import changed, load_case
from kachanov.case.schema import Case
from kachanov.failures import InputError, suggestion
from kachanov.identification.data.experiment import FIELD, LIFE
from kachanov.identification.data.fields import sampler
from kachanov.identification.data.measurements import Reading, Setting, read_experiment
from kachanov.identification.estimation.unknowns import applies, following
from kachanov.identification.runs.observer import history_columns
from kachanov.identification.schema import LAW, Fit
from kachanov.mesh.build import build_mesh
from kachanov.mesh.triangulation import Mesh
from kachanov.problem.identity import mesh_fingerprint
from kachanov.problem.loading import Loading
from kachanov.problem.meshing import meshing
from kachanov.problem.preflight import checked_problem
from kachanov.problem.problem import Problem

OVERTIME = 4  # under a varying load a trial runs for this many times the longest measurement
MANY_STOPS = 200
FOR_EVER = 1e12  # the same under a steady load, where a long run costs no more than a short one


@dataclass(frozen=True, eq=False)
class Specimen:
    """One case at one setting, which is one run for each trial. A part to predict is one without readings.

    Attributes:
        meshes: The fit's, and the finer one that checks it.
        samplers: For each mesh and each frame among the readings, the matrix from nodes to its points.
        stops: The kinks and peaks of the load, and last the end of the longest run.
        steady: Nothing in the case depends on time.
    """

    case: Case
    setting: Setting
    readings: tuple[Reading, ...]
    meshes: tuple[Mesh, ...]
    samplers: tuple[dict[int, csr_array], ...]
    stops: np.ndarray
    steady: bool

    @property
    def name(self) -> str:
        settings = ", ".join(f"{key.split('.', 1)[-1]} = {value:g}" for key, value in self.setting)
        return f"{self.case.source.stem} at {settings}" if settings else self.case.source.stem

    @property
    def was_broken(self) -> bool:
        """A life was measured to its end."""
        return any(reading.quantity == LIFE and not reading.survived.all() for reading in self.readings)

    def latest(self, lives: bool) -> float:
        """The longest of its lives, or of the times of its other readings; 0 if there are none."""
        return max((float(r.times.max()) for r in self.readings if (r.quantity == LIFE) == lives), default=0)


def prepare(fit: Fit) -> tuple[list[Specimen], list[str]]:
    """The tested specimens and then the parts to predict, with notes on what was skipped or assumed."""
    workshop = _Workshop(fit)
    specimens = [*workshop.tested(), *workshop.parts()]
    return specimens, list(dict.fromkeys([*workshop.notes, *workshop.off_the_body.values()]))


class _Workshop:
    """Makes the specimens of a fit. Those with the same geometry share their meshes.

    Attributes:
        notes: What was skipped or assumed on the way.
        off_the_body: A note for each experiment, on its first frame that has such points.
    """

    def __init__(self, fit: Fit):
        self._fit = fit
        self._starts = {key: unknown.start for key, unknown in fit.unknowns.items() if key != LAW}
        self._meshes: dict[tuple[str, int, int], Mesh] = {}
        self._cases: dict[Path, Case] = {}
        self.notes: list[str] = []
        self.off_the_body: dict[str, str] = {}

    def tested(self) -> list[Specimen]:
        readings: dict[tuple[Path, Setting], list[Reading]] = {}
        for name, experiment in self._fit.experiments.items():
            with self._naming(f"experiments.{name}"):
                case = self._case(experiment.case)
                for key in experiment.settings:
                    _require_key(key, [case])
                for reading in read_experiment(name, experiment, self.notes):
                    readings.setdefault((case.source, reading.setting), []).append(reading)
        for key in self._starts:
            with self._naming(f"unknowns.{key}"):
                _require_key(key, list(self._cases.values()))
        return [self._specimen(self._case(path), setting, found, 2) for (path, setting), found in readings.items()]

    def parts(self) -> list[Specimen]:
        with self._naming("predict"):
            cases = [self._case(path) for path in self._fit.predict]
        for case in cases:
            if missing := [key for key in self._starts if not applies(key, case)]:
                self.notes.append(f"{case.source}: has no {', '.join(missing)}, so its prediction does not use that")
        return [self._specimen(case, (), [], 1) for case in cases]

    def _case(self, path: Path) -> Case:
        if path.resolve() not in self._cases:
            case = self._cases[path.resolve()] = load_case(path)
            if case.manufactured:
                raise case.error("manufactured", "describes no real test. Use another case")
        return self._cases[path.resolve()]

    def _specimen(self, case: Case, setting: Setting, readings: list[Reading], levels: int) -> Specimen:
        place = f"experiments.{readings[0].experiment}" if readings else "predict"
        degree = case.method.degree if "degree" in case.method.model_fields_set else 2
        with self._naming(f"{place}.set"):
            case = changed(case, dict(setting) | {"method.degree": degree, "exact": None})
        with self._naming("unknowns"):
            case = following(case, self._starts)
        with self._naming(place):
            meshes = tuple(self._mesh(case, level) for level in range(levels))
            problem = checked_problem(case, meshes[0])
        samplers: tuple[dict[int, csr_array], ...] = tuple({} for _ in meshes)
        for index, reading in enumerate(readings):
            with self._naming(f"experiments.{reading.experiment}"):
                _check_reading(reading, problem)
                if reading.quantity == FIELD:
                    readings[index] = reading = self._on_the_body(reading, meshes[-1])
                    for mesh, found in zip(meshes, samplers, strict=True):
                        found[index] = sampler(mesh, reading.points)[0]
        steady = not any(formula.names & {"t", *case.histories} for formula in _formulas(case))
        longest = max((reading.times.max() for reading in readings), default=0)
        stops = _stops(problem, longest, steady)
        if (kinks := np.searchsorted(stops, longest or np.inf)) > MANY_STOPS:
            self.notes.append(
                f"{case.source}: each run stops at all {kinks:,} kinks of its load, which is slow. Thin them out"
            )
        return Specimen(case, setting, tuple(readings), meshes, samplers, stops, steady)

    def _mesh(self, case: Case, level: int) -> Mesh:
        key = mesh_fingerprint(case), case.method.degree, level
        if key not in self._meshes:
            with meshing(case):
                self._meshes[key] = build_mesh(case.mesh, level, case.method.degree)
        return self._meshes[key]

    def _on_the_body(self, frame: Reading, mesh: Mesh) -> Reading:
        inside = sampler(mesh, frame.points)[1]
        if inside.sum() < (4 if frame.rigid else 1):
            raise InputError(
                f"at: {inside.sum()} points of the frame at t = {frame.times[0]:g} lie on the body. They span "
                f"{_box(frame.points)}, the body {_box(mesh.points)}. Check scale, origin and flip_y"
            )
        if not inside.all():
            self.off_the_body.setdefault(
                frame.experiment,
                f"experiments.{frame.experiment}: points off the body are left out, {(~inside).sum()} of {len(inside)} "
                f"at t = {frame.times[0]:g}. The points span {_box(frame.points)}, the body {_box(mesh.points)}",
            )
        kept = {name: getattr(frame, name)[inside] for name in ("times", "values", "survived", "points")}
        return replace(frame, **kept)

    @contextmanager
    def _naming(self, key: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise self._fit.error(key, str(error)) from None


def _require_key(key: str, cases: list[Case]) -> None:
    if not any(applies(key, case) for case in cases):
        valid = [
            f"{part}.{name}" for case in cases for part in ("parameters", "boundaries") for name in getattr(case, part)
        ]
        raise InputError(f"there is no {key} in {', '.join(c.source.name for c in cases)}. {suggestion(key, valid)}")


def _check_reading(reading: Reading, problem: Problem) -> None:
    case = problem.case
    if reading.quantity == FIELD and reading.points.shape[1] != problem.mesh.dimension:
        raise InputError(f"at: the body has {problem.mesh.dimension} coordinates. Name a column for each")
    if reading.quantity not in (names := [LIFE, FIELD, *history_columns(problem)]):
        raise InputError(f"measured: {case.source} has no '{reading.quantity}'. {suggestion(reading.quantity, names)}")
    for name, table in case.histories.items():
        if reading.times.max() > table.times[-1] * (1 + 1e-9):
            raise InputError(
                f"the data reach t = {reading.times.max():g}, but the table '{name}' of {case.source} ends at "
                f"{table.times[-1]:g}. Extend the table, or check the unit of time"
            )


def _stops(problem: Problem, longest: float, steady: bool) -> np.ndarray:
    case = problem.case
    if steady:
        return np.array([0, FOR_EVER * (longest or case.time.end)])
    end = OVERTIME * longest or case.time.end
    # Unchecked, because the tables may end sooner. They then keep their last value.
    extended = case.model_copy(update={"time": case.time.model_copy(update={"end": end})})
    kinks = [np.append(table.kinks, table.times[-1]) for table in case.histories.values()]
    return merged(
        np.array([0, end]), np.concatenate([Loading(Problem(extended, problem.mesh)).turning_times(), *kinks])
    )


def _formulas(value: Any) -> Iterator[Expression]:
    if isinstance(value, Expression):
        yield value
    elif isinstance(value, BaseModel | dict | tuple):
        for item in value if isinstance(value, tuple) else dict(value).values():
            yield from _formulas(item)


def _box(points: np.ndarray) -> str:
    return " by ".join(f"{axis.min():.3g} to {axis.max():.3g}" for axis in points.T)
