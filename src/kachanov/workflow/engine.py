"""All that we need of Snakemake beyond its documented interface. tests/test_engine.py pins each point."""

from collections.abc import Iterable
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

    def partition(self, rule: str) -> str | None:
        """As typed after --set-resources or --default-resources."""
        resources = self._workflow.get_rule(rule).resources
        return str(resources["slurm_partition"].raw).strip("'\"") if "slurm_partition" in resources else None

    def is_forced(self, rule: str) -> bool:
        return rule in {forced.name for forced in self._workflow.dag.forcerules}

    def force(self, files: Iterable[str]) -> None:
        self._workflow.dag.forcefiles.update(files)

    def rerun_incomplete(self) -> None:
        """As --rerun-incomplete does."""
        self._workflow.dag_settings.force_incomplete = True
