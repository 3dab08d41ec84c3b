"""What planning needs to know of a mesh file, without the cost of a large meshing. Answers are cached."""

from dataclasses import dataclass
from pathlib import Path

from kachanov.case.geometry import MeshSource
from kachanov.failures import InputError
from kachanov.mesh import cache


@dataclass(frozen=True)
class MeshInfo:
    """A mesh file in brief.

    Attributes:
        files: All that the mesh depends on, the file itself first. Some may be looked for and missing.
        cells: Of level 0. Exact, but for a large .geo, which is counted on a coarser mesh.
    """

    files: list[Path]
    dimension: int
    cells: int


def mesh_info(source: MeshSource) -> MeshInfo:
    """Raises InputError if the file cannot be read, or would have too many cells."""
    if not (known := cache.load("info", source)):
        from kachanov.mesh.initial import count_cells  # a dry run whose answers are all cached does without it

        try:
            result, counts = count_cells(source)
        except ValueError as error:
            raise InputError(f"{source.file}: {error}") from None
        cache.store("info", source, result.files, counts, on_disk=result.is_repeatable)
        known = result.files, counts
    return MeshInfo(list(known[0]), *known[1])


def input_digests(source: MeshSource) -> list[str]:
    """Digests of all the files that the mesh depends on."""
    return [cache.content(file) for file in mesh_info(source).files]
