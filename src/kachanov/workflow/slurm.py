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

DEFAULT = "*"  # as sinfo marks that partition
CLUSTER_RESOURCES = ("cluster", "clusters", "slurm_cluster")  # they name a cluster that sinfo does not describe


@cache
def time_limit(partition: str | None, choices: Path | None) -> float:
    """The most minutes that a job may ask. Infinite if no limit is known.

    The plugin takes the partition that is named, or else one of its file of `choices` that fits the job, or else
    the default one.
    """
    limits = _partition_limits()
    if partition:
        return min(limits.get(name, math.inf) for name in partition.split(","))
    if choices:
        from snakemake_executor_plugin_slurm.partitions import read_partition_file

        return max((choice.limits.max_runtime for choice in read_partition_file(choices)), default=math.inf)
    return limits.get(DEFAULT, math.inf)


def _partition_limits() -> dict[str, float]:
    command = ["sinfo", "--all", "--noheader", "--format=%P %l"]
    try:
        listing = subprocess.run(command, capture_output=True, text=True, timeout=30).stdout
    except (OSError, subprocess.TimeoutExpired):
        return {}
    limits: dict[str, float] = {}
    for name, mark, limit in re.findall(r"^(\S+?)(\*?) (\S+)$", listing, re.MULTILINE):
        limits |= dict.fromkeys(filter(None, (name, mark)), _minutes(limit))
    return limits


def _minutes(limit: str) -> float:
    """From [[days-]hours:]minutes:seconds."""
    if not (match := re.fullmatch(r"(?:(\d+)-)?(?:(\d+):)?(\d+):\d\d", limit)):
        return math.inf
    days, hours, minutes = (int(field or 0) for field in match.groups())
    return 60 * (24 * days + hours) + minutes


def default_launcher(deploys_conda: bool) -> str:
    """The MPICH of the wheel and of conda speaks PMI-2 but not PMIx, whatever the cluster prefers."""
    srun = "srun --kill-on-bad-exit"  # or the other ranks would wait for a dead one until the time is up
    return f"{srun} --mpi=pmi2" if deploys_conda or versions("mpich") else srun


def keep_configuration() -> None:
    """The plugin drops SLURM_CONF inside a job, so put an srun on the PATH that restores it."""
    wrapper = Path(".snakemake/bin/srun").absolute()
    if (conf := os.environ.get("SLURM_CONF")) and (srun := shutil.which("srun")) and srun != str(wrapper):
        write_text(wrapper, f'#!/bin/sh\nSLURM_CONF={shlex.quote(conf)} exec {shlex.quote(srun)} "$@"\n')
        wrapper.chmod(0o755)
        os.environ["PATH"] = f"{wrapper.parent}{os.pathsep}{os.environ['PATH']}"
