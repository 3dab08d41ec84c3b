"""The fast path gives the numbers of the slow one, or an error."""

import os
import subprocess
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers import CLAMPED, PULLED, assert_same_run, geometry, run, solve, solve_command, wait_for, write_case

from kachanov import SolveError
from kachanov.fem import krylov

MESH = geometry("omega0", 1 / 48)


@pytest.mark.parametrize(
    "boundaries", [CLAMPED, PULLED, CLAMPED | {"top": {"robin": {"beta": 9, "traction": [9, "t"]}}}]
)
def test_multigrid_equals_the_factor(boundaries, monkeypatch):
    case = {"mesh": MESH, "boundaries": boundaries, "damage": {"coefficient": 5e-5, "initial": "x/2", "length": 0.1}}
    direct = solve(**case)
    monkeypatch.setattr(krylov, "DIRECT_LIMIT", {2: 100})
    multigrid = solve(**case)
    assert (direct.preconditioner, multigrid.preconditioner) == ("cholesky", "multigrid")
    assert_same_run(multigrid, direct)


def test_linear_level_under_quadratic_cells_equals_the_factor(monkeypatch):
    case = {"mesh": geometry("omega0", 1 / 8), "method": {"degree": 2}, "time": {"end": 5, "steps": 5}}
    direct = solve(**case)
    monkeypatch.setattr(krylov, "DIRECT_LIMIT", {2: 100})
    two_level = solve(**case)
    assert two_level.preconditioner == "two-level"
    assert_same_run(two_level, direct)


def test_two_levels_solve_a_large_creeping_solid_on_two_ranks():
    """Linear creep leaves the stress of pure bending as it is, and bends the beam as a lower modulus would."""
    Path("beam.geo").write_text('SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 4, 1, 1};')
    planes = {axis: {"where": f"{axis} == 0", "symmetry": True} for axis in "xz"}
    write_case(
        mesh={"file": "beam.geo", "size": 0.07},
        material={"young": 1e5, "poisson": 0.3},
        damage=None,
        creep={"coefficient": 2e-6, "exponent": 1},
        boundaries=planes | {"end": {"where": "x == 4", "traction": ["100*(y - 0.5)", 0, 0]}},
        time={"end": 1, "steps": 1},
        method={"degree": 2, "integrator": "euler"},
    )
    run(*solve_command(ranks=2))
    found = xr.load_dataset("run.nc")
    assert found.points.size > krylov.FACTOR_LIMIT * krylov.DIRECT_LIMIT[3]
    assert (found.preconditioner, found.ranks) == ("two-level", 2)
    x, y, _ = found.points.values.T
    np.testing.assert_allclose(found.displacement[-1, :, 0], 100 * (y - 0.5) * x * (1e-5 + 2e-6), atol=1e-8)


def test_small_cells_get_their_stress_as_precisely_as_large_ones():
    """The solves are rough at this tolerance. The bar's stress is uniform, and its cells span four decades."""
    sizes = 'Field[1] = MathEval; Field[1].F = "1e-4 + 0.4*Sqrt(x^2 + y^2)"; Background Field = 1;'
    Path("bar.geo").write_text('SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 1, 1};' + sizes)
    found = solve(
        mesh={"file": "bar.geo"},
        material={"young": 1e5, "poisson": 0.3, "plane": "stress"},
        damage=None,
        creep={"coefficient": 1e-9, "exponent": 3},
        boundaries={
            "left": {"where": "x == 0", "symmetry": True},
            "low": {"where": "y == 0", "symmetry": True},
            "top": {"where": "y == 1", "traction": [0, 100]},
        },
        method={"degree": 2, "integrator": "adaptive", "tolerance": 1e-2},
    )
    np.testing.assert_allclose(found.stress[-1, :, 1], 100, rtol=1e-2)


def test_smooth_run_hardly_iterates():
    run = solve(mesh=MESH, time={"end": 5, "steps": 200})
    assert run.preconditioner_setups == 1
    assert run.iterations < 40


def test_factor_is_renewed_when_iterations_grow():
    run = solve(
        damage={"coefficient": 2e-4, "at_limit": "cap"}, mesh=geometry("omega0", 1 / 16), time={"end": 10, "steps": 100}
    )
    assert 1 < run.preconditioner_setups < 50


def test_solve_that_does_not_converge_is_an_error(monkeypatch):
    monkeypatch.setattr(krylov, "DIRECT_LIMIT", {2: 100})
    monkeypatch.setattr(krylov, "MAX_ITERATIONS", 2)
    with pytest.raises(SolveError, match="case.yaml: the linear solver did not converge"):
        solve(mesh=MESH)


def test_overflow_exits_with_1_and_leaves_no_result():
    write_case(boundaries=CLAMPED | {"top": {"traction": [0, 1e300]}})
    done = run(*solve_command(), check=False)
    assert done.returncode == 1 and done.text.splitlines()[-1].startswith("error: ") and "Traceback" not in done.text
    assert not Path("run.nc").exists()


def test_memory_does_not_grow_with_the_steps():
    def peak(steps):
        tracemalloc.start()
        solve(mesh=MESH, time={"end": 5, "steps": steps})
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(1)
    assert peak(400) < 1.1 * peak(20)


def test_cold_cache_survives_a_kill_and_a_crowd_and_serves_other_numbers():
    write_case()
    cache = Path("cache").resolve()
    environment = os.environ | {"XDG_CACHE_HOME": str(cache)}
    with subprocess.Popen(solve_command(), env=environment, start_new_session=True) as victim:
        wait_for(lambda: any(cache.glob("*/*/*.c")))
        os.killpg(victim.pid, 9)
    crowd = [subprocess.Popen(solve_command(output=f"{i}.nc"), env=environment) for i in range(4)]
    assert [job.wait(300) for job in crowd] == [0] * 4
    compiled = sorted(cache.rglob("*.so"))
    write_case(
        material={"young": "3 + x", "poisson": 0.1}, damage={"rate": "1e-3*von_mises", "length": 0.3}, boundaries=PULLED
    )
    run(*solve_command(), XDG_CACHE_HOME=str(cache))
    assert sorted(cache.rglob("*.so")) == compiled
