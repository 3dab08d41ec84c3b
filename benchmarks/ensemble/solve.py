"""Solve the ensemble into results/ensemble/: each specimen's levels, and its reference on two graded meshes.

    ./run python benchmarks/ensemble/solve.py [settle] [unseen]

What is there is not solved again, so that a rule for error bars is tried in seconds.
"""

import sys
import time
from pathlib import Path
from typing import Any

import xarray as xr
import yaml
from specimens import SEEDS, grading, specimen
from truth import FOLDER

import kachanov


def solved(path: Path, case: dict[str, Any], level: int = 0) -> xr.Dataset:
    path.write_text(yaml.safe_dump(case), encoding="utf-8")
    output = path.with_suffix(f".{level}.nc")
    if not output.exists():
        start = time.process_time()
        run = kachanov.solve(kachanov.load_case(path), level)
        run.assign_attrs(cpu_seconds=time.process_time() - start).to_netcdf(partial := output.with_suffix(".part"))
        partial.rename(output)
    return xr.load_dataset(output)


def solve_specimen(seed: int) -> None:
    shape, case, lives = specimen(seed)
    (folder := FOLDER / str(seed)).mkdir(parents=True, exist_ok=True)
    (folder / "plain.geo").write_text(shape.script, encoding="utf-8")
    (folder / "graded.geo").write_text(shape.script + grading(shape), encoding="utf-8")
    case["mesh"]["file"] = "plain.geo"

    rough = {"degree": 2, "integrator": "adaptive", "tolerance": 1e-2}
    pilot = solved(folder / "pilot.yaml", case | {"method": rough, "time": {"end": 1e6, "steps": 100_000}})
    case["time"]["end"] = float(f"{lives * float(pilot.rupture_time):.2g}")
    runs = [solved(folder / "case.yaml", case, level) for level in range(4)]

    reference = case | {
        "mesh": {"file": "graded.geo", "size": 2},
        "method": {"degree": 2, "integrator": "adaptive", "tolerance": 1e-5},
        "output": case["output"] | {"snapshots": runs[0].snapshot.values[1:].tolist()},
        "study": {"refine": "space"},
    }
    runs += [solved(folder / "reference.yaml", reference, level) for level in range(2)]
    found = (f"{float(run.rupture_time):.6g} ({run.sizes['cell']}, {run.cpu_seconds:.0f} s)" for run in runs)
    print(case["description"], *found, sep="  ", flush=True)


if __name__ == "__main__":
    for half in sys.argv[1:] or SEEDS:
        for seed in SEEDS[half]:
            solve_specimen(seed)
