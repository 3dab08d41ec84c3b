"""kachanov against plain DOLFINx, and against itself at ten times the size and on two ranks."""

import json
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr
from measure import ROOT, alternate, cube_mesh, measure, solve_command, square_mesh

BASELINE = [sys.executable, ROOT / "benchmarks" / "baseline.py"]
HUNDRED_STEPS = {"end": 5, "steps": 100}
KNOWN_256 = [5, 0.40657853939, 3.167184668687]  # from two independent programs


def against_baseline(repeats: int) -> Iterator[str]:
    Path("kinks.csv").write_text("0,0\n1,1.5\n1.5,0.2\n2.5,0.2\n3,2\n4,-1\n5,2.5\n")
    kinked = {"bottom": {"displacement": [0, 0]}, "top": {"displacement": [0, "u(t)"]}}
    problems = {
        "256×256, 100 steps": (
            solve_command("a", "TC03S01", mesh=square_mesh(256), time=HUNDRED_STEPS),
            ["256x256", 5, 100],
        ),
        "128×128, 1000 steps": (
            solve_command("b", "TC03S01", mesh=square_mesh(128), time={"end": 5, "steps": 1000}),
            ["128x128", 5, 1000],
        ),
        "TC03S04 to rupture, steps of 0.05": (
            solve_command("c", "TC03S04", mesh={"size": 0.02}, time={"end": 10, "steps": 200}),
            ["c.nc", 10, 200],
        ),
        "128×128, 100 steps, 5 kinks": (
            solve_command(
                "d",
                "TC03S01",
                mesh=square_mesh(128),
                time=HUNDRED_STEPS,
                tables={"u": {"file": "kinks.csv"}},
                boundaries=kinked,
            ),
            ["128x128", 5, 100, "kinks.csv"],
        ),
    }
    measure([*BASELINE, "2x2", 1, 1])  # warms the form caches
    measure(solve_command("warm", "TC03S01"))
    yield from _compared(problems, repeats)


def solids(repeats: int) -> Iterator[str]:
    measure([*BASELINE, "2x2x2", 1, 1])
    measure(_cube_command(2))
    yield from _compared({f"{n}³, 100 steps": (_cube_command(n), [f"{n}x{n}x{n}", 5, 100]) for n in (24, 32)}, repeats)
    large = measure(_cube_command(69))
    yield ""
    yield f"{3 * 70**3:,} unknowns and 100 steps take {large.seconds:.0f} s and {large.megabytes / 1000:.1f} GB."


def _cube_command(cells: int) -> list:
    grips = {"bottom": {"displacement": [0, 0, 0]}, "top": {"displacement": [0, 0, "0.5*t"]}}
    return solve_command("cube" + str(cells), "TC03S01", mesh=cube_mesh(cells), boundaries=grips, time=HUNDRED_STEPS)


def _compared(problems: dict[str, tuple[list, list]], repeats: int) -> Iterator[str]:
    """Each problem is our command and the baseline's arguments."""
    yield "| problem | plain DOLFINx | kachanov | faster by | memory ratio | difference | iterations |"
    yield "|---|---|---|---|---|---|---|"
    for label, (command, arguments) in problems.items():
        ours, plain = alternate([command, [*BASELINE, *arguments]], repeats)
        run = xr.load_dataset(command[-1])
        found = np.array([run[name][-1] for name in ("time", "damage_max", "displacement_h1")])
        difference = abs(found / np.array(plain.output.split()[-3:], float) - 1).max()
        if difference > 1e-6 or (arguments[0] == "256x256" and not np.allclose(found, KNOWN_256, rtol=1e-7, atol=0)):
            raise SystemExit(f"{label}: the results differ: {found} and {plain.output}")
        yield (
            f"| {label} | {plain.seconds:.1f} s | {ours.seconds:.2f} s | {plain.seconds / ours.seconds:.1f} "
            f"| {ours.megabytes / plain.megabytes:.2f} | {difference:.0e} | {run.iterations} |"
        )


def scaling(repeats: int) -> Iterator[str]:
    small = solve_command("small", "TC03S01", mesh=square_mesh(316), time=HUNDRED_STEPS)
    large = solve_command("large", "TC03S01", mesh=square_mesh(1000), time=HUNDRED_STEPS)
    commands = [small, large, ["mpiexec", "-n", 2, *large[:-1], "parallel.nc"]]
    timings = alternate(commands, repeats)
    yield "| unknowns | ranks | time | largest process | set-up | equilibrium | projection | rest of the steps |"
    yield "|---" * 8 + "|"
    for command, timing in zip(commands, timings, strict=True):
        with xr.open_dataset(command[-1]) as run:
            phases = [json.loads(run.seconds)[phase] for phase in ("setup", "equilibrium", "projection", "other")]
            shares = " | ".join(f"{seconds:.1f} s" for seconds in phases)  # of the last repeat
            size = f"{run.points.size:,} | {run.ranks}"
        yield f"| {size} | {timing.seconds:.1f} s | {timing.megabytes / 1000:.2f} GB | {shares} |"
    with xr.open_dataset("large.nc") as serial, xr.open_dataset("parallel.nc") as parallel:
        difference = float(abs(serial.damage - parallel.damage).max() / serial.damage.max())
    yield ""
    yield f"Ten times the unknowns take {timings[1].seconds / timings[0].seconds:.1f} times as long."
    gain = timings[1].seconds / timings[2].seconds
    yield f"Two ranks are {gain:.2f} times as fast, and d differs by {difference:.0e}."


def start_up(repeats: int) -> Iterator[str]:
    shutil.copytree(ROOT / "config", "config")
    Path("empty.smk").write_text("rule nothing:\n    input: []\n")
    dry_runs = [["snakemake", "--dry-run", "--snakefile", file] for file in (ROOT / "Snakefile", "empty.smk")]
    help_, ours, empty = alternate([["kachanov", "--help"], *dry_runs], 2 * repeats + 1)
    yield f"`kachanov --help` takes {help_.seconds:.2f} s."
    yield f"A dry run takes {ours.seconds:.1f} s, and that of an empty workflow {empty.seconds:.1f} s."
