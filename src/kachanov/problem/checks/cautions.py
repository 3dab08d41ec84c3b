"""What a case may do, but what would make its numbers doubtful. All of it is known before a solve."""

import itertools
from dataclasses import dataclass, field

import numpy as np

from kachanov.case.headed_units import time_unit_warnings
from kachanov.case.level import Level
from kachanov.case.schema import Case
from kachanov.mesh.element import SideRule
from kachanov.physics.elasticity import LARGE_STRAIN, young_modulus
from kachanov.problem.checks.mesh_warnings import mesh_warnings
from kachanov.problem.loading.hidden import hidden_peaks
from kachanov.problem.loading.peaks import Loading
from kachanov.problem.loading.schedule import load_schedule
from kachanov.problem.material.constitutive import build_material
from kachanov.problem.problem import Problem
from kachanov.problem.temperature.heat import check_cover, frame_extremes, heat_warnings

MANY_STOPS = 2000
STIFFEST_GRIP = 1e6  # β times the body's size, over μ
EXPECTED_STRAIN = "the loads go far beyond small strain, and the linear model is kept"  # a report says it once


@dataclass
class Remarks:
    """A warning says that the result may be wrong, and how to mend it. A note says how to read it."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    load_resolved: bool = True  # neither the steps nor the mesh miss a peak of a formula

    def lines(self) -> list[str]:
        return [*(f"note: {note}" for note in self.notes), *(f"warning: {warning}" for warning in self.warnings)]

    def add_missed_peak(self, warning: str | None) -> None:
        if warning:
            self.warnings.append(warning)
            self.load_resolved = False

    def add_large_creep(self, strain: float, where: str = "") -> None:
        if strain > LARGE_STRAIN:
            self.notes.append(
                f"creep strain reaches {100 * strain:.3g} %{where}, and the theory is for small strain: it leaves out "
                "that a section thins, which raises its stress and shortens its life"
            )

    def add_plastic_flow(self, case: Case, strain: float, largest_size: float) -> None:
        """From the most that any place has accumulated, and the largest strain that the flow has led to."""
        if largest_size > LARGE_STRAIN:
            self.notes.append(
                f"strain reaches {100 * largest_size:.3g} %, and the theory is for small strain: it knows no necking "
                "and no buckling, which may end the part sooner"
            )
        for _, formula in case.formulas:
            for name, argument in formula.lookups:
                if argument.variables == {"plastic_strain"} and strain > 0:
                    reach = argument(plastic_strain=np.array([0, strain]))
                    if beyond := formula.tables[name].beyond(reach.min(), reach.max()):
                        self.warnings.append(f"tables.{name}: {beyond}")

    def add_large_strain(self, case: Case, strain: float) -> None:
        if strain <= LARGE_STRAIN or case.manufactured:
            return
        if case.material.large_strain == "expected":
            self.notes.append(EXPECTED_STRAIN)
        else:
            self.warnings.append(
                f"material: strain reaches about {100 * strain:.3g} %, and the model is for small strain. The likely "
                "cause is mixed units, such as a modulus in GPa with loads in MPa. If it is meant, set "
                "material.large_strain: expected"
            )


def cautions(problem: Problem, level: Level) -> Remarks:
    case, loading = problem.case, Loading(level, problem)
    remarks = reading_remarks(case)
    if not case.study.accuracy:  # which chooses its own mesh and steps
        _resolution(problem, remarks)
    if not case.study.accuracy or "integrator" in case.method.model_fields_set:
        _steps(level, loading, remarks)
    remarks.add_missed_peak(loading.unbounded(level.end))
    remarks.add_missed_peak(_hidden_peak(problem))
    remarks.warnings += mesh_warnings(problem)
    _material(problem, remarks)
    _heat(problem, loading, remarks)
    _boundaries(problem, remarks)
    remarks.add_large_strain(case, applied_strain(problem, level))
    return remarks


def bar_cautions(level: Level, history: dict[str, np.ndarray]) -> Remarks:
    """For a plain bar, whose run takes no time."""
    case, remarks = level.case, reading_remarks(level.case)
    remarks.add_missed_peak(Loading(level, None).unbounded(history["time"][-1]))
    material = build_material(case, {})
    at = material.conditions(t=history["time"])
    remarks.warnings += dict.fromkeys(heat_warnings(case, material, at))
    remarks.add_large_strain(case, abs(history["stress"] / young_modulus(*at["lame"])).max())
    remarks.add_large_creep(history["creep_strain"].max())
    if case.plasticity:
        uncrept = abs(history["strain"]) - history["creep_strain"]
        remarks.add_plastic_flow(case, history["plastic_strain"][-1], min(uncrept.max(), history["plastic_strain"][-1]))
    return remarks


def reading_remarks(case: Case) -> Remarks:
    remarks = Remarks(list(case.notes), list(time_unit_warnings(case)))
    for name, table in case.table_data.items():
        remarks.notes += [f"tables.{name}: {case.tables[name].source.name}: {note}" for note in table.notes]
        remarks.warnings += [f"tables.{name}: {case.tables[name].source.name}: {text}" for text in table.warnings]
    return remarks


def applied_strain(problem: Problem, level: Level) -> float:
    """A strain that the loads surely cause: a traction over E, or two held values apart over the body's size."""
    held = 0 if problem.is_inelastic else _held_strain(problem, level)  # that need not be elastic then
    return max(_traction(problem, level) / _stiffest(problem), held)


