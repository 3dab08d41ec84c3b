"""Which Python runs the jobs: Snakemake's own, or that of the conda environment which Snakemake has deployed."""

import os
import shlex
import sys
from contextlib import suppress
from pathlib import Path

from kachanov.provenance import DEPLOYED, PACKAGE, digest, file_digest

JOB_SCRIPT = shlex.quote(str(Path(__file__).with_name("job.sh")))


def shell_prefix(environment: Path | None) -> str:
    """It defines `job`. Call it before any digest is taken."""
    if not environment:
        return f"set -euo pipefail; source {JOB_SCRIPT} {shlex.quote(sys.executable)};"
    os.environ[DEPLOYED] = file_digest(environment)
    return f"set -euo pipefail; export PYTHONPATH={shlex.quote(str(_package_alone()))}; source {JOB_SCRIPT} python;"


def _package_alone() -> Path:
    """A folder from which this kachanov can be imported, but none of the libraries that are installed beside it."""
    folder = Path(".snakemake/kachanov", digest(str(PACKAGE))).absolute()
    folder.mkdir(parents=True, exist_ok=True)
    with suppress(FileExistsError):
        (folder / PACKAGE.name).symlink_to(PACKAGE)
    return folder
