"""What `kachanov check` says of the mesh and its boundaries."""

from collections.abc import Iterator

import numpy as np

from kachanov.mesh.element import SideRule
from kachanov.mesh.triangulation import Mesh
from kachanov.problem.groups import extent_text, find_boundaries
from kachanov.problem.problem import Problem

MOST_UNUSED = 40  # groups that are listed although the case does not name them: a CAD file may have thousands


def describe_mesh(problem: Problem) -> Iterator[str]:
    mesh = problem.mesh
    cells = "triangles" if mesh.dimension == 2 else "tetrahedra"
    yield f"mesh: {len(mesh.cells)} {cells}, {len(mesh.points)} nodes, h = {mesh.h:.4g}; {problem.body.name}"
    yield extent_text(mesh, mesh.cells)
    regions = [  # a number alone would not tell which is which
        f"{name} ({extent_text(mesh, mesh.cells[cells])})" if name.isdigit() else name
        for name, cells in mesh.regions.items()
    ]
    yield f"regions: {', '.join(regions) or 'none'}"
    yield "boundaries:"
    yield from _boundaries(problem)
    if problem.support.free:
        yield f"rigid motions removed: {problem.support}"


def _boundaries(problem: Problem) -> Iterator[str]:
    case, mesh = problem.case, problem.mesh
    default = "exact traction" if case.manufactured else "traction-free"
    conditions = {name: " and ".join(sorted(given.conditions)) or default for name, given in case.boundaries.items()}
    for part in problem.parts:
        if part.name and (where := case.boundaries[part.name].where):
            members = part.sides if len(part.sides) else part.nodes[:, None]
            yield _line(mesh, f"{part.name} (where {where.text})", members, conditions[part.name])
    named = {group: name for name, group in find_boundaries(case, mesh).items()}
    # A group that the case does not name may still share sides with one that it does.
    taken = np.concatenate([np.empty(0, int), *(part.sides for part in problem.parts if part.name)])
    unused = 0
    for kind in ("boundaries", "supports"):
        numbers = {name: number for number, name in mesh.numbers.get(kind, {}).items() if number != name}
        for name, members in getattr(mesh, kind).items():
            if (kind, name) in named:
                condition = conditions[named[kind, name]]
            elif (unused := unused + 1) > MOST_UNUSED:
                continue
            else:
                is_shared = kind == "boundaries" and np.isin(members, taken).any()
                condition = "overlaps a boundary of the case" if is_shared else default
            yield _line(mesh, f"{name} ({numbers[name]})" if name in numbers else name, members, condition)
    if unused > MOST_UNUSED:
        yield f"  and {unused - MOST_UNUSED} more that the case does not name"


def _line(mesh: Mesh, title: str, members: np.ndarray, condition: str) -> str:
    """`members` are sides, or rows of nodes that are points or edges."""
    plural = "s" * (len(members) > 1)
    if members.ndim > 1:
        count = f"{len(members)} {'point' if members.shape[1] == 1 else 'edge'}{plural}"
        return f"  {title}: {count}, {condition}; {extent_text(mesh, members)}"
    measure, side = ("length", "edge") if mesh.dimension == 2 else ("area", "face")
    size, extent = SideRule.on(mesh, members).weights.sum(), extent_text(mesh, mesh.side_nodes(members))
    return f"  {title}: {measure} {size:.6g}, {condition}; {len(members)} {side}{plural}, {extent}"
