"""Snakemake's lock outlives a SIGKILL. It is removed here, but only if its owner is known to be dead.

Each call of snakemake leaves a file HOST@PID.owner beside the locks, and holds the kernel's lock on it.
That proves nothing across hosts: on Lustre, for one, flock may be local to a node.
"""

import atexit
import fcntl
import os
import socket
import sys
from contextlib import suppress
from pathlib import Path

LOCKS = Path(".snakemake/locks")  # Snakemake deletes the folder when it ends, and on --unlock


def release_stale_locks() -> None:
    locks = list(LOCKS.glob("*.lock"))  # first, so that a lock taken meanwhile is not among them
    owners = list(LOCKS.glob("*@*.owner"))
    dead = [owner for owner in owners if _is_dead(owner)]
    if len(dead) == len(owners):
        for path in locks + dead if dead else []:
            path.unlink(missing_ok=True)
    elif locks and (hosts := {_host(owner) for owner in owners} - {socket.gethostname()}):
        print(
            f"note: snakemake may still be running here from {', '.join(sorted(hosts))}. "
            "If it is not, run `snakemake --unlock`",
            file=sys.stderr,
        )


def register_owner() -> None:
    owner = (LOCKS / f"{socket.gethostname()}@{os.getpid()}.owner").absolute()
    with suppress(OSError):
        LOCKS.mkdir(parents=True, exist_ok=True)
        held = os.open(owner, os.O_CREAT | os.O_RDWR, 0o666)
        atexit.register(owner.unlink, missing_ok=True)
        fcntl.flock(held, fcntl.LOCK_SH)


def _host(owner: Path) -> str:
    return owner.stem.rpartition("@")[0]


def _is_dead(owner: Path) -> bool:
    """Both signs must agree: a file system may have no locks, and a container hides the processes outside it."""
    host, _, pid = owner.stem.rpartition("@")
    return host == socket.gethostname() and not _is_running(int(pid)) and not _is_held(owner)


def _is_running(pid: int) -> bool:
    with suppress(PermissionError):  # it is another user's
        try:
            os.kill(pid, 0)
        except ProcessLookupError:
            return False
    return pid != os.getpid()  # a container that is started again gives out the same numbers


def _is_held(owner: Path) -> bool:
    try:
        with owner.open("r+") as file:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False
