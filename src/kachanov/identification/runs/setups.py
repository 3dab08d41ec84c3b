"""A fit's cases with their settings, meshes and readings. All that can be refused is refused here."""

import itertools
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from kachanov.case.level import Level
from kachanov.case.load import changed
from kachanov.case.outputs import body_layout
from kachanov.case.questions import loads_end
from kachanov.case.schema import Case
from kachanov.failures import InputError, suggestion
from kachanov.identification.data.experiment import FIELD, LIFE
from kachanov.identification.data.fields import sampler
from kachanov.identification.data.measurements import Reading, Setting, read_experiment
from kachanov.identification.runs.material import applies, following
from kachanov.identification.schema import LAW, UNTIMED, Fit
from kachanov.mesh.build import build_mesh
from kachanov.mesh.triangulation import Mesh
from kachanov.problem.checks.preflight import checked_problem
from kachanov.problem.identity import mesh_fingerprint
from kachanov.problem.loading.peaks import Loading
from kachanov.problem.loading.schedule import Schedule, load_schedule
from kachanov.problem.loading.steady import has_steady_load
from kachanov.problem.material.declared import declared_variables, shown_variables
from kachanov.problem.meshing import meshing
from kachanov.problem.problem import Problem
from kachanov.verification.quantities import result_histories

# How long a trial may run, in times the longest measurement. A life beyond that is extrapolated.
UNDER_VARYING_LOAD = 4  # each cycle costs steps
UNDER_STEADY_LOAD = 100
FOR_A_PART = 1e9  # under a steady load; it may be meant to outlast all tests
MANY_STOPS = 200
POINT_HISTORIES = ("strain", "stress", "damage")
# Under a steady load, a long record is smooth but at its ends. The model is interpolated between these shares of it.
_NEAR_END = np.geomspace(1e-6, 0.1, 80)
NODES = np.concatenate([[0], _NEAR_END, np.linspace(0.1, 0.9, 60), 1 - _NEAR_END, [1]])


@dataclass(frozen=True, eq=False)
class Setup:
    """One case at one setting, which is one run for each trial. A part to predict is one without readings.

    Attributes:
        meshes: The fit's, and the finer one that checks it. A point has none.
        samplers: For each mesh and each frame among the readings, the matrix from nodes to its points.
        schedule: Of the load, up to the end of the longest run. No jump over cycles passes over a reading.
    """

    case_name: str
    case: Case
    setting: Setting
    readings: tuple[Reading, ...]
    meshes: tuple[Mesh, ...]
    samplers: tuple[dict[int, csr_array], ...]
    schedule: Schedule

    @cached_property
    def has_steady_load(self) -> bool:
        return has_steady_load(self.case)

    @cached_property
    def steady(self) -> bool:
        """A body in which nothing can depend on time. Only there do specimens with curves share a setup."""
        return self.has_steady_load and bool(self.meshes) and len(declared_variables(self.case)) == 1

    @cached_property
    def interpolation_times(self) -> list[np.ndarray]:
        """For each reading, those of its times at which the model is read."""
        return [
            np.unique(r.times[np.searchsorted(r.times, NODES * r.times[-1])])
            if self.has_steady_load and r.quantity != FIELD and len(np.unique(r.times)) > 2 * len(NODES)
            else r.times
            for r in self.readings
        ]

    @property
    def name(self) -> str:
        return f"{self.case_name} at {worded(self.setting)}" if self.setting else self.case_name

    @property
    def horizon(self) -> float:
        return self.schedule.end

    @property
    def was_broken(self) -> bool:
        """A life was measured to its end."""
        return any(reading.quantity == LIFE and not reading.survived.all() for reading in self.readings)

    def latest(self, lives: bool) -> float:
        """The longest of its lives, or of the times of its other readings; 0 if there are none."""
        return max((float(r.times.max()) for r in self.readings if (r.quantity == LIFE) == lives), default=0)


def worded(setting: Setting) -> str:
    return ", ".join(f"{key.removeprefix('parameters.').removesuffix('.value')} = {value:g}" for key, value in setting)


