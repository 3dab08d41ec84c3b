"""Gmsh's process, forked from one that has its imports done, which are most of the cost of a small mesh.

The server and Gmsh are the real ones, and each file still gets a process of its own. Tests that do not ask for the
fixture start theirs as a user does.
"""

import os
import pickle
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from types import SimpleNamespace

import pytest

FORKER = """
import contextlib, os, pickle, socket
from kachanov.mesh.gmsh import file_hooks, meshing, server
channel = socket.socket(fileno=os.dup(0))
while (request := socket.recv_fds(channel, 2**20, 3))[0]:
    if not (pid := os.fork()):
        os.environ.clear()
        os.environ.update(pickle.loads(request[0]))
        for target, descriptor in enumerate(request[1]):
            os.dup2(descriptor, target)
    for descriptor in request[1]:
        os.close(descriptor)
    if not pid:
        server.main()
    channel.send(str(pid).encode())
with contextlib.suppress(ChildProcessError):
    while os.wait():
        pass
"""


@pytest.fixture(scope="session")
def forker(form_cache, tmp_path_factory):
    from kachanov.mesh.gmsh import client  # conftest.py must set the threads before NumPy is imported

    ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    environment = os.environ | {"LD_PRELOAD": str(client._file_hooks(tmp_path_factory.mktemp("hooks")))}
    with subprocess.Popen([sys.executable, "-c", FORKER], stdin=theirs, env=environment), ours:
        theirs.close()
        yield ours


@pytest.fixture
def warm_gmsh(forker, monkeypatch):
    @contextmanager
    def spawn(log, environment, _descriptors):
        (their_input, questions), (answers, their_output) = os.pipe(), os.pipe()
        socket.send_fds(forker, [pickle.dumps(environment)], [their_input, their_output, log.fileno()])
        os.close(their_input)
        os.close(their_output)
        pid = int(forker.recv(32))
        with os.fdopen(questions, "wb") as stdin, os.fdopen(answers, "rb") as stdout:
            yield SimpleNamespace(
                pid=pid, stdin=stdin, stdout=stdout, kill=lambda: os.kill(pid, signal.SIGKILL), wait=lambda: None
            )

    monkeypatch.setattr("kachanov.mesh.gmsh.client._spawn", spawn)
