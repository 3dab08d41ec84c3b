"""Making the runs of a fit: on several cores, each only once, and on record in case the fit is killed."""

import json
import os
import pickle
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from queue import SimpleQueue
from typing import Any

import numpy as np

from kachanov.failures import KachanovError, SolveError
from kachanov.identification.runs.forward import Outcome, Request, Simulator
from kachanov.identification.runs.specimens import Specimen
from kachanov.process import THREAD_VARIABLES
from kachanov.provenance import digest
from kachanov.solver.progress import say

WORTH_SHARING = 1.0  # seconds of runs, after which further processes repay their start
QUIET = 5  # seconds between two lines of progress


class Journal:
    """Outcomes by key, in a file that only grows: a line of JSON for each, followed by its values."""

    def __init__(self, path: Path):
        self._file = path.open("a+b")
        self._places: dict[str, int] = {}
        self._file.seek(whole := 0)
        with suppress(
            ValueError, EOFError, KeyError, TypeError
        ):  # the end of the file, or a record cut short by a kill
            while True:
                self._places[self._read()[0]] = whole
                whole = self._file.tell()
        self._file.truncate(whole)

    def __len__(self) -> int:
        return len(self._places)

    def __contains__(self, key: str) -> bool:
        return key in self._places

    def __getitem__(self, key: str) -> Outcome:
        self._file.seek(self._places[key])
        return self._read()[1]

    def __setitem__(self, key: str, outcome: Outcome) -> None:
        self._places[key] = self._file.seek(0, os.SEEK_END)
        fields = {name: value for name, value in vars(outcome).items() if name != "values"}
        try:
            self._file.write(json.dumps([key, len(outcome.values), fields]).encode() + b"\n" + outcome.values.tobytes())
            self._file.flush()
        except OSError as error:
            raise KachanovError(f"{self._file.name}: cannot be written ({error.strerror}). Check the space") from None

    def _read(self) -> tuple[str, Outcome]:
        key, count, fields = json.loads(self._file.readline())
        return key, Outcome(np.frombuffer(self._file.read(8 * count), count=count), **fields)

    def close(self) -> None:
        self._file.close()


class Worker:
    """A `Simulator` in a process of its own, which ends when its input closes, as it does if the fit is killed.

    A fork would copy a live MPI, and multiprocessing's spawn would run the caller's script again.
    """

    def __init__(self, specimens: list[Specimen]):
        environment = os.environ | dict.fromkeys(THREAD_VARIABLES, "1")
        command = [sys.executable, "-P", "-m", __name__]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)
        self._unsent: list[Any] = [specimens]

    def __call__(self, request: Request) -> Outcome:
        assert self._process.stdin and self._process.stdout
        try:
            for message in (*self._unsent, request):
                pickle.dump(message, self._process.stdin)
            self._unsent = []
            self._process.stdin.flush()
            return pickle.load(self._process.stdout)
        except (EOFError, OSError):
            raise SolveError("a process of the fit died, perhaps for lack of memory. Use fewer cores") from None

    def close(self) -> None:
        self._process.kill()
        with suppress(OSError):
            self._process.communicate()


class Bench:
    """Answers requests from the journal, or by runs.

    Args:
        fingerprint: Covers all that the outcomes depend on, besides the request.

    Attributes:
        stage: What the fit is doing, for the lines of progress.
        runs: How many it has made.
    """

    def __init__(self, specimens: list[Specimen], fingerprint: str, journal: Journal, cores: int):
        self.specimens, self._fingerprint, self._journal, self._cores = specimens, fingerprint, journal, cores
        self._simulator = Simulator(specimens)
        self._workers: list[Worker] = []
        self._idle: SimpleQueue[Worker] = SimpleQueue()
        self._threads = ThreadPoolExecutor(cores)
        self._started = self._shown = time.monotonic()
        self.stage, self.runs = "", 0

    def __call__(self, requests: list[Request]) -> list[Outcome]:
        keys = [digest(self._fingerprint, json.dumps(asdict(request))) for request in requests]
        missing = {key: request for key, request in zip(keys, requests, strict=True) if key not in self._journal}
        shared = min(self._cores, len(missing)) > 1 and time.monotonic() - self._started > WORTH_SHARING
        while shared and len(self._workers) < min(self._cores, len(missing)):
            self._workers.append(Worker(self.specimens))
            self._idle.put(self._workers[-1])
        made = self._threads.map(self._delegate, missing.values()) if shared else map(self._simulator, missing.values())
        for key, outcome in zip(missing, made, strict=True):
            self._journal[key] = outcome
            self.runs += 1
            if (now := time.monotonic()) > self._shown + QUIET:
                self._shown = now
                say(f"{self.stage}; {self.runs} runs, {now - self._started:.0f} s")
        return [self._journal[key] for key in keys]

    def _delegate(self, request: Request) -> Outcome:
        worker = self._idle.get()
        try:
            return worker(request)
        finally:
            self._idle.put(worker)

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        for worker in self._workers:
            worker.close()


def _serve() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a library prints must not mix with the answers
    with suppress(EOFError, BrokenPipeError, KeyboardInterrupt, pickle.UnpicklingError):
        simulator = Simulator(pickle.load(sys.stdin.buffer))
        while True:
            pickle.dump(simulator(pickle.load(sys.stdin.buffer)), answers)
            answers.flush()


if __name__ == "__main__":
    _serve()