def timed(case: Case, end: float) -> Case:
    """If the case has no `time.end`, it gets this one, or the end of its tables if that comes first."""
    if case.time.end != UNTIMED:
        return case
    return changed(case, {"time.end": float(min(end or 1, loads_end(case)))})


def prepare(fit: Fit) -> tuple[list[Setup], list[str]]:
    """The tested setups and then the parts to predict, with notes on what was skipped or assumed."""
    builder = SetupBuilder(fit)
    tested = builder.tested()
    longest = max(setup.latest(lives) for setup in tested for lives in (True, False))
    return [*tested, *builder.parts(longest)], list(dict.fromkeys([*builder.notes, *builder.off_the_body.values()]))


class SetupBuilder:
    """Setups with the same geometry share their meshes.

    Attributes:
        notes: What was skipped or assumed on the way.
        off_the_body: A note for each experiment, on its first frame that has such points.
    """

    def __init__(self, fit: Fit):
        self._fit, self._cases = fit, fit.cases
        self._starts = {key: unknown.start for key, unknown in fit.unknowns.items() if key != LAW}
        self._meshes: dict[tuple[str, int, int], Mesh] = {}
        self.notes: list[str] = []
        self.off_the_body: dict[str, str] = {}

    def tested(self) -> list[Setup]:
        fit = self._fit
        readings: dict[tuple[str, Setting], list[Reading]] = {}
        for name, experiment in fit.experiments.items():
            with fit.naming(f"experiments.{name}"):
                for key in experiment.settings:
                    _require_key(key, [self._cases[fit.name_of(experiment.case)]])
                for reading in read_experiment(name, experiment, self.notes):
                    readings.setdefault((fit.name_of(experiment.case), reading.setting), []).append(reading)
        for key in self._starts:
            with fit.naming(f"unknowns.{key}"):
                _require_key(key, [self._cases[name] for name in dict.fromkeys(name for name, _ in readings)])
        with_curve = {r.specimen for found in readings.values() for r in found if r.quantity != LIFE}
        setups = [self._setup(*place, found, max(r.times.max() for r in found)) for place, found in readings.items()]
        return [part for setup in setups for part in ([setup] if setup.steady else _by_specimen(setup, with_curve))]

    def parts(self, longest: float) -> list[Setup]:
        names = [self._fit.name_of(part) for part in self._fit.predict]
        for case in map(self._cases.__getitem__, names):
            if missing := [key for key in self._starts if not applies(key, case)]:
                self.notes.append(f"{case.source}: has no {', '.join(missing)}, so its prediction does not use that")
            for key in case.study.uncertain.keys() & self._starts.keys():
                raise case.error(f"study.uncertain.{key}", "is fitted, which gives it its uncertainty. Remove it here")
        return [self._setup(name, (), [], longest) for name in names]

    def _setup(self, name: str, setting: Setting, readings: list[Reading], longest: float) -> Setup:
        fit, case = self._fit, timed(self._cases[name], longest)
        place = f"experiments.{readings[0].experiment}" if readings else "predict"
        degree = case.method.degree if "degree" in case.method.model_fields_set else 2
        with fit.naming(f"{place}.set"):
            case = changed(case, dict(setting) | ({} if case.point else {"method.degree": degree, "exact": None}))
        with fit.naming("unknowns"):
            case = following(case, self._starts)
        with fit.naming(place):
            meshes = () if case.point else tuple(self._mesh(case, level) for level in range(2 if readings else 1))
            problem = checked_problem(case, meshes[0]) if meshes else None
        samplers: tuple[dict[int, csr_array], ...] = tuple({} for _ in meshes)
        for index, reading in enumerate(readings):
            with fit.naming(f"experiments.{reading.experiment}"):
                _check_reading(reading, case, problem)
                if reading.quantity == FIELD:
                    readings[index] = reading = self._on_the_body(reading, meshes[-1])
                    for mesh, found in zip(meshes, samplers, strict=True):
                        found[index] = sampler(mesh, reading.points)[0]
        longest = longest if readings and longest else case.time.end
        if has_steady_load(case):
            schedule = Schedule(np.array([0, longest * (UNDER_STEADY_LOAD if readings else FOR_A_PART)]))
        else:
            schedule = _schedule(case, problem, longest * (UNDER_VARYING_LOAD if readings else 1), readings)
        if (kinks := schedule.stepped_stops(longest)) > MANY_STOPS:
            self.notes.append(
                f"{case.source}: each run stops at all {kinks:,} kinks of its load, which is slow. "
                "Thin them out, or set time.period if the load repeats"
            )
        return Setup(name, case, setting, tuple(readings), meshes, samplers, schedule)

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


