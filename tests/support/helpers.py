"""Each test runs in an empty folder of its own, so files are written by their bare names."""

import os
import shutil
import subprocess
import time
from pathlib import Path

import numpy as np
import xarray as xr
import yaml
from forked_snakemake import snakemake  # noqa: F401

import kachanov

ROOT = Path(__file__).parents[2]
CONFIG = ROOT / "config"
LAMBDA, MU = 121.15, 80.77
POISSON = LAMBDA / (2 * (LAMBDA + MU))
YOUNG = 2 * MU * (1 + POISSON)
CLAMPED = {"bottom": {"displacement": [0, 0]}, "top": {"displacement": [0, "0.5*t"]}}
PULLED = {"bottom": {"traction": [0, "-0.5*t"]}, "top": {"traction": [0, "0.5*t"]}}
ROLLERS = {"bottom": {"displacement": [None, 0]}, "left": {"displacement": [0, None]}}
# A square under uniform tension that ruptures, for studies with an accuracy that take few, small rounds.
REFINED = {
    "mesh": {"file": str(CONFIG / "geometry" / "omega0.geo"), "size": 1},
    "damage": {"coefficient": 0.2},
    "boundaries": PULLED,
    "study": {"accuracy": 0.02},
}


def geometry(name, size):
    return {"file": str(CONFIG / "geometry" / f"{name}.geo"), "size": size}


def write_case(path="case.yaml", **changes):
    """TC03S01 up to t = 5 on a small mesh, with some keys replaced. None removes a key."""
    case = {
        "mesh": geometry("omega0", 0.25),
        "material": {"lambda": LAMBDA, "mu": MU, "large_strain": "expected"},
        "damage": {"coefficient": 5e-5},
        "boundaries": CLAMPED,
        "time": {"end": 5, "steps": 10},
    } | changes
    Path(path).write_text(yaml.safe_dump({k: v for k, v in case.items() if v is not None}, sort_keys=False))
    return Path(path)


def solve(level=0, **changes):
    return kachanov.solve(kachanov.load_case(write_case(**changes)), level)


def shipped(name):
    return kachanov.load_case(next(CONFIG.glob(f"*/{name}.yaml")))


def run(*command, check=True, timeout=600, **environment):
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, timeout=timeout, env=os.environ | environment
    )
    done.text = done.stdout + done.stderr
    assert not check or done.returncode == 0, done.text
    return done


def solve_command(ranks=1, output="run.nc"):
    return [*(["mpiexec", "-n", str(ranks)] if ranks > 1 else []), "kachanov", "solve", "case.yaml", "-o", output]


def assert_same_run(actual, expected, tolerance=1e-7):
    """Every number, relative to the largest in its variable."""
    actual, expected = (xr.load_dataset(r) if isinstance(r, str | Path) else r for r in (actual, expected))
    assert actual.status == expected.status
    assert set(actual.variables) == set(expected.variables)
    for name, values in expected.variables.items():
        if values.dtype.kind == "f":
            scale = np.nan_to_num(abs(values.values)).max()
            np.testing.assert_allclose(actual[name], values, rtol=0, atol=tolerance * scale, err_msg=name)


def copy_package(edits=()):
    """A copy of the source with (file, old, new) edits. Returns the environment that uses it."""
    shutil.copytree(ROOT / "src" / "kachanov", "source/kachanov", dirs_exist_ok=True)
    for file, old, new in edits:
        path = Path("source/kachanov", file)
        assert path.read_text().count(old) == 1, f"{file} no longer has `{old}` once"
        path.write_text(path.read_text().replace(old, new))
    return {"PYTHONPATH": str(Path("source").resolve())}


def make_project(settings="", **cases):
    """A study folder with the checkout's workflow and these cases, small and declared beyond theory."""
    shutil.copy(ROOT / "Snakefile", ".")
    shutil.copytree(ROOT / "workflow", "workflow")
    Path("config/cases").mkdir(parents=True)
    Path("config/config.yaml").write_text(f"targets: {{all: [config/cases/*.yaml]}}\n{settings}")
    for name, changes in cases.items():
        write_project_case(name, **changes)


def write_project_case(name, levels=2, **changes):
    study = {"levels": levels, "outside_theory": "The corners are clamped."}
    write_case(f"config/cases/{name}.yaml", **{"study": study} | changes)


def stamps(pattern="runs/**/*.nc"):
    return {
        p.relative_to("results").as_posix(): p.stat().st_mtime_ns for p in Path("results").glob(pattern) if p.is_file()
    }


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
