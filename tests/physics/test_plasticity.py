"""Plasticity against closed forms and independent solvers."""

from pathlib import Path

import numpy as np
import pytest
from creep_helpers import NORTON, STEEL, block, solved, tube
from helpers import CONFIG, geometry, shipped
from plastic_helpers import CHABOCHE, ELASTIC, bar, rectangle
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq

import kachanov
from kachanov.answer import answer
from kachanov.verification.study import analyse

THERE_AND_BACK = {"load": {"time": [0, 1, 2], "value": [0, 1, 0]}}


def test_loop_settles_where_the_closed_form_has_it():
    """σ = 300 + (C/γ) tanh(γ ε_p), with ε_p = 0.01 - σ/E."""
    found = solved(bar(strain="0.01*sin(2*pi*t)", end=20))
    last = found.stress.sel(time=slice(19, 20))
    assert [last.max(), last.min()] == pytest.approx([509.746, -509.746], abs=1e-3)
    assert found.sizes["time"] < 1500  # half a loop is one step


def test_bar_ratchets_under_a_mean_stress():
    found = solved(bar(stress="50 + 450*sin(2*pi*t)", end=4))
    assert np.diff(np.interp([1.25, 2.25, 3.25], found.time, found.strain)) == pytest.approx(2.22552e-3, rel=1e-5)


def test_hardening_from_a_table_is_followed_and_warned_of_beyond_its_rows():
    strains, stresses = np.array([0, 0.002, 0.01, 0.03]), np.array([200, 200, 260, 300])
    tables = {"curve": {"plastic_strain": strains.tolist(), "value": stresses.tolist()}}
    found = solved(bar({"yield_stress": "curve(plastic_strain)"}, strain="0.04*t", tables=tables))
    expected = np.interp(found.strain, [0, *(strains + stresses / 2e5)], [0, *stresses])
    np.testing.assert_allclose(found.stress, expected, atol=1e-6)
    assert "tables.curve: covers plastic strains from 0 to 0.03, but is read at 0 to 0.0385" in found.warnings
    pulled = solved(bar({"yield_stress": "curve(plastic_strain)"}, stress="280*t", tables=tables))
    assert pulled.plastic_strain[-1] == pytest.approx(0.02, rel=1e-7)  # it has snapped across the plateau
    assert not pulled.warnings


@pytest.mark.parametrize(
    "law", [lambda q: 200 + 900 * q**0.3, lambda q: 400 - 3000 * q], ids=["infinitely steep", "softening"]
)
def test_bar_is_pulled_far_beyond_yield_and_back(law):
    formula = "200 + 900*plastic_strain^0.3" if law(0) == 200 else "400 - 3000*plastic_strain"
    found = solved(bar({"yield_stress": formula}, strain="0.04*load(t)", tables=THERE_AND_BACK, end=2))
    pulled = brentq(lambda q: law(q) / 2e5 + q - 0.04, 0, 1, xtol=1e-14)
    pushed = brentq(lambda q: law(pulled + q) / 2e5 + q - pulled, 0, 1, xtol=1e-14)
    assert found.stress.sel(time=[1, 2]).values == pytest.approx([law(pulled), -law(pulled + pushed)], rel=1e-7)
    assert found.plastic_strain[-1] == pytest.approx(pulled + pushed, rel=1e-7)


def test_constants_follow_the_temperature():
    """A held bar is heated. With X = C(T) ε_p, the stress does not depend on the path."""
    plasticity = {"yield_stress": "300 - temperature/2", "backstresses": [{"modulus": "20000 - 20*temperature"}]}
    heat = {"temperature": {"value": "400*t", "reference": 0}, "material": {"young": 2e5, "expansion": 1e-5}}
    found = solved(bar(plasticity, strain="0", **heat))
    flow = (2e5 * 4e-3 - 100) / (2e5 + 12000)
    assert [found.plastic_strain[-1], found.stress[-1]] == pytest.approx([flow, -100 - 12000 * flow], rel=1e-8)


def test_yield_stress_follows_a_variable_while_the_bar_creeps():
    """It ages and softens under a rising stress, on the yield surface throughout."""
    keys = {"creep": NORTON, "variables": {"age": {"rate": "1e-2*(1 - age)*von_mises/100"}}, "end": 200}
    found = solved(bar({"yield_stress": "90 - 30*age + 4000*plastic_strain"}, stress="100 + t/10", **keys))
    age, creep = -np.expm1(-2.2), quad(lambda t: 1e-16 * (100 + t / 10) ** 5.5, 0, 200)[0]
    assert [found.age[-1], found.creep_strain[-1]] == pytest.approx([age, creep], rel=2e-5)
    assert found.plastic_strain[-1] == pytest.approx((30 + 30 * age) / 4000, rel=2e-5)
    assert found.plastic_strain[0] == pytest.approx(10 / 4000)


