"""Telling the user how far a run is: a bar on a terminal and in a notebook, plain lines in a log."""

import io
import sys
import time
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext, redirect_stderr
from typing import Any

import numpy as np

BAR_SECONDS = (0.5, 0.2)  # before the first update, and between two
LOG_SECONDS = (2.0, 10.0)
POWERS = np.geomspace(1, 30, 1000)  # of 1 - d
# With its size given, the bar also shows on a terminal that reports none.
BAR_LOOK: dict[str, Any] = {"bar_format": "|{bar:20}| {desc}", "leave": False, "ncols": 79, "nrows": 20}


def say(message: str) -> None:
    if bars := sys.modules.get("tqdm"):
        bars.tqdm.write(message, file=sys.stderr)  # above a bar, if one is shown
    else:
        print(message, file=sys.stderr, flush=True)


def silenced(quiet: bool) -> AbstractContextManager[Any]:
    """Progress, notes and warnings all go to the standard error."""
    return redirect_stderr(io.StringIO()) if quiet else nullcontext()


def expected_life(times: np.ndarray, damages: np.ndarray, limit: float) -> float:
    """If (1 - d)^m goes on to fall evenly, with the m for which it has done so best over the last half of the time."""
    integrities = 1 - np.append(np.interp(times[-1] * np.array([0.5, 0.75, 1]), times, damages), limit)
    first, middle, last, broken = (integrities[:, None] / integrities[0]) ** POWERS
    best = abs((first - 2 * middle + last) / np.maximum(first - last, 1e-300)).argmin()
    lost, left = (first - last)[best], (last - broken)[best]
    return float(times[-1] * (1 + max(left, 0) / (2 * lost))) if lost > 0 else np.inf


class Progress:
    """Towards the end, or the rupture if that is expected sooner. Short runs stay silent."""

    def __init__(self, end: float, limit: float, period: float | None):
        self._limit, self._period = limit, period
        in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
        self._end, self._has_bar = end, in_notebook or sys.stderr.isatty()
        delay, self._pause = BAR_SECONDS if self._has_bar else LOG_SECONDS
        self._started = time.monotonic()
        self._next = self._started + delay
        self._bar: Any = None

    def show(self, times: Sequence[float], damages: Sequence[float]) -> None:
        if (now := time.monotonic()) < self._next:
            return
        self._next = now + self._pause
        t, life = times[-1], expected_life(np.array(times), np.array(damages), self._limit)
        share, goal = (
            t / min(life, self._end),
            f"about {float(f'{life:.2g}'):g}" if life < self._end else f"{self._end:g}",
        )
        cycle = f"  cycle {t // self._period + 1:,.0f}" if self._period else ""
        line = f"{share:4.0%}  t = {t:.5g} of {goal}{cycle}  max d = {damages[-1]:.4f}  {now - self._started:.0f} s"
        if not self._has_bar:
            say(line)
        elif self._bar is None:
            from tqdm import tqdm

            self._bar = tqdm(desc=line, initial=share, total=1, **BAR_LOOK)
        else:
            self._bar.n = share
            self._bar.set_description_str(line)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def say_remarks(source: object, notes: list[str], warnings: list[str]) -> None:
    for kind, texts in {"note": notes, "warning": warnings}.items():
        for text in texts:
            say(f"{kind}: {source}: {text}")
