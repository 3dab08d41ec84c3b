"""The loop: halve the cells that matter until the mesh's error is small, then do the same for the steps."""

import signal
from pathlib import Path

import numpy as np
import xarray as xr

from kachanov.accuracy import stepping
from kachanov.accuracy.conclusion import conclude
from kachanov.accuracy.doubts import MESH_DEPENDENT, doubt_about, longer_length, one_of
from kachanov.accuracy.error_bars import relative, with_steps
from kachanov.accuracy.identity import accuracy_fingerprint
from kachanov.accuracy.marking import Marking
from kachanov.accuracy.meshes import Meshes
from kachanov.accuracy.outcome import Outcome, final_run
from kachanov.accuracy.rounds import OF_DAMAGE, Rounds
from kachanov.accuracy.runs import RoundSolver, write_run
from kachanov.answer import with_bar
from kachanov.case.level import Level
from kachanov.case.schema import Case
from kachanov.case.study import LOOSEST_ACCURACY
from kachanov.failures import InputError, Interrupted
from kachanov.fem.parallel import Ranks
from kachanov.mesh.info import mesh_info
from kachanov.mesh.triangulation import Mesh
from kachanov.problem.checks.needs import duration, solve_needs
from kachanov.problem.checks.preflight import checked_problem
from kachanov.problem.first_round import with_chosen_method
from kachanov.problem.loading.search import NEGLIGIBLE
from kachanov.problem.meshing import meshing
from kachanov.solver.driver import check_output
from kachanov.solver.progress import say
from kachanov.solver.results import stopping
from kachanov.verification.findings import Estimate, Findings
from kachanov.verification.quantities import study_quantities

MESH_SHARE = 0.85  # of the accuracy. Within it, finer steps are tried before a finer mesh
MOST_ROUNDS = 20
PATIENCE = 7  # rounds, in which the best bar must halve
STEPS_BESIDE_MESH = 1.5  # where the mesh misses the accuracy, the steps need only keep within this much of its error


def solve_to_accuracy(case: Case, output: Path, rounds_folder: Path, checkpoint_seconds: float) -> Findings:
    """Write the final run, keep every round in the folder for the next call, and end with the answer.

    On SIGTERM or Ctrl-C, it does so for the best round that is finished, and then raises `Interrupted`.
    """
    ranks, stop = Ranks(), None
    ranks.on_root(lambda: check_output(case, output))
    study = AccuracyStudy(case, RoundSolver(rounds_folder, checkpoint_seconds))
    with stopping.listening(signal.SIGTERM, signal.SIGINT):
        try:
            study.run()
        except Interrupted as error:
            if not study.has_result:
                raise
            stop = error
        run = study.result()
        ranks.on_root(lambda: write_run(output, run))
    findings = conclude(run, output)
    if stop:
        raise stop
    return findings


def checked_first_round(case: Case) -> Case:
    """With the method chosen that it leaves open, once all is refused that can be. Every rank calls it."""

    def dimension() -> int:
        with meshing(case):
            return mesh_info(case.mesh).dimension

    ranks = Ranks()
    stepped = with_chosen_method(case, ranks.on_root(dimension))
    ranks.on_root(lambda: checked_problem(stepped).case.source)
    return stepped