def test_fatigue_gives_a_coffin_manson_life():
    """Without hardening, each half cycle adds its range of plastic strain to q."""
    damage = {"per_plastic_strain": "0.05*(von_mises/100)^2", "limit": 0.5}
    wave = "0.01*(abs(mod(4*t + 3, 4) - 2) - 1)"
    found = solved(bar({"yield_stress": 300}, strain=wave, damage=damage, end=100))
    halves, left = divmod(0.5 / 0.45 - 0.0085, 0.017)
    assert float(found.rupture_time) == pytest.approx(0.25 + halves / 2 + (0.003 + left) / 0.04, rel=1e-6)
    assert "creep" not in answer(found)


def test_creep_and_plastic_strain_share_the_damage():
    """Under a steady stress q = (σ/(1 - d) - 90)/3000, so the damage obeys one equation."""
    keys = {"law": STEEL, "damage": {"per_plastic_strain": 4, "limit": 0.4, "initial": 0.02}, "end": 1000}
    found = solved(bar({"yield_stress": "90 + 3000*plastic_strain"}, stress=100, **keys))

    def ductile(d):
        return 4 * (100 / (1 - d) - 90) / 3000

    first = brentq(lambda d: 0.02 + ductile(d) - d, 0, 0.3)
    life = quad(lambda d: (1 - 400 / 3000 / (1 - d) ** 2) * (1 - d) ** 6 / (2e-13 * 100**4.5), first, 0.4)[0]
    assert float(found.rupture_time) == pytest.approx(life, rel=2e-5)
    assert [found.damage[0], found.plastic_damage[-1]] == pytest.approx([first, ductile(0.4)], rel=1e-4)
    share = round(100 * ductile(0.4) / (0.4 - 0.02))
    assert answer(found).endswith(f"; of its damage, {100 - share} % is from creep and {share} % from plastic strain")


@pytest.mark.parametrize("body", ["stress", "axisymmetric", "solid"])
def test_block_follows_the_plain_bar_through_a_loop(body):
    """The closed form of the first two branches, with ductile damage that does not change the effective stress."""
    tables, axis = {"load": {"time": [0, 1, 2], "value": [0, 0.01, -0.01]}}, "z" if body == "solid" else "y"
    top = {"displacement": [None, None, "load(t)"][body != "solid" :]}
    keys = block(body, top=top, plasticity=CHABOCHE, damage={"per_plastic_strain": 5}, tables=tables, time={"end": 2})
    keys["material"] |= ELASTIC
    found = solved(keys).isel(probe=0).sel(time=2, stress_component=2 * axis)
    first = brentq(lambda q: (300 - 500 * np.expm1(-60 * q)) / 2e5 + q - 0.01, 0, 1)

    def stress(q):
        return -800 + (500 - 500 * np.expm1(-60 * first)) * np.exp(-60 * q)

    second = brentq(lambda q: stress(q) / 2e5 + first - q + 0.01, 0, 1)
    total = first + second
    assert [found.probe_plastic_strain, found.probe_plastic_damage] == pytest.approx([total, 5 * total], rel=1e-4)
    assert [found.probe_stress, found.probe_strain] == pytest.approx(
        [(1 - 5 * total) * stress(second), -0.01], rel=1e-4
    )


def test_stress_turns_at_second_order_when_a_stretched_block_is_sheared():
    """Prandtl and Reuss: τ = k tanh(G γ/k)."""
    moved = ["2e-3*x + 2e-3*t*y", "-2e-3*y"]
    keys = {"mesh": geometry("omega0", 1), "material": ELASTIC, "plasticity": {"yield_stress": 200}}
    keys |= {"boundaries": {side: {"displacement": moved} for side in ("left", "right", "top", "bottom")}}
    keys |= {"output": {"probes": {"p": [0.4, 0.3]}}}
    k = 200 / np.sqrt(3)

    def error(level=0, **more):
        found = kachanov.solve(kachanov.load_case(keys | {"time": {"end": 1, "steps": 8}} | more), level)
        return abs(float(found.probe_stress[-1, 0, 3]) / (k * np.tanh(2e5 / 2.6 * 2e-3 / k)) - 1)

    even = [error(level, method={"integrator": "implicit"}, study={"refine": "time"}) for level in (1, 2)]
    assert np.log2(even[0] / even[1]) == pytest.approx(2, abs=0.2)
    assert error() < 1e-3
    assert error(method={"tolerance": 1e-5}) < 3e-5  # the errors of the steps add up


@pytest.mark.parametrize(("mean", "heat", "gain"), [(0.25, 3, 0), (0.5, 3, 1), (0.7, 2, 0.9016)])
def test_bree_strip_ratchets(mean, heat, gain):
    keys = {
        "mesh": rectangle(0, 1, 0.125, 16, 1),
        "material": ELASTIC | {"plane": "stress", "expansion": 1e-5},
        "plasticity": {"yield_stress": 200},
        "tables": {"cycle": {"time": list(range(7)), "value": [0, 1] * 3 + [0]}},
        "temperature": {"value": f"{heat}*200*(x - 0.5)*cycle(t)", "reference": 0},
        "boundaries": {"bottom": {"symmetry": True}, "top": {"flat": True, "force": [0, 200 * mean]}},
        "time": {"end": 6},
        "method": {"tolerance": 1e-2},
        "output": {"probes": {"p": [0.5, 0.125]}},
    }
    moved = solved(keys).probe_displacement.sel(time=[4, 6], probe="p", component="y").values
    assert np.diff(moved)[0] / 0.125 / 1e-3 == pytest.approx(gain, abs=3e-3)


