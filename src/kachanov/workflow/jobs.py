"""The commands of the rules: `python -m kachanov.workflow.jobs JOB ARGUMENT…`. Not a public interface.

Each job imports what it needs, because a workflow starts hundreds of them.
"""

import csv
import json
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from kachanov.failures import InputError, KachanovError, SolveError
from kachanov.process import run_command

if TYPE_CHECKING:
    from kachanov.workflow.plan import Plan


def count(*arguments: str) -> None:
    from kachanov.files import write_text
    from kachanov.mesh.build import build_mesh

    for file, size, output in zip(*[iter(arguments)] * 3, strict=True):
        with suppress(InputError):
            write_text(Path(output), str(len(build_mesh(Path(file), float(size) or None).cells)))


def check(study: str, output: str) -> None:
    from kachanov.files import write_text
    from kachanov.problem.summary import check_case

    write_text(Path(output), check_case(_plan().case(study)) + "\n")


def mesh(name: str, output: str) -> None:
    from kachanov.mesh.build import build_mesh
    from kachanov.workflow.paths import mesh_parts

    geometry, refinements, degree = mesh_parts(name)
    case = _plan().case_on(geometry)
    try:
        build_mesh(case.mesh.file, case.mesh.size, refinements, degree).save(Path(output))
    except InputError as error:
        raise case.error("mesh", str(error)) from None


def solve(run: str, mesh_file: str, output: str) -> None:
    asked = int(os.environ["KACHANOV_RANKS"])
    if asked == 1:  # a queued job inherits the variables of an srun, but not its connection
        for name in [name for name in os.environ if name.startswith(("PMI", "SLURM_"))]:
            del os.environ[name]

    from kachanov.fem.parallel import Ranks
    from kachanov.solver.driver import solve_to_file

    if (got := Ranks().comm.size) != asked:
        raise SolveError(
            f"{run}: asked for {asked} MPI ranks and got {got}. The launcher does not fit this MPI library: "
            "try `srun: srun --mpi=pmi2` in the configuration"
        )
    plan = _plan()
    solve_to_file(plan.level(run), Path(output), plan.settings.checkpoint_seconds, Path(mesh_file))


def analyse(study: str) -> None:
    from kachanov.workflow.analysis import analyse_study

    analyse_study(_plan(), study)


def draw(study: str) -> None:
    from kachanov.workflow.drawing import draw_study

    draw_study(_plan(), study)


def compare(name: str) -> None:
    from kachanov.workflow.drawing import draw_comparison

    draw_comparison(_plan(), name)


def sweep(name: str) -> None:
    from kachanov.workflow.analysis import gather_sweep
    from kachanov.workflow.drawing import draw_sweep

    draw_sweep(name, *gather_sweep(_plan(), name))


def summarise(folder: str, template: str) -> None:
    from kachanov.workflow.summary import summarise_target

    summarise_target(_plan(), Path(folder), Path(template))


def accept(rates: str, output: str) -> None:
    with Path(rates).open(encoding="utf-8", newline="") as file:
        failed = sorted({row["study"] for row in csv.DictReader(file) if row["verdict"] == "fail"})
    if failed:
        raise KachanovError(f"{rates}: verification failed for {', '.join(failed)}")
    Path(output).touch()


def _plan() -> "Plan":
    from kachanov.workflow.plan import Plan

    return Plan(json.loads(os.environ["KACHANOV_CONFIG"]))


if __name__ == "__main__":
    sys.exit(run_command(lambda: globals()[sys.argv[1]](*sys.argv[2:])))
