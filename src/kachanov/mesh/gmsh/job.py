"""What passes between the caller and Gmsh's process."""

from dataclasses import dataclass
from pathlib import Path

from kachanov.mesh.cache import Contents
from kachanov.mesh.formats.detect import Format
from kachanov.mesh.formats.raw import RawMesh

SIZE_IS_CHECKED = "size-is-checked"  # a file in the scratch folder, which lifts the first cap on Gmsh's memory


class CoarseningFailed(ValueError):
    """A mesh that was coarsened to be counted has failed, which the true one may not."""


class GmshCrash(ValueError):
    """Gmsh has failed without saying why, as it does when memory runs out."""


@dataclass(frozen=True)
class MeshingJob:
    """A file for Gmsh to open, and how to mesh it.

    Attributes:
        keep: Whether the curves keep the nodes that Gmsh gives them.
        edges_per_turn: The fewest to a full turn of any curve, or 0.
        quickly: Whether a large mesh may be coarsened, since it is only to be counted.
        is_capped: Whether its memory stays small until `SIZE_IS_CHECKED`.
        trial_share: If the job is only a trial of its size; see trials.py.
    """

    path: Path
    format: Format
    size: float | None = None
    keep: bool = False
    edges_per_turn: int = 0
    quickly: bool = False
    is_capped: bool = False
    trial_share: float | None = None


@dataclass(frozen=True)
class GmshResult:
    """A mesh, and what it depends on.

    Attributes:
        files: All that Gmsh read or looked for.
        coarsening: By how much the cells are larger than was asked for, if the mesh was to be made quickly.
        is_repeatable: Whether the files alone decide the mesh, and not the environment or another program too.
        is_refined: Whether cells were made smaller than Gmsh's own, to follow a bend.
    """

    raw: RawMesh
    files: Contents
    coarsening: float = 1
    is_repeatable: bool = True
    is_refined: bool = False