def test_closed_tube_keeps_the_residual_stress_of_a_radial_solver():
    keys = {
        "mesh": rectangle(10, 20, 1, 16, 1),
        "material": ELASTIC | {"plane": "axisymmetric"},
        "plasticity": {"yield_stress": 200},
        "tables": THERE_AND_BACK,
        "boundaries": {
            "bottom": {"symmetry": True},
            "left": {"pressure": "150*load(t)"},
            "top": {"flat": True, "force": [0, "150*load(t)*pi*10^2"]},
        },
        "time": {"end": 2},
        "output": {"probes": {"bore": [10, 0], "outside": [20, 0]}},
    }
    found = solved(keys)
    assert found.probe_displacement.sel(time=[1, 2]).values[:, 0, 0] == pytest.approx([0.02275, 0.00875], abs=2e-5)
    assert found.probe_stress[-1, :, 2].values == pytest.approx([-169.55, 47.9], abs=0.5)


def test_tube_that_yields_and_creeps_lasts_as_a_radial_solver_finds():
    plasticity = {"yield_stress": "110 + 3000*plastic_strain"}
    found = solved(tube(plasticity=plasticity, damage={"limit": 0.5}))
    assert float(found.rupture_time) == pytest.approx(1060.9, rel=1e-3)  # without yielding it is 1067.7
    assert found.plastic_strain_max[-1] == pytest.approx(0.0341, rel=5e-3)


PLATE = """SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 10, 20, 2}; Cylinder(2) = {0, 0, -1, 0, 0, 4, 4};
BooleanDifference{ Volume{1}; Delete; }{ Volume{2}; Delete; }
Field[1] = MathEval; Field[1].F = "0.9 * Min(1 + 0.25 * Sqrt((x - 4)^2 + y^2), 4)"; Background Field = 1;"""


@pytest.mark.parametrize(
    ("part", "traction", "known", "slack"),
    [("bar", 110, [0.02211, 0.00437], 5e-5), ("plate", 135, [0.03957, 0.01694], 2e-4)],
)
def test_notched_parts_move_as_in_calculix(part, traction, known, slack):
    """With 80 steps, on finer meshes. With 20 steps it gives 0.02217 and 0.00443, and 0.03967 and 0.01704."""
    Path("plate.geo").write_text(PLATE)
    mesh, axes = ({"file": "plate.geo"}, "xyz") if part == "plate" else (geometry("grooved-bar", 2), "y")
    keys = {
        "mesh": mesh,
        "material": {"young": 150000, "poisson": 0.3, "plane": "axisymmetric" if part == "bar" else None},
        "plasticity": {"yield_stress": "200 + 5000*plastic_strain"},
        "tables": THERE_AND_BACK,
        "boundaries": {axis: {"where": f"{axis} < 1e-6", "symmetry": True} for axis in axes}
        | {"pulled": {"where": "y > 20 - 1e-6", "pressure": f"-{traction}*load(t)"}},
        "time": {"end": 2},
        "method": {"tolerance": 1e-2},
        "output": {"probes": {"end": [0, 20, 0][: max(len(axes), 2)]}},
    }
    assert solved(keys).probe_displacement.sel(time=[1, 2]).values[:, 0, 1] == pytest.approx(known, abs=slack)


def test_bar_relaxes_from_the_yield_surface_as_an_ode_solver_finds():
    """Creep sees the whole effective stress, and not the back stress."""
    found = solved(bar(strain="0.01", creep=NORTON, end=100))
    flow = brentq(lambda q: (300 - 500 * np.expm1(-60 * q)) / 2e5 + q - 0.01, 0, 1)
    stress = solve_ivp(lambda _, s: -2e5 * 1e-16 * s**5.5, [0, 100], [2e5 * (0.01 - flow)], rtol=1e-10).y[0]
    assert found.stress.values[[0, -1]] == pytest.approx(stress[[0, -1]], rel=2e-5)


def test_shipped_sphere_converges_to_hills_solution():
    case = shipped("plastic-sphere")
    assert case.source.parent == CONFIG / "extended"
    _, findings = analyse(case, runs := [kachanov.solve(case, level) for level in range(case.study.levels)])
    assert findings.rates["displacement_h1"].verdict == "pass"
    assert findings.rates["displacement_h1"].observed > 1.4
    at_bore = runs[-1].plastic_strain[-1].values[np.hypot(*runs[-1].points.values.T) < 10.001]
    assert at_bore == pytest.approx(2 * 0.7 * 200 / 2e5 * (1.5**3 - 1), rel=0.01)  # free pressures leave it 25 % short
