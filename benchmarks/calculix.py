"""Creep and plasticity against CalculiX, on a notched bar and on a holed plate. It needs `ccx` on the PATH."""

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
YIELD_STRESS, HARDENING, PLASTIC_TOLERANCES = 200, 5000, (1e-3, 1e-2, 1e-1)
# The traction, and the end's displacement under it and after it: CalculiX's, from 20 and 80 steps extrapolated to none.
PULLS = {"bar": (110, [0.02209, 0.00435]), "plate": (135, [0.03954, 0.01691])}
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


def creep(repeats: int) -> Iterator[str]:
    yield "| part | unknowns | CalculiX | error of u | tolerance | kachanov | error of u | faster by | memory ratio |"
    yield "|---" * 9 + "|"
    for name, part in PARTS.items():
        _write_mesh(name, part)
        elastic = _command(f"{name}-elastic", name, part, time={"end": 1, "steps": 10}, method={"degree": 2})
        norton = {"coefficient": COEFFICIENT, "exponent": EXPONENT}
        ours = [_command(f"{name}{tol:g}", name, part, creep=norton, method={"tolerance": tol}) for tol in TOLERANCES]
        measure(elastic), measure(ours[-1])  # they warm the form cache
        run = xr.load_dataset(ours[-1][-1])
        law = f"*CREEP,LAW=NORTON\n{COEFFICIENT:e},{EXPONENT},0."
        step = f"*STEP,INC=100000,AMPLITUDE=STEP\n*VISCO,CETOL={part.cetol:e}\n1.,{part.end}.,1e-9,{part.end}.\n*DLOAD"
        Path(f"{name}.inp").write_text("\n".join(_deck(run, part, law, step)) + "\n")
        theirs, without, *timings = alternate([["ccx", name], elastic, *ours], repeats)
        their_u = _their_displacements(name)[-1]
        for tolerance, command, mine in zip(TOLERANCES, ours, timings, strict=True):
            u = float(xr.load_dataset(command[-1]).probe_displacement[-1, 0, 1])
            yield (
                f"| {name} | {run.points.size:,} | {theirs.seconds:.1f} s | {their_u / part.known - 1:.2%} "
                f"| {tolerance:g} | {mine.seconds:.1f} s | {u / part.known - 1:.2%} "
                f"| {theirs.seconds / mine.seconds:.1f} | {mine.megabytes / without.megabytes:.2f} |"
            )


def plastic(repeats: int) -> Iterator[str]:
    """Pulled and let go, by CalculiX in 20 steps. The larger of the two errors counts, over u under load."""
    yield "| part | CalculiX | error of u | tolerance | kachanov | error of u | faster by | memory over creep |"
    yield "|---" * 8 + "|"
    for name, (traction, known) in PULLS.items():
        _write_mesh(name, part := PARTS[name]._replace(traction=traction, end=2))
        crept = _command(f"{name}-creep", name, PARTS[name], creep={"coefficient": COEFFICIENT, "exponent": EXPONENT})
        keys = {
            "plasticity": {"yield_stress": f"{YIELD_STRESS} + {HARDENING}*plastic_strain"},
            "tables": {"load": {"time": [0, 1, 2], "value": [0, 1, 0]}},
        }
        ours = [
            _command(f"{name}{t:g}", name, part, "*load(t)", **keys, method={"tolerance": t})
            for t in PLASTIC_TOLERANCES
        ]
        measure(ours[-1])  # it warms the form cache
        law = f"*PLASTIC\n{YIELD_STRESS},0.\n{YIELD_STRESS + HARDENING},1."
        step = "*AMPLITUDE,NAME=A\n0.,0.,1.,1.,2.,0.\n*STEP,INC=100000\n*STATIC\n0.1,2.,1e-6,0.1\n*DLOAD,AMPLITUDE=A"
        deck = _deck(xr.load_dataset(ours[-1][-1]), part, law, step, times=[1, 2])
        Path(f"{name}.inp").write_text("\n".join(deck) + "\n")
        theirs, in_creep, *timings = alternate([["ccx", name], crept, *ours], repeats)
        their_error = abs(_their_displacements(name) - known).max() / known[0]
        for tolerance, command, mine in zip(PLASTIC_TOLERANCES, ours, timings, strict=True):
            u = xr.load_dataset(command[-1]).probe_displacement.sel(time=[1, 2]).values[:, 0, 1]
            yield (
                f"| {name} | {theirs.seconds:.1f} s | {their_error:.2%} | {tolerance:g} | {mine.seconds:.1f} s "
                f"| {abs(u - known).max() / known[0]:.2%} | {theirs.seconds / mine.seconds:.1f} "
                f"| {mine.megabytes / in_creep.megabytes:.2f} |"
            )


def _their_displacements(name: str) -> np.ndarray:
    return np.array(re.findall(r"^ +\d+ +\S+ +(\S+) +\S+$", Path(f"{name}.dat").read_text(), re.MULTILINE), float)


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


def _command(name: str, mesh: str, part: Part, history: str = "", **keys: object) -> list:
    mirrors = "xyz" if part.dimension == 3 else "y"
    case = {
        "mesh": {"file": f"{mesh}.msh"},
        "material": {"young": YOUNG, "poisson": POISSON} | ({"plane": "axisymmetric"} if part.dimension == 2 else {}),
        "boundaries": {f"{axis}_mirror": {"where": f"{axis} < 1e-6", "symmetry": True} for axis in mirrors}
        | {"pulled": {"where": f"y > {LENGTH} - 1e-6", "pressure": f"-{part.traction}{history}"}},
        "time": {"end": part.end},
        "output": {"probes": {"end": [0, LENGTH, 0][: part.dimension]}},
    }
    Path(f"{name}.yaml").write_text(yaml.safe_dump(case | keys))
    return ["kachanov", "solve", f"{name}.yaml", "-o", f"{name}.nc"]


def _deck(run: xr.Dataset, part: Part, law: str, step: str, times: list[float] | None = None) -> Iterator[str]:
    """The same mesh and loads, with automatic increments. It prints the end's displacement at the times."""
    element, order, faces = ELEMENTS[part.dimension]
    points = run.points.values
    cells = np.hstack([run["triangles" if part.dimension == 2 else "tetrahedra"], run.midsides])[:, order]
    yield "*NODE"
    yield from (",".join([str(node), *(f"{x:.12g}" for x in point)]) for node, point in enumerate(points, 1))
    yield f"*ELEMENT,TYPE={element},ELSET=ALL"
    yield from (",".join(map(str, [cell, *nodes])) for cell, nodes in enumerate(cells + 1, 1))
    yield f"*NSET,NSET=END\n{np.linalg.norm(points - [0, LENGTH, 0][: part.dimension], axis=1).argmin() + 1}"
    yield f"*MATERIAL,NAME=STEEL\n*ELASTIC\n{YOUNG},{POISSON}\n{law}"
    yield "*SOLID SECTION,ELSET=ALL,MATERIAL=STEEL\n*BOUNDARY"
    yield from (f"{node},{axis},{axis}" for node, axis in np.argwhere(points < 1e-6) + 1)
    yield "*TIME POINTS,NAME=T\n" + ",".join(f"{t}." for t in times or [part.end])
    yield step
    is_pulled = (points[cells[:, faces], 1] > LENGTH - 1e-6).all(axis=2)
    yield from (f"{cell},P{face},{-part.traction}." for cell, face in np.argwhere(is_pulled) + 1)
    yield "*NODE PRINT,NSET=END,TIME POINTS=T\nU\n*END STEP"
