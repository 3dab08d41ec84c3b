"""A run's snapshots as a ParaView time series."""

from pathlib import Path
from xml.etree import ElementTree

import meshio
import numpy as np
import xarray as xr

from kachanov.files import atomic, write_text


def write_series(run: xr.Dataset, index: Path) -> None:
    """Write `NAME.pvd`, and a .vtu file for each snapshot in the folder `NAME` beside it."""
    points = np.pad(run.points.values, ((0, 0), (0, 1)))
    cells = {"triangle": run.triangles.values}
    if "midsides" in run:
        cells = {"triangle6": np.hstack([run.triangles.values, run.midsides.values[:, [2, 0, 1]]])}
    for earlier in index.with_suffix("").glob("*.vtu"):
        earlier.unlink()
    root = ElementTree.Element("VTKFile", type="Collection", version="1.0")
    collection = ElementTree.SubElement(root, "Collection")
    for number, t in enumerate(run.snapshot.values):
        now = run.isel(snapshot=number)
        data = {
            "displacement": np.pad(now.displacement.values, ((0, 0), (0, 1))),
            "damage": now.damage.values,
            "damage_rate": now.damage_rate.values,
            "stress": np.pad(now.stress.values, ((0, 0), (0, 2))),  # VTK's xx, yy, zz, xy, yz, xz
        }
        name = f"{index.stem}/{number:03}.vtu"
        with atomic(index.parent / name) as partial:
            meshio.Mesh(points, cells, data).write(partial, file_format="vtu", compression=None)
        ElementTree.SubElement(collection, "DataSet", timestep=repr(float(t)), file=name)
    ElementTree.indent(root)
    write_text(index, ElementTree.tostring(root, encoding="unicode", xml_declaration=True))
