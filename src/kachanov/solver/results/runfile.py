"""The run file. docs/results.md describes each variable and attribute."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from kachanov.case.level import Level
from kachanov.case.schema import Case
from kachanov.files import atomic
from kachanov.mesh.triangulation import Mesh
from kachanov.physics.body import Body
from kachanov.provenance import NUMERICS, versions
from kachanov.solver.results.record import Record

FORMAT_VERSION = 1
CELLS = {2: "triangles", 3: "tetrahedra"}
# name: (dimensions, long name)
VARIABLES = {
    "time": ("time", "time of each step"),
    "snapshot": ("snapshot", "time of each snapshot"),
    "component": ("component", "direction"),
    "stress_component": ("stress_component", "component of the stress tensor"),
    "boundary": ("boundary", "boundary named in the case"),
    "probe": ("probe", "probe named in the case"),
    "points": ("node component", "coordinates of the nodes, the vertices first"),
    "triangles": ("cell corner", "vertices of each cell, counterclockwise"),
    "tetrahedra": ("cell corner", "vertices of each cell of a solid, with a positive volume"),
    "midsides": ("cell corner", "node in the middle of each edge"),
    "region": ("region", "region of the mesh, if the case names any"),
    "cell_region": ("cell", "number of each cell's region"),
    "side_nodes": ("side side_node", "nodes of each side of the case's boundaries"),
    "side_boundary": ("side", "number of each side's boundary"),
    "side_traction": ("side component", "traction applied to each side, when its boundary's is largest"),
    "h": ("", "longest edge"),
    "rupture_time": ("", "time at which damage reaches its limit"),
    "within_model": ("time", "1 while damage is below its limit"),
    "damage_max": ("time", "largest nodal damage"),
    "damage_rate_max": ("time", "largest nodal damage rate"),
    "equivalent_stress_max": ("time", "largest nodal equivalent stress that drives damage"),
    "creep_strain_max": ("time", "largest nodal creep strain"),
    "displacement_h1": ("time", "full H1 norm of the displacement"),
    "reaction_force": ("time boundary component", "force on the body"),
    "boundary_displacement": ("time boundary component", "mean displacement of the boundary"),
    "probe_displacement": ("time probe component", "displacement at the probe"),
    "probe_damage": ("time probe", "damage at the probe"),
    "probe_stress": ("time probe stress_component", "nominal stress at the probe"),
    "probe_creep_strain": ("time probe", "accumulated creep strain at the probe"),
    "probe_temperature": ("time probe", "temperature at the probe"),
    "error_displacement_h1": ("time", "H1 error of the displacement"),
    "error_damage": ("time", "largest error of the damage"),
    "error_damage_rate": ("time", "largest error of the damage rate"),
    "displacement": ("snapshot node component", "displacement"),
    "damage": ("snapshot node", "damage"),
    "damage_rate": ("snapshot node", "damage rate"),
    "stress": ("snapshot node stress_component", "nominal stress"),
    "creep_strain": ("snapshot node", "accumulated creep strain"),
    "temperature": ("snapshot node", "temperature"),
    "region_damage_max": ("snapshot region", "largest damage in the region, on its own side of a joint"),
    "region_creep_strain_max": ("snapshot region", "largest creep strain in the region, on its own side of a joint"),
}
BAR_VARIABLES = {name: VARIABLES[name] for name in ("time", "rupture_time")} | {
    "strain": ("time", "total axial strain"),
    **{name: ("time", VARIABLES[name][1]) for name in ("stress", "creep_strain", "damage", "temperature")},
}


@dataclass(frozen=True, eq=False)
class RunFile:
    """Variables as (dimensions, values, attributes), the form that xarray takes."""

    variables: dict[str, tuple[list[str], np.ndarray, dict[str, str]]]
    attributes: dict[str, Any]

    @classmethod
    def of(cls, level: Level, mesh: Mesh, record: Record, layout: dict[str, Any], **attributes: Any) -> "RunFile":
        """Call on rank 0. It takes the snapshots out of the record, so that they are held only once."""
        variables = _described(_values(level.case, mesh, record) | layout, VARIABLES)
        if "midsides" in variables and "tetrahedra" in variables:  # a triangle has as many edges as corners
            variables["midsides"][0][1] = "edge"
        return cls(variables, _attributes(level, mesh, record) | attributes)

    @classmethod
    def of_bar(cls, level: Level, record: Record, **attributes: Any) -> "RunFile":
        variables = _described({"rupture_time": record.rupture_time, **record.history}, BAR_VARIABLES)
        return cls(variables, _attributes(level, None, record) | attributes)

    def write(self, path: Path, compressed: bool = False) -> None:
        """netCDF4 writes it directly, because importing xarray would add a second to every solve.

        Compression loses no digit and saves a quarter of the size, but adds up to a quarter to a quick solve.
        """
        import netCDF4

        with atomic(path) as partial, netCDF4.Dataset(partial, "w") as file:
            file.setncatts(self.attributes)
            for name, (dimensions, values, attributes) in self.variables.items():
                for dimension, size in zip(dimensions, values.shape, strict=True):
                    if dimension not in file.dimensions:
                        file.createDimension(dimension, size)
                kind = str if values.dtype.kind == "U" else values.dtype.str[1:]
                storage: dict[str, Any] = {}
                if compressed and kind is not str and values.size > 512:
                    one_snapshot = (1, *values.shape[1:]) if dimensions[0] == "snapshot" else None
                    storage = {"compression": "zlib", "complevel": 1, "shuffle": True, "chunksizes": one_snapshot}
                variable = file.createVariable(name, kind, dimensions, fill_value=False, **storage)
                variable.setncatts(attributes)
                variable[...] = values

    def __getitem__(self, name: str) -> np.ndarray:
        return self.variables[name][1]

    def __contains__(self, name: str) -> bool:
        return name in self.variables

    @property
    def attrs(self) -> dict[str, Any]:
        """With the two methods above, it reads like an xarray Dataset."""
        return self.attributes


def _described(values: dict[str, Any], table: dict[str, tuple[str, str]]) -> dict[str, Any]:
    return {
        name: (table[name][0].split(), np.asarray(own), {"long_name": table[name][1]}) for name, own in values.items()
    }


def _values(case: Case, mesh: Mesh, record: Record) -> dict[str, Any]:
    times, body = np.array(record.history["time"]), Body.of(case.material.plane, mesh.dimension)
    labels = {
        "component": body.components,
        "stress_component": body.stress_components,
        "boundary": list(case.boundaries),
        "probe": list(case.output.probes),
    }
    values: dict[str, Any] = {name: names for name, names in labels.items() if names}
    values |= {"points": mesh.points, CELLS[mesh.dimension]: mesh.corners, "h": mesh.h}
    if mesh.degree == 2:
        values["midsides"] = mesh.cells[:, mesh.dimension + 1 :]
    values |= {
        "rupture_time": record.rupture_time,
        "within_model": (~(times >= record.rupture_time)).astype("i1"),
    }
    for name, flat in record.history.items():
        values[name] = np.reshape(flat, [len(times), *(len(labels[d]) for d in VARIABLES[name][0].split()[1:])])
    for name in list(record.snapshots[0]):
        values[name] = np.array([snapshot.pop(name) for snapshot in record.snapshots])
    return values


def _attributes(level: Level, mesh: Mesh | None, record: Record) -> dict[str, Any]:
    case = level.resolved()
    if mesh and mesh.dimension == 2:
        case["material"]["plane"] = level.case.material.plane or "strain"
    return {
        "format_version": FORMAT_VERSION,
        "status": "completed" if np.isnan(record.rupture_time) else "ruptured",
        "case": json.dumps(case),
        "body": Body.of(level.case.material.plane, mesh.dimension).name if mesh else "point",
        "level": level.number,
        "versions": json.dumps(versions("kachanov", *NUMERICS, "mpi4py", "netcdf4")),
        "notes": "\n".join([*(mesh.notes if mesh else ()), *record.notes]),
        "load_resolved": int(record.load_resolved),
        "warnings": "\n".join(record.warnings),
    }
