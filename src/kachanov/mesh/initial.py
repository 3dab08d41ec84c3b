"""Level 0 of any mesh file. The functions raise ValueError if it gives no usable mesh."""

import math
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace

from kachanov.case.geometry import MeshSource
from kachanov.limits import check_cells
from kachanov.mesh import cache
from kachanov.mesh.formats.assemble import assemble
from kachanov.mesh.formats.detect import format_of
from kachanov.mesh.gmsh.client import GmshProcess
from kachanov.mesh.gmsh.job import CoarseningFailed, GmshResult, MeshingJob
from kachanov.mesh.refinement.refinable import Folded, RefinableMesh
from kachanov.mesh.refinement.untangle import GOOD_ENOUGH

# By dimension: edges to a full turn of a curve, tried one after another while cells cannot follow the geometry.
EDGES_PER_TURN = {2: (24, 96, 384), 3: (6, 12, 24, 48)}
WIDEST_ARC = math.radians(100)  # that one edge may span: a quarter circle passes, and a half does not
LARGEST_CACHED = 3_000_000  # cells; such a mesh takes half of the cache
OVERSIZE = {2: 2, 3: 3}  # by dimension: Gmsh's longest edges stay below this multiple of the size that it aims at
PROGRESS_SECONDS = (4.0, 10.0)  # before the first line, and between later ones


def initial_mesh(source: MeshSource) -> RefinableMesh:
    """The caller closes its Gmsh."""
    gmsh = _gmsh_for(source)
    if known := cache.load("mesh", source):
        mesh, geometry, bend = known[1]
        return RefinableMesh(mesh, geometry, gmsh, bend)
    try:
        with _progress(gmsh):
            return _finished(source, gmsh, _read(gmsh))
    except BaseException:
        gmsh.close()
        raise


def count_cells(source: MeshSource) -> tuple[GmshResult, tuple[int, int]]:
    """The dimension and the cells. A large geometry is counted on a coarser mesh; any other mesh is cached."""
    with closing(_gmsh_for(source)) as gmsh, _progress(gmsh):
        result = _read(gmsh, quickly=True)
        dimension = result.raw.dimension()
        if result.coarsening == 1:
            return result, (dimension, len(_finished(source, gmsh, result).mesh.cells))
        check_cells(cells := round(result.raw.cells() * result.coarsening**dimension))
        return result, (dimension, cells)


def _gmsh_for(source: MeshSource) -> GmshProcess:
    return GmshProcess(MeshingJob(source.file, format_of(source.file), source.size, source.keep))


def _read(gmsh: GmshProcess, quickly: bool = False) -> GmshResult:
    if gmsh.job.format == "inp":
        from kachanov.mesh.formats.abaqus.deck import read_inp  # most runs start without it

        raw, paths = read_inp(gmsh.job.path)
        return GmshResult(raw, {path.absolute(): cache.content(path.absolute()) for path in paths})
    try:
        return gmsh.mesh(quickly=quickly)
    except CoarseningFailed:
        return gmsh.mesh()


def _finished(source: MeshSource, gmsh: GmshProcess, result: GmshResult) -> RefinableMesh:
    """Assembled, made fit to follow its geometry, and cached."""
    check_cells(result.raw.cells())
    current = RefinableMesh(*assemble(result.raw), gmsh)
    if gmsh.job.format in ("msh", "inp"):
        notes = [f"mesh.size has no effect on a {source.file.suffix.lower()}"] if source.size else []
    else:
        current = _kept(current) if source.keep else _following_curves(current, result)
        notes = list(_oversize_note(current, source.size))
    current.mesh.notes.extend(notes)
    current.mesh.declared["format"] = gmsh.job.format
    if result.is_repeatable and len(current.mesh.cells) <= LARGEST_CACHED:
        cache.store("mesh", source, result.files, (current.mesh, current.geometry, current.bend))
    return current


