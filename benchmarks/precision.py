"""Error against seconds, for the paper's scheme and for higher orders, on the smooth manufactured case."""

import io
import json
import statistics
from collections.abc import Iterator
from contextlib import redirect_stderr
from pathlib import Path

from measure import ROOT, solve_command

import kachanov
from kachanov.plots.style import MARKERS, log_axis, panels, save
from kachanov.verification.errors import NORMS

# method: (the case's keys at level 0, levels)
METHODS = {
    "P1, euler (the paper)": ({"mesh": {"size": 1 / 8}, "time": {"end": 1, "steps": 8}}, 6),
    "P2, heun": (
        {"mesh": {"size": 1 / 4}, "time": {"end": 1, "steps": 4}, "method": {"degree": 2, "integrator": "heun"}},
        5,
    ),
    "P2, rk4, 4 steps": (
        {
            "mesh": {"size": 1 / 4},
            "time": {"end": 1, "steps": 4},
            "method": {"degree": 2, "integrator": "rk4"},
            "study": {"refine": "space"},
        },
        5,
    ),
}


def work_precision(repeats: int) -> Iterator[str]:
    """Seconds are those of set-up and steps in a running process, without measuring the errors."""
    curves = {}
    for method, (changes, levels) in METHODS.items():
        case = kachanov.load_case(solve_command("smooth", "manufactured", **changes)[2])
        with redirect_stderr(io.StringIO()):  # the coarse levels warn of their long steps
            kachanov.solve(case)
            curves[method] = [_point([kachanov.solve(case, level) for _ in range(repeats)]) for level in range(levels)]
    figure, ((axes,),) = panels(1, 1, 3.4)
    for (method, points), marker in zip(curves.items(), MARKERS, strict=False):
        axes.plot(*zip(*points, strict=True), marker=marker, label=method)
    log_axis(axes.xaxis)
    log_axis(axes.yaxis)
    axes.set(xlabel="seconds", ylabel="error: u in H¹ + d + d′ in L∞")
    axes.legend()
    save(figure, path := Path(ROOT, "results", "work-precision.png"))
    (seconds, error), *_ = curves.pop(next(iter(METHODS)))[::-1]
    yield f"The paper's scheme reaches an error of {error:.2e} at its finest level, in {seconds:.1f} s."
    for method, points in curves.items():
        sooner, smaller = next(point for point in points if point[1] <= error)
        yield f"{method} reaches {smaller:.2e} in {sooner:.2f} s, which is {seconds / sooner:.0f} times sooner."
    yield f"The plot is {path.relative_to(ROOT)}."


def _point(runs: list) -> tuple[float, float]:
    phases = [json.loads(run.seconds) for run in runs]
    seconds = statistics.median(sum(phase.values()) - phase["errors"] for phase in phases)
    return seconds, sum(float(runs[0][f"error_{norm}"].max()) for norm in NORMS)
