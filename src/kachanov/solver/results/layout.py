"""Where a case's regions and boundaries lie, as variables of the run file, so that it can be drawn by itself."""

import numpy as np

from kachanov.fem.part import Part, side_rule
from kachanov.problem.problem import Problem


def layout(problem: Problem, times: list[float]) -> dict[str, np.ndarray]:
    """Each load is taken at that one of the times at which it is largest."""
    names, numbers = problem.regions
    values = {"region": np.array(names), "cell_region": numbers} if names else {}
    if parts := [part for part in problem.parts if part.name]:
        sides, tractions = zip(*(_sides(problem, part, times) for part in parts), strict=True)
        values |= {
            "side_nodes": np.concatenate(sides),
            "side_boundary": np.repeat(np.arange(len(parts), dtype="i4"), list(map(len, sides))),
            "side_traction": np.concatenate(tractions),
        }
    return values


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
