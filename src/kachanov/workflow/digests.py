"""What each job's results should be made from, and what those on disk were made from.

Snakemake's own record of that is lost with .snakemake/, and file times are lost in a copy. So the results carry
their digest: a run file in its attributes, and all others in a small file beside them. A job's digest covers those
of the jobs before it.
"""

from functools import cache
from pathlib import Path

from kachanov.provenance import code_digest, digest
from kachanov.workflow import paths
from kachanov.workflow.plan import Plan


class Digests:
    """A method for each rule, which takes its first wildcard."""

    def __init__(self, plan: Plan):
        self._plan = plan
        self.analyse = cache(self._analyse)

    def of(self, rule: str, name: str) -> str:
        return str(getattr(self, rule)(name))

    def _analyse(self, study: str) -> str:
        runs = [self._plan.fingerprint(run) for run in self._plan.runs(study)]
        return digest(self._plan.case(study).model_dump_json(), runs, code_digest("."))

    def draw(self, study: str) -> str:
        return self.analyse(study)

    portray = draw

    def sweep(self, case: str) -> str:
        return digest(*map(self.analyse, self._plan.studies([case])))

    def compare(self, name: str) -> str:
        comparison = self._plan.claims.comparisons[name]
        return digest(comparison.model_dump_json(), *map(self.analyse, comparison.cases))

    def summarise(self, folder: str) -> str:
        plan, target = self._plan, paths.summary_target(folder)
        studies = {study: self.analyse(study) for study in plan.studies(plan.targets[target])}
        unreadable = [name for name in plan.targets[target] if plan.problem(name)]
        return digest(plan.claims_of(target).model_dump_json(), plan.specimens(target), studies, unreadable)

    def identify(self, fit: str) -> str:
        return self._plan.fit(fit).fingerprint


def recorded_digest(path: Path) -> str | None:
    """None if it cannot be read, as after a copy that broke off."""
    try:
        if path.suffix != ".nc":
            return path.read_text(errors="replace").strip()
        import netCDF4  # a workflow that starts from nothing does without it

        with netCDF4.Dataset(path) as run:
            return getattr(run, "fingerprint", None)
    except OSError:
        return None
