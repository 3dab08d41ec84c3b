"""What `kachanov check` prints."""

from collections.abc import Iterator

import numpy as np

from kachanov.case.level import FITTED, Level, check_study_size
from kachanov.case.schema import Case
from kachanov.case.tables.table import Table
from kachanov.mesh.build import Mesher, check_refinable
from kachanov.mesh.info import mesh_info
from kachanov.problem.checks.cautions import cautions, reading_remarks
from kachanov.problem.checks.mesh_summary import describe_mesh
from kachanov.problem.checks.needs import describe_cost, solve_needs, with_default_levels
from kachanov.problem.checks.preflight import checked_problem
from kachanov.problem.first_round import follow_curves, with_chosen_method
from kachanov.problem.loading.peaks import Loading
from kachanov.problem.loading.schedule import run_schedule
from kachanov.problem.material.declared import is_inelastic
from kachanov.problem.meshing import meshing
from kachanov.problem.problem import Problem
from kachanov.solver.check.plain_bar import describe_bar_laws, describe_body_laws
from kachanov.solver.check.wall import describe_wall

QUICK_TO_MESH = 20_000  # cells; a larger mesh is not built before its cost is shown


def check_case(case: Case) -> str:
    return "\n".join(check_lines(case))


def check_lines(case: Case) -> Iterator[str]:
    """Line by line, so that a warning of the cost can be shown before a long meshing."""
    if case.point:
        yield from _describe_tables(case)
        yield from describe_bar_laws(case) if is_inelastic(case) else ()
        yield from reading_remarks(case).lines()
        return
    with meshing(case):
        coarse = mesh_info(case.mesh)
    case = with_default_levels(case, coarse.cells, coarse.dimension)
    check_study_size(case, coarse.cells, coarse.dimension)
    if case.study.accuracy:
        stepped, cells = with_chosen_method(case, coarse.dimension), _first_round_cells(case, coarse.cells)
        yield from describe_cost(stepped, cells, coarse.dimension)
    else:
        yield from describe_cost(case, coarse.cells, coarse.dimension)
    problem = checked_problem(case)
    with meshing(case):
        if case.study.accuracy:
            check_refinable(case.mesh, refinements=2, degree=2)
        else:
            check_refinable(case.mesh, Level(case, case.study.levels - 1).refinements, case.method.degree)
    yield from describe_mesh(problem)
    yield from _describe_tables(case)
    yield from describe_wall(problem) if problem.heat_flow else ()
    if problem.is_inelastic:
        yield from describe_body_laws(problem)
        yield from _describe_cycles(problem)
    yield from (f"note: {note}" for note in problem.mesh.notes)
    yield from cautions(problem, Level(case)).lines()
    needed = FITTED + (not (case.exact or case.manufactured))
    if case.study.levels < needed and not (case.study.outside_theory or case.study.accuracy):
        yield (
            f"warning: study.levels: a rate needs {needed} levels, so a study of {case.study.levels} will fail. "
            "Raise it, or set study.accuracy"
        )


def _first_round_cells(case: Case, coarse_cells: int) -> int:
    if coarse_cells > QUICK_TO_MESH:
        return coarse_cells
    with meshing(case), Mesher(case.mesh) as mesher:
        return follow_curves(mesher, case)


def _describe_cycles(problem: Problem) -> Iterator[str]:
    level, mesh = Level(problem.case), problem.mesh
    if level.period and len(duties := run_schedule(level, problem).duties):
        yield f"the loads repeat in {np.diff(duties).sum():,} cycles of {level.period:g}, most of which are jumped over"
    elif (turns := len(Loading(level, problem).turning_times())) > len(level.snapshots):
        needs = solve_needs(level, len(mesh.cells), 10**12, 1, mesh.dimension, len(run_schedule(level, problem).stops))
        yield (
            f"the loads turn {turns:,} times by time.end, and the material may flow at each turn: up to about "
            f"{needs.duration} for a run on this mesh, in proportion to the cycles that the part survives"
        )


def _describe_tables(case: Case) -> Iterator[str]:
    for name, table in case.table_data.items():
        arguments = table.times if isinstance(table, Table) else table.arguments
        yield (
            f"table {name}: {len(arguments)} rows, {table.argument} from {arguments[0]:g} to {arguments[-1]:g}, "
            f"values from {table.values.min():g} to {table.values.max():g}"
            + (f", repeating after {table.period:g}" if isinstance(table, Table) and table.period else "")
        )
