"""Level 0 of a .geo, .msh or .inp."""

import math
from pathlib import Path

from kachanov.mesh import memory
from kachanov.mesh.assemble import assemble
from kachanov.mesh.listing import Listing
from kachanov.mesh.msh import MshFile, RareFormat
from kachanov.mesh.script import Meshed, Script
from kachanov.mesh.stage import Folded, Stage
from kachanov.mesh.unfold import GOOD_ENOUGH

# Edges to a full turn of a curve, tried one after another while cells cannot follow the geometry.
EDGES_PER_TURN = {2: (24, 96, 384), 3: (6, 12, 24, 48)}
WIDEST_ARC = math.radians(100)  # that one edge may span
REMEMBERED_CELLS = 3_000_000
OVERSIZE = {2: 2, 3: 3}  # by dimension: Gmsh's longest edges stay below this multiple of the size that it aims at


def first_stage(script: Script) -> Stage:
    """Raises ValueError if the file gives no usable mesh."""
    if script.path.suffix.lower() == ".geo":
        if known := memory.recall("mesh", script.path, script.size):
            mesh, geometry, bend = known[1]
            return Stage(mesh, geometry, script, bend)
        return stage_of(script, script.mesh())
    listing = fixed_listing(script)[0]
    if script.size:
        listing.notes.append(f"mesh.size has no effect on a {script.path.suffix.lower()}")
    return Stage(*assemble(listing), script)


def fixed_listing(script: Script) -> tuple[Listing, list[Path]]:
    """The contents of a .msh or .inp, and the files that hold them."""
    try:
        if script.path.suffix.lower() == ".inp":
            from kachanov.mesh.abaqus import read_inp  # most runs start without it

            return read_inp(script.path)
        return MshFile(script.path).listing(), [script.path]
    except RareFormat:
        return script.mesh().listing, [script.path]
    except OSError as error:
        raise ValueError(f"cannot be read ({error.strerror}). Check the path") from None


def stage_of(script: Script, meshed: Meshed) -> Stage:
    """Gmsh's first mesh if it can follow the geometry, or else one that is finer where the curves are tight."""
    stage = Stage(*assemble(meshed.listing), script).without_ears()
    for edges_per_turn in EDGES_PER_TURN[stage.mesh.dimension]:
        if all(merits := _merits(stage)):
            break
        try:
            trial = Stage(*assemble(script.mesh(edges_per_turn).listing), script).without_ears()
        except ValueError:
            script.close()
            break
        if _merits(trial) > merits:
            stage = trial
        elif merits[0]:  # no size mends a cusp, or a cone's tip
            break
    mesh, notes = stage.mesh, stage.mesh.notes
    if script.size and mesh.h > OVERSIZE[mesh.dimension] * script.size:
        notes.append(
            f"edges of up to {mesh.h:.3g} exceed mesh.size, because the script fixes them: "
            "by transfinite curves, layers or a merged mesh"
        )
    if meshed.is_repeatable and len(mesh.cells) <= REMEMBERED_CELLS:
        memory.remember("mesh", script.path, script.size, meshed.files, (mesh, stage.geometry, stage.bend))
    return stage


def _merits(stage: Stage) -> tuple[bool, bool, bool]:
    """From the most needed on: no cell folds, no edge skips a bend, and no Jacobian is near to vanishing."""
    if not stage.geometry.is_curved:
        return True, True, True
    try:
        stage.quadratic()
    except Folded:
        return False, False, False
    return True, stage.bend.angle < WIDEST_ARC, stage.soundness >= GOOD_ENOUGH[stage.mesh.dimension]
