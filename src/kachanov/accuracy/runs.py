"""Solving a case on a given mesh, at most once: each run is kept under a digest of its case and its mesh."""

import time
from pathlib import Path

import xarray as xr

from kachanov.case.level import Level
from kachanov.case.schema import Case
from kachanov.fem.parallel import Ranks
from kachanov.mesh.triangulation import Mesh
from kachanov.problem.identity import run_fingerprint
from kachanov.provenance import digest
from kachanov.solver.analysis.bar_run import solve_bar
from kachanov.solver.driver import simulate
from kachanov.solver.progress import say
from kachanov.solver.results import stopping
from kachanov.solver.results.checkpoint import Checkpoint, Origin
from kachanov.solver.results.resume import inputs_of
from kachanov.solver.results.runfile import RunFile
from kachanov.store import Store


class RoundSolver:
    """Without a folder, only the runs on the latest mesh are kept. Every rank calls it, and every rank gets the runs.

    Attributes:
        seconds: What the runs have taken, whether now or when they were stored, so that a restart decides the same.
        count: Of those runs.
    """

    def __init__(self, folder: Path | None = None, checkpoint_seconds: float = 0):
        self._store = Store(folder, ".nc", _read_stored, write_run) if folder else None
        self._checkpoint_seconds, self._ranks = checkpoint_seconds, Ranks()
        self._latest: dict[str, xr.Dataset] = {}
        self._latest_mesh: Mesh | None = None
        self.seconds, self.count = 0.0, 0

    def solve(self, case: Case, mesh: Mesh | None, notice: str = "") -> xr.Dataset:
        """The `notice` is shown first, unless the run is known. Raises `Interrupted` if a stop has been asked for."""
        level, ranks, store = Level(case), self._ranks, self._store
        arrays = (mesh.points, mesh.cells) if mesh else ()  # a plain bar has none
        key = ranks.on_root(lambda: digest(run_fingerprint(level), *(array.tobytes() for array in arrays)))
        if mesh is not self._latest_mesh:
            self._latest, self._latest_mesh = {}, mesh
        if key not in self._latest:
            stored = None if store is None else ranks.on_root(lambda: store.get(key))
            if stopping.is_asked(ranks):
                raise stopping.interrupted(ranks, "stopped between two solves. The same command goes on")
            if notice and stored is None and ranks.is_root:
                say(notice)
            self._latest[key] = self._solved(level, mesh, key) if stored is None else stored
            self.seconds += self._latest[key].wall_seconds
            self.count += 1
        return self._latest[key]

    def _solved(self, level: Level, mesh: Mesh | None, key: str) -> xr.Dataset:
        ranks, store, started = self._ranks, self._store, time.monotonic()
        checkpoint = None
        if store is not None and mesh:
            checkpoint = Checkpoint(
                store.path(key), Origin(key, inputs_of(level, mesh)), self._checkpoint_seconds, ranks
            )

        def keep(result: RunFile | None) -> xr.Dataset:
            assert result
            run = xr.Dataset(result.variables, attrs=result.attributes | {"wall_seconds": time.monotonic() - started})
            if store is not None:
                store[key] = run
            if checkpoint:
                checkpoint.path.unlink(missing_ok=True)
            return run

        if not mesh:
            return ranks.on_root(lambda: keep(solve_bar(level)))
        result = simulate(level, mesh, key, checkpoint)
        return ranks.on_root(lambda: keep(result))


def write_run(path: Path, run: xr.Dataset) -> None:
    variables = {str(name): (list(map(str, v.dims)), v.values, v.attrs) for name, v in run.variables.items()}
    RunFile(variables, run.attrs).write(path)


def _read_stored(path: Path) -> xr.Dataset:
    return xr.load_dataset(path, engine="netcdf4").assign_attrs(reused=1)
