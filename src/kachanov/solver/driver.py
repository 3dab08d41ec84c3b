"""From a level of a case to its run file, on however many ranks the process was started with."""

from pathlib import Path

import numpy as np

from kachanov.case.level import Level
from kachanov.failures import InputError, SolveError
from kachanov.fem.parallel import Ranks
from kachanov.fem.petsc import release_memory
from kachanov.files import write_text
from kachanov.mesh.triangulation import Mesh
from kachanov.problem.identity import run_fingerprint
from kachanov.problem.problem import Problem
from kachanov.solver.checkpoint import Checkpoint
from kachanov.solver.progress import say
from kachanov.solver.runfile import RunFile
from kachanov.solver.simulation import Simulation


def checked_mesh(level: Level) -> Mesh:
    from kachanov.problem.preflight import checked_problem, level_mesh  # cluster nodes need no Gmsh

    mesh = checked_problem(level.case).mesh
    for note in mesh.notes:
        say(f"note: {level.case.mesh.file}: {note}")
    return level_mesh(level) if level.refinements else mesh


def simulate(level: Level, mesh: Mesh, fingerprint: str, checkpoint: Checkpoint | None = None) -> RunFile | None:
    """The result, on rank 0."""
    ranks = Ranks()
    try:
        simulation = Simulation(Problem(level.case, mesh), level, ranks, checkpoint)
        with np.errstate(all="ignore"):  # the solver itself refuses what is not finite
            simulation.run()
    except SolveError as error:
        raise SolveError(f"{level.case.source}: {error}") from None
    record, effort = simulation.record, simulation.effort()
    del simulation
    release_memory()
    return RunFile.of(level, mesh, record, fingerprint=fingerprint, **effort) if ranks.is_root else None


def solve_to_file(level: Level, output: Path, checkpoint_seconds: float, mesh_file: Path | None = None) -> None:
    """Without `mesh_file`, the case is checked and meshed first."""
    ranks = Ranks()
    fingerprint = ranks.on_root(lambda: run_fingerprint(level))
    mesh = ranks.on_root(lambda: Mesh.load(mesh_file) if mesh_file else checked_mesh(level))
    ranks.on_root(lambda: _check_output(level, output))
    checkpoint = Checkpoint(output, fingerprint, checkpoint_seconds, ranks)
    with checkpoint.listening():
        result = simulate(level, mesh, fingerprint, checkpoint)
        with ranks.together():
            if result:
                result.write(output)
                checkpoint.path.unlink(missing_ok=True)
                print(f"{output}: {result.summary()}", flush=True)


def _check_output(level: Level, output: Path) -> None:
    """Find out before the solve, not after it, that its result could not be kept."""
    case = level.case
    inputs = [case.source, case.mesh.file, *(table.file for table in case.tables.values())]
    if output.is_dir() or output.resolve() in [path.resolve() for path in inputs]:
        raise InputError(f"{output}: is a folder or an input of the case. Name a new file, as in run.nc")
    probe = output.with_name(f".{output.name}.writable")
    write_text(probe, "")
    probe.unlink()
