"""What a case may do, but what would make its numbers doubtful. All of it is known before a solve."""

from dataclasses import dataclass, field

import numpy as np

from kachanov.case.level import Level
from kachanov.mesh.element import SideRule
from kachanov.physics.elasticity import young_modulus
from kachanov.problem.loading import Loading
from kachanov.problem.mesh_warnings import mesh_warnings
from kachanov.problem.problem import Problem

STIFFEST_GRIP = 1e6  # β times the body's size, over μ
LARGE_STRAIN = 0.05
EXPECTED_STRAIN = "the loads go far beyond small strain, and the linear model is kept"  # a report says it once


@dataclass
class Remarks:
    """A warning says that the result may be wrong, and how to mend it. A note says how to read it."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    load_resolved: bool = True  # no step passes over a peak of the load

    def lines(self) -> list[str]:
        return [*(f"note: {note}" for note in self.notes), *(f"warning: {warning}" for warning in self.warnings)]

    def add_large_strain(self, problem: Problem, strain: float) -> None:
        if strain <= LARGE_STRAIN or problem.case.manufactured:
            return
        if problem.case.material.large_strain == "expected":
            self.notes.append(EXPECTED_STRAIN)
        else:
            self.warnings.append(
                f"material: strain reaches about {100 * strain:.3g} %, and the model is for small strain. The likely "
                "cause is mixed units, such as a modulus in GPa with loads in MPa. If it is meant, set "
                "material.large_strain: expected"
            )


def cautions(problem: Problem, level: Level) -> Remarks:
    case, loading = problem.case, Loading(problem)
    remarks = Remarks(notes=list(case.notes))
    for name, table in case.histories.items():
        remarks.notes += [f"tables.{name}: {case.tables[name].source.name}: {note}" for note in table.notes]
        remarks.warnings += [f"tables.{name}: {case.tables[name].source.name}: {text}" for text in table.warnings]
    if not case.study.accuracy:  # which chooses its own mesh and steps
        _resolution(problem, remarks)
    if not case.study.accuracy or "integrator" in case.method.model_fields_set:
        _steps(level, loading, remarks)
    remarks.warnings += mesh_warnings(problem)
    _material(problem, remarks)
    _boundaries(problem, remarks)
    remarks.add_large_strain(problem, applied_strain(problem, level))
    return remarks


def applied_strain(problem: Problem, level: Level) -> float:
    """A strain that the loads surely cause: a traction over E, or two held values apart over the body's size."""
    mesh = problem.mesh
    young = max(float(np.max(young_modulus(*zone.lame(mesh.points[zone.nodes(mesh)].T)))) for zone in problem.zones)
    loaded = [(part, SideRule.on(mesh, part.sides, 1)) for part in problem.parts if part.is_loaded and not part.beta]
    strains = [0.0]
    for t in level.snapshots:
        strains += [abs(part.load(t, rule)).max(initial=0) / young for part, rule in loaded]
        for axis in range(mesh.dimension):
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
    if level.case.method.integrator != "adaptive":
        if skipped := loading.skipped_peak(level.stops):
            remarks.warnings.append(skipped)
            remarks.load_resolved = False
    elif len(level.stops) > 2000:
        remarks.warnings.append(
            f"tables: adaptive steps must land on {len(level.stops):,} kinks, as only the densest table is averaged. "
            "That is slow: thin out the other tables, or use heun"
        )


def _material(problem: Problem, remarks: Remarks) -> None:
    for zone in problem.zones:
        if any(formula.may_jump for formula in zone.formulas):
            remarks.warnings.append(
                f"{zone.key}: where a formula jumps, stress is wrong on every mesh. Use material.regions for a jump"
            )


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
