"""Processes that solve side by side, and that end with the one that started them."""

import os
import threading
import time
from collections.abc import Callable
from typing import Any

from loky import ProcessPoolExecutor

from kachanov.process import THREAD_VARIABLES


def start_workers(count: int, prepare: Callable[..., object], *arguments: Any) -> ProcessPoolExecutor:
    """Each calls `prepare` with the arguments first."""
    for name in [name for name in os.environ if name.startswith("PMI")]:  # a launcher's connection is not theirs
        del os.environ[name]
    one_thread = dict.fromkeys(THREAD_VARIABLES, "1")
    return ProcessPoolExecutor(count, initializer=_start, initargs=(prepare, *arguments), env=one_thread)


def _start(prepare: Callable[..., object], *arguments: Any) -> None:
    threading.Thread(target=_end_with, args=(os.getppid(),), daemon=True).start()
    prepare(*arguments)


def _end_with(parent: int) -> None:
    """The workers of a process that is killed would wait for ever."""
    while os.getppid() == parent:
        time.sleep(1)
    os._exit(1)
