"""Level 0 of a .geo, .msh or .inp."""

import math
from pathlib import Path

from kachanov.mesh import cache
from kachanov.mesh.formats.assemble import assemble
from kachanov.mesh.formats.msh import MshFile, RareFormat
from kachanov.mesh.formats.raw import RawMesh
from kachanov.mesh.gmsh.client import GmshProcess, GmshResult
from kachanov.mesh.refinement.refinable import Folded, RefinableMesh
from kachanov.mesh.refinement.untangle import GOOD_ENOUGH

# Edges to a full turn of a curve, tried one after another while cells cannot follow the geometry.
EDGES_PER_TURN = {2: (24, 96, 384), 3: (6, 12, 24, 48)}
WIDEST_ARC = math.radians(100)  # that one edge may span
LARGEST_CACHED = 3_000_000
OVERSIZE = {2: 2, 3: 3}  # by dimension: Gmsh's longest edges stay below this multiple of the size that it aims at


def initial_mesh(script: GmshProcess) -> RefinableMesh:
    """Raises ValueError if the file gives no usable mesh."""
    if script.path.suffix.lower() == ".geo":
        if known := cache.load("mesh", script.source):
            mesh, geometry, bend = known[1]
            return RefinableMesh(mesh, geometry, script, bend)
        return curve_following_mesh(script, script.mesh())
    raw = read_fixed(script)[0]
    if script.size:
        raw.notes.append(f"mesh.size has no effect on a {script.path.suffix.lower()}")
    return RefinableMesh(*assemble(raw), script)


def read_fixed(script: GmshProcess) -> tuple[RawMesh, list[Path]]:
    """The contents of a .msh or .inp, and the files that hold them."""
    try:
        if script.path.suffix.lower() == ".inp":
            from kachanov.mesh.formats.abaqus import read_inp  # most runs start without it

            return read_inp(script.path)
        return MshFile(script.path).raw_mesh(), [script.path]
    except RareFormat:
        return script.mesh().raw, [script.path]
    except OSError as error:
        raise ValueError(f"cannot be read ({error.strerror}). Check the path") from None


def curve_following_mesh(script: GmshProcess, meshed: GmshResult) -> RefinableMesh:
    """Gmsh's first mesh if it can follow the geometry, or else one that is finer where the curves are tight."""
    current = RefinableMesh(*assemble(meshed.raw), script).without_slivers()
    for edges_per_turn in EDGES_PER_TURN[current.mesh.dimension]:
        if all(fitness := _fitness(current)):
            break
        try:
            trial = RefinableMesh(*assemble(script.mesh(edges_per_turn).raw), script).without_slivers()
        except ValueError:
            script.close()
            break
        if _fitness(trial) > fitness:
            current = trial
        elif fitness[0]:  # no size mends a cusp, or a cone's tip
            break
    mesh, notes = current.mesh, current.mesh.notes
    if script.size and mesh.h > OVERSIZE[mesh.dimension] * script.size:
        notes.append(
            f"edges of up to {mesh.h:.3g} exceed mesh.size, because the script fixes them: "
            "by transfinite curves, layers or a merged mesh"
        )
    if meshed.is_repeatable and len(mesh.cells) <= LARGEST_CACHED:
        cache.store("mesh", script.source, meshed.files, (mesh, current.geometry, current.bend))
    return current


def _fitness(current: RefinableMesh) -> tuple[bool, bool, bool]:
    """From the most needed on: no cell folds, no edge skips a bend, and no Jacobian is near to vanishing."""
    if not current.geometry.is_curved:
        return True, True, True
    try:
        current.quadratic()
    except Folded:
        return False, False, False
    return True, current.bend.angle < WIDEST_ARC, current.least_jacobian >= GOOD_ENOUGH[current.mesh.dimension]
