"""What happens once for each call of snakemake, before its jobs and after them."""

import atexit
import csv
import gc
import os
import shlex
import sys
import threading
import time
from pathlib import Path
from typing import Any, NoReturn

from kachanov.failures import InputError
from kachanov.problem.checks.needs import Needs
from kachanov.workflow import locks, paths, slurm, terminal, warm
from kachanov.workflow.engine import Engine
from kachanov.workflow.plan import CONFIG, FINAL, Plan
from kachanov.workflow.sizing import Sizing

JOB_SCRIPT = shlex.quote(str(Path(__file__).with_name("job.sh")))
SHELL_PREFIX = f"set -euo pipefail; source {JOB_SCRIPT} {shlex.quote(sys.executable)};"


class Session:
    """Bad input ends the process with one message, where Snakemake would show a traceback.

    Attributes:
        small: See `Sizing.small`.
    """

    def __init__(self, workflow: Any, config: dict[str, Any]):
        self._engine, self._started = Engine(workflow), time.time()
        gc.freeze()  # collecting the imported libraries, now and at exit, takes a sixth of a dry run
        try:
            self.plan = plan = Plan(config)
        except InputError as error:
            self.refuse(error)
        self.sizing = Sizing(plan)
        os.environ["KACHANOV_CONFIG"] = plan.settings.model_dump_json()  # for the jobs
        os.environ.pop(warm.ADDRESS, None)  # a queued job inherits it, but must not run on the login node
        self._requested: dict[str, Path] = {}  # each target's text for the terminal
        if self._engine.is_main and not self._engine.is_dry_run:
            locks.release_stale_locks()
            locks.register_owner()
            slurm.keep_configuration()
            self._engine.when_idle(lambda: self.end(succeeded=True))
            if not self._engine.is_talkative:
                self._engine.filter_terminal(terminal.Brief())
        self.small = self.sizing.small(plan.studies(plan.files))

    @staticmethod
    def refuse(*errors: InputError) -> NoReturn:
        print(*(f"error: {error}" for error in errors), sep="\n", file=sys.stderr, flush=True)
        os._exit(InputError.exit_code)

    def check_names(self) -> None:
        """Call when all rules are defined, but those for the targets."""
        files = self.plan.files | self.plan.fit_files
        for name in (self.plan.targets.keys() | files.keys()) & self._engine.rule_names:
            self.refuse(InputError(f"{files.get(name, CONFIG)}: '{name}' is the name of a rule. Rename it"))

    def launcher(self, threads: int, tasks: int) -> str:
        """What starts a solve's ranks, and tells it how many to expect."""
        queued = "SLURM_JOB_ID" in os.environ and not self._engine.is_main
        ranks = tasks if queued else threads
        program = (self.plan.settings.srun or slurm.default_launcher()) if queued else "mpiexec"
        start = f"{program} -n {ranks}" if ranks > 1 else ""
        return f"KACHANOV_RANKS={ranks} KACHANOV_LAUNCHER={shlex.quote(start)}"

    def minutes(self, needs: Needs, attempt: int, rule: str) -> int:
        """Never more than the partition allows: a solve that needs more goes on from its checkpoint."""
        if not self._engine.submits:
            return needs.minutes(attempt)
        return int(min(needs.minutes(attempt), slurm.time_limit(self._engine.partition(rule))))

    def memory_per_rank(self, needs: Needs, attempt: int, rule: str) -> int | None:
        """None if the user has set the job's memory, because the Slurm plugin would prefer this value."""
        return None if {"mem", "mem_mb", "mem_mib"} & self._engine.given_resources(rule) else needs.memory(attempt)

    def request(self, target: str) -> list[str]:
        """The files that stand for a target or a fit. Snakemake asks for them only if it is to be made."""
        self._engine.rerun_incomplete()  # a job that was killed is simply run again
        return self._request_fit(target) if target in self.plan.fit_files else self._request_cases(target)

    def _request_cases(self, target: str) -> list[str]:
        plan, names, folder = self.plan, self.plan.targets[target], paths.summary_folder(target)
        self._requested[target] = Path(folder, "verdicts.txt")
        if not names:
            self.refuse(InputError(f"{CONFIG}: targets.{target}: matches no case file. Add one"))
        problems = [error for name in names if (error := plan.problem(name))]
        if problems and not self._engine.keeps_going:
            self.refuse(*problems)
        if self._engine.is_forced(target):  # that means its solves
            self._engine.force(paths.RUN.format(run=run) for study in plan.studies(names) for run in plan.runs(study))
        files = [f"{folder}/{name}" for name in ("rates.csv", "report.html", "verdicts.txt")]
        return files + [f"{folder}/.recalled"] * _has_failed(target)

    def _request_fit(self, name: str) -> list[str]:
        self._requested[name] = Path(paths.FIT.format(fit=name), "summary.txt")
        try:
            self.plan.fit(name)
        except InputError as error:
            self.refuse(error)
        files = [f"{paths.FIT.format(fit=name)}/{file}" for file in paths.FIT_FILES]
        if self._engine.is_forced(name):
            self._engine.force(files)
        return files

    def begin(self) -> None:
        """Call when Snakemake holds its lock and has jobs to run."""
        locks.register_owner()  # again, in case another call has ended meanwhile and taken the folder along
        warm.start()
        studies = self.plan.studies(self.plan.files).items()
        logs = {s: Path(paths.SOLVE_LOG.format(run=f"{s}/{FINAL}")) for s, case in studies if case.study.accuracy}
        threading.Thread(target=terminal.follow_rounds, args=(logs, self._started), daemon=True).start()

    def end(self, succeeded: bool) -> None:
        """Print the results after Snakemake's own closing lines; after an error, only those reached in this call.

        A failed verdict is no error of a job, so it only sets the exit code.
        """
        reached = {name: text for name, text in self._requested.items() if self._engine.reaches(name) and text.exists()}
        for text in reversed(reached.values()):
            if succeeded or text.stat().st_mtime > self._started:
                atexit.register(print, "\n" + text.read_text(encoding="utf-8"), end="")
        if succeeded and any(map(_has_failed, reached.keys() & self.plan.targets.keys())):
            sys.exit(1)


def _has_failed(target: str) -> bool:
    rates = Path(paths.summary_folder(target), "rates.csv")
    if not rates.exists():
        return False
    with rates.open(encoding="utf-8", newline="") as file:
        return any(row["verdict"] in ("fail", "mesh-dependent") for row in csv.DictReader(file))
