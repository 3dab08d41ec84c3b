"""Making the runs of a fit: points all at once, and bodies on several cores and on record in case the fit is killed."""

import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextvars import copy_context
from dataclasses import replace
from pathlib import Path
from queue import SimpleQueue

import numpy as np
from loky import BrokenProcessPool, ProcessPoolExecutor

from kachanov.failures import KachanovError, SolveError
from kachanov.files import read_arrays, write_arrays
from kachanov.identification.data.experiment import LIFE
from kachanov.identification.runs.bodies import BodySimulator
from kachanov.identification.runs.points import run_points
from kachanov.identification.runs.request import Request, RunOutcome
from kachanov.identification.runs.setups import Setup
from kachanov.problem.identity import mesh_fingerprint
from kachanov.provenance import SOLVER_CODE, code_digest, digest
from kachanov.solver.progress import say
from kachanov.store import Store
from kachanov.workers import start_workers

WORTH_SHARING = 1.0  # seconds of runs, after which further processes repay their start
QUIET = 5  # seconds between two lines of progress


class Runner:
    """Answers requests.

    Args:
        folder: Keeps the outcomes of bodies, so that none is computed twice.

    Attributes:
        stage: What the fit is doing, for the lines of progress.
        runs: How many it has made.
    """

    def __init__(self, setups: list[Setup], folder: Path, cores: int):
        self.setups, self._cores = setups, cores
        self.store = Store[RunOutcome](
            folder,
            ".npz",
            lambda path: RunOutcome(**read_arrays(path)),
            lambda path, run: write_arrays(path, vars(run)),
        )
        self._fingerprints = [_fingerprint(setup) if setup.meshes else "" for setup in setups]
        self._simulator = BodySimulator(setups)
        self._pool: ProcessPoolExecutor | None = None
        self._waiting: SimpleQueue[tuple[list[Request], Future[dict[Request, RunOutcome]]] | None] | None = None
        self._last_points: tuple[list[str], list[RunOutcome]] = [], []
        self._started = self._shown = time.monotonic()
        self.stage, self.runs = "", 0

    def __call__(self, requests: list[Request]) -> list[RunOutcome]:
        """Raises a `SolveError` if one of the runs has failed."""
        if self._waiting:
            self._waiting.put((requests, reply := Future[dict[Request, RunOutcome]]()))
        outcomes = reply.result() if self._waiting else self._outcomes(requests)
        for request in requests:
            if failure := outcomes[request].failure:
                numbers = [f"{key} = {value:.5g}" for key, value in request.changes.items() if isinstance(value, float)]
                trial = f", with {', '.join(numbers)}" if numbers else ""
                raise SolveError(f"{self.setups[request.setup].name}{trial}: {failure}")
        return [outcomes[request] for request in requests]

    def together[Result](self, tasks: list[Callable[[], Result]]) -> list[Result]:
        """Carry out tasks that each ask for runs in turn, and make the runs of all at once.

        A batch of points costs little more than one point, and bodies fill the cores. Each task has a thread only to
        wait in: all runs are made by this one.
        """
        waiting = self._waiting = SimpleQueue()
        results = [Future[Result]() for _ in tasks]

        def carry_out(task: Callable[[], Result], result: Future[Result]) -> None:
            try:
                result.set_result(task())
            except Exception as error:
                result.set_exception(error)
            waiting.put(None)

        for pair in zip(tasks, results, strict=True):
            threading.Thread(target=copy_context().run, args=(carry_out, *pair), daemon=True).start()
        unfinished = len(tasks)
        while asking := [asked for _ in range(unfinished) if (asked := waiting.get())]:
            outcomes, unfinished = self._outcomes([one for requests, _ in asking for one in requests]), len(asking)
            for _, reply in asking:
                reply.set_result(outcomes)
        self._waiting = None
        return [result.result() for result in results]

    def _outcomes(self, requests: list[Request]) -> dict[Request, RunOutcome]:
        points = [request for request in requests if not self.setups[request.setup].meshes]
        # A trial is often asked for again at once, as the base of its derivatives.
        keys = [repr(request) for request in points if request.plan is None]
        if not keys or len(keys) < len(points) or keys != self._last_points[0]:
            self._last_points = keys if len(keys) == len(points) else [], run_points(self.setups, points)
            self._count(len(points))
        outcomes = dict(zip(points, self._last_points[1], strict=True))
        return outcomes | self._bodies([request for request in requests if request not in outcomes])

    def _bodies(self, requests: list[Request]) -> dict[Request, RunOutcome]:
        plain = {request: self._plain(request) for request in requests}
        keys = {request: self._key(run) for request, run in plain.items()}
        outcomes = {key: kept for key in keys.values() if (kept := self.store.get(key))}
        missing = {key: plain[request] for request, key in keys.items() if key not in outcomes}
        for key, outcome in zip(missing, self._made(list(missing.values())), strict=True):
            outcomes[key] = self.store[key] = outcome
            self._count(1)

        def paced(request: Request, outcome: RunOutcome) -> RunOutcome:
            is_own = plain[request] is request or outcome.failure
            return outcome if is_own else replace(outcome, values=outcome.values - np.log(request.paces))

        return {request: paced(request, outcomes[key]) for request, key in keys.items()}

    def _plain(self, request: Request) -> Request:
        """The run of a steady setup that has only lives serves every pace, however it is to be read."""
        setup = self.setups[request.setup]
        if not (setup.steady and {reading.quantity for reading in setup.readings} == {LIFE}):
            return request
        plain = Request(
            request.setup, request.changes, (1,) * len(setup.readings), request.level, None, measure=request.measure
        )
        return plain if self.store.path(self._key(plain)).exists() else replace(plain, plan=request.plan)

    def _made(self, requests: list[Request]) -> Iterator[RunOutcome]:
        if min(self._cores, len(requests)) < 2 or time.monotonic() - self._started < WORTH_SHARING:
            yield from map(self._simulator, requests)
            return
        self._pool = self._pool or start_workers(self._cores, _start_worker, self.setups)
        try:
            yield from self._pool.map(_work, requests)
        except BrokenProcessPool:
            # Not a SolveError, which would be taken for a property of the trial.
            raise KachanovError(
                "a process of the fit died, perhaps for lack of memory. Start again with fewer cores; "
                "with the same folder, it goes on"
            ) from None

    def _key(self, request: Request) -> str:
        plan = None if request.plan is None else request.plan.tobytes()
        return digest(self._fingerprints[request.setup], replace(request, plan=None), plan)

    def _count(self, runs: int) -> None:
        self.runs += runs
        if (now := time.monotonic()) > self._shown + QUIET:
            self._shown = now
            say(f"{self.stage}; {self.runs} runs, {now - self._started:.0f} s")

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(kill_workers=True)


def _fingerprint(setup: Setup) -> str:
    """Covers all that a run depends on, besides its request, so that the runs of another fit are never believed."""
    case = setup.case
    arrays = [array for table in case.histories.values() for array in (table.times, table.values)]
    arrays += [array for r in setup.readings for array in (r.times, r.values, r.points, r.survived)]
    kinds = [(reading.quantity, reading.zeroed_at, reading.rigid) for reading in setup.readings]
    code = code_digest(*SOLVER_CODE, "identification")
    return digest(code, case.document, mesh_fingerprint(case), kinds, *(array.tobytes() for array in arrays))


_simulator: BodySimulator  # of a worker


def _start_worker(setups: list[Setup]) -> None:
    global _simulator
    _simulator = BodySimulator(setups)


def _work(request: Request) -> RunOutcome:
    return _simulator(request)
