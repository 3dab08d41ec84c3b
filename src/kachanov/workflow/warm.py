"""One process that has imported the libraries and read the cases, and that forks the local serial jobs.

Most jobs take less time than those imports. To Snakemake, a job is still a command of its own: warm_client.py
hands over its arguments, environment and log, and stands in for the fork until that ends.
"""

import atexit
import gc
import importlib
import json
import os
import re
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from kachanov.process import prepare_process
from kachanov.workflow import jobs

ADDRESS = "KACHANOV_WARM"
# What the server imports before the first job that starts with these words. None of it starts MPI, Gmsh or a
# thread, which a fork would not survive. A solve starts its own MPI.
PRELOADED = {
    "solve": ("basix.ufl", "ffcx.codegeneration.jit", "netCDF4"),
    r"analyse|solve \S+/final": ("netCDF4", "kachanov.verification.study"),
    "draw|portray|compare|sweep|summarise": ("kachanov.workflow.drawing", "kachanov.workflow.summary"),
}


def start() -> None:
    """Where this is not possible, each job starts a Python of its own."""
    if sys.platform != "linux":  # the system libraries of macOS do not survive a fork
        return
    with suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
        folder = tempfile.mkdtemp(prefix="kachanov-")  # only this user can enter it
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        listener.bind(address := str(Path(folder, "socket")))
        listener.listen(socket.SOMAXCONN)
        command = [sys.executable, "-P", "-m", __name__, str(listener.fileno())]
        server = subprocess.Popen(command, stdin=subprocess.PIPE, pass_fds=[listener.fileno()])
        atexit.register(server.communicate)  # it ends when its input closes, also if Snakemake is killed
        os.environ[ADDRESS] = address


def _serve(listener: socket.socket) -> list[str]:
    """Returns only in a job's process, with the job's arguments."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    prepare_process()
    gc.set_threshold(100_000)  # imports make many objects, and no garbage
    while listener in select.select([listener, sys.stdin], [], [])[0]:
        connection, _ = listener.accept()
        _, streams, _, _ = socket.recv_fds(connection, 1, 3)
        with connection.makefile("rb") as request:
            line = request.readline()
        if line.endswith(b"\n"):  # else the client has died
            arguments, folder, environment = json.loads(line)
            _preload(" ".join(arguments))
            if os.fork() == 0:
                listener.close()
                _take_over(connection, streams, folder, environment)
                return list(arguments)
        connection.close()
        for stream in streams:
            os.close(stream)
        _reap()
    _reap()
    shutil.rmtree(Path(listener.getsockname()).parent, ignore_errors=True)
    os._exit(0)


def _preload(command: str) -> None:
    with suppress(Exception):  # the job that meets the same fault reports it
        plan = jobs.current_plan()
        if any(case.exact or case.manufactured for case in plan.studies(plan.files).values()):
            importlib.import_module("kachanov.problem.symbolic")
        for pattern, modules in PRELOADED.items():
            for module in modules if re.match(pattern, command) else ():
                importlib.import_module(module)
    gc.freeze()  # or each fork would copy the pages that its collector visits


def _reap() -> None:
    """Collect the jobs that have ended, so that their CPU time counts as the workflow's."""
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


def _take_over(connection: socket.socket, streams: list[int], folder: str, environment: dict[str, str]) -> None:
    """Fork once more, so that the client learns the exit status even if the job crashes. Only the job returns."""
    try:
        connection.send(b"S")  # until it has this, the client is free to run the job itself
    except OSError:
        os._exit(1)
    if job := os.fork():
        _watch(job, connection)
        os._exit(0)
    connection.close()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)


def _watch(job: int, connection: socket.socket) -> None:
    """Pass the client's SIGTERM on, kill the job if the client dies, and send the exit status back."""
    ended, wakeup = socket.socketpair()
    wakeup.setblocking(False)
    signal.set_wakeup_fd(wakeup.fileno())
    signal.signal(signal.SIGCHLD, lambda *_: None)
    while not (result := os.waitpid(job, os.WNOHANG))[0]:
        if connection not in select.select([connection, ended], [], [])[0]:
            ended.recv(1)
        else:
            os.kill(job, signal.SIGTERM if connection.recv(1) else signal.SIGKILL)
    code = os.waitstatus_to_exitcode(result[1])
    with suppress(OSError):
        connection.send(bytes([code if code >= 0 else 128 - code]))  # as a shell reports a signal


if __name__ == "__main__":
    sys.exit(jobs.main(_serve(socket.socket(fileno=int(sys.argv[1])))))
