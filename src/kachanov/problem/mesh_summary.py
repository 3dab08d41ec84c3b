"""What `kachanov check` says of the mesh and its boundaries."""

from collections.abc import Iterator

import numpy as np

from kachanov.mesh.element import SideRule
from kachanov.problem.groups import find_boundaries
from kachanov.problem.problem import Problem


def describe_mesh(problem: Problem) -> Iterator[str]:
    yield from _mesh(problem)
    yield from _boundaries(problem)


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