class AccuracyStudy:
    """It holds the best outcome so far, in case it is stopped. Every rank calls it, and every rank gets the result."""

    def __init__(self, case: Case, solver: RoundSolver):
        assert case.study.accuracy
        self._case, self._solver, self._accuracy, self._ranks = case, solver, case.study.accuracy, Ranks()
        self.has_result = False
        self._rougher: tuple[xr.Dataset, xr.Dataset] | None = None  # a run with rougher steps, and its round

    def run(self) -> None:
        stepped = checked_first_round(self._case)
        while True:
            rounds = Rounds(stepped)
            bars, limit = self._refine_mesh(rounds)
            if _is_mesh_dependent(rounds, bars) or all(np.isnan(bar.error_bar) for bar in bars.values()):
                return self._keep(rounds, Outcome(rounds.case, rounds.runs[-1], bars, limit))
            self._keep(rounds, outcome := self._refine_steps(rounds, bars, limit))
            if outcome.limit or outcome.case is rounds.case or rounds.speak_for(outcome.run):
                return None
            stepped = outcome.case

    def result(self) -> xr.Dataset:
        run = final_run(self.rounds, self.outcome)
        _remark(self._case, "note", run.notes)
        _remark(self._case, "warning", run.warnings)
        return run.assign_attrs(fingerprint=self._ranks.on_root(lambda: accuracy_fingerprint(self._case)))

    def _keep(self, rounds: Rounds, outcome: Outcome) -> None:
        self.rounds, self.outcome, self.has_result = rounds, outcome, True

    @property
    def _has_given_tolerance(self) -> bool:
        return "tolerance" in self._case.method.model_fields_set

    def _refine_mesh(self, rounds: Rounds) -> tuple[dict[str, Estimate], str]:
        """The bars for the mesh, and what kept the rounds from going on, if anything did."""
        marking, errors = Marking(rounds), [np.inf]
        with Meshes(rounds.case) as meshes:
            mesh, ranks = meshes.showing_peaks(), self._ranks.comm.size
            seconds = solve_needs(Level(rounds.case), len(mesh.cells), 1, ranks, mesh.dimension).seconds
            while True:
                stage, quadratic = f"round {len(rounds.runs)}", mesh if mesh.degree == 2 else meshes.current(2)
                rounds.add(run := self._solver.solve(rounds.case, mesh, _notice(stage, mesh, seconds)), mesh, quadratic)
                bars = {name: _mesh_bar(name, rounds) for name in rounds.reported}
                _show(stage, run, bars)
                errors.append(_worst(rounds.targets, bars))
                self._keep(rounds, _if_stopped(rounds, bars))
                if _is_mesh_dependent(rounds, bars) or self._mesh_will_do(rounds, bars):
                    return bars, ""
                finer = _next_mesh(meshes, marking, errors, rounds)
                if stopping.is_asked(self._ranks):  # Gmsh may have had the signal too
                    raise stopping.interrupted(self._ranks, "stopped between two rounds. The same command goes on")
                if isinstance(finer, str):
                    return bars, finer
                seconds = run.wall_seconds * len(finer.cells) / len(mesh.cells)
                if lack := self._lack_of_time(seconds):
                    return bars, lack
                mesh = finer

    def _mesh_will_do(self, rounds: Rounds, of_mesh: dict[str, Estimate]) -> bool:
        """Whether it leaves room for the error of the steps, or of finer ones. Both cost less than a round."""
        if (mesh_error := _worst(rounds.targets, of_mesh)) > self._accuracy:
            return False
        if mesh_error <= MESH_SHARE * self._accuracy and not self._has_given_tolerance:
            return True
        error = _worst(rounds.targets, _with_steps(rounds, of_mesh, rounds.case, *self._pair(rounds), rounds.runs[-1]))
        if not self._has_given_tolerance:
            return mesh_error + (error - mesh_error) / stepping.gain(rounds.case) <= self._accuracy
        return error <= self._accuracy or error - mesh_error > self._accuracy  # then no mesh would do

    def _pair(self, rounds: Rounds) -> tuple[xr.Dataset, xr.Dataset]:
        """An earlier round with rougher steps, and as it was. Their error hardly depends on the mesh."""
        earlier = -2 if rounds.meshes[-1].dimension == 2 else -3  # a solid's rounds are dear
        like = rounds.runs[earlier]
        if not self._rougher or self._rougher[1] is not like:
            self._rougher = self._solve(stepping.rougher(rounds.case), rounds.meshes[earlier], like.wall_seconds), like
        return self._rougher

    def _refine_steps(self, rounds: Rounds, of_mesh: dict[str, Estimate], limit: str) -> Outcome:
        """Measure the error of the steps against rougher ones, and then lower it as far as it matters."""
        case, run, mesh = rounds.case, rounds.runs[-1], rounds.meshes[-1]
        mesh_error = _worst(rounds.targets, of_mesh)
        enough = self._accuracy if mesh_error < self._accuracy else STEPS_BESIDE_MESH * mesh_error
        pair, finer_cases = self._pair(rounds), stepping.ever_finer(case)
        while True:
            bars = _with_steps(rounds, of_mesh, case, *pair, run)
            _show(stepping.in_words(case), run, bars)
            has_turned = case is not rounds.case and run.load_resolved and not rounds.speak_for(run)
            if _worst(rounds.targets, bars) <= enough or has_turned:
                return Outcome(case, run, bars, limit)
            if case.adapts_steps and not run.load_resolved:  # no tolerance mends that
                return Outcome(case, run, bars, "the run may have missed a peak of a formula. See the warning on it")
            if self._has_given_tolerance or not (finer := next(finer_cases, None)):
                fix = "Lower method.tolerance" if self._has_given_tolerance else "Ask for less"
                return Outcome(case, run, bars, limit or f"the error of the steps is too large. {fix}")
            if lack := self._lack_of_time(2 * run.wall_seconds):
                return Outcome(case, run, bars, limit or f"the steps are too long, and {lack}")
            self._keep(rounds, Outcome(case, run, bars, "the study was stopped. The same command goes on"))
            pair = run, self._solve(finer, mesh, 2 * run.wall_seconds)
            case, run = finer, pair[1]

    def _solve(self, case: Case, mesh: Mesh, seconds: float) -> xr.Dataset:
        return self._solver.solve(case, mesh, _notice(stepping.in_words(case), mesh, seconds))

    def _lack_of_time(self, seconds: float) -> str:
        """Why there is no time for so many more, if so."""
        needed = self._solver.seconds + seconds
        if needed <= self._case.study.max_seconds:
            return ""
        return f"one more round would bring the time to about {needed:.2g} s. Raise study.max_seconds"


