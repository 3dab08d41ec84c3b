"""The run file. docs/results.md describes each variable and attribute."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from kachanov.case.cycles import INSTANT
from kachanov.case.level import Level
from kachanov.case.load_ranges import load_ranges
from kachanov.case.outputs import Layout, bar_layout, body_layout
from kachanov.files import atomic
from kachanov.mesh.triangulation import Mesh
from kachanov.physics.body import Body
from kachanov.problem.material.declared import shown_variables
from kachanov.provenance import NUMERICS, versions
from kachanov.solver.results.record import Record

FORMAT_VERSION = 1
CELLS = {2: "triangles", 3: "tetrahedra"}


@dataclass(frozen=True, eq=False)
class RunFile:
    """Variables as (dimensions, values, attributes), the form that xarray takes."""

    variables: dict[str, tuple[list[str], np.ndarray, dict[str, str]]]
    attributes: dict[str, Any]

    @classmethod
    def of(cls, level: Level, mesh: Mesh, record: Record, layout: dict[str, Any], **attributes: Any) -> "RunFile":
        """Call on rank 0. It takes the snapshots out of the record, so that they are held only once."""
        table = body_layout(shown_variables(level.case))
        variables = _described(_values(level, mesh, record, table) | layout, table)
        if "midsides" in variables and "tetrahedra" in variables:  # a triangle has as many edges as corners
            variables["midsides"][0][1] = "edge"
        return cls(variables, _attributes(level, mesh, record) | attributes)._with_load_ranges(level)

    @classmethod
    def of_bar(cls, level: Level, record: Record, **attributes: Any) -> "RunFile":
        table = bar_layout(shown_variables(level.case))
        variables = _described(_life(level, record) | record.history, table)
        return cls(variables, _attributes(level, None, record) | attributes)._with_load_ranges(level)

    def _with_load_ranges(self, level: Level) -> "RunFile":
        """Only if the case reads a table from a file, which a report does not have."""
        if any(table.file for table in level.case.tables.values()):
            self.attributes["load_ranges"] = json.dumps(load_ranges(self, level.case.table_data))
        return self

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


def _described(values: dict[str, Any], table: Layout) -> dict[str, Any]:
    return {
        name: (table[name][0].split(), np.asarray(own), {"long_name": table[name][1]}) for name, own in values.items()
    }


def _life(level: Level, record: Record) -> dict[str, Any]:
    case = level.case
    found = {"rupture_time": record.rupture_time} | ({"carried_share": record.carried_share} if case.plasticity else {})
    if not (period := level.period):
        return found
    times = np.array(record.history["time"])
    return found | {
        "cycle": np.maximum(np.ceil(times / period * (1 - INSTANT)), 1).astype("i8"),
        "jumped": np.isin(times, record.landings).astype("i1"),
        "rupture_cycles": record.rupture_time / period,
        "jump_error": record.jump_error,
    }


def _values(level: Level, mesh: Mesh, record: Record, table: Layout) -> dict[str, Any]:
    case = level.case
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
    values |= _life(level, record) | {"within_model": (~(times >= record.rupture_time) | (times == 0)).astype("i1")}
    for name, flat in record.history.items():
        values[name] = np.reshape(flat, [len(times), *(len(labels[d]) for d in table[name][0].split()[1:])])
    for name in list(record.snapshots[0]):
        values[name] = np.array([snapshot.pop(name) for snapshot in record.snapshots])
    return values


def _attributes(level: Level, mesh: Mesh | None, record: Record) -> dict[str, Any]:
    case = level.resolved()
    if mesh and mesh.dimension == 2:
        case["material"]["plane"] = level.case.material.plane or "strain"
    ending = "collapsed" if record.collapse_cause else "ruptured"
    return {
        "format_version": FORMAT_VERSION,
        "status": "completed" if np.isnan(record.rupture_time) else ending,
        **({"collapse_cause": record.collapse_cause} if record.collapse_cause else {}),
        **({"period": level.period} if level.period else {}),
        "case": json.dumps(case),
        "body": Body.of(level.case.material.plane, mesh.dimension).name if mesh else "point",
        "level": level.number,
        "state_variables": " ".join(shown_variables(level.case)),
        "versions": json.dumps(versions("kachanov", *NUMERICS, "mpi4py", "netcdf4")),
        "notes": "\n".join([*(mesh.notes if mesh else ()), *record.notes]),
        "load_resolved": int(record.load_resolved),
        "unstable_from": record.unstable_from,
        "warnings": "\n".join(record.warnings),
    }
