"""What `kachanov check` prints."""

from collections.abc import Iterator

import numpy as np

from kachanov.case.level import FITTED, Level, check_study_size
from kachanov.case.schema import Case
from kachanov.mesh.build import check_refinable
from kachanov.mesh.element import SideRule
from kachanov.mesh.survey import survey
from kachanov.problem.cautions import cautions
from kachanov.problem.groups import find_boundaries
from kachanov.problem.needs import describe_cost, with_default_levels
from kachanov.problem.preflight import checked_problem, meshing
from kachanov.problem.problem import Problem


def check_case(case: Case) -> str:
    return "\n".join(check_lines(case))


def check_lines(case: Case) -> Iterator[str]:
    """Line by line, so that a warning of the cost can be shown before a long meshing."""
    file, size = case.mesh.file, case.mesh.size
    with meshing(case):
        coarse = survey(file, size)
    case = with_default_levels(case, coarse.cells, coarse.dimension)
    check_study_size(case, coarse.cells, coarse.dimension)
    yield from describe_cost(case, coarse.cells, coarse.dimension)
    problem = checked_problem(case)
    with meshing(case):
        if case.study.accuracy:
            check_refinable(file, size, refinements=2, degree=2)
        else:
            check_refinable(file, size, Level(case, case.study.levels - 1).refinements, case.method.degree)
    yield from _mesh(problem)
    yield from _boundaries(problem)
    for name, table in case.histories.items():
        yield (
            f"table {name}: {len(table.times)} rows, t from {table.times[0]:g} to {table.times[-1]:g}, "
            f"values from {table.values.min():g} to {table.values.max():g}"
        )
    yield from (f"note: {note}" for note in problem.mesh.notes)
    yield from cautions(problem, Level(case)).lines()
    needed = FITTED + (not (case.exact or case.manufactured))
    if case.study.levels < needed and not (case.study.outside_theory or case.study.accuracy):
        yield (
            f"warning: study.levels: a rate needs {needed} levels, so a study of {case.study.levels} will fail. "
            "Raise it, or set study.accuracy"
        )


def _mesh(problem: Problem) -> Iterator[str]:
    mesh, body = problem.mesh, problem.body
    cells = "triangles" if mesh.dimension == 2 else "tetrahedra"
    yield f"mesh: {len(mesh.cells)} {cells}, {len(mesh.points)} nodes, h = {mesh.h:.4g}; {body.name}"
    axes = zip(body.components, np.where(abs(mesh.points) < 1e-12 * mesh.extent, 0, mesh.points).T, strict=True)
    yield ", ".join(f"{name} from {axis.min():zg} to {axis.max():zg}" for name, axis in axes)
    yield f"regions: {', '.join(mesh.regions) or 'none'}"


def _boundaries(problem: Problem) -> Iterator[str]:
    case, mesh = problem.case, problem.mesh
    given = {group: case.boundaries[name] for name, group in find_boundaries(case, mesh).items()}
    yield "boundaries:"
    for kind in ("boundaries", "supports"):
        numbers = {name: number for number, name in mesh.numbers.get(kind, {}).items()}
        for name, members in getattr(mesh, kind).items():
            keys = sorted(given[kind, name].model_fields_set) if (kind, name) in given else []
            condition = " and ".join(keys) or ("exact traction" if case.manufactured else "traction-free")
            if kind == "supports":
                size = f"{len(members)} {'point' if members.shape[1] == 1 else 'edge'}{'s' * (len(members) > 1)}"
            else:
                size = f"{'length' if mesh.dimension == 2 else 'area'} {SideRule.on(mesh, members).weights.sum():.6g}"
            yield f"  {name}{f' ({numbers[name]})' if name in numbers else ''}: {size}, {condition}"
    if problem.support.free:
        yield f"rigid motions removed: {problem.support}"
