import os
import signal
import subprocess
from pathlib import Path

import pytest
from creep_helpers import HARDENING_WELD, HOT_WELD
from helpers import assert_same_run, copy_package, geometry, run, solve, solve_command, wait_for, write_case
from service_helpers import header

from kachanov import load_case
from kachanov.case.level import Level
from kachanov.failures import Interrupted
from kachanov.fem.equilibrium import Equilibrium
from kachanov.solver.driver import solve_to_file
from kachanov.solver.results import checkpoint
from kachanov.solver.results.checkpoint import read_checkpoint

CHECKPOINT = Path("run.nc.checkpoint")
LONG = {"mesh": geometry("omega0", 1 / 16), "time": {"end": 9, "steps": 600}, "output": {"probes": {"p": [0.1, 0.1]}}}
ADVANCED = LONG | {
    "damage": {"coefficient": 5e-5, "length": 0.05},
    "method": {"degree": 2, "integrator": "adaptive", "tolerance": 1e-7},
    "time": {"end": 9, "steps": 10**4},
}


def interrupt(ranks=1, signal_number=signal.SIGTERM):
    with subprocess.Popen(
        [*solve_command(ranks), "--checkpoint-seconds", "0.05"], stderr=subprocess.PIPE, text=True
    ) as job:
        wait_for(CHECKPOINT.exists)
        job.send_signal(signal_number)
        message = job.communicate(timeout=60)[1]
    assert job.returncode != 0 and not Path("run.nc").exists()
    return message


@pytest.mark.parametrize(
    ("case", "before", "after", "signal_number"),
    [
        (LONG, 1, 2, signal.SIGTERM),
        (LONG, 1, 1, signal.SIGKILL),
        (ADVANCED, 2, 1, signal.SIGTERM),
        (HOT_WELD, 2, 1, signal.SIGTERM),
        (HARDENING_WELD, 2, 1, signal.SIGTERM),
    ],
)
def test_resumed_run_equals_the_uninterrupted_one(case, before, after, signal_number):
    whole = solve(**case)
    message = interrupt(before, signal_number)
    assert ("The same command resumes" in message) == (signal_number == signal.SIGTERM)
    assert "resuming from" in run(*solve_command(after)).text
    assert_same_run("run.nc", whole)
    assert not CHECKPOINT.exists()


def test_stop_leaves_a_long_step_and_saves_the_one_before(monkeypatch):
    whole, solve_once, times = solve(**ADVANCED), Equilibrium.__call__, []

    def signalled(self, t, *arguments):
        times.append(t)
        if len(times) == 40:
            signal.raise_signal(signal.SIGTERM)
        return solve_once(self, t, *arguments)

    with monkeypatch.context() as patch, pytest.raises(Interrupted, match="resumes"):
        patch.setattr(checkpoint, "PATIENCE", 0)
        patch.setattr(Equilibrium, "__call__", signalled)
        solve_to_file(Level(load_case("case.yaml")), Path("run.nc"), 600)
    assert len(times) == 40 and 0 < read_checkpoint(CHECKPOINT)[0].t < times[-1]
    assert "resuming from" in run(*solve_command()).text
    assert_same_run("run.nc", whole)


def test_run_resumes_between_two_jumps():
    keys = header(40, 4, method={"tolerance": 3e-2})
    whole = solve(**keys)
    with subprocess.Popen([*solve_command(), "--checkpoint-seconds", "0.05"], stderr=subprocess.DEVNULL) as job:
        wait_for(lambda: CHECKPOINT.exists() and read_checkpoint(CHECKPOINT)[0].t > 24 * 12)
        job.terminate()
    assert "resuming from" in run(*solve_command()).text
    assert_same_run("run.nc", whole, 1e-3)  # Newton's method starts from other guesses


def test_foreign_or_damaged_checkpoint_is_set_aside_and_used_only_on_request():
    write_case(**LONG)
    interrupt()
    saved = CHECKPOINT.read_bytes()
    newer_solver = copy_package([("solver/models/structure.py", "import numpy as np", "import numpy as np  # changed")])
    for changes, contents, environment in [
        ({"damage": {"coefficient": 4e-5}}, saved, {}),
        ({"mesh": geometry("omega0", 1 / 15)}, saved, {}),
        ({}, saved, newer_solver),
        ({}, saved[: len(saved) // 2], {}),
    ]:
        write_case(**LONG | changes)
        CHECKPOINT.write_bytes(contents)
        assert "starting from t = 0" in run(*solve_command(), **environment).text
        assert sorted(Path().glob("run.nc.checkpoint.*"))[-1].read_bytes() == contents
    assert len(list(Path().glob("run.nc.checkpoint*"))) == 4

    resume = [*solve_command(2, "resumed.nc"), "--resume", "run.nc.checkpoint.3"]
    assert "are unchanged" in run(*resume, **newer_solver).text
    assert_same_run("resumed.nc", "run.nc")
    write_case(**LONG, method={"integrator": "heun"})
    assert "`method.integrator` has changed" in run(*resume, check=False).text


def test_full_disk_keeps_the_earlier_file():
    """A limit on the size of files makes writing fail halfway, as a full disk does."""
    write_case(mesh=geometry("omega0", 1 / 150))
    run(*solve_command())
    earlier = Path("run.nc").read_bytes()
    done = run("bash", "-c", f"ulimit -f {len(earlier) // 2048}; exec {' '.join(solve_command())}", check=False)
    assert done.returncode == 1 and "run.nc: cannot be written" in done.text and "Traceback" not in done.text
    assert Path("run.nc").read_bytes() == earlier
    assert sorted(os.listdir()) == ["case.yaml", "run.nc"]  # noqa: PTH208
