"""A run's snapshots as a ParaView time series.

The files are VTK's XML with appended, compressed data. meshio writes only base64, which is a third larger,
and would compress the mesh anew for each snapshot.
"""

import zlib
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import xarray as xr

from kachanov.answer import cell_nodes, state_names
from kachanov.files import atomic, write_text

# By the number of a cell's nodes: VTK's type of cell, and our nodes in its order.
CELLS = {
    3: (5, [0, 1, 2]),
    6: (22, [0, 1, 2, 5, 3, 4]),
    4: (10, [0, 1, 2, 3]),
    10: (24, [0, 1, 2, 3, 9, 6, 8, 7, 5, 4]),
}
# The components that VTK expects. Its stress is xx, yy, zz, xy, yz, xz, and a plane body lacks the last two.
FIELDS = {"displacement": 3, "damage": 1, "damage_rate": 1, "stress": 6, "temperature": 1}
TYPES = {"f8": "Float64", "i4": "Int32", "u1": "UInt8"}
BLOCK = 2**22  # bytes that are compressed together
EFFORT = 4  # zlib's level; higher ones take much longer on a mesh, and gain nothing on fields


@dataclass(frozen=True)
class Packed:
    """An array as a .vtu file holds it."""

    attributes: dict[str, str]
    data: bytes


def write_series(run: xr.Dataset, index: Path) -> None:
    """Write `NAME.pvd`, and a .vtu file for each snapshot in the folder `NAME` beside it."""
    for earlier in index.with_suffix("").glob("*.vtu"):
        earlier.unlink()
    mesh = _packed_mesh(run)
    sizes = {"NumberOfPoints": str(run.sizes["node"]), "NumberOfCells": str(run.sizes["cell"])}
    shown = {name: count for name, count in FIELDS.items() if name in run} | dict.fromkeys(state_names(run), 1)
    root = ElementTree.Element("VTKFile", type="Collection", version="1.0")
    collection = ElementTree.SubElement(root, "Collection")
    for number, t in enumerate(run.snapshot.values):
        fields = [_pack(name, run.variables[name][number].values, count) for name, count in shown.items()]
        name = f"{index.stem}/{number:03}.vtu"
        _write_grid(index.parent / name, sizes, mesh | {"PointData": fields})
        ElementTree.SubElement(collection, "DataSet", timestep=repr(float(t)), file=name)
    ElementTree.indent(root)
    write_text(index, ElementTree.tostring(root, encoding="unicode", xml_declaration=True))


def _packed_mesh(run: xr.Dataset) -> dict[str, list[Packed]]:
    cells = cell_nodes(run)
    count, nodes = cells.shape
    kind, order = CELLS[nodes]
    return {
        "CellData": [_pack("region", run.cell_region.values)] if "region" in run else [],
        "Points": [_pack("Points", run.points.values, 3)],
        "Cells": [
            _pack("connectivity", cells[:, order].astype("i4").ravel()),
            _pack("offsets", nodes * np.arange(1, count + 1, dtype="i4")),
            _pack("types", np.full(count, kind, "u1")),
        ],
    }


def _pack(name: str, values: np.ndarray, components: int = 1) -> Packed:
    attributes = {"Name": name, "type": TYPES[values.dtype.str[1:]], "format": "appended"}
    if components > 1:
        values = np.pad(values, ((0, 0), (0, components - values.shape[1])))
        attributes["NumberOfComponents"] = str(components)
    raw = values.astype(values.dtype.newbyteorder("<")).tobytes()
    blocks = [zlib.compress(raw[start : start + BLOCK], EFFORT) for start in range(0, len(raw), BLOCK)]
    last_size = len(raw) - BLOCK * (len(blocks) - 1)
    header = np.array([len(blocks), BLOCK, last_size, *map(len, blocks)], "<u4")
    return Packed(attributes, b"".join([header.tobytes(), *blocks]))


def _write_grid(path: Path, sizes: dict[str, str], sections: dict[str, list[Packed]]) -> None:
    grid = ElementTree.Element("UnstructuredGrid")
    piece = ElementTree.SubElement(grid, "Piece", sizes)
    appended: list[bytes] = []
    for tag, arrays in sections.items():
        section = ElementTree.SubElement(piece, tag)
        for array in arrays:
            ElementTree.SubElement(section, "DataArray", array.attributes, offset=str(sum(map(len, appended))))
            appended.append(array.data)
    ElementTree.indent(grid)
    opening = (
        '<?xml version="1.0"?>\n'
        '<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" compressor="vtkZLibDataCompressor">\n'
        f'{ElementTree.tostring(grid, encoding="unicode")}\n<AppendedData encoding="raw">\n_'
    )
    with atomic(path) as partial, partial.open("wb") as file:
        file.writelines([opening.encode(), *appended, b"\n</AppendedData>\n</VTKFile>\n"])
