"""Saving a run at intervals and on SIGTERM, in the mesh's own order so that any ranks can resume it."""

import signal
import time
import zipfile
from array import array
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from kachanov.failures import Interrupted
from kachanov.fem.parallel import Ranks
from kachanov.files import read_arrays, write_arrays
from kachanov.solver.progress import say
from kachanov.solver.record import Record

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Saved:
    """All that a run needs to go on."""

    t: float
    damage: np.ndarray
    proposal: float
    record: Record


class Checkpoint:
    """The checkpoint beside a run file. It is used only by a run with the same fingerprint."""

    def __init__(self, output: Path, fingerprint: str, interval: float, ranks: Ranks):
        self.path = output.with_name(output.name + ".checkpoint")
        self._identity = {"format_version": FORMAT_VERSION, "fingerprint": fingerprint}
        self._interval, self._ranks = interval, ranks
        self._last, self._terminated = time.monotonic(), False

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Put off SIGTERM until the next `save`."""
        previous = signal.signal(signal.SIGTERM, lambda *_: setattr(self, "_terminated", True))
        try:
            yield
        finally:
            signal.signal(signal.SIGTERM, previous)

    def is_due(self) -> bool:
        return bool(self._ranks.max(self._terminated or time.monotonic() - self._last >= self._interval))

    def save(self, saved: Saved) -> None:
        """Raises `Interrupted` afterwards if SIGTERM has come."""
        history = {name: np.array(values) for name, values in saved.record.history.items()}
        contents = self._identity | vars(saved) | {"record": vars(saved.record) | {"history": history}}
        self._ranks.on_root(lambda: write_arrays(self.path, contents))
        self._last = time.monotonic()
        if self._ranks.max(self._terminated):
            raise Interrupted(f"stopped at t = {saved.t:.6g}. The same command resumes from {self.path}")

    def load(self) -> Saved | None:
        saved = self._read() if self._ranks.is_root else None
        light = saved and replace(
            saved,
            record=replace(saved.record, snapshots=[{"snapshot": s["snapshot"]} for s in saved.record.snapshots]),
        )
        shared = self._ranks.comm.bcast(light)
        return saved or shared

    def _read(self) -> Saved | None:
        if not self.path.exists():
            return None
        try:
            stored = read_arrays(self.path)
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            say(f"{self.path} is damaged; starting from t = 0")
            return None
        if not self._identity.items() <= stored.items():
            say(f"{self.path} belongs to another case, mesh or solver version; starting from t = 0")
            return None
        history = {name: array("d", values) for name, values in stored["record"]["history"].items()}
        say(f"resuming from {self.path} at t = {stored['t']:.6g}")
        return Saved(
            stored["t"],
            stored["damage"],
            stored["proposal"],
            Record(**stored["record"] | {"history": history}),
        )
