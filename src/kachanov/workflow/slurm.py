"""What the Slurm executor plugin leaves to us: time limits, the MPI protocol and SLURM_CONF."""

import math
import os
import re
import shlex
import shutil
import subprocess
from functools import cache
from pathlib import Path

from kachanov.files import write_text
from kachanov.provenance import versions


@cache
def time_limit(partition: str | None) -> float:
    """The most minutes that a job may ask of this partition, or of the default one. Infinite if none is known."""
    try:
        listing = subprocess.run(["sinfo", "--noheader", "--format=%P %l"], capture_output=True, text=True, timeout=30)
    except (OSError, subprocess.TimeoutExpired):
        return math.inf
    limits = []
    for name, limit in re.findall(r"^(\S+) (\S+)$", listing.stdout, re.MULTILINE):
        is_default = name.endswith("*")
        if name.removesuffix("*") in partition.split(",") if partition else is_default:
            limits.append(_minutes(limit))
    return min(limits, default=math.inf)


def _minutes(limit: str) -> float:
    """From [[days-]hours:]minutes:seconds."""
    if not (match := re.fullmatch(r"(?:(\d+)-)?(?:(\d+):)?(\d+):\d\d", limit)):
        return math.inf
    days, hours, minutes = (int(field or 0) for field in match.groups())
    return 60 * (24 * days + hours) + minutes


def default_launcher() -> str:
    """The MPICH that comes with the DOLFINx wheel speaks PMI-2 but not PMIx, whatever the cluster prefers."""
    srun = "srun --kill-on-bad-exit"  # or the other ranks would wait for a dead one until the time is up
    return f"{srun} --mpi=pmi2" if versions("mpich") else srun


def keep_configuration() -> None:
    """The plugin drops SLURM_CONF inside a job, so put an srun on the PATH that restores it."""
    wrapper = Path(".snakemake/bin/srun").absolute()
    if (conf := os.environ.get("SLURM_CONF")) and (srun := shutil.which("srun")) and srun != str(wrapper):
        write_text(wrapper, f'#!/bin/sh\nSLURM_CONF={shlex.quote(conf)} exec {shlex.quote(srun)} "$@"\n')
        wrapper.chmod(0o755)
        os.environ["PATH"] = f"{wrapper.parent}{os.pathsep}{os.environ['PATH']}"
