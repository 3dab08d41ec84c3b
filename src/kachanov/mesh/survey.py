"""What planning needs to know of a mesh file, without the cost of a large meshing. Answers are cached."""

from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from kachanov.failures import InputError
from kachanov.mesh import memory


@dataclass(frozen=True)
class Survey:
    """A mesh file in brief.

    Attributes:
        files: All that the mesh depends on, the file itself first. Some may be looked for and missing.
        cells: Of level 0. Exact, but for a large .geo, which is counted on a coarser mesh.
    """

    files: list[Path]
    dimension: int
    cells: int


def survey(path: Path, size: float | None) -> Survey:
    """Raises InputError if the file cannot be read, or would have too many cells."""
    if not (known := memory.recall("survey", path, size)):
        try:
            files, counts, is_repeatable = _count(path, size)
        except ValueError as error:
            raise InputError(f"{path}: {error}") from None
        memory.remember("survey", path, size, files, counts, on_disk=is_repeatable)
        known = files, counts
    return Survey(list(known[0]), *known[1])


def contents(path: Path, size: float | None) -> list[str]:
    """Digests of all the files that the mesh depends on. A .msh is not parsed for that."""
    stands_alone = path.suffix.lower() == ".msh" and path.is_file()
    return [memory.content(file) for file in ([path.absolute()] if stands_alone else survey(path, size).files)]


def _count(path: Path, size: float | None) -> tuple[memory.Contents, tuple[int, int], bool]:
    """The files, the dimension and the cells, and whether the files alone decide them."""
    from kachanov.mesh.script import Script  # a dry run whose answers are all cached needs none of these
    from kachanov.mesh.simplices import count_cells
    from kachanov.mesh.source import fixed_listing, stage_of

    with closing(Script(path, size)) as script:
        if path.suffix.lower() != ".geo":
            listing, paths = fixed_listing(script)
            return {file.absolute(): memory.content(file.absolute()) for file in paths}, count_cells(listing), True
        try:
            meshed = script.mesh(quickly=True)
        except ValueError:  # it may be only the coarser mesh that fails
            meshed = script.mesh()
        if meshed.coarsening == 1:  # it is the true mesh, which is kept for those who will ask for it
            mesh = stage_of(script, meshed).mesh
            dimension, cells = mesh.dimension, len(mesh.cells)
        else:
            dimension, cells = count_cells(meshed.listing)
        return meshed.files, (dimension, round(cells * meshed.coarsening**dimension)), meshed.is_repeatable
