"""Meshing a .geo, or reading a .msh, with Gmsh."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import gmsh
import numpy as np

from kachanov.failures import InputError
from kachanov.limits import check_cells
from kachanov.mesh.element import CellRule
from kachanov.mesh.extract import Extraction, Groups
from kachanov.mesh.refine import Curve, refined
from kachanov.mesh.script import read_script
from kachanov.mesh.triangulation import Mesh, signed_areas


def build_mesh(path: Path, size: float | None, refinements: int = 0, degree: int = 1) -> Mesh:
    """Gmsh makes level 0; the finer levels are nested in it and follow the geometry's curves.

    Raises:
        InputError: The file is not a usable plane mesh.
    """
    with _session(path) as scratch:
        is_script = path.suffix.lower() == ".geo"
        mesh, curves = _mesh_script(path, size, scratch) if is_script else _read_mesh(path, size, scratch)
        check_cells(len(mesh.cells) * 4**refinements)
        mesh = refined(mesh, curves, refinements, degree)
        if curves and _folded(mesh):
            raise ValueError("cells fold over where they follow a curve. Lower mesh.size")
        return mesh


@contextmanager
def _session(path: Path) -> Iterator[Path]:
    """A silent Gmsh that ignores the user's settings, and a folder for it to read from."""
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    try:
        with tempfile.TemporaryDirectory() as scratch:
            # Gmsh's parser outlives a session, and may still hold the rest of a script that failed.
            (blank := Path(scratch, "blank.geo")).write_text("\n")
            with suppress(Exception):
                gmsh.open(str(blank))
            yield Path(scratch)
    except (ValueError, OSError) as error:
        raise InputError(f"{path}: {error}") from None
    except Exception as error:
        if type(error) is not Exception:  # Gmsh raises the base class
            raise
        message = re.sub(r"'[^']*input\.(geo|msh)',? ?", "", str(error))
        raise InputError(f"{path}: Gmsh says: {message}. Open the file in Gmsh and mend it") from None
    finally:
        gmsh.finalize()


def _mesh_script(path: Path, size: float | None, scratch: Path) -> tuple[Mesh, list[Curve]]:
    (scratch / "input.geo").write_text(read_script(path).text, encoding="utf-8")
    if size:
        gmsh.option.setNumber("Mesh.MeshSizeMax", size)  # a script may read it
    gmsh.open(str(scratch / "input.geo"))
    _refuse_volumes()
    if gmsh.option.getNumber("Mesh.ScalingFactor") != 1:
        raise ValueError("sets Mesh.ScalingFactor, which acts only on saving. Scale with Dilate, or give the .msh")
    surfaces = _groups(2)
    chosen = sorted({tag for tags in surfaces.values() for tag in tags}) or _entities(2)
    if not chosen:
        raise ValueError("has no surface. Add a Plane Surface")
    _generate(size, chosen)
    extraction = Extraction(chosen)
    if len(chosen) < len(_entities(2)):
        extraction.notes.add("surfaces outside every Physical Surface were left out, as Gmsh does")
    curves = extraction.curves()
    chords = np.concatenate([np.empty(0, int), *(curve.sides for curve in curves)])
    return replace(extraction.mesh(_groups(1), surfaces), chords=chords), curves


def _generate(size: float | None, surfaces: list[int]) -> None:
    """Mesh the curves first, and refuse a size that cannot be met before the surfaces are filled."""
    points = gmsh.model.getEntities(0)
    own_sizes = gmsh.model.mesh.getSizes(points)
    largest = min(size or np.inf, gmsh.option.getNumber("Mesh.MeshSizeMax"))
    if size:  # else Gmsh would keep its default of a tenth of the model, if that is smaller
        gmsh.model.mesh.setSize([point for point, own in zip(points, own_sizes, strict=True) if not own], size)
    for option, value in {"MeshSizeMax": largest, "ElementOrder": 1, "MaxNumThreads2D": 1}.items():
        gmsh.option.setNumber(f"Mesh.{option}", value)
    boxes = np.array([gmsh.model.getBoundingBox(2, tag) for tag in surfaces])
    area = float(np.prod(boxes[:, 3:5] - boxes[:, :2], axis=1).sum())
    if own_sizes.any():
        largest = min(largest, own_sizes.max())
    largest *= gmsh.option.getNumber("Mesh.MeshSizeFactor")
    check_cells(2 * area / largest / largest)
    gmsh.model.mesh.generate(1)
    if len(ends := gmsh.model.mesh.getNodesByElementType(1, returnParametricCoord=False)[1]):
        check_cells(2 * area / (np.diff(ends.reshape(-1, 2, 3), axis=1) ** 2).sum(axis=2).max())
    gmsh.model.mesh.generate(2)


def _read_mesh(path: Path, size: float | None, scratch: Path) -> tuple[Mesh, list[Curve]]:
    data = path.read_bytes().removeprefix(b"\xef\xbb\xbf").lstrip()
    header = re.match(rb"(?:\$Comments.*?\$EndComments\s*)?\$MeshFormat\s+(\d)\S* +(\d)", data, re.DOTALL)
    if not header:  # Gmsh would run it as a script
        raise ValueError("is not a Gmsh mesh. Export it as MSH 2.2 or 4.1")
    if b"$EndElements" not in data:
        raise ValueError("is cut short, or has no elements. Export it again")
    old_format, binary = header[1] == b"2", header[2] == b"1"
    if old_format:
        # MSH 2 gives each element its group, but Gmsh keeps groups by entity, and converters often write
        # one entity for all. With the two tags switched, each group is an entity of its own.
        gmsh.option.setNumber("Mesh.SwitchElementTags", 1)
    (scratch / "input.msh").write_bytes(data if binary else data.replace(b"\r\n", b"\n"))
    del data, header
    gmsh.open(str(scratch / "input.msh"))
    _refuse_volumes()
    extraction = Extraction(_entities(2))
    if size:
        extraction.notes.add("mesh.size has no effect on a .msh")
    groups = [{tag: [tag] for tag in _entities(dim) if tag} if old_format else _groups(dim) for dim in (1, 2)]
    return extraction.mesh(*groups), []


def _refuse_volumes() -> None:
    if _entities(3):
        raise ValueError("is 3D. Give a plane section of the specimen")


def _entities(dim: int) -> list[int]:
    return [tag for _, tag in gmsh.model.getEntities(dim)]


def _groups(dim: int) -> Groups:
    members = gmsh.model.getEntitiesForPhysicalGroup
    return {tag: [abs(int(e)) for e in members(dim, tag)] for _, tag in gmsh.model.getPhysicalGroups(dim)}


def _folded(mesh: Mesh) -> bool:
    if mesh.degree == 1:
        return bool(signed_areas(mesh.points, mesh.cells).min() <= 0)
    return bool(CellRule(mesh.points, mesh.cells, 3).jacobian.min() <= 0)
