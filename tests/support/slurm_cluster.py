"""A Slurm cluster of two nodes on 127.0.0.1, with all its files in one folder."""

import getpass
import os
import secrets
import shutil
import socket
import subprocess
from contextlib import ExitStack, contextmanager
from pathlib import Path

from helpers import run, wait_for

PROGRAMS = {
    name: shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin")
    for name in ("munged", "slurmctld", "slurmd", "sbatch")
}
CONFIGURATION = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool-%n
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd-%n.pid
JobCompType=jobcomp/filetxt
JobCompLoc={folder}/jobs.txt
ProctrackType=proctrack/pgid
TaskPlugin=task/none
MpiDefault=none
MinJobAge=43200
FirstJobId={first_job}
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=node1 NodeHostname={host} NodeAddr=127.0.0.1 Port={ports[1]} CPUs=2 RealMemory=16000
NodeName=node2 NodeHostname={host} NodeAddr=127.0.0.1 Port={ports[2]} CPUs=2 RealMemory=16000
PartitionName=main Nodes=ALL Default=YES State=UP
PartitionName=short Nodes=ALL MaxTime=15 State=UP
PartitionName=spread Nodes=ALL MaxCPUsPerNode=1 MaxTime=1-00:00:00 State=UP
EnforcePartLimits=ALL
"""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def slurm_cluster(folder: Path):
    """Yield the environment in which Slurm's commands reach the cluster."""
    host, conf = socket.gethostname().split(".")[0], folder / "slurm.conf"
    # MPICH names its shared memory after the job, and would pick up what a killed job of the same number has left.
    first_job = 1 + secrets.randbelow(10**7)
    ports = [free_port() for _ in range(3)]
    conf.write_text(
        CONFIGURATION.format(host=host, ports=ports, user=getpass.getuser(), folder=folder, first_job=first_job)
    )
    (folder / "munge.key").write_bytes(os.urandom(128))
    (folder / "munge.key").chmod(0o600)
    environment = {"SLURM_CONF": str(conf)}
    with ExitStack() as stack:

        def start(name, *options):
            log = stack.enter_context((folder / f"{name}.out").open("a"))
            daemon = subprocess.Popen([PROGRAMS[name], *options], env=os.environ | environment, stdout=log, stderr=log)
            stack.callback(daemon.wait, 60)
            stack.callback(daemon.terminate)

        files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed")]
        start("munged", "--foreground", "--force", f"--socket={folder}/munge.socket", *files)
        wait_for((folder / "munge.socket").exists, 30)
        start("slurmctld", "-D")
        for node in ("node1", "node2"):
            start("slurmd", "-D", "-N", node)
        states = ("sinfo", "-h", "-p", "main", "-o", "%T %D")
        wait_for(lambda: run(*states, check=False, **environment).stdout == "idle 2\n", 60)
        stack.callback(run, "scancel", "--user", getpass.getuser(), check=False, **environment)
        yield environment
