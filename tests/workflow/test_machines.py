"""File systems, compilers and C libraries as clusters have them. A preloaded library plays the file system."""

import os
import shutil
import signal
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest
from helpers import ROOT, assert_same_run, make_project, run, solve, solve_command, wait_for, write_case

NO_LOCKS = "#include <errno.h>\nint flock(int file, int operation) { errno = ENOLCK; return -1; }"
UNSEEN_LOCKS = "int flock(int file, int operation) { return 0; }"
OTHER_HOST = '#include <string.h>\nint gethostname(char *name, size_t size) { strcpy(name, "node2"); return 0; }'
FULL_DISK = "#include <errno.h>\nlong pwrite64() { errno = ENOSPC; return -1; }\nlong pwrite() { return pwrite64(); }"
ENDLESS = {"time": {"end": 5, "steps": 10**5}}
RUN = "results/runs/case/0.nc"


def preloading(*sources):
    library = Path(f"shim{len(list(Path().glob('shim*')))}.so").resolve()
    subprocess.run(["cc", "-shared", "-fPIC", "-xc", "-", "-o", library], input="\n".join(sources).encode(), check=True)
    return {"LD_PRELOAD": str(library)}


def snakemake(*arguments, **options):
    """In a new process, as a fork would not load the library."""
    return run("snakemake", *arguments, "--cores", 2, **options)


@contextmanager
def running_workflow(**environment):
    """It holds its lock within the block, and is then killed."""
    command = ["snakemake", RUN, "--cores", "1"]
    with subprocess.Popen(command, env=os.environ | environment, start_new_session=True) as workflow:
        try:
            wait_for(Path("results/logs/check").exists)
            yield
        finally:
            os.killpg(workflow.pid, signal.SIGKILL)


def test_without_locks_a_killed_workflow_is_run_again_and_its_run_is_written():
    make_project(case={})
    no_locks = preloading(NO_LOCKS)
    with running_workflow(**no_locks):
        pass
    assert list(Path(".snakemake/locks").glob("*.lock"))
    snakemake(**no_locks)
    assert_same_run(RUN, solve())


def test_lock_of_a_workflow_that_may_be_alive_is_kept():
    make_project(case=ENDLESS)
    unseen, elsewhere = preloading(UNSEEN_LOCKS), preloading(UNSEEN_LOCKS, OTHER_HOST)
    with running_workflow():
        assert "cannot be locked" in snakemake(RUN, check=False, timeout=100, **unseen).text
    refusal = snakemake(RUN, check=False, timeout=100, **elsewhere).text  # from there, its death cannot be seen
    assert "cannot be locked" in refusal and "may still be running here from" in refusal


def test_unwritable_run_file_is_found_before_the_solve():
    """Here an empty file can be made, as on a full disk, but no netCDF file can be written."""
    write_case(**ENDLESS)
    done = run(*solve_command(), check=False, timeout=100, **preloading(FULL_DISK))
    assert done.returncode == 1 and "error: run.nc: cannot be written" in done.text and "max d" not in done.text


@pytest.mark.skipif(not (shutil.which("clang") or shutil.which("clang-14")), reason="clang is not installed")
def test_each_compiler_has_a_cache_of_its_own():
    expected = solve()
    cache = Path(os.environ["XDG_CACHE_HOME"], "kachanov")
    run(*solve_command(), CC=shutil.which("clang") or shutil.which("clang-14"))
    assert_same_run("run.nc", expected)
    by_clang = {b"clang version" in library.read_bytes() for library in cache.glob("cells-*/cells.so")}
    assert by_clang == {True, False}


@pytest.mark.parametrize("version", ["glibc 2.28", "glibc 2.9", "musl"])
def test_run_names_the_glibc_that_the_wheel_needs(version):
    for name in ("run", "requirements.lock", "pyproject.toml"):
        shutil.copy(ROOT / name, ".")
    Path("getconf").write_text(f"#!/bin/sh\necho {version}\n")
    Path("getconf").chmod(0o755)
    done = run("./run", "true", check=False, PATH=f"{Path.cwd()}:{os.environ['PATH']}")
    assert done.returncode == 2 and "needs glibc 2.34" in done.text and version in done.text
