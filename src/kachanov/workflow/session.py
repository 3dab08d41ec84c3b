"""What happens once for each call of snakemake, before its jobs and after them."""

import atexit
import fcntl
import gc
import os
import shlex
import shutil
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from kachanov.failures import InputError
from kachanov.files import write_text
from kachanov.workflow import paths
from kachanov.workflow.plan import CONFIG, Plan
from kachanov.workflow.sizing import Sizing

STATE = Path(".snakemake")
# Defines `job LOG NAME ARGUMENT…` for the rules. It shows the end of the log if the job fails.
SHELL_PREFIX = (
    "set -euo pipefail; job() ( log=$1; shift; "
    f'$(printenv KACHANOV_LAUNCHER) {shlex.quote(sys.executable)} -m kachanov.workflow.jobs "$@" >"$log" 2>&1 '
    '|| (tail -n 20 "$log" >&2; exit 1) );'
)


class Session:
    """Bad input ends the process with one message, where Snakemake would show a traceback.

    Attributes:
        small: See `Sizing.small`.
    """

    def __init__(self, workflow: Any, config: dict[str, Any]):
        self._workflow, self._started = workflow, time.time()
        gc.freeze()  # collecting the imported libraries, now and at exit, takes a sixth of a dry run
        try:
            self.plan = plan = Plan(config)
        except InputError as error:
            self.refuse(error)
        self.sizing = Sizing(plan)
        os.environ["KACHANOV_CONFIG"] = plan.settings.model_dump_json()  # for the jobs
        self._requested: dict[str, None] = {}
        studies = plan.studies(plan.files)
        if workflow.is_main_process and not workflow.output_settings.dryrun:
            self.sizing.count_cells(studies)
            _release_stale_lock()
            _keep_slurm_conf()
        self.small = self.sizing.small(studies)

    @staticmethod
    def refuse(*errors: InputError) -> NoReturn:
        print(*(f"error: {error}" for error in errors), sep="\n", file=sys.stderr, flush=True)
        os._exit(InputError.exit_code)

    def check_names(self) -> None:
        """Call when all rules are defined, but those for the targets."""
        for name in self.plan.targets.keys() & {rule.name for rule in self._workflow.rules}:
            self.refuse(InputError(f"{self.plan.files.get(name, CONFIG)}: '{name}' is the name of a rule. Rename it"))

    def launcher(self, threads: int, tasks: int) -> str:
        """What starts a solve's ranks, and tells it how many to expect."""
        queued = "SLURM_JOB_ID" in os.environ and not self._workflow.is_main_process
        ranks = tasks if queued else threads
        start = f"{self.plan.settings.srun if queued else 'mpiexec'} -n {ranks}" if ranks > 1 else ""
        return f"KACHANOV_RANKS={ranks} KACHANOV_LAUNCHER={shlex.quote(start)}"

    def show_verdicts(self, succeeded: bool) -> None:
        """Print them after Snakemake's own closing lines; after a failure, only those reached in this call."""
        for target in reversed(self._requested):
            folder = Path(paths.summary_folder(target))
            log = folder / "logs" / "accept.log"
            if succeeded or (log.exists() and log.stat().st_mtime > self._started):
                atexit.register(print, "\n" + (folder / "verdicts.txt").read_text(encoding="utf-8"), end="")

    def request(self, target: str) -> str:
        """The file that stands for a target. Snakemake asks for it only if the target is to be made."""
        plan, workflow, names = self.plan, self._workflow, self.plan.targets[target]
        self._requested[target] = None
        if not names:
            self.refuse(InputError(f"{CONFIG}: targets.{target}: matches no case file. Add one"))
        problems = [error for name in names if (error := self.sizing.problem(name))]
        if problems and not getattr(workflow.execution_settings, "keep_going", False):
            self.refuse(*problems)
        if target in {rule.name for rule in workflow.dag.forcerules}:  # that means its solves
            runs = (run for study in plan.studies(names) for run in plan.runs(study))
            workflow.dag.forcefiles.update(paths.RUN.format(run=run) for run in runs)
        workflow.dag_settings.force_incomplete = True  # a job that was killed is simply run again
        return f"{paths.summary_folder(target)}/.accepted"


def _release_stale_lock() -> None:
    """Snakemake's lock outlives a SIGKILL. The kernel's does not, and so tells whether anyone is running."""
    with suppress(OSError):  # a file system without locks: `snakemake --unlock` does it
        STATE.mkdir(exist_ok=True)
        alive = os.open(STATE / "kachanov.alive", os.O_CREAT | os.O_RDWR)
        with suppress(BlockingIOError):
            fcntl.flock(alive, fcntl.LOCK_EX | fcntl.LOCK_NB)
            shutil.rmtree(STATE / "locks", ignore_errors=True)
        fcntl.flock(alive, fcntl.LOCK_SH)


def _keep_slurm_conf() -> None:
    """The executor plugin drops SLURM_CONF inside a job, so put an srun on the PATH that restores it."""
    wrapper = (STATE / "bin" / "srun").absolute()
    if (conf := os.environ.get("SLURM_CONF")) and (srun := shutil.which("srun")) and srun != str(wrapper):
        write_text(wrapper, f'#!/bin/sh\nSLURM_CONF={shlex.quote(conf)} exec {shlex.quote(srun)} "$@"\n')
        wrapper.chmod(0o755)
        os.environ["PATH"] = f"{wrapper.parent}{os.pathsep}{os.environ['PATH']}"
