"""The loop: halve the cells that matter until the mesh's error is small, then do the same for the steps."""

from pathlib import Path

import numpy as np
import xarray as xr

from kachanov.accuracy import stepping
from kachanov.accuracy.error_bars import relative, with_steps
from kachanov.accuracy.identity import accuracy_fingerprint
from kachanov.accuracy.marking import Marking
from kachanov.accuracy.meshes import Meshes
from kachanov.accuracy.outcome import Outcome, final_run
from kachanov.accuracy.reasons import why_bands_limit_it, why_stalled
from kachanov.accuracy.rounds import OF_DAMAGE, Rounds
from kachanov.accuracy.runs import RoundSolver, write_run
from kachanov.answer import caveats, with_bar
from kachanov.case.schema import Case
from kachanov.failures import InputError
from kachanov.fem.parallel import Ranks
from kachanov.mesh.info import mesh_info
from kachanov.mesh.triangulation import Mesh
from kachanov.problem.checks.preflight import checked_problem
from kachanov.problem.first_round import with_chosen_method
from kachanov.problem.loading.search import NEGLIGIBLE
from kachanov.problem.meshing import meshing
from kachanov.solver.driver import check_output
from kachanov.solver.progress import say
from kachanov.verification.findings import Estimate, Findings
from kachanov.verification.quantities import study_quantities
from kachanov.verification.refined import analyse_refined

MESH_SHARE = 0.85  # of the accuracy; the steps have the rest
MOST_ROUNDS = 20
PATIENCE = 7  # rounds, in which the best bar must halve
STEP_CHECK = 0.3  # the time of the run with rougher steps, in that of a round
STEPS_BESIDE_MESH = 1.5  # where the mesh misses the accuracy, the steps need only keep within this much of its error


def refine_to_accuracy(case: Case, solver: RoundSolver | None = None) -> xr.Dataset:
    """The final run, with `rupture_time_error`. Every rank calls it, and every rank gets the result."""
    ranks, solver = Ranks(), solver or RoundSolver()
    stepped = with_chosen_method(case, ranks.on_root(lambda: _dimension(case)))
    ranks.on_root(lambda: checked_problem(stepped).case.source)
    while True:
        rounds = Rounds(stepped)
        limit = _refine_mesh(rounds, solver)
        stepped = rounds.case
        outcome = Outcome(stepped, rounds.runs[-1], rounds.bars, limit)
        if any(np.isfinite(bar.error_bar) for bar in rounds.bars.values()) and not rounds.is_mesh_dependent:
            outcome = _refine_steps(rounds, solver, outcome, "tolerance" in case.method.model_fields_set)
        if outcome.limit or outcome.case is stepped or rounds.speak_for(outcome.run):
            break
        stepped = outcome.case
    run = final_run(rounds, outcome)
    _remark(case, "note", run.notes)
    _remark(case, "warning", run.warnings)
    return run.assign_attrs(fingerprint=ranks.on_root(lambda: accuracy_fingerprint(case)))


def solve_to_accuracy(case: Case, output: Path, rounds_folder: Path, checkpoint_seconds: float) -> Findings:
    """Write the final run, keep every round in the folder for the next call, and end with the answer."""
    ranks = Ranks()
    ranks.on_root(lambda: check_output(case, output))
    run = refine_to_accuracy(case, RoundSolver(rounds_folder, checkpoint_seconds))
    ranks.on_root(lambda: write_run(output, run))
    _, findings = analyse_refined(run)
    if ranks.is_root:
        for line in caveats(run):
            print(line)
        _conclude(case, findings, output)
    return findings


def _dimension(case: Case) -> int:
    with meshing(case):
        return mesh_info(case.mesh).dimension


def _refine_mesh(rounds: Rounds, solver: RoundSolver) -> str:
    """What kept the rounds from going on, if anything did."""
    case, marking = rounds.case, Marking(rounds)
    assert case.study.accuracy
    enough, errors = MESH_SHARE * case.study.accuracy, [np.inf]
    with Meshes(case) as meshes:
        mesh = meshes.showing_peaks()
        while True:
            run = solver.solve(rounds.case, mesh)
            rounds.add(run, mesh, mesh if mesh.degree == 2 else meshes.current(2))
            _show(f"round {len(rounds.runs) - 1}", run, rounds.bars)
            errors.append(_worst(rounds.targets, rounds.bars))
            if rounds.is_mesh_dependent or errors[-1] <= enough:
                return ""
            finer = _next_mesh(meshes, marking, errors, rounds)
            if isinstance(finer, Mesh):
                growth = len(finer.cells) / len(mesh.cells)
                finer = _lack_of_time(case, solver, run, (1 + STEP_CHECK) * growth) or finer
            if isinstance(finer, str):
                return finer
            mesh = finer


