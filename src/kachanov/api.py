"""Solving a case from Python."""

import os
from contextlib import closing
from pathlib import Path

import xarray as xr

from kachanov import limits
from kachanov.answer import assessed_lines, caveats
from kachanov.case.level import Level
from kachanov.case.schema import Case
from kachanov.failures import InputError
from kachanov.fem.parallel import Ranks
from kachanov.problem.identity import run_fingerprint
from kachanov.solver.analysis.bar_run import solve_bar
from kachanov.solver.driver import checked_mesh, simulate
from kachanov.solver.progress import say, silenced


def solve(
    case: Case,
    level: int = 0,
    quiet: bool = False,
    cores: int | None = None,
    folder: str | os.PathLike[str] | None = None,
) -> xr.Dataset:
    """Solve a case at a refinement level of its study, and return what its run file would hold.

    With `study.accuracy` there are no levels: it refines, and returns the final run with `rupture_time_error`.
    The answers to `study.find`, `study.uncertain` and `study.service_time` are further variables of that run.
    Under MPI every rank calls it, and every rank gets the result.
    With `quiet` it prints nothing, so read the attributes `warnings` and `notes`.

    Args:
        cores: How many solves of `study.uncertain` to make at once. The default is all cores that it may use.
        folder: Keeps each solve of a study with an accuracy, so that the same call goes on after a kill.

    Raises:
        InputError: The case does not fit its mesh, or its data are not valid.
        SolveError: A solve did not converge.

    Example:
        >>> import kachanov
        >>> run = kachanov.solve(kachanov.load_case("config/cases/TC01S01.yaml"))
        >>> round(float(run.damage_max[-1]), 4)
        0.2419
    """
    if not isinstance(case, Case):
        raise TypeError("solve takes a case. Pass kachanov.load_case(path_or_dict)")
    if cores is not None and cores < 1:
        raise InputError(f"cores: got {cores}. Give 1 or more")
    with silenced(quiet):
        if case.is_studied:
            from kachanov.assessment.driver import assess  # imports much of SciPy
            from kachanov.assessment.solves import Solves

            if level:
                raise case.error("level", "a study with an accuracy has no levels. Leave it out")
            with closing(Solves(None if folder is None else Path(folder), cores=cores)) as solves:
                run = assess(case, solves)
        else:
            run = _solve(case, level)
        for line in [*caveats(run), *assessed_lines(run)] if Ranks().is_root else ():
            say(line)
    return run


def _solve(case: Case, level: int) -> xr.Dataset:
    if case.point:
        bar = Ranks().on_root(lambda: solve_bar(Level(case)))
        return xr.Dataset(bar.variables, attrs=bar.attributes)
    if level not in range(limits.LEVELS) or Level(case, level).steps > limits.STEPS:
        raise case.error("level", f"choose from 0 to {limits.LEVELS - 1}, with at most {limits.STEPS:,} steps")
    chosen, ranks = Level(case, level), Ranks()
    mesh, fingerprint = ranks.on_root(lambda: (checked_mesh(chosen), run_fingerprint(chosen)))
    result = simulate(chosen, mesh, fingerprint)
    result = ranks.on_root(lambda: result)
    assert result
    return xr.Dataset(result.variables, attrs=result.attributes)
