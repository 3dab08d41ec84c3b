"""All that we need of Snakemake beyond its documented interface. tests/workflow/test_engine.py pins each point."""

import logging
import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any


class Engine:
    def __init__(self, workflow: Any):
        self._workflow = workflow

    @property
    def is_main(self) -> bool:
        """False in the Snakemake that runs inside a queued job."""
        return bool(self._workflow.is_main_process)

    @property
    def is_dry_run(self) -> bool:
        return bool(self._workflow.output_settings.dryrun)

    @property
    def submits(self) -> bool:
        """Whether jobs go to a queue from this process."""
        return self.is_main and bool(self._workflow.non_local_exec)

    @property
    def keeps_going(self) -> bool:
        return bool(self._workflow.execution_settings and self._workflow.execution_settings.keep_going)

    @property
    def rule_names(self) -> set[str]:
        return {rule.name for rule in self._workflow.rules}

    def given_resources(self, rule: str) -> set[str]:
        """Those named after --set-resources."""
        return set(self._workflow.resource_settings.overwrite_resources.get(rule, {}))

    def given_threads(self, rule: str) -> int | None:
        """The number after --set-threads."""
        given = self._workflow.resource_settings.overwrite_threads.get(rule)
        return int(raw) if (raw := str(getattr(given, "raw", given))).isdecimal() else None

    def resource(self, rule: str, name: str) -> str | None:
        """As typed after --set-resources or --default-resources."""
        resources = self._workflow.get_rule(rule).resources
        return str(resources[name].raw).strip("'\"") if name in resources else None

    @property
    def partition_file(self) -> Path | None:
        """The one from which the Slurm plugin chooses a partition for each job."""
        given = getattr(self._workflow.executor_settings, "partition_config", None)
        given = given or os.environ.get("SNAKEMAKE_SLURM_PARTITIONS")
        return Path(given) if given else None

    @property
    def deploys_conda(self) -> bool:
        return "conda" in map(str, self._workflow.deployment_settings.deployment_method)

    def is_forced(self, rule_or_file: str) -> bool:
        dag = self._workflow.dag
        return rule_or_file in dag.forcefiles or rule_or_file in {rule.name for rule in dag.forcerules}

    @staticmethod
    def keep_local(is_small: Callable[[str, Sequence[str]], bool]) -> None:
        """Do not queue the jobs that are small, by their rule and wildcards.

        `localrule` holds for all jobs of a rule. A group would wait in the queue, and lose all its results if one
        of its jobs failed.
        """
        from snakemake.jobs import Job

        is_local = Job.is_local.fget
        Job.is_local = property(lambda job: is_local(job) or is_small(job.rule.name, job.wildcards))

    def reaches(self, rule: str) -> bool:
        """Whether the jobs go as far as this rule. They stop short of it with --until or --omit-from."""
        return any(job.rule.name == rule for job in self._workflow.dag.jobs)

    @property
    def is_talkative(self) -> bool:
        """Whether the user has asked to see each job."""
        output = self._workflow.output_settings
        return bool(output.dryrun or output.verbose or output.printshellcmds or output.debug_dag)

    def filter_terminal(self, keep: logging.Filter) -> None:
        for handler in logging.getLogger("snakemake.logging").handlers:
            if handler.name == "DefaultStreamHandler":
                handler.addFilter(keep)

    def when_idle(self, action: Callable[[], None]) -> None:
        """With nothing to be done, Snakemake calls no `onsuccess`."""

        def notice(record: logging.LogRecord) -> bool:
            if str(record.msg).startswith("Nothing to be done"):
                action()
            return True

        logging.getLogger("snakemake.logging").addFilter(notice)

    def force(self, files: Iterable[str]) -> None:
        self._workflow.dag.forcefiles.update(files)

    def rerun_incomplete(self) -> None:
        """As --rerun-incomplete does."""
        self._workflow.dag_settings.force_incomplete = True
