"""Time to the same true error in the rupture time: `study.accuracy` against the paper's scheme on uniform levels."""

import io
import math
import statistics
import time
from collections.abc import Iterator
from contextlib import redirect_stderr
from typing import NamedTuple

from measure import ROOT

import kachanov
from kachanov.case.load import changed
from kachanov.case.schema import Case

ACCURACY = 0.002
# specimen: (its case, changes, its life or None, the paper's finest level that is solved)
# The ends suit the lives, so that the paper's scheme wastes none of its steps.
SPECIMENS = {
    "thick cylinder": ("thick-shell.yaml", {"time.end": 250}, 190.885, 5),
    "thick sphere": ("thick-shell.yaml", {"time.end": 550, "material.plane": "axisymmetric"}, 443.178, 5),
    "holed plate": ("holed-plate/plate.yaml", {"time": {"end": 1000, "steps": 50}}, None, 4),
}


class Result(NamedTuple):
    life: float
    seconds: float


def time_to_accuracy(repeats: int) -> Iterator[str]:
    yield "| Specimen | With `accuracy` | Paper's finest level | Paper's scheme to the same error | Sooner |"
    yield "|---|---|---|---|---|"
    for name, (file, changes, life, finest) in SPECIMENS.items():
        case = changed(kachanov.load_case(ROOT / "tests" / "data" / file), changes | {"study": None})
        _solved(changed(case, {"study.accuracy": 0.1, "study.max_cells": 1}))  # compiles the forms
        _solved(case)
        results = [_solved(changed(case, {"study.accuracy": ACCURACY})) for _ in range(repeats)]
        life = life or _solved(changed(case, {"study.accuracy": ACCURACY / 10})).life
        seconds = statistics.median(result.seconds for result in results)
        # An error far below the one asked for is luck, which would flatter the ratio.
        error = max(abs(results[0].life / life - 1), ACCURACY / 4)
        coarse, fine = _solved(case, finest - 1), _solved(case, finest)
        coarse_error, fine_error = abs(coarse.life / life - 1), abs(fine.life / life - 1)
        more_levels = math.log(fine_error / error) / math.log(coarse_error / fine_error)
        needed = fine.seconds * min(fine.seconds / coarse.seconds, 8) ** more_levels
        yield (
            f"| {name} | {100 * abs(results[0].life / life - 1):.3f} % in {seconds:.1f} s "
            f"| {100 * fine_error:.2f} % in {fine.seconds:.0f} s "
            f"| {100 * error:.3f} % in {needed:,.0f} s, extrapolated by {more_levels:.1f} levels "
            f"| {needed / seconds:,.0f} times |"
        )


def _solved(case: Case, level: int = 0) -> Result:
    """Seconds are this process's CPU time, with refinement of the mesh. Gmsh's own process is left out for both."""
    start = time.process_time()
    with redirect_stderr(io.StringIO()):
        life = float(kachanov.solve(case, level).rupture_time)
    return Result(life, time.process_time() - start)


if __name__ == "__main__":
    for line in time_to_accuracy(repeats=1):
        print(line, flush=True)