def _following_curves(first: RefinableMesh, result: GmshResult) -> RefinableMesh:
    """Gmsh's first mesh if it can follow the geometry, or else one that is finer where the curves are tight."""
    gmsh, best, is_refined = first.gmsh, first.without_slivers(), result.is_refined
    for edges_per_turn in EDGES_PER_TURN[best.mesh.dimension]:
        if all(fitness := _fitness(best)):
            break
        gmsh.activity = "making cells smaller at tight bends, which mesh.keep: true would skip"
        if not (finer := _remeshed(gmsh, edges_per_turn)):
            break
        if _fitness(finer) > fitness:
            best, is_refined = finer, True
        elif fitness[0]:  # no size mends a cusp, or a cone's tip
            break
    if is_refined:
        note = f"cells were made smaller where the geometry bends tightly, to follow it: {len(best.mesh.cells):,}"
        try:
            note += f" for Gmsh's own {gmsh.mesh(keep=True).raw.cells():,}. To keep those, set mesh.keep: true"
        except ValueError:
            gmsh.close()
            note += ". Gmsh alone cannot mesh it"
        best.mesh.notes.append(note)
    return best


def finer_at_bends(current: RefinableMesh, edges_per_turn: int) -> RefinableMesh:
    """Gmsh's mesh with so many edges to a turn of each bend, if it can make one that is no less fit."""
    if current.gmsh.job.keep or current.gmsh.job.format in ("msh", "inp"):
        return current
    with _progress(current.gmsh):
        finer = _remeshed(current.gmsh, edges_per_turn)
    if not finer or len(finer.mesh.cells) <= len(current.mesh.cells) or _fitness(finer) < _fitness(current):
        return current
    finer.mesh.declared["format"] = current.gmsh.job.format
    return finer


def _remeshed(gmsh: GmshProcess, edges_per_turn: int) -> RefinableMesh | None:
    try:
        return RefinableMesh(*assemble(gmsh.mesh(edges_per_turn=edges_per_turn).raw), gmsh).without_slivers()
    except ValueError:
        gmsh.close()
        return None


def _fitness(current: RefinableMesh) -> tuple[bool, bool, bool]:
    """From the most needed on: no cell folds, no edge skips a bend, and no Jacobian is near to vanishing."""
    if not current.geometry.is_curved:
        return True, True, True
    try:
        current.quadratic()
    except Folded:
        return False, False, False
    return True, current.bend.angle < WIDEST_ARC, current.least_jacobian >= GOOD_ENOUGH[current.mesh.dimension]


def _kept(current: RefinableMesh) -> RefinableMesh:
    """Gmsh's own cells. If they cannot follow the geometry, they stand for themselves, as a file's would."""
    if all(_fitness(current)):
        return current
    warning = (
        "Gmsh's own cells are too coarse to follow a bend, so finer levels keep their shape, and error bars do not "
        "cover its gap to the part. The stress in such a bend may be far off: if it matters, remove mesh.keep"
    )
    current.mesh.declared["warnings"].append(warning)
    return replace(current, geometry=current.own_cells(), known_bend=current.bend)


def _oversize_note(current: RefinableMesh, size: float | None) -> Iterator[str]:
    if size and current.mesh.h > OVERSIZE[current.mesh.dimension] * size:
        yield (
            f"edges of up to {current.mesh.h:.3g} exceed mesh.size, because the script fixes them: "
            "by transfinite curves, layers or a merged mesh"
        )


@contextmanager
def _progress(gmsh: GmshProcess) -> Iterator[None]:
    """Short meshings stay silent."""
    done, start = threading.Event(), time.monotonic()

    def report() -> None:
        wait = PROGRESS_SECONDS[0]
        while not done.wait(wait):
            print(f"{gmsh.job.path.name}: {gmsh.activity} ({time.monotonic() - start:.0f} s)", file=sys.stderr)
            wait = PROGRESS_SECONDS[1]

    reporter = threading.Thread(target=report, daemon=True)
    reporter.start()
    try:
        yield
    finally:
        done.set()
        reporter.join()
