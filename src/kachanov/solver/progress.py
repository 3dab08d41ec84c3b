"""Telling the user how far a run is: one changing line on a terminal, plain lines in a log."""

import sys
import time

CLEAR_LINE = "\r\033[K"


def say(message: str) -> None:
    print(f"{CLEAR_LINE if sys.stderr.isatty() else ''}{message}", file=sys.stderr, flush=True)


class Progress:
    """Short runs stay silent."""

    def __init__(self, end: float):
        self._end, self._terminal = end, sys.stderr.isatty()
        self._started = time.monotonic()
        self._next = self._started + (0.5 if self._terminal else 2)

    def show(self, t: float, damage: float) -> None:
        if (now := time.monotonic()) < self._next:
            return
        self._next = now + (0.2 if self._terminal else 10)
        line = f"{t / self._end:4.0%}  t = {t:.5g} of {self._end:g}  max d = {damage:.4f}  {now - self._started:.0f} s"
        if self._terminal:
            bar = "#" * round(20 * t / self._end)
            print(f"{CLEAR_LINE}[{bar:.<20}] {line}", end="", file=sys.stderr, flush=True)
        else:
            say(line)

    def close(self) -> None:
        if self._terminal:
            print(CLEAR_LINE, end="", file=sys.stderr, flush=True)
