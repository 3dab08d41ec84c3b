"""Timing whole processes, and the cases to time them on."""

import os
import statistics
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

from mpi4py import MPI

import numpy as np
import yaml

from kachanov.process import THREAD_VARIABLES

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = os.environ | dict.fromkeys(THREAD_VARIABLES, "1")


@dataclass(frozen=True)
class Timing:
    seconds: float
    megabytes: float  # of the largest process
    output: str


def measure(command: list, folder: Path | None = None) -> Timing:
    start = time.perf_counter()
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(list(map(str, command)), env=ENVIRONMENT, cwd=folder, text=True, **pipes) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{command} failed:\n{output}")
    return Timing(time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e6, output)


def alternate(commands: list[list], repeats: int) -> list[Timing]:
    """The medians of running the commands in turn."""
    rounds = [[measure(command) for command in commands] for _ in range(repeats)]
    return [
        Timing(
            statistics.median(t.seconds for t in runs), statistics.median(t.megabytes for t in runs), runs[-1].output
        )
        for runs in zip(*rounds, strict=True)
    ]


def solve_command(name: str, shipped: str, **changes: object) -> list:
    """Write a shipped case with some keys replaced as `name`.yaml, and return the command that solves it."""
    case = yaml.safe_load((ROOT / "config" / "cases" / f"{shipped}.yaml").read_text())
    case["mesh"]["file"] = str(ROOT / "config" / "cases" / case["mesh"]["file"])
    case |= {"mesh": case["mesh"] | changes.pop("mesh", {})} | changes
    Path(f"{name}.yaml").write_text(yaml.safe_dump(case))
    return ["kachanov", "solve", f"{name}.yaml", "-o", f"{name}.nc"]


def square_mesh(cells: int) -> dict:
    """Write the unit square as a .msh, and return the case's `mesh` key for it."""
    script = (
        "import gmsh, sys; gmsh.initialize(); gmsh.option.setNumber('Mesh.MeshSizeMax', 1 / int(sys.argv[1]));"
        "gmsh.open(sys.argv[2]); gmsh.model.mesh.generate(2); gmsh.write(sys.argv[3])"
    )
    measure(["python", "-c", script, cells, ROOT / "config" / "geometry" / "omega0.geo", f"square{cells}.msh"])
    return {"file": f"square{cells}.msh", "size": None}


def cube_mesh(cells: int) -> dict:
    """The same for the unit cube, in the tetrahedra that DOLFINx gives the baseline."""
    import meshio
    from dolfinx.mesh import create_unit_cube

    geometry = create_unit_cube(MPI.COMM_SELF, cells, cells, cells).geometry
    points, tetrahedra = geometry.x, geometry.dofmaps[0]
    faces = tetrahedra[:, [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]].reshape(-1, 3)
    ends = [("triangle", faces[np.isclose(points[faces, 2], z).all(axis=1)]) for z in (0, 1)]
    blocks = [("tetra", tetrahedra), *ends]
    tags = [np.full(len(members), tag) for tag, (_, members) in enumerate(blocks, 1)]
    names = {"body": np.array([1, 3]), "bottom": np.array([2, 2]), "top": np.array([3, 2])}
    cube = meshio.Mesh(points, blocks, cell_data={"gmsh:physical": tags, "gmsh:geometrical": tags}, field_data=names)
    cube.write(f"cube{cells}.msh", "gmsh22")
    return {"file": f"cube{cells}.msh", "size": None}
