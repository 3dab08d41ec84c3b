"""Stands in for a job that warm.py forks. It runs as a plain script, without site-packages, to start quickly."""

import json
import os
import signal
import socket
import sys


def main(address: str, arguments: list[str]) -> int:
    connection = socket.socket(socket.AF_UNIX)
    if not _hand_over(connection, address, arguments):
        os.execv(sys.executable, [sys.executable, "-P", "-m", "kachanov.workflow.jobs", *arguments])
    signal.signal(signal.SIGTERM, lambda *_: connection.send(b"T"))
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the job itself, in the same process group
    code = (connection.recv(1) or b"\1")[0]
    if code - 128 in (signal.SIGKILL, signal.SIGSEGV, signal.SIGBUS, signal.SIGILL):
        print(f"error: the job ended on {signal.Signals(code - 128).name}", file=sys.stderr)
    return code


def _hand_over(connection: socket.socket, address: str, arguments: list[str]) -> bool:
    """Whether the server has started the job. If it has died instead, the job gets a Python of its own."""
    try:
        connection.connect(address)
        socket.send_fds(connection, [b"J"], [0, 1, 2])
        connection.sendall(json.dumps([arguments, os.getcwd(), dict(os.environ)]).encode() + b"\n")  # noqa: PTH109
        return connection.recv(1) == b"S"
    except OSError:
        return False


if __name__ == "__main__":
    sys.exit(main(os.environ["KACHANOV_WARM"], sys.argv[1:]))
