"""Putting off a signal to stop until what has been solved is saved."""

import math
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager

from kachanov.failures import Interrupted
from kachanov.fem.parallel import Ranks

_received: dict[int, float] = {}  # the time of each signal


@contextmanager
def listening(*numbers: int) -> Iterator[None]:
    """A second Ctrl-C stops at once."""

    def note(number: int, _frame: object) -> None:
        if number == signal.SIGINT and number in _received:
            raise KeyboardInterrupt
        _received.setdefault(number, time.monotonic())

    previous = {number: signal.signal(number, note) for number in numbers}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
            if getattr(handler, "__module__", None) != __name__:  # else an outer block listens on
                _received.pop(number, None)


def is_asked(ranks: Ranks, seconds_ago: float = 0) -> bool:
    """Whether any rank has had a signal, at least so long ago. Every rank calls it."""
    return bool(ranks.max(time.monotonic() - min(_received.values(), default=math.inf) >= seconds_ago))


def interrupted(ranks: Ranks, message: str) -> Interrupted:
    """With the exit code of the signal. Every rank calls it."""
    error = Interrupted(message)
    error.exit_code = 128 + int(ranks.max(max(_received, default=0)))
    return error
