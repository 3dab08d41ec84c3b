"""In Gmsh's process: a STEP file as a body of its own, and the unit of one that a script merges."""

from collections.abc import Iterator
from pathlib import Path

import gmsh

from kachanov.mesh.formats.cad_units import UNITS, declared_units, unit_words
from kachanov.mesh.formats.detect import unmarked

_TARGET_UNIT = "Geometry.OCCTargetUnit"


def open_step(path: Path, scratch: Path) -> Iterator[str]:
    """In its own unit. Each solid and each face is a group, known by its number. Gives notes."""
    if (data := unmarked(original := path.read_bytes())) != original:
        (path := scratch / path.name).write_bytes(data)
    units = declared_units(path)
    target = units[0] if len(units) == 1 and units[0] in UNITS else "MM"
    gmsh.option.setString(_TARGET_UNIT, target)
    parts = gmsh.model.occ.importShapes(str(path), format="step")
    if not parts:
        raise ValueError("holds no solid or face that Gmsh can read. Export it again")
    if len(parts) > 1:
        gmsh.model.occ.fragment(parts, [])
        yield f"its {len(parts)} parts are bonded wherever they touch"
    gmsh.model.occ.synchronize()
    for dim in (dimension := gmsh.model.getDimension(), dimension - 1):
        for _, tag in gmsh.model.getEntities(dim):
            gmsh.model.addPhysicalGroup(dim, [tag], tag)
    reason = "as the file says" if units == [target] else f"though the file gives {unit_words(units) or 'no unit'}"
    yield f"lengths are in {unit_words([target])}, {reason}. Give the moduli and loads in units that agree"


def changed_unit(path: Path) -> Iterator[str]:
    """A warning if a script is about to read a CAD file into millimetres without having asked for that."""
    if not gmsh.option.getString(_TARGET_UNIT) and (units := declared_units(path)) not in ([], ["MM"]):
        own = f'`{_TARGET_UNIT} = "{units[0]}";` to keep them, or ' if units[0] in UNITS else ""
        yield (
            f"{path.name} is in {unit_words(units)}, and Gmsh has changed its lengths to millimetres. "
            f'Before Merge, write {own}`{_TARGET_UNIT} = "MM";` if the case is in millimetres'
        )