def applied_stress(problem: Problem, level: Level) -> float:
    """The largest traction, or the order of the stress from a body force if that is more; else from held values."""
    mesh, force = problem.mesh, problem.body_force
    centres = mesh.points[mesh.corners].mean(axis=1).T
    weight = max(abs(force(t, centres)).max() for t in level.samples) * mesh.extent / 2 if force else 0
    held = _held_strain(problem, level) * _stiffest(problem)
    return max(_traction(problem, level), float(f"{weight:.2g}")) or float(f"{held:.2g}")


def _stiffest(problem: Problem) -> float:
    mesh = problem.mesh
    return max(float(np.max(young_modulus(*zone.lame(mesh.points[zone.nodes(mesh)].T)))) for zone in problem.zones)


def _traction(problem: Problem, level: Level) -> float:
    loaded = [(p, SideRule.on(problem.mesh, p.sides, 1)) for p in problem.parts if p.is_loaded and not p.beta]
    loads = (part.load(t, rule) for t in level.samples for part, rule in loaded)
    return float(max((np.linalg.norm(load, axis=0).max(initial=0) for load in loads), default=0))


def _held_strain(problem: Problem, level: Level) -> float:
    mesh, strains = problem.mesh, [0.0]
    for t, axis in itertools.product(level.samples, range(mesh.dimension)):
        held = [p.held[axis](t, mesh.points[p.nodes].T).mean() for p in problem.parts if axis in p.held]
        strains.append(np.ptp(held) / mesh.extent if held else 0)
    return float(max(strains))


def _resolution(problem: Problem, remarks: Remarks) -> None:
    mesh, length = problem.mesh, problem.case.damage.length
    remarks.warnings += mesh.warnings
    if 0 < length < mesh.h:
        remarks.warnings.append(
            f"damage.length: the mesh (h = {mesh.h:.3g}) does not resolve the length {length:g}. Refine it"
        )


def _steps(level: Level, loading: Loading, remarks: Remarks) -> None:
    if not level.case.adapts_steps:
        remarks.add_missed_peak(loading.skipped_peak(level.stops))
    elif (kinks := load_schedule(level, loading).stepped_stops() if level.period else len(level.stops)) > MANY_STOPS:
        if level.period:
            fix = "they do not repeat with time.period there. Give the time after which they do, if there is one"
        elif level.dense_table:
            fix = "only the densest table is averaged. Thin out the others, or if all repeat, set time.period"
        else:
            fix = "no period is given. If the loads repeat, set time.period, and most cycles are jumped over"
        remarks.notes.append(f"steps land on {kinks:,} kinks of the loads, which is slow: {fix}")


def _hidden_peak(problem: Problem) -> str | None:
    for key, points in hidden_peaks(problem):
        place = ", ".join(f"{axis:.4g}" for axis in points[0])
        return f"{key}: has a peak at ({place}) that lies between the nodes of the mesh. Refine the mesh there"
    return None


def _material(problem: Problem, remarks: Remarks) -> None:
    stressing = ("material.", "creep.", "plasticity.", "law.A", "law.n")  # a jump of these is one of the stress
    jumping = (key for key, formula in problem.case.formulas if key.startswith(stressing) and formula.may_jump)
    for section in dict.fromkeys(key.rpartition(".")[0] for key in jumping):
        remarks.warnings.append(
            f"{section}: where a formula jumps, stress is wrong on every mesh. "
            f"Use {section.split('.')[0]}.regions for a jump"
        )


def _heat(problem: Problem, loading: Loading, remarks: Remarks) -> None:
    case, mesh = problem.case, problem.mesh
    notes, warnings = check_cover(case, mesh.points.T)
    varies = case.temperature and case.temperature.value and "t" in case.temperature.value.names
    times = loading.extreme_times("temperature.value") if varies else np.zeros(1)
    for zone in problem.zones if not case.solves_heat else ():  # else only the run can tell
        at = zone.conditions(times[:, None], mesh.points[zone.nodes(mesh)].T)
        if case.temperature and case.temperature.time is not None:
            at = at.replace(temperature=frame_extremes(case)[:, None])
        warnings += heat_warnings(case, zone.material, at)
    remarks.notes += notes
    remarks.warnings += dict.fromkeys(warnings)
    if case.temperature and not case.expands:
        remarks.notes.append("material.expansion: is not given, so the temperature causes no thermal stress")


def _boundaries(problem: Problem, remarks: Remarks) -> None:
    case, mesh = problem.case, problem.mesh
    for part in problem.parts:
        if not part.name or not len(part.sides):
            continue
        middles = SideRule.on(mesh, part.sides, 1)
        if part.beta and part.beta(0, middles.points).max() * mesh.extent > STIFFEST_GRIP * problem.typical_modulus:
            remarks.warnings.append(
                f"boundaries.{part.name}.robin.beta: is so large that forces lose digits. Use displacement"
            )
        is_roller = len(part.held) == 1 and abs(middles.normal[min(part.held)]).min() > 1 - 1e-9
        on_axis = problem.body.on_axis(middles.points, mesh.extent).all()
        if case.damage.length and is_roller and part.mirror is None and not on_axis:
            remarks.notes.append(
                f"boundaries.{part.name}: with a damage.length, a roller is not a mirror plane. "
                "If the body goes on beyond it, write `symmetry: true`"
            )
