"""Saving a run at intervals and on SIGTERM, in the mesh's own order so that any ranks can resume it."""

import glob
import itertools
import time
import zipfile
from array import array
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from kachanov.failures import InputError, Interrupted, KachanovError
from kachanov.fem.parallel import Ranks
from kachanov.files import read_arrays, write_arrays
from kachanov.solver.results import stopping
from kachanov.solver.results.record import Record
from kachanov.solver.stepping.integrator import Memory

# 1 held one array of damage in place of the named variables, 2 knew no implicit steps, and up to 3 the points of
# quadratic tetrahedra were others.
FORMAT_VERSION = 4
PATIENCE = 3.0  # seconds that a stop waits for the end of a step. The run is held as often, in case that takes longer


class StepLeft(Exception):
    """Unlike a `KachanovError`, no integrator takes it for a step that was too long."""


@dataclass(frozen=True, eq=False)
class Saved:
    """All that a run needs to go on.

    Attributes:
        variables: By name, one array for each zone.
        memory: The integrator's.
        past: Under `time.period`, the starts of earlier cycles that the next jump leans on: their counts and variables.
        drift: What the jumps so far may have added to each variable.
    """

    t: float
    variables: dict[str, list[np.ndarray]]
    memory: Memory
    record: Record
    format_version: int = FORMAT_VERSION
    past: list[dict[str, Any]] = field(default_factory=list)
    drift: dict[str, list[np.ndarray]] = field(default_factory=dict)


@dataclass(frozen=True)
class Origin:
    """What a checkpoint was made from.

    Attributes:
        fingerprint: Of the run, and so of the solver's code too.
        inputs: The case's keys and digests of its mesh and tables, which outlast an upgrade. The first release
            stored none.
    """

    fingerprint: str
    inputs: dict[str, Any]


def checkpoint_path(output: Path) -> Path:
    return output.with_name(output.name + ".checkpoint")


def latest_checkpoint(output: Path) -> Path | None:
    """The last one written for this run file, even if it has been set aside."""
    found = output.parent.glob(glob.escape(checkpoint_path(output).name) + "*")
    return max(found, key=lambda path: path.stat().st_mtime, default=None)


def read_checkpoint(path: Path) -> tuple[Saved, Origin]:
    try:
        stored = read_arrays(path)
        if stored["format_version"] > FORMAT_VERSION:
            raise InputError(f"{path}: is from a later version of kachanov. Upgrade")
        known = {own.name for own in fields(Record)}
        record = {name: value for name, value in stored["record"].items() if name in known}
        record["history"] = {name: array("d", values) for name, values in record["history"].items()}
        variables = stored.get("variables") or {"damage": [stored["damage"]]}  # all that earlier releases had
        saved = Saved(stored["t"], variables, stored.get("memory", {}), Record(**record), stored["format_version"])
        return replace(saved, past=stored.get("past", []), drift=stored.get("drift", {})), Origin(
            stored["fingerprint"], stored.get("inputs", {})
        )
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path") from None
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
        raise InputError(f"{path}: is damaged, or is no checkpoint. Name a file like run.nc.checkpoint") from None


class Checkpoint:
    """The checkpoint beside a run file. It is used only by a run with the same fingerprint.

    Attributes:
        start: Where the run goes on from, on rank 0.
    """

    def __init__(self, output: Path, origin: Origin, interval: float, ranks: Ranks):
        self.path = checkpoint_path(output)
        self.start: Saved | None = None
        self._origin, self._interval, self._ranks = origin, interval, ranks
        self._written = self._taken = time.monotonic()
        self._held: Saved | None = None

    def is_due(self) -> bool:
        """Whether `take` wants the end of this step."""
        now = time.monotonic()
        is_time = now - self._taken >= PATIENCE or now - self._written >= self._interval
        return stopping.is_asked(self._ranks) or bool(self._ranks.max(is_time))

    def take(self, saved: Saved) -> None:
        """Hold it in case of a stop, and write it if the interval has passed. Raises `Interrupted` on a stop."""
        self._held, self._taken = saved, time.monotonic()
        if stopping.is_asked(self._ranks):
            raise self.stop()
        if self._ranks.max(self._taken - self._written >= self._interval):
            self._ranks.on_root(lambda: self.write(saved))
            self._written = time.monotonic()

    def leave_long_step(self) -> None:
        """Call it within steps. Raises `StepLeft` if a stop has waited long enough for the end of this one."""
        if stopping.is_asked(self._ranks, PATIENCE):
            raise StepLeft

    def stop(self) -> Interrupted:
        """Write what is held."""
        if not (saved := self._held):
            return stopping.interrupted(self._ranks, "stopped in its first step. The same command goes on")
        self._ranks.on_root(lambda: self.write(saved))
        message = f"stopped at t = {saved.t:.6g}. The same command resumes from {self.path}"
        return stopping.interrupted(self._ranks, message)

    def write(self, saved: Saved) -> None:
        """Call on rank 0."""
        history = {name: np.array(values) for name, values in saved.record.history.items()}
        state = vars(saved) | {"record": vars(saved.record) | {"history": history}}
        write_arrays(self.path, vars(self._origin) | state)

    def load(self) -> Saved | None:
        """The start on every rank. Only rank 0 gets the snapshots' fields."""
        saved, light = self.start, None
        if saved:
            times = [{"snapshot": snapshot["snapshot"]} for snapshot in saved.record.snapshots]
            light = replace(saved, record=replace(saved.record, snapshots=times))
        shared = self._ranks.comm.bcast(light)
        return saved or shared

    def own(self) -> Saved | None:
        """Call on rank 0. What the file holds, if this very run has written it."""
        try:
            saved, origin = read_checkpoint(self.path)
        except InputError:
            return None
        return saved if origin.fingerprint == self._origin.fingerprint else None

    def set_aside(self) -> Path:
        """Call on rank 0. Moves the file to a name that is free."""
        names = (self.path.with_name(f"{self.path.name}.{number}") for number in itertools.count(1))
        try:
            return self.path.rename(next(name for name in names if not name.exists()))
        except OSError as error:
            raise KachanovError(f"{self.path}: cannot be set aside ({error.strerror}). Move it") from None
