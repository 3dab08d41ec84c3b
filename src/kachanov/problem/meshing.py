"""The mesh of a case."""

from collections.abc import Iterator
from contextlib import contextmanager

from kachanov.case.level import Level
from kachanov.case.schema import Case
from kachanov.failures import InputError
from kachanov.mesh.build import build_mesh
from kachanov.mesh.triangulation import Mesh


@contextmanager
def meshing(case: Case) -> Iterator[None]:
    """Let the mesher's messages name the case and its key."""
    try:
        yield
    except InputError as error:
        raise case.error("mesh", str(error)) from None


def level_mesh(level: Level) -> Mesh:
    case = level.case
    with meshing(case):
        return build_mesh(case.mesh, level.refinements, case.method.degree)
