"""Which kind of body a case and its mesh make, and whether the two agree."""

from collections.abc import Iterator
from typing import Any

from kachanov.case.schema import Case
from kachanov.case.values import EXACT
from kachanov.mesh.triangulation import Mesh
from kachanov.physics.body import Body
from kachanov.problem.material.declared import is_inelastic


def body_of(case: Case, mesh: Mesh) -> Body:
    body, file = Body.of(case.material.plane, mesh.dimension, is_inelastic(case) or case.expands), case.mesh.file
    kind = "a solid" if mesh.dimension == 3 else "plane"
    for key in ("plane", "thickness") if mesh.dimension == 3 else ():
        if getattr(case.material, key):
            raise case.error(f"material.{key}", f"{file} is a solid, which has none. Remove the key")
    for key, vector in _vectors(case):
        is_exact = all(getattr(component, "text", None) == EXACT for component in vector)
        if len(vector) != mesh.dimension and not is_exact:
            wanted = "three components" if mesh.dimension == 3 else "two components"
            raise case.error(key, f"expected {wanted}, as {file} is {kind}. Check brackets and decimal points")
    for key, formula in case.formulas if mesh.dimension == 2 else ():
        if "z" in formula.variables:
            raise case.error(key, f"uses z, but {file} is plane. Use x and y")
    if body.revolved and (least := mesh.points[:, 0].min()) < -1e-9 * mesh.extent:
        raise case.error(
            "material.plane",
            f"{file} crosses the axis, to x = {least:.4g}. In a body of revolution x is the radius and y the axis: "
            "draw only the half with x >= 0",
        )
    return body


def _vectors(case: Case) -> Iterator[tuple[str, tuple[Any, ...]]]:
    yield "body_force", case.body_force
    for name, boundary in case.boundaries.items():
        yield from ((f"boundaries.{name}.{kind}", vector) for kind, vector in boundary.vectors.items())
    yield from ((f"output.probes.{name}", point) for name, point in case.output.probes.items())
    for key, solution in {"exact": case.exact, "manufactured": case.manufactured}.items():
        if solution:
            yield f"{key}.displacement", solution.displacement
