from pathlib import Path

import pytest
import xarray as xr
from creep_helpers import HOT_WELD
from helpers import (
    CLAMPED,
    PULLED,
    ROLLERS,
    assert_same_run,
    copy_package,
    geometry,
    run,
    solve,
    solve_command,
    write_case,
)

HOLES = {"lower_hole": {"displacement": [0, 0]}, "upper_hole": {"robin": {"beta": 900, "displacement": [0, "t"]}}}
CASES = {
    "displacement, to rupture": {"time": {"end": 12, "steps": 40}},
    "free body": {"boundaries": PULLED, "damage": {"coefficient": 0.02, "initial": "x*y/3"}},
    "rollers, pressure, body force": {"boundaries": ROLLERS | {"top": {"pressure": "t*x"}}, "body_force": ["y", "t"]},
    "robin": {"boundaries": CLAMPED | {"top": {"robin": {"beta": "100 + x", "displacement": [0, "t"]}}}},
    "regions": {
        "mesh": geometry("layers", 0.2),
        "material": {"young": 100, "poisson": 0.2, "regions": {"stiff": {"young": 400, "poisson": 0.3}}},
    },
    "creep, heat and two laws": HOT_WELD,
    "quadratic, curved, mollified, adaptive": {
        "mesh": geometry("omega2", 0.5),
        "boundaries": HOLES,
        "damage": {"coefficient": 5e-5, "length": 0.05},
        "method": {"degree": 2, "integrator": "adaptive", "tolerance": 1e-4},
    },
    "revolved, mollified, on a mirror": {
        "material": {"young": 100, "poisson": 0.2, "plane": "axisymmetric"},
        "boundaries": {"bottom": {"symmetry": True}, "top": {"force": [0, "t"]}, "right": {"pressure": "y"}},
        "damage": {"coefficient": 0.01, "length": 0.2},
    },
    "solid, quadratic, mollified, free but for a mirror": {
        "mesh": geometry("cube", 0.4),
        "boundaries": {"bottom": {"symmetry": True}, "top": {"pressure": "t*(1 + x*y)"}},
        "damage": {"coefficient": 0.005, "length": 0.2},
        "method": {"degree": 2},
        "output": {"probes": {"p": [0.5, 0.5, 0.7]}},
    },
    "manufactured, rk4": {
        "boundaries": {"left": {"displacement": "exact"}},
        "manufactured": {"displacement": ["sin(x*y)", "t*x^2"], "damage": "0.1*t*x"},
        "method": {"integrator": "rk4"},
    },
}


@pytest.mark.parametrize(("name", "ranks"), [*((name, 2) for name in CASES), ("free body", 3)])
def test_ranks_give_the_serial_run_file(name, ranks):
    serial = solve(**{"mesh": geometry("omega0", 0.1), "output": {"probes": {"p": [0.5, 0.5]}}} | CASES[name])
    run(*solve_command(ranks))
    assert xr.load_dataset("run.nc").ranks == ranks
    assert_same_run("run.nc", serial)


def test_more_ranks_than_cells():
    serial = solve(mesh=geometry("omega0", 1), boundaries=PULLED)
    run(*solve_command(3), timeout=60)
    assert_same_run("run.nc", serial)


def test_bad_value_on_one_rank_ends_all_with_one_message():
    write_case(damage={"rate": "where(x + y > 1.9, hydrostatic, 0)"}, boundaries=ROLLERS | {"top": {"pressure": "t"}})
    done = run(*solve_command(2), check=False, timeout=60)
    assert done.returncode == 2
    assert len(done.text.splitlines()) == 1 and "negative damage rate" in done.text


def test_crash_on_one_rank_ends_all():
    write_case()
    crash = (
        "solver/models/structure.py",
        "        self._fill_rates(state, self.blocks)",
        "        1 / (1 - self.ranks.comm.rank)\n        self._fill_rates(state, self.blocks)",
    )
    done = run(*solve_command(2), check=False, timeout=60, **copy_package([crash]))
    assert done.returncode == 1 and not Path("run.nc").exists()
