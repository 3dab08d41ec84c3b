"""Solving a case on a given mesh, at most once: each run is kept under a digest of its case and its mesh."""

import time
from contextlib import nullcontext
from pathlib import Path

import xarray as xr

from kachanov.case.level import Level
from kachanov.case.schema import Case
from kachanov.fem.parallel import Ranks
from kachanov.mesh.triangulation import Mesh
from kachanov.problem.identity import run_fingerprint
from kachanov.provenance import digest
from kachanov.solver.checkpoint import Checkpoint, Origin
from kachanov.solver.driver import simulate
from kachanov.solver.resume import inputs_of
from kachanov.solver.runfile import RunFile


class Store:
    """Without a folder, nothing is kept. Every rank calls it, and every rank gets the runs.

    Attributes:
        seconds: What the runs have taken, whether now or when they were stored, so that a restart decides the same.
    """

    def __init__(self, folder: Path | None = None, checkpoint_seconds: float = 0):
        self._folder, self._checkpoint_seconds, self._ranks = folder, checkpoint_seconds, Ranks()
        self.seconds = 0.0

    def solve(self, case: Case, mesh: Mesh) -> xr.Dataset:
        level, ranks = Level(case), self._ranks
        fingerprint = ranks.on_root(lambda: digest(run_fingerprint(level), mesh.points.tobytes(), mesh.cells.tobytes()))
        path = self._folder and self._folder / f"{fingerprint}.nc"
        run = ranks.on_root(lambda: _stored(path))
        if run is None:
            run = self._solved(level, mesh, fingerprint, path)
        self.seconds += run.wall_seconds
        return run

    def _solved(self, level: Level, mesh: Mesh, fingerprint: str, path: Path | None) -> xr.Dataset:
        ranks, started = self._ranks, time.monotonic()
        origin = Origin(fingerprint, inputs_of(level, mesh))
        checkpoint = Checkpoint(path, origin, self._checkpoint_seconds, ranks) if path else None

        def keep(result: RunFile | None) -> xr.Dataset:
            assert result
            result.attributes["wall_seconds"] = time.monotonic() - started
            if path and checkpoint:
                result.write(path)
                checkpoint.path.unlink(missing_ok=True)
            return xr.Dataset(result.variables, attrs=result.attributes)

        with checkpoint.listening() if checkpoint else nullcontext():
            result = simulate(level, mesh, fingerprint, checkpoint)
        return ranks.on_root(lambda: keep(result))


def _stored(path: Path | None) -> xr.Dataset | None:
    """A file that cannot be read is solved again."""
    try:
        return xr.load_dataset(path, engine="netcdf4").assign_attrs(reused=1) if path else None
    except (OSError, ValueError, RuntimeError):
        return None
