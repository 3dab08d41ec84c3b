"""Norton creep against CalculiX, on a notched bar and on an eighth of a holed plate. It needs `ccx` on the PATH."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import gmsh
import numpy as np
import xarray as xr
import yaml
from measure import ROOT, alternate, measure

YOUNG, POISSON, COEFFICIENT, EXPONENT, LENGTH = 150000, 0.3, 1e-16, 5.5, 20
TOLERANCES = (1e-4, 1e-2)  # the default, and a loose one that still meets the 0.2 %
PLATE = """SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 10, 20, 2}; Cylinder(2) = {0, 0, -1, 0, 0, 4, 4};
BooleanDifference{ Volume{1}; Delete; }{ Volume{2}; Delete; }"""
# By dimension: the element, our nodes in its order, and the corners of its faces.
ELEMENTS = {
    2: ("CAX6", [0, 1, 2, 5, 3, 4], [[0, 1], [1, 2], [2, 0]]),
    3: ("C3D10", [0, 1, 2, 3, 9, 6, 8, 7, 5, 4], [[0, 1, 2], [0, 1, 3], [1, 2, 3], [0, 2, 3]]),
}


class Part(NamedTuple):
    """`cetol` is what CalculiX needs to come within 0.2 % of the `known` displacement of the end."""

    dimension: int
    script: str
    size: str
    traction: float
    end: float
    cetol: float
    known: float


PARTS = {
    "bar": Part(
        2,
        (ROOT / "config" / "geometry" / "grooved-bar.geo").read_text(),
        "0.0845 * Min(1 + 0.6 * Sqrt((x - 3)^2 + y^2), 8)",
        *(45, 5000, 3e-5, 0.07184),
    ),
    "plate": Part(3, PLATE, "0.285 * Min(1 + 0.25 * Sqrt((x - 4)^2 + y^2), 4)", 60, 1000, 1e-3, 0.07335),
}


def against_calculix(repeats: int) -> Iterator[str]:
    yield "| part | unknowns | CalculiX | error of u | tolerance | kachanov | error of u | faster by | memory ratio |"
    yield "|---" * 9 + "|"
    for name, part in PARTS.items():
        _write_mesh(name, part)
        elastic = _command(f"{name}-elastic", name, part, time={"end": 1, "steps": 10}, method={"degree": 2})
        creep = {"coefficient": COEFFICIENT, "exponent": EXPONENT}
        ours = [_command(f"{name}{tol:g}", name, part, creep=creep, method={"tolerance": tol}) for tol in TOLERANCES]
        measure(elastic), measure(ours[-1])  # they warm the form cache
        run = xr.load_dataset(ours[-1][-1])
        Path(f"{name}.inp").write_text("\n".join(_deck(run, part)) + "\n")
        theirs, without, *timings = alternate([["ccx", name], elastic, *ours], repeats)
        their_u = float(re.findall(r"^ +\d+ +\S+ +(\S+) +\S+$", Path(f"{name}.dat").read_text(), re.MULTILINE)[-1])
        for tolerance, command, mine in zip(TOLERANCES, ours, timings, strict=True):
            u = float(xr.load_dataset(command[-1]).probe_displacement[-1, 0, 1])
            yield (
                f"| {name} | {run.points.size:,} | {theirs.seconds:.1f} s | {their_u / part.known - 1:.2%} "
                f"| {tolerance:g} | {mine.seconds:.1f} s | {u / part.known - 1:.2%} "
                f"| {theirs.seconds / mine.seconds:.1f} | {mine.megabytes / without.megabytes:.2f} |"
            )


def _write_mesh(name: str, part: Part) -> None:
    options = "Mesh.MeshSizeExtendFromBoundary = 0; Mesh.MeshSizeFromPoints = 0; Mesh.ElementOrder = 2;"
    field = f'Field[1] = MathEval; Field[1].F = "{part.size}"; Background Field = 1;'
    Path(f"{name}.geo").write_text(f"{part.script}\n{options}\n{field}\n")
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.open(f"{name}.geo")
    gmsh.model.mesh.generate(part.dimension)
    gmsh.write(f"{name}.msh")
    gmsh.finalize()


def _command(name: str, mesh: str, part: Part, **keys: object) -> list:
    mirrors = "xyz" if part.dimension == 3 else "y"
    case = {
        "mesh": {"file": f"{mesh}.msh"},
        "material": {"young": YOUNG, "poisson": POISSON} | ({"plane": "axisymmetric"} if part.dimension == 2 else {}),
        "boundaries": {f"{axis}_mirror": {"where": f"{axis} < 1e-6", "symmetry": True} for axis in mirrors}
        | {"pulled": {"where": f"y > {LENGTH} - 1e-6", "pressure": -part.traction}},
        "time": {"end": part.end},
        "output": {"probes": {"end": [0, LENGTH, 0][: part.dimension]}},
    }
    Path(f"{name}.yaml").write_text(yaml.safe_dump(case | keys))
    return ["kachanov", "solve", f"{name}.yaml", "-o", f"{name}.nc"]


def _deck(run: xr.Dataset, part: Part) -> Iterator[str]:
    """The same mesh and loads, with automatic increments from a first one of 1."""
    element, order, faces = ELEMENTS[part.dimension]
    points = run.points.values
    cells = np.hstack([run["triangles" if part.dimension == 2 else "tetrahedra"], run.midsides])[:, order]
    yield "*NODE"
    yield from (",".join([str(node), *(f"{x:.12g}" for x in point)]) for node, point in enumerate(points, 1))
    yield f"*ELEMENT,TYPE={element},ELSET=ALL"
    yield from (",".join(map(str, [cell, *nodes])) for cell, nodes in enumerate(cells + 1, 1))
    yield f"*NSET,NSET=END\n{np.linalg.norm(points - [0, LENGTH, 0][: part.dimension], axis=1).argmin() + 1}"
    yield f"*MATERIAL,NAME=STEEL\n*ELASTIC\n{YOUNG},{POISSON}\n*CREEP,LAW=NORTON\n{COEFFICIENT:e},{EXPONENT},0."
    yield "*SOLID SECTION,ELSET=ALL,MATERIAL=STEEL\n*BOUNDARY"
    yield from (f"{node},{axis},{axis}" for node, axis in np.argwhere(points < 1e-6) + 1)
    yield f"*STEP,INC=100000,AMPLITUDE=STEP\n*VISCO,CETOL={part.cetol:e}\n1.,{part.end}.,1e-9,{part.end}.\n*DLOAD"
    is_pulled = (points[cells[:, faces], 1] > LENGTH - 1e-6).all(axis=2)
    yield from (f"{cell},P{face},{-part.traction}." for cell, face in np.argwhere(is_pulled) + 1)
    yield "*NODE PRINT,NSET=END\nU\n*END STEP"
