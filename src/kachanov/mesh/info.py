"""What planning needs to know of a mesh file, without the cost of a large meshing. Answers are cached."""

from contextlib import closing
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
        try:
            files, counts, is_repeatable = _count(source)
        except ValueError as error:
            raise InputError(f"{source.file}: {error}") from None
        cache.store("info", source, files, counts, on_disk=is_repeatable)
        known = files, counts
    return MeshInfo(list(known[0]), *known[1])


def input_digests(source: MeshSource) -> list[str]:
    """Digests of all the files that the mesh depends on. A .msh is not parsed for that."""
    path = source.file
    stands_alone = path.suffix.lower() == ".msh" and path.is_file()
    return [cache.content(file) for file in ([path.absolute()] if stands_alone else mesh_info(source).files)]


def _count(source: MeshSource) -> tuple[cache.Contents, tuple[int, int], bool]:
    """The files, the dimension and the cells, and whether the files alone decide them."""
    from kachanov.mesh.formats.simplices import count_cells
    from kachanov.mesh.gmsh.client import GmshProcess  # a dry run whose answers are all cached needs none of these
    from kachanov.mesh.initial import curve_following_mesh, read_fixed

    with closing(GmshProcess(source)) as script:
        if source.file.suffix.lower() != ".geo":
            raw, paths = read_fixed(script)
            return {file.absolute(): cache.content(file.absolute()) for file in paths}, count_cells(raw), True
        try:
            meshed = script.mesh(quickly=True)
        except ValueError:  # it may be only the coarser mesh that fails
            meshed = script.mesh()
        if meshed.coarsening == 1:  # it is the true mesh, which is kept for those who will ask for it
            mesh = curve_following_mesh(script, meshed).mesh
            dimension, cells = mesh.dimension, len(mesh.cells)
        else:
            dimension, cells = count_cells(meshed.raw)
        return meshed.files, (dimension, round(cells * meshed.coarsening**dimension)), meshed.is_repeatable
