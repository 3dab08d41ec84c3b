"""Telling the user how far a run is: a bar on a terminal and in a notebook, plain lines in a log."""

import io
import sys
import time
from contextlib import AbstractContextManager, nullcontext, redirect_stderr
from typing import Any

BAR_SECONDS = (0.5, 0.2)  # before the first update, and between two
LOG_SECONDS = (2.0, 10.0)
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


class Progress:
    """Short runs stay silent."""

    def __init__(self, end: float):
        in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
        self._end, self._has_bar = end, in_notebook or sys.stderr.isatty()
        delay, self._pause = BAR_SECONDS if self._has_bar else LOG_SECONDS
        self._started = time.monotonic()
        self._next = self._started + delay
        self._bar: Any = None

    def show(self, t: float, damage: float) -> None:
        if (now := time.monotonic()) < self._next:
            return
        self._next = now + self._pause
        line = f"{t / self._end:4.0%}  t = {t:.5g} of {self._end:g}  max d = {damage:.4f}  {now - self._started:.0f} s"
        if not self._has_bar:
            say(line)
        elif self._bar is None:
            from tqdm import tqdm

            self._bar = tqdm(desc=line, initial=t, total=self._end, **BAR_LOOK)
        else:
            self._bar.n = t
            self._bar.set_description_str(line)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def say_remarks(source: object, notes: list[str], warnings: list[str]) -> None:
    for kind, texts in {"note": notes, "warning": warnings}.items():
        for text in texts:
            say(f"{kind}: {source}: {text}")