def _next_mesh(meshes: Meshes, marking: Marking, errors: list[float], rounds: Rounds) -> Mesh | str:
    """Or why there is none."""
    if rounds.is_limited_by_bands:
        return why_bands_limit_it(rounds)
    has_stalled = min(errors[-PATIENCE:]) > min(errors[:-PATIENCE], default=np.inf) / 2
    if has_stalled or len(errors) > MOST_ROUNDS:
        return why_stalled(rounds, errors[-1])
    try:
        meshes.refine(marking.next_marks())
        finer = meshes.showing_peaks(_hot_cells_if_stuck(rounds))
    except InputError as error:
        return f"the mesh cannot be refined further ({error})"
    if len(finer.cells) > rounds.case.study.most_cells(finer.dimension):
        return f"the next mesh has {len(finer.cells):,} cells. Raise study.max_cells"
    return finer


def _hot_cells_if_stuck(rounds: Rounds) -> np.ndarray | None:
    """Their nodes, if the last two rounds agree. That may only mean that the same node is nearest to a peak."""
    values, life = rounds.values(rounds.targets[0]), rounds.indicators.life
    agree = len(values) > 1 and abs(values[-1] - values[-2]) <= NEGLIGIBLE * abs(values[-1])
    is_stuck = agree and life.hot is not None
    return life.mesh.points[life.mesh.cells[life.hot_cells].ravel()] if is_stuck else None


def _refine_steps(rounds: Rounds, solver: RoundSolver, outcome: Outcome, tolerance_is_given: bool) -> Outcome:
    """Measure the error of the steps against rougher ones, and then lower it as far as it matters.

    It hardly depends on the mesh, so it is first measured on the last but one, at a third of the cost.
    """
    case, run, limit = outcome.case, outcome.run, outcome.limit
    assert case.study.accuracy
    mesh_error = _worst(rounds.targets, rounds.bars)
    enough = case.study.accuracy if mesh_error < case.study.accuracy else STEPS_BESIDE_MESH * mesh_error
    pair = [solver.solve(stepping.rougher(case), rounds.meshes[-2]), rounds.runs[-2]]
    finer_cases = stepping.ever_finer(case)
    while True:
        rough, fine, values = study_quantities([*pair, run], float(rounds.quantities["at"])).value.T
        sensitivity = rounds.indicators.life.sensitivity
        bars = {
            name: with_steps(case, bar, float(values.loc[name]), float((fine - rough).loc[name]), run, sensitivity)
            for name, bar in rounds.bars.items()
        }
        if not run.load_resolved:
            bars = {name: Estimate(bar.value, "load not resolved") for name, bar in bars.items()}
        _show(stepping.in_words(case), run, bars)
        has_turned = case is not outcome.case and run.load_resolved and not rounds.speak_for(run)
        if _worst(rounds.targets, bars) <= enough or has_turned:
            return Outcome(case, run, bars, limit)
        if case.adapts_steps and not run.load_resolved:  # no tolerance mends that
            return Outcome(case, run, bars, "the run may have missed a peak of a formula. See the warning on it")
        if tolerance_is_given or not (finer := next(finer_cases, None)):
            fix = "Lower method.tolerance" if tolerance_is_given else "Ask for less"
            return Outcome(case, run, bars, limit or f"the error of the steps is too large. {fix}")
        if lack := _lack_of_time(case, solver, run, 2):
            return Outcome(case, run, bars, limit or f"the steps are too long, and {lack}")
        pair = [run, solver.solve(finer, rounds.meshes[-1])]
        case, run = finer, pair[1]


def _worst(targets: list[str], bars: dict[str, Estimate]) -> float:
    return max(relative(bars[name]) for name in targets)


def _lack_of_time(case: Case, solver: RoundSolver, last: xr.Dataset, cost: float) -> str:
    """Why there is no time for `cost` times the last run, if so."""
    needed = solver.seconds + cost * last.wall_seconds
    if needed <= case.study.max_seconds:
        return ""
    return f"one more round would bring the time to about {needed:.2g} s. Raise study.max_seconds"


def _show(stage: str, run: xr.Dataset, bars: dict[str, Estimate]) -> None:
    if Ranks().is_root:
        values = ", ".join(f"{name} = {with_bar(bar.value, bar.error_bar)}" for name, bar in bars.items())
        effort = "stored" if "reused" in run.attrs else f"{run.wall_seconds:.1f} s"
        say(f"{stage}: {run.sizes['cell']:,} cells, {values} ({effort})")


def _remark(case: Case, kind: str, lines: str) -> None:
    for line in lines.splitlines() if Ranks().is_root else ():
        say(f"{kind}: {case.source}: {line}")


def _conclude(case: Case, findings: Findings, output: Path) -> None:
    accuracy = findings.accuracy
    assert accuracy
    print(f"{accuracy.verdict}: {accuracy.reason or f'the accuracy of {100 * accuracy.asked:g} % is met'}")
    in_answer = ["rupture_time", "carried_share"] if case.study.quantities else OF_DAMAGE
    for name in accuracy.quantities:
        if name not in in_answer and np.isfinite((bar := findings.error_bars[name]).value):
            print(f"{name} = {with_bar(bar.value, bar.error_bar)} at t = {findings.at:.6g}")
    print(f"{output}: {findings.answer}", flush=True)