def _mesh_bar(name: str, rounds: Rounds) -> Estimate:
    if doubt := doubt_about(name, rounds):
        return Estimate(float(rounds.values(name)[-1]), MESH_DEPENDENT if doubt.certain else "too few levels")
    return rounds.estimate(name)


def _with_steps(rounds: Rounds, of_mesh: dict[str, Estimate], case: Case, *runs: xr.Dataset) -> dict[str, Estimate]:
    """The runs are two on one mesh, with rougher steps and with the case's, and then the one that is reported."""
    rough, fine, values = study_quantities(list(runs), float(rounds.quantities["at"])).value.T
    if not runs[-1].load_resolved:
        return {name: Estimate(float(values.loc[name]), "load not resolved") for name in of_mesh}
    change, sensitivity = fine - rough, rounds.indicators.life.sensitivity
    return {
        name: with_steps(case, bar, float(values.loc[name]), float(change.loc[name]), runs[-1], sensitivity)
        for name, bar in of_mesh.items()
    }


def _is_mesh_dependent(rounds: Rounds, bars: dict[str, Estimate]) -> bool:
    return any(bars[name].status == MESH_DEPENDENT for name in rounds.targets)


def _if_stopped(rounds: Rounds, bars: dict[str, Estimate]) -> Outcome:
    """The error of its steps is not yet known, so it has no error bar."""
    error = _worst(rounds.targets, bars)
    known = f", where the mesh's error is within {100 * error:.2g} %" if np.isfinite(error) else ""
    limit = f"the study was stopped after round {len(rounds.runs) - 1}{known}. The same command goes on"
    unfinished = {name: Estimate(bar.value, "too few levels") for name, bar in bars.items()}
    return Outcome(rounds.case, rounds.runs[-1], unfinished, limit)


def _next_mesh(meshes: Meshes, marking: Marking, errors: list[float], rounds: Rounds) -> Mesh | str:
    """Or why there is none."""
    has_stalled = min(errors[-PATIENCE:]) > min(errors[:-PATIENCE], default=np.inf) / 2
    if has_stalled or len(errors) > MOST_ROUNDS:
        remedies = ["ask for no more than was reached"] * bool(errors[-1] < LOOSEST_ACCURACY)
        remedies += ["name another quantity in study.quantities"]
        remedies += [longer_length(rounds.case)] * bool(set(rounds.targets) & set(OF_DAMAGE))
        return f"finer meshes have stopped settling it. Remedies: {one_of(remedies)}"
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


def _worst(targets: list[str], bars: dict[str, Estimate]) -> float:
    return max(relative(bars[name]) for name in targets)


def _notice(stage: str, mesh: Mesh, seconds: float) -> str:
    return f"{stage}: solving {len(mesh.cells):,} cells, in about {duration(seconds)}"


def _show(stage: str, run: xr.Dataset, bars: dict[str, Estimate]) -> None:
    if Ranks().is_root:
        values = ", ".join(f"{name} = {with_bar(bar.value, bar.error_bar)}" for name, bar in bars.items())
        effort = "stored" if "reused" in run.attrs else f"{run.wall_seconds:.1f} s"
        say(f"{stage}: {run.sizes['cell']:,} cells, {values} ({effort})")


def _remark(case: Case, kind: str, lines: str) -> None:
    for line in lines.splitlines() if Ranks().is_root else ():
        say(f"{kind}: {case.source}: {line}")
