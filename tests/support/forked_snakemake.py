"""Snakemake's own `main`, in a fork of a process that has imported it. Those imports are most of a small workflow."""

import atexit
import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

SERVER = multiprocessing.get_context("forkserver")
SERVER.set_forkserver_preload(["snakemake.cli", "snakemake_executor_plugin_slurm", "pytest", __name__])


def start(arguments, environment, streams=(os.devnull, os.devnull)):
    """The process, which leads a group of its own."""
    words = ["snakemake", *map(str, arguments), "--cores", "2"]
    process = SERVER.Process(target=_main, args=(words, dict(os.environ | environment), streams))
    process.start()
    return process


def snakemake(*arguments, check=True, **environment):
    with tempfile.TemporaryDirectory() as folder:
        streams = Path(folder, "stdout"), Path(folder, "stderr")
        process = start(arguments, environment, streams)
        process.join(600)
        process.kill()
        done = subprocess.CompletedProcess(arguments, process.exitcode, *(path.read_text() for path in streams))
    done.text = done.stdout + done.stderr
    assert not check or done.returncode == 0, done.text
    return done


def _main(words, environment, streams):
    from snakemake.cli import main

    os.setsid()
    os.environ.clear()
    os.environ.update(environment)
    sys.argv = words
    sys.path[:0] = filter(None, environment.get("PYTHONPATH", "").split(os.pathsep))
    for number, path in enumerate(streams, 1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT), number)
    try:
        main()
    finally:
        atexit._run_exitfuncs()
