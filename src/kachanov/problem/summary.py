"""What `kachanov check` prints."""

from kachanov.case.level import FITTED, Level, check_study_size
from kachanov.case.schema import Case
from kachanov.mesh.element import SideRule
from kachanov.problem.cautions import cautions
from kachanov.problem.preflight import checked_problem
from kachanov.problem.problem import Problem


def check_case(case: Case) -> str:
    problem = checked_problem(case)
    check_study_size(case, len(problem.mesh.cells))
    return "\n".join(_describe(problem))


def _describe(problem: Problem) -> list[str]:
    case, mesh = problem.case, problem.mesh
    lines = [f"mesh: {len(mesh.cells)} triangles, {len(mesh.points)} nodes, h = {mesh.h:.4g}"]
    (left, bottom), (right, top) = mesh.points.min(axis=0), mesh.points.max(axis=0)
    lines += [f"x from {left:g} to {right:g}, y from {bottom:g} to {top:g}", "boundaries:"]
    numbers = {name: number for number, name in mesh.numbers["boundaries"].items()}
    for name, sides in mesh.boundaries.items():
        given = case.boundaries.get(name) or case.boundaries.get(numbers[name])
        kinds = sorted(given.model_fields_set) if given else []
        condition = " and ".join(kinds) or ("exact traction" if case.manufactured else "traction-free")
        length = SideRule.on(mesh, sides).weights.sum()
        lines.append(f"  {name} ({numbers[name]}): length {length:.6g}, {condition}")
    lines.append(f"regions: {', '.join(mesh.regions) or 'none'}")
    if problem.support.free:
        lines.append(f"rigid motions removed: {problem.support}")
    for name, table in case.histories.items():
        lines.append(
            f"table {name}: {len(table.times)} rows, t from {table.times[0]:g} to {table.times[-1]:g}, "
            f"values from {table.values.min():g} to {table.values.max():g}"
        )
    lines += [f"note: {note}" for note in mesh.notes]
    lines += [f"warning: {warning}" for warning in cautions(problem, Level(case))]
    needed = FITTED + (not (case.exact or case.manufactured))
    if case.study.levels < needed and not case.study.outside_theory:
        lines.append(f"warning: study.levels: a rate needs {needed} levels, so the study will fail. Raise it")
    return lines
