"""Where a case's regions and boundaries lie, as variables of the run file, so that it can be drawn by itself."""

import numpy as np

from kachanov.mesh.triangulation import Mesh
from kachanov.problem.boundaries import Part, side_rule
from kachanov.problem.problem import Problem


def layout(problem: Problem, times: list[float]) -> dict[str, np.ndarray]:
    """Each load is taken at that one of the times at which it is largest."""
    sections = [getattr(problem.case, key) for key in type(problem.case).model_fields]
    named = [name for section in sections for name in getattr(section, "regions", ())]
    values = _regions(problem.mesh, named) if named else {}
    if parts := [part for part in problem.parts if part.name]:
        sides, tractions = zip(*(_sides(problem, part, times) for part in parts), strict=True)
        values |= {
            "side_nodes": np.concatenate(sides),
            "side_boundary": np.repeat(np.arange(len(parts), dtype="i4"), list(map(len, sides))),
            "side_traction": np.concatenate(tractions),
        }
    return values


def _regions(mesh: Mesh, named: list[str]) -> dict[str, np.ndarray]:
    """Those that the case names, then any others of the mesh that lie in the rest, the largest first."""
    by_number = mesh.numbers.get("regions", {})
    candidates = {name: mesh.regions[name if name in mesh.regions else by_number[name]] for name in named}
    others = sorted(mesh.regions.items(), key=lambda item: -len(item[1]))
    names: list[str] = []
    numbers = np.full(len(mesh.cells), -1, "i4")
    for name, cells in [*candidates.items(), *others]:
        if (numbers[cells] < 0).all():
            numbers[cells] = len(names)
            names.append(name)
    if (numbers < 0).any():
        numbers[numbers < 0] = len(names)
        names.append("the rest")
    return {"region": np.array(names), "cell_region": numbers}


def _sides(problem: Problem, part: Part, times: list[float]) -> tuple[np.ndarray, np.ndarray]:
    """Its nodes (side, node) and mean traction (side, component). A held point is a side that repeats one node."""
    mesh = problem.mesh
    nodes = mesh.side_nodes(part.sides)
    if not len(nodes):
        nodes = np.repeat(part.nodes[:, None], nodes.shape[1], axis=1)
    traction = np.zeros((len(nodes), mesh.dimension))
    if len(part.sides) and part.is_loaded and not part.beta:
        rule = side_rule(mesh, problem.body, part.sides, 1)
        traction = max((part.load(t, rule).mean(axis=-1).T for t in times), key=lambda load: abs(load).max())
    return nodes.astype("i4"), traction
