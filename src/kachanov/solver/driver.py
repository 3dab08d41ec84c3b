"""From a level of a case to its run file, on however many ranks the process was started with."""

import os
import signal
from pathlib import Path

import numpy as np

from kachanov.answer import summary
from kachanov.case.level import Level
from kachanov.case.schema import Case
from kachanov.failures import InputError, KachanovError, SolveError
from kachanov.fem.parallel import Ranks
from kachanov.fem.petsc import release_memory
from kachanov.mesh.triangulation import Mesh
from kachanov.problem.identity import run_fingerprint
from kachanov.problem.problem import Problem
from kachanov.solver.analysis.bar_run import solve_bar
from kachanov.solver.analysis.simulation import Simulation
from kachanov.solver.progress import say
from kachanov.solver.results import stopping
from kachanov.solver.results.checkpoint import Checkpoint, Origin
from kachanov.solver.results.layout import layout
from kachanov.solver.results.resume import inputs_of, migrated, read_fitting
from kachanov.solver.results.runfile import RunFile


def checked_mesh(level: Level) -> Mesh:
    from kachanov.problem.checks.preflight import checked_problem
    from kachanov.problem.meshing import level_mesh

    mesh = checked_problem(level.case).mesh
    for note in mesh.notes:
        say(f"note: {level.case.mesh.file}: {note}")
    return level_mesh(level) if level.refinements else mesh


def simulate(
    level: Level, mesh: Mesh, fingerprint: str, checkpoint: Checkpoint | None = None, resume: Path | None = None
) -> RunFile | None:
    """The result, on rank 0. `resume` names a checkpoint of any version to go on from."""
    ranks = Ranks()
    resumed = checkpoint and ranks.on_root(lambda: _choose_start(checkpoint, resume, level, mesh))
    try:
        with np.errstate(all="ignore"):  # the solver itself refuses what is not finite
            problem = Problem(level.case, mesh)
            if checkpoint and resume and resumed:
                _adopt(checkpoint, resume, problem, ranks)
            simulation = Simulation(problem, level, ranks, checkpoint)
            simulation.run()
    except SolveError as error:
        raise SolveError(f"{level.case.source}: {error}") from None
    record, effort = simulation.record, simulation.effort()
    drawn = layout(simulation.problem, [snapshot["snapshot"] for snapshot in record.snapshots]) if ranks.is_root else {}
    if simulation.layer_errors is not None:
        drawn["temperature_bend"] = simulation.layer_errors
    del simulation, problem
    release_memory()
    return RunFile.of(level, mesh, record, drawn, fingerprint=fingerprint, **effort) if ranks.is_root else None


def solve_to_file(
    level: Level, output: Path, checkpoint_seconds: float, mesh_file: Path | None = None, resume: Path | None = None
) -> None:
    """Without `mesh_file`, the case is checked and meshed first. With it, this is one of a study's many runs."""
    ranks = Ranks()
    ranks.on_root(lambda: check_output(level.case, output, resume))
    if level.case.point:
        ranks.on_root(lambda: _write(solve_bar(level), output))
        return
    fingerprint = ranks.on_root(lambda: run_fingerprint(level))
    mesh = ranks.on_root(lambda: Mesh.load(mesh_file) if mesh_file else checked_mesh(level))
    checkpoint = Checkpoint(output, Origin(fingerprint, inputs_of(level, mesh)), checkpoint_seconds, ranks)
    with stopping.listening(signal.SIGTERM):
        result = simulate(level, mesh, fingerprint, checkpoint, resume)
        with ranks.together():
            if result:
                _write(result, output, compressed=mesh_file is not None)
                checkpoint.path.unlink(missing_ok=True)


def _write(result: RunFile, output: Path, compressed: bool = False) -> None:
    result.write(output, compressed)
    print(f"{output}: {summary(result)}", flush=True)


def check_output(case: Case, output: Path, resume: Path | None = None) -> None:
    """Find out before the solve, not after it, that its result could not be kept: write a run file beside it."""
    inputs = [
        case.source,
        resume,
        *(getattr(key, "file", None) for key in (case.mesh, case.temperature, *case.tables.values())),
    ]
    if output.is_dir() or output.resolve() in [path.resolve() for path in inputs if isinstance(path, Path)]:
        raise InputError(f"{output}: is a folder or an input of the run. Name a new file, as in run.nc")
    probe = output.with_name(f".{output.name}.{os.getpid()}")
    try:
        RunFile({"time": (["time"], np.zeros(1), {})}, {}).write(probe)
    except KachanovError as error:
        raise KachanovError(str(error).replace(str(probe), str(output))) from None
    probe.unlink()


def _choose_start(checkpoint: Checkpoint, resume: Path | None, level: Level, mesh: Mesh) -> bool:
    """Whether the run starts from `resume`. Its own checkpoint comes first, unless that is less far."""
    own = checkpoint.start = checkpoint.own()
    if resume and not (own and resume.resolve() == checkpoint.path.resolve()):
        named = read_fitting(resume, level, mesh)
        if not own or own.t < named.t:
            checkpoint.start = named
            return True
    if own:
        say(f"resuming from {checkpoint.path} at t = {own.t:.6g}")
    elif checkpoint.path.exists():
        say(
            f"{checkpoint.path} is damaged, or of another case, mesh or solver version; starting from t = 0. It is "
            f"kept as {checkpoint.set_aside()}. To go on from it after an upgrade, name it with --resume, "
            "or run snakemake with --config resume=true"
        )
    return False


def _adopt(checkpoint: Checkpoint, resume: Path, problem: Problem, ranks: Ranks) -> None:
    """Confirm a foreign checkpoint, and save it as the run's own, so that the same command survives a kill."""
    saved = checkpoint.load()
    assert saved
    saved = migrated(resume, saved, problem, ranks)
    with ranks.together():
        if ranks.is_root:
            checkpoint.start = saved
            say(f"note: {saved.record.notes[-1]}")
            if checkpoint.path.exists() and not checkpoint.own():
                say(f"{checkpoint.path} is kept as {checkpoint.set_aside()}")
            checkpoint.write(saved)