def _by_specimen(setup: Setup, with_curve: set[str]) -> list[Setup]:
    """A setup for each specimen that has a pace of its own, and one for all the others."""
    members: dict[str | None, list[int]] = {}
    for index, reading in enumerate(setup.readings):
        members.setdefault(reading.specimen if reading.specimen in with_curve else None, []).append(index)
    return [
        replace(
            setup,
            readings=tuple(setup.readings[index] for index in own),
            samplers=tuple({new: of[old] for new, old in enumerate(own) if old in of} for of in setup.samplers),
        )
        for own in members.values()
    ]


def _require_key(key: str, cases: list[Case]) -> None:
    if not any(applies(key, case) for case in cases):
        parts = ("parameters", "boundaries", "variables")
        valid = [f"{part}.{name}" for case in cases for part in parts for name in getattr(case, part)]
        fix = suggestion(key, valid)
        if ".regions." in key and any(case.point for case in cases):
            own = (constant := key.rpartition(".")[2]) + "_own"
            fix = (
                f"A plain bar has no regions. Give it and the part a parameter, as in parameters: {{{own}: 1}}, "
                f"write `{constant}: {own}` in its law and in the part's region, and name parameters.{own}"
            )
        raise InputError(f"there is no {key} in {', '.join(c.source.name for c in cases)}. {fix}")


def history_columns(problem: Problem) -> dict[str, tuple[str, int]]:
    """The histories of a body by their names in error_bars.csv, each as a variable and a column of it."""
    labels = {
        "component": problem.body.components,
        "stress_component": problem.body.stress_components,
        "boundary": list(problem.case.boundaries),
        "probe": list(problem.case.output.probes),
    }
    columns, state = {}, shown_variables(problem.case)
    for name in (*result_histories(state), "boundary_displacement"):
        dimensions = body_layout(state)[name][0].split()[1:]
        for column, label in enumerate(itertools.product(*(labels[dimension] for dimension in dimensions))):
            columns[f"{name}[{', '.join(label)}]" if label else name] = name, column
    return columns


def _check_reading(reading: Reading, case: Case, problem: Problem | None) -> None:
    if problem and reading.quantity == FIELD and reading.points.shape[1] != problem.mesh.dimension:
        raise InputError(f"at: the body has {problem.mesh.dimension} coordinates. Name a column for each")
    names = [LIFE, FIELD, *history_columns(problem)] if problem else [LIFE, *POINT_HISTORIES, *shown_variables(case)]
    if reading.quantity not in names:
        raise InputError(f"measured: {case.source} has no '{reading.quantity}'. {suggestion(reading.quantity, names)}")
    for name, table in case.histories.items():
        if reading.times.max() > table.end * (1 + 1e-9):
            raise InputError(
                f"the data reach t = {reading.times.max():g}, but the table '{name}' of {case.source} ends at "
                f"{table.times[-1]:g}. Extend the table, or check the unit of time"
            )


def _schedule(case: Case, problem: Problem | None, end: float, readings: list[Reading]) -> Schedule:
    # Unchecked, because the tables may end sooner. They then keep their last value.
    extended = case.model_copy(update={"time": case.time.model_copy(update={"end": end})})
    loading = Loading(level := Level(extended), problem)
    if unbounded := loading.unbounded(end):  # the fit's intervals would not hold
        raise InputError(f"{case.source}: {unbounded}")
    marks = np.unique(np.concatenate([[], *(reading.times for reading in readings if reading.quantity != LIFE)]))
    return replace(load_schedule(level, loading), marks=marks, lands=False)


def _box(points: np.ndarray) -> str:
    return " by ".join(f"{axis.min():.3g} to {axis.max():.3g}" for axis in points.T)
