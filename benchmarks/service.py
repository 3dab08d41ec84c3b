"""Thirty years of daily starts: the header's life, and what more cycles cost."""

import json
from collections.abc import Iterator

import xarray as xr
from measure import ROOT, alternate, measure

HEADER = ROOT / "config" / "examples" / "daily-header.yaml"
# With the lives that a radial solver found by stepping through every day.
STUDIES = {
    "elastic": ({"plasticity": None, "study.accuracy": 0.02, "mesh.size": 5}, 219_000),
    "yielding": ({}, 72_400),
}


def header_lives(_: int) -> Iterator[str]:
    """Once each, as they take minutes."""
    yield "| header | accuracy | life | known | rounds' cells | time |"
    yield "|---" * 6 + "|"
    for number, (name, (changes, known)) in enumerate(STUDIES.items()):
        seconds = measure(_command(f"study{number}.nc", changes)).seconds
        run = xr.load_dataset(f"study{number}.nc")
        cells = ", ".join(f"{found['cells']:,}" for found in json.loads(run.refinement)["rounds"])
        accuracy, life = (
            json.loads(run.case)["study"]["accuracy"],
            f"{run.rupture_time:.0f} ± {run.rupture_time_error:.0f}",
        )
        yield f"| {name} | {accuracy:.0%} | {life} | {known} | {cells} | {seconds:.0f} s |"


def more_cycles(repeats: int) -> Iterator[str]:
    """The elastic header, with a tenth of its damage so that it lasts."""
    keys = {"plasticity": None, "study": None, "law.B": "2e-14*exp(-30000*(1/temperature - 1/873))"}
    days = (1095, 10950)
    commands = [_command(f"{own}.nc", keys | {"time.end": 24 * own, "method.tolerance": 1e-3}) for own in days]
    yield "| days | time | memory | rows of the histories |"
    yield "|---" * 4 + "|"
    for own, timing in zip(days, alternate(commands, repeats), strict=True):
        rows = xr.load_dataset(f"{own}.nc").sizes["time"]
        yield f"| {own:,} | {timing.seconds:.1f} s | {timing.megabytes:.0f} MB | {rows:,} |"


def _command(output: str, changes: dict) -> list:
    flags = [f"--set={key}={json.dumps(value)}" for key, value in changes.items()]
    return ["kachanov", "solve", HEADER, *flags, "-o", output]
