"""The CPU time of some studies with an accuracy, and their errors where the life is known from outside."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from measure import ROOT

import kachanov
from kachanov.answer import with_bar

SHELL = ROOT / "tests" / "data" / "thick-shell.yaml"
PARTS = ROOT / "tests" / "data" / "parts"
LUG = """SetFactory("OpenCASCADE");
Box(1) = {0, 0, 5, 60, 20, 5}; Cylinder(2) = {60, 0, 5, 0, 0, 5, 20, Pi/2}; Cylinder(3) = {60, 0, 0, 0, 0, 11, 8};
BooleanUnion(4) = {Volume{1}; Delete;}{Volume{2}; Delete;};
BooleanDifference(5) = {Volume{4}; Delete;}{Volume{3}; Delete;};
Physical Volume("steel") = {5};
Physical Surface("bore") = Surface In BoundingBox{51, -9, 4, 69, 9, 11};
Physical Surface("root") = Surface In BoundingBox{-0.1, -1, 4, 0.1, 21, 11};
Physical Surface("middle") = Surface In BoundingBox{-1, -0.1, 4, 81, 0.1, 11};
Physical Surface("centre") = Surface In BoundingBox{-1, -1, 4.9, 81, 21, 5.1};
"""


def quarter_lug(file: Path) -> dict[str, object]:
    """A pin pulls on its bore with 10 kN."""
    file.write_text(LUG, encoding="utf-8")
    mirrors = {name: {"symmetry": True} for name in ("root", "middle", "centre")}
    return {
        "mesh": {"file": str(file), "size": 8},
        "material": {"young": 170000, "poisson": 0.3},
        "damage": {"coefficient": 5e-13, "exponent": 4},
        "boundaries": mirrors | {"bore": {"pressure": "2e4/(pi*8*10) * max((x - 60)/8, 0)"}},
        "time": {"end": 1e5},
    }


def time_to_accuracy(repeats: int) -> Iterator[str]:
    yield "| Specimen | Asked | Life | Reference | Cells | CPU time |"
    yield "|---|---|---|---|---|---|"
    with tempfile.TemporaryDirectory() as folder:
        for name, source, accuracy, reference in (
            ("thick cylinder", SHELL, 0.002, 190.885),
            ("creeping notched bar", ROOT / "config" / "examples" / "creep-notched-bar.yaml", 0.002, 584.0),
            ("quarter of a lug", quarter_lug(Path(folder, "lug.geo")), 0.02, ""),
            ("header with a branch", PARTS / "nozzle.yaml", 0.05, ""),
            ("girth weld in bending", PARTS / "bend.yaml", 0.05, ""),
        ):
            first_round = {"accuracy": 0.1, "max_cells": 1}
            kachanov.solve(kachanov.load_case(source, set={"study": first_round}), quiet=True)  # compiles the forms
            case, seconds = kachanov.load_case(source, set={"study": {"accuracy": accuracy}}), []
            for _ in range(repeats):
                start = time.process_time()
                run = kachanov.solve(case, quiet=True)
                seconds.append(time.process_time() - start)
            life, cells = with_bar(float(run.rupture_time), float(run.rupture_time_error)), run.sizes["cell"]
            yield f"| {name} | {100 * accuracy:g} % | {life} | {reference} | {cells:,} | {median(seconds):.0f} s |"


if __name__ == "__main__":
    for line in time_to_accuracy(repeats=1):
        print(line, flush=True)
