"""What happens once for each call of snakemake, before its jobs and after them."""

import atexit
import csv
import gc
import os
import shlex
import sys
import threading
import time
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any, NoReturn

from kachanov.failures import InputError
from kachanov.problem.checks.needs import Needs
from kachanov.process import prepare_process
from kachanov.workflow import locks, paths, slurm, software, terminal, warm
from kachanov.workflow.digests import Digests, recorded_digest
from kachanov.workflow.engine import Engine
from kachanov.workflow.plan import CONFIG, FINAL, Plan
from kachanov.workflow.sizing import Sizing

TRIALS_AT_ONCE = 6  # a batch of three uncertain inputs. Snakemake lowers it to the cores that there are


class Session:
    """Bad input ends the process with one message, where Snakemake would show a traceback.

    Args:
        environment: The file of the conda environment that the rules name.
    """

    def __init__(self, workflow: Any, config: dict[str, Any], environment: str):
        self._engine, self._started = Engine(workflow), time.time()
        gc.freeze()  # collecting the imported libraries, now and at exit, takes a sixth of a dry run
        prepare_process()
        self.shell_prefix = software.shell_prefix(Path(environment) if self._engine.deploys_conda else None)
        try:
            self.plan = plan = Plan(config)
        except InputError as error:
            self.refuse(error)
        self.sizing, self.digests = Sizing(plan), Digests(plan)
        self.keeps = cache(self._keeps)  # each input of a solve asks
        self._is_stale_noted = False
        os.environ["KACHANOV_CONFIG"] = plan.settings.model_dump_json()  # for the jobs
        os.environ.pop(warm.ADDRESS, None)  # a queued job inherits it, but must not run on the login node
        self._requested: dict[str, tuple[Path, str]] = {}  # each target's text for the terminal, and its digest
        if self._engine.is_main and not self._engine.is_dry_run:
            locks.release_stale_locks()
            locks.register_owner()
            slurm.keep_configuration()
            self._engine.keep_local(self._is_small)
            self._engine.when_idle(lambda: self.end(succeeded=True))
            if not self._engine.is_talkative:
                self._engine.filter_terminal(terminal.Brief())

    @staticmethod
    def refuse(*errors: InputError) -> NoReturn:
        print(*(f"error: {error}" for error in errors), sep="\n", file=sys.stderr, flush=True)
        os._exit(InputError.exit_code)

    def check_names(self) -> None:
        """Call when all rules are defined, but those for the targets."""
        files = self.plan.files | self.plan.fit_files
        for name in (self.plan.targets.keys() | files.keys()) & self._engine.rule_names:
            self.refuse(InputError(f"{files.get(name, CONFIG)}: '{name}' is the name of a rule. Rename it"))

    def renew(self, outputs: list[str], digest: str) -> bool:
        """Have a job run if its outputs, the first of which holds their digest, are stale.

        Returns:
            Whether they are there, and current.
        """
        if not self._engine.is_main or not any(Path(file).exists() for file in outputs):
            return False
        if recorded_digest(Path(outputs[0])) == digest:
            return True
        self._engine.force(outputs[:1])
        if not self._is_stale_noted:
            self._is_stale_noted = True
            print("note: some results are of other input or another version, and must be made again", file=sys.stderr)
        return False

    def _keeps(self, run: str) -> bool:
        """Whether nothing calls for solving it again."""
        file = paths.RUN.format(run=run)
        is_current = self.renew([file], self.plan.fingerprint(run))
        return is_current and not any(map(self._engine.is_forced, (file, "mesh", "solve")))

    def ranks(self, run: str) -> int:
        """The trials of `study.uncertain` use the cores side by side instead."""
        if self.plan.level(run).case.study.uncertain:
            return 1
        return self._engine.given_threads("solve") or self.sizing.solve(run).ranks

    def cores(self, run: str) -> int:
        case = self.plan.level(run).case
        if case.study.uncertain and case.mesh:
            return self._engine.given_threads("solve") or TRIALS_AT_ONCE
        return self.ranks(run)

    def _is_small(self, rule: str, wildcards: Sequence[str]) -> bool:
        needs = self.sizing.of(rule, wildcards[0])
        is_serial = rule != "solve" or self.cores(wildcards[0]) == 1
        return needs is not None and is_serial and needs.seconds < self.plan.settings.local_seconds

    def launcher(self, run: str, threads: int, tasks: int) -> str:
        """What starts a solve's ranks, and tells it how many to expect."""
        queued = "SLURM_JOB_ID" in os.environ and not self._engine.is_main
        ranks = tasks if queued else min(threads, self.ranks(run))
        srun = self.plan.settings.srun or slurm.default_launcher(self._engine.deploys_conda)
        program = srun if queued else "mpiexec"
        start = f"{program} -n {ranks}" if ranks > 1 else ""
        return f"KACHANOV_RANKS={ranks} KACHANOV_LAUNCHER={shlex.quote(start)}"

    def minutes(self, needs: Needs, attempt: int, rule: str) -> int:
        """Never more than the partition allows: a solve that needs more goes on from its checkpoint."""
        engine = self._engine
        if not engine.submits or any(engine.resource(rule, name) for name in slurm.CLUSTER_RESOURCES):
            return needs.minutes(attempt)
        limit = slurm.time_limit(engine.resource(rule, "slurm_partition"), engine.partition_file)
        return int(min(needs.minutes(attempt), limit))

    def memory_per_rank(self, needs: Needs, attempt: int, rule: str) -> int | None:
        """None if the user has set the job's memory, because the Slurm plugin would prefer this value."""
        return None if {"mem", "mem_mb", "mem_mib"} & self._engine.given_resources(rule) else needs.memory(attempt)

    def request(self, target: str) -> list[str]:
        """The files that stand for a target or a fit. Snakemake asks for them only if it is to be made."""
        self._engine.rerun_incomplete()  # a job that was killed is simply run again
        return self._request_fit(target) if target in self.plan.fit_files else self._request_cases(target)

    def _request_cases(self, target: str) -> list[str]:
        plan, names, folder = self.plan, self.plan.targets[target], paths.summary_folder(target)
        if not names:
            self.refuse(InputError(f"{CONFIG}: targets.{target}: matches no case file. Add one"))
        problems = [error for name in names if (error := plan.problem(name))]
        if problems and not self._engine.keeps_going:
            self.refuse(*problems)
        self._requested[target] = Path(folder, "verdicts.txt"), self.digests.summarise(folder)
        if self._engine.is_forced(target):  # that means its solves
            self._engine.force(paths.RUN.format(run=run) for study in plan.studies(names) for run in plan.runs(study))
        files = [f"{folder}/{name}" for name in ("rates.csv", "report.html", "verdicts.txt")]
        return files + [f"{folder}/.recalled"] * _has_failed(target)

    def _request_fit(self, name: str) -> list[str]:
        folder = paths.FIT.format(fit=name)
        try:
            self._requested[name] = Path(folder, "summary.txt"), self.digests.identify(name)
        except InputError as error:
            self.refuse(error)
        files = [f"{folder}/{file}" for file in paths.FIT_FILES]
        if self._engine.is_forced(name):
            self._engine.force(files)
        return files

    def begin(self) -> None:
        """Call when Snakemake holds its lock and has jobs to run."""
        locks.register_owner()  # again, in case another call has ended meanwhile and taken the folder along
        if not self._engine.deploys_conda:
            warm.start()
        studies = self.plan.studies(self.plan.files).items()
        logs = {s: Path(paths.SOLVE_LOG.format(run=f"{s}/{FINAL}")) for s, case in studies if case.study.accuracy}
        threading.Thread(target=terminal.follow_rounds, args=(logs, self._started), daemon=True).start()

    def end(self, succeeded: bool) -> None:
        """Print the results after Snakemake's own closing lines; after an error, only those reached in this call.

        A failed verdict is no error of a job, so it only sets the exit code.
        """
        asked = {name: text for name, text in self._requested.items() if self._engine.reaches(name)}
        for name, (text, digest) in reversed(asked.items()):
            if recorded_digest(text.with_name(".digest")) != digest:
                if succeeded:  # as after --touch
                    sys.exit(f"error: the results of {name} are of other input or another version. Run snakemake again")
            elif succeeded or text.stat().st_mtime > self._started:
                atexit.register(print, "\n" + text.read_text(encoding="utf-8"), end="")
        if succeeded and any(map(_has_failed, asked.keys() & self.plan.targets.keys())):
            sys.exit(1)


def _has_failed(target: str) -> bool:
    rates = Path(paths.summary_folder(target), "rates.csv")
    if not rates.exists():
        return False
    with rates.open(encoding="utf-8", newline="") as file:
        return any(row["verdict"] in ("fail", "mesh-dependent") for row in csv.DictReader(file))
