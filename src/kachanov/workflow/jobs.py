"""The commands of the rules: `python -m kachanov.workflow.jobs JOB ARGUMENT…`. Not a public interface.

Each job imports what it needs, because a queued one starts a Python of its own. warm.py forks the others.
"""

import json
import os
import sys
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from kachanov.failures import InputError, SolveError
from kachanov.process import run_command
from kachanov.workflow import paths

if TYPE_CHECKING:
    from kachanov.workflow.plan import Plan

# The jobs that take the plan and their wildcards: their module in this folder, and their function.
ON_THE_PLAN = {
    "analyse": ("analysis", "analyse_study"),
    "draw": ("drawing", "draw_study"),
    "portray": ("drawing", "draw_portrait"),
    "compare": ("drawing", "draw_comparison"),
    "sweep": ("drawing", "draw_sweep"),
    "summarise": ("summary", "summarise_target"),
}


def check(study: str, output: str) -> None:
    from kachanov.files import write_text
    from kachanov.solver.check.summary import check_case

    write_text(Path(output), check_case(current_plan().case(study)) + "\n")


def mesh(name: str, output: str) -> None:
    from kachanov.mesh.build import build_mesh

    geometry, refinements, degree = paths.mesh_parts(name)
    case = current_plan().case_on(geometry)
    try:
        build_mesh(case.mesh, refinements, degree).save(Path(output))
    except InputError as error:
        raise case.error("mesh", str(error)) from None


def solve(run: str, cores: str, output: str, mesh_file: str = "") -> None:
    asked = int(os.environ["KACHANOV_RANKS"])
    if asked == 1:
        _leave_job_step()

    from kachanov.fem.parallel import Ranks
    from kachanov.solver.driver import solve_to_file
    from kachanov.solver.results.checkpoint import latest_checkpoint
    from kachanov.workflow.plan import study_of

    if (got := Ranks().comm.size) != asked:
        raise SolveError(
            f"{run}: asked for {asked} MPI ranks and got {got}. The launcher does not fit this MPI library: "
            "set `srun` in the configuration. The wheel's MPICH needs `srun --mpi=pmi2`, and cannot use pmix"
        )
    plan = current_plan()
    level, interval = plan.level(run), plan.settings.checkpoint_seconds
    if level.case.study.accuracy:
        from kachanov.assessment.driver import solve_study

        solve_study(level.case, Path(output), Path(paths.ROUNDS.format(study=study_of(run))), interval, int(cores))
    else:
        resume = latest_checkpoint(Path(output)) if plan.settings.resume else None
        solve_to_file(level, Path(output), interval, Path(mesh_file), resume)


def fit(name: str, cores: str) -> None:
    _leave_job_step()

    from kachanov.files import write_text
    from kachanov.identification import fitting
    from kachanov.identification.schema import load_fit

    folder, unfinished = Path(paths.FIT.format(fit=name)), Path(paths.ROUNDS.format(study=name), fitting.UNFINISHED)
    result = fitting.run_fit(load_fit(current_plan().fit_files[name]), folder, unfinished, int(cores))
    warnings = [f"{name}: warning: {warning}" for warning in result.warnings]
    write_text(folder / "summary.txt", "\n".join([*warnings, f"Report: {folder}/report.html", *result.answer(), ""]))


def _leave_job_step() -> None:
    """A queued serial job inherits the variables of an srun, but not its connection."""
    for name in [name for name in os.environ if name.startswith(("PMI", "SLURM_"))]:
        del os.environ[name]


@cache
def current_plan() -> "Plan":
    from kachanov.workflow.plan import Plan

    return Plan(json.loads(os.environ["KACHANOV_CONFIG"]))


def _do(job: str, *arguments: str) -> None:
    if job in ON_THE_PLAN:
        module, function = ON_THE_PLAN[job]
        getattr(import_module(f"kachanov.workflow.{module}"), function)(current_plan(), *arguments)
    else:
        globals()[job](*arguments)


def main(arguments: list[str]) -> int:
    return run_command(lambda: _do(*arguments))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
