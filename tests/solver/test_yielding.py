"""The return to the yield surface, collapse, and all that a run must do while it yields."""

import signal
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from creep_helpers import NORTON, block, solved, tube
from helpers import CONFIG, geometry, run, solve_command, write_case
from plastic_helpers import CHABOCHE, ELASTIC, YIELDING_WELD, bar, ring

import kachanov
from kachanov.answer import answer
from kachanov.case.level import Level
from kachanov.failures import Interrupted
from kachanov.fem import newton
from kachanov.physics import plasticity
from kachanov.physics.body import PLAIN_BAR, Body
from kachanov.physics.update import Update
from kachanov.problem.material.constitutive import build_material
from kachanov.solver.check.summary import check_case
from kachanov.solver.driver import solve_to_file
from kachanov.solver.results.checkpoint import Checkpoint
from kachanov.verification.refined import analyse_refined

BODIES = {plane: Body.of(plane, 2, strains_freely=True) for plane in ("stress", "strain", "axisymmetric")}
BODIES |= {"solid": Body.of(None, 3), "bar": PLAIN_BAR}
TWO = [{"modulus": 60000, "recovery": 600}, {"modulus": 5000}]
TUBE_COLLAPSE = 400 / np.sqrt(3) * np.log(2)  # 160.08


@pytest.mark.parametrize("body", BODIES)
@pytest.mark.parametrize(
    "laws",
    [
        {"plasticity": {"yield_stress": 150}},
        {"plasticity": {"yield_stress": "150 - 80*(1 - exp(-20*plastic_strain))", "backstresses": TWO}},
        {
            "plasticity": {"yield_stress": "100 + 400*plastic_strain^0.4", "backstresses": TWO},
            "creep": {"rate": "1e-16 * principal^2 * von_mises^3.5 / (1 + 100*plastic_strain)"},
        },
    ],
    ids=["perfect", "softening", "creeping"],
)
def test_return_solves_its_equations_and_has_the_tangent_of_differences(body, laws):
    material, body = build_material(kachanov.load_case(bar(strain=0, **laws)), {}), BODIES[body]
    random = np.random.default_rng(0)
    old = {v.symbol: np.zeros((len(body.identity), 60) if v.is_tensor else 60) for v in material.variables}

    def update(strain):
        at = material.conditions(t=5.0, body=body, elastic_strain=strain, **old)
        return Update(material, at.replace(lam=1.2e5, mu=8e4), 3.0, near=at.replace(elastic_strain=0 * strain))

    with np.errstate(all="ignore"):
        before = update(random.normal(scale=2e-3, size=(len(body.modes), 60))).new  # leaves a back stress elsewhere
        old = {symbol: before[symbol] for symbol in old}
        trial = random.normal(size=(len(body.modes), 60)) * np.geomspace(1e-4, 1e-2, 60)
        found, nudges = update(trial), 1e-8 * np.eye(len(trial))[..., None]
        differences = np.stack([update(trial + h).stress - update(trial - h).stress for h in nudges], axis=1) / 2e-8
        assert found.tangent()[:, :-1] == pytest.approx(differences, abs=1e-4 * 2e5)
    new = found.new
    flow, moved = new["q"] - old["q"], new["plastic_tensor"] - old["plastic_tensor"]
    assert 10 < np.count_nonzero(flow) < 60
    assert plasticity.overstress(new).max() < 1e-11
    assert abs(flow * plasticity.overstress(new)).max() < 1e-13
    assert moved == pytest.approx(flow * plasticity.relative_stress(new) / new["yield_stress"], abs=1e-10)
    inelastic = material.free_strain(new) - material.free_strain(before)
    assert new["elastic_strain"] + inelastic == pytest.approx(trial, abs=1e-11)


@pytest.mark.parametrize("creep", [None, {"rate": "1e-16 * principal^2 * von_mises^3.5"}])
def test_tangent_in_a_mesh_has_the_smooth_volume_too(creep):
    material, random = build_material(kachanov.load_case(bar(strain=0, creep=creep)), {}), np.random.default_rng(0)
    old = {v.symbol: np.zeros((4, 60) if v.is_tensor else 60) for v in material.variables}
    at = material.conditions(t=5.0, body=BODIES["axisymmetric"], lam=1.2e5, mu=8e4, **old)

    def update(unknowns):
        trial = at.replace(elastic_strain=unknowns[:-1])
        return Update(material, trial, 3.0, near=trial, smooth_volume=unknowns[-1])

    unknowns, nudges = random.normal(size=(5, 60)) * np.geomspace(1e-4, 1e-2, 60), 1e-8 * np.eye(5)[..., None]
    with np.errstate(all="ignore"):
        differences = np.stack([update(unknowns + h).stress - update(unknowns - h).stress for h in nudges], axis=1)
        assert update(unknowns).tangent() == pytest.approx(differences / 2e-8, abs=1e-4 * 2e5)
        new = update(unknowns).new
    assert new["elastic_strain"] + material.free_strain(new) == pytest.approx(unknowns[:-1], abs=1e-11)


@pytest.mark.parametrize("size", [5, 2.5])
def test_tube_collapses_at_its_limit_pressure_without_locking(size):
    found = solved(ring("200*t", size))
    assert 200 * float(found.rupture_time) == pytest.approx(TUBE_COLLAPSE, rel=2e-3)
    assert (found.status, found.collapse_cause) == ("collapsed", "load")
    assert found.plastic_strain_max[-1] < 0.2
    assert answer(found).endswith("as the load reaches the most that it can carry")


def test_solid_tube_carries_a_share_of_its_first_load():
    keys = ring(200, mesh=geometry("cylinder-solid", 6))
    keys["boundaries"] = {name: {"symmetry": True} for name in ("x_plane", "y_plane", "ends")}
    keys["boundaries"]["inner"] = {"pressure": 200}
    found = solved(keys)
    assert 200 * float(found.carried_share) == pytest.approx(TUBE_COLLAPSE, rel=5e-3)
    assert (float(found.rupture_time), found.time.values.tolist()) == (0, [0])
    assert answer(found).startswith("collapses under the first load, of which it carries 80.")
    assert float(found.reaction_force.sel(boundary="inner", component="x")[0]) == pytest.approx(
        -float(found.reaction_force.sel(boundary="x_plane", component="x")[0]), rel=1e-3
    )


HEAT = {"temperature": "300 + 150*t", "plasticity": {"yield_stress": "500 - temperature"}}
AGEING = {"variables": {"age": {"rate": 1}}, "plasticity": {"yield_stress": "200 - 125*age"}}
DAMAGE = {"damage": {"rate": 1, "alpha": 0}, "plasticity": {"yield_stress": 160}}


@pytest.mark.parametrize("is_meshed", [False, True])
@pytest.mark.parametrize(
    ("stress", "keys", "life", "cause", "share"),
    [
        ("1000*t", {"plasticity": CHABOCHE}, 0.8, "load", np.nan),
        ("100", HEAT, 2 / 3, "temperature", np.nan),
        ("100", AGEING, 0.8, "softening", np.nan),
        ("100", DAMAGE, 0.375, "damage", np.nan),
        ("100 + 400*(t > 0.35)", {"plasticity": {"yield_stress": 333}}, 0.35, "load", 0.5825),
        ("1000", {"plasticity": {"yield_stress": 333}}, 0, "load", 0.333),
    ],
    ids=["rising", "heated", "aged", "damaged", "jump", "first"],
)
def test_collapse_has_its_time_and_its_cause(is_meshed, stress, keys, life, cause, share):
    meshed = block("stress", top={"pressure": f"-({stress})"}, time={"end": 1}, **keys)
    found = solved(meshed if is_meshed else bar(stress=stress, **keys))
    assert (found.status, found.collapse_cause) == ("collapsed", cause)
    expected = pytest.approx([life, share], rel=1e-3 if is_meshed else 1e-5, nan_ok=True)
    assert [float(found.rupture_time), float(found.carried_share)] == expected
    assert answer(found).startswith("collapses")


def test_ductile_damage_ends_the_rise_of_the_load():
    """(1 - 5 q) (200 + 5000 q) is at most 360."""
    keys = {"plasticity": {"yield_stress": "200 + 5000*plastic_strain"}, "damage": {"per_plastic_strain": 5}}
    assert float(solved(bar(stress="1000*t", **keys)).rupture_time) == pytest.approx(0.36, rel=1e-5)
    meshed = solved(block("axisymmetric", top={"pressure": "-1000*t"}, time={"end": 1}, **keys))
    assert float(meshed.rupture_time) == pytest.approx(0.36, rel=1e-3)
    brittle = solved(bar(stress=340, **keys | {"damage": {"per_plastic_strain": 5, "limit": 0.1}}))
    assert answer(brittle) == "ruptures under the first load, of which it carries 79.41 %"  # 0.9 × 300 of 340


def test_solver_that_fails_is_no_collapse(monkeypatch):
    """Newton's method is made to give up at a pressure of 152, where most of the wall has yielded."""
    solve, slack = newton.Newton.__call__, newton.LOCAL_SLACK

    def give_up_late(self, t, *arguments):
        monkeypatch.setattr(newton, "LOCAL_SLACK", 1e-99 if t > 0.76 else slack)
        return solve(self, t, *arguments)

    monkeypatch.setattr(newton.Newton, "__call__", give_up_late)
    with pytest.raises(kachanov.SolveError, match=r"no equilibrium is found at t = 0\.76"):
        solved(ring("200*t"))


def test_part_that_is_stretched_does_not_collapse_and_unloads_from_far_beyond_yield():
    """The bore is moved by 60 times what first yields it, and back. The limit pressure then acts either way."""
    keys = ring(0, time={"end": 2}, tables={"u": {"time": [0, 1, 2], "value": [0, 0.05, 0]}})
    keys["boundaries"]["inner"] = {"displacement": ["x*u(t)", "y*u(t)"]}
    found = solved(keys)
    pressures = -found.reaction_force.sel(time=[1, 2], boundary="y_axis", component="x").values / 10
    assert found.status == "completed"
    assert abs(pressures) == pytest.approx([TUBE_COLLAPSE] * 2, rel=0.03)
    assert pressures[0] * pressures[1] < 0


def test_flow_is_not_missed_where_two_loads_peak_together_between_their_own_peaks():
    """Neither the strain nor the heat ever turns, but their difference does: t - t² has its top at 1/2."""
    heat = {"temperature": {"value": "1000*t^2", "reference": 0}, "material": {"young": 2e5, "expansion": 1e-5}}
    found = solved(bar({"yield_stress": 400}, strain="0.01*t", end=0.93, **heat))
    assert found.plastic_strain[-1] == pytest.approx(0.0025 - 0.002, abs=1e-5 * 0.0025)


def test_sudden_load_takes_the_path_of_a_ramp():
    def moved(pressure):
        keys = ring(pressure, output={"probes": {"p": [10, 0]}}, method={"tolerance": 1e-3})
        return solved(keys).probe_plastic_strain[-1, 0].item()

    assert [moved(155), moved("155*(t > 0.5)")] == pytest.approx([moved("155*t")] * 2, rel=1e-3)


def test_yield_stress_that_is_never_reached_changes_nothing():
    keys = tube(damage={"limit": 0.5})
    lives = [float(solved(keys | {"plasticity": own}).rupture_time) for own in (None, {"yield_stress": 1e4})]
    assert lives[1] == pytest.approx(lives[0], rel=1e-3)


def test_two_ranks_and_a_resumed_run_agree_with_one(monkeypatch):
    case = kachanov.load_case(write_case(**YIELDING_WELD))
    whole = kachanov.solve(case)
    run(*solve_command(2, "ranks.nc"))
    write = Checkpoint.write

    def stop_halfway(self, saved):
        write(self, saved)
        if saved.t > 10:
            signal.raise_signal(signal.SIGTERM)

    with monkeypatch.context() as patch, pytest.raises(Interrupted):
        patch.setattr(Checkpoint, "write", stop_halfway)
        solve_to_file(Level(case), Path("resumed.nc"), 0)
    saved = Path("resumed.nc.checkpoint").rename("saved.checkpoint")  # as after an upgrade, it must be confirmed
    solve_to_file(Level(case), Path("resumed.nc"), 1e9, resume=saved)
    last = whole.isel(snapshot=-1, time=-1)
    assert last.plastic_strain_max > 1.5 * whole.plastic_strain_max[0] > 0
    for name in ("ranks.nc", "resumed.nc"):
        other = xr.load_dataset(name).isel(snapshot=-1, time=-1)
        for field in ("displacement", "damage", "stress", "H", "plastic_strain", "plastic_damage", "probe_strain"):
            np.testing.assert_allclose(other[field], last[field], atol=1e-3 * float(abs(last[field]).max()))


def test_two_ranks_find_the_collapse():
    write_case(**ring("200*t"), damage=None)
    assert "collapses at 0.80" in run(*solve_command(2)).stdout


@pytest.mark.parametrize(("pressure", "name"), [("200*t", "rupture_time"), (200, "carried_share")])
def test_error_bar_holds_the_limit_pressure(pressure, name):
    found = solved(
        tube(law=None, material=ELASTIC | {"plane": "axisymmetric"}, time={"end": 1}) | limit_study(pressure)
    )
    _, findings = analyse_refined(found)
    bar = findings.error_bars[name]
    assert findings.accuracy.verdict == "pass"
    assert abs(bar.value - TUBE_COLLAPSE / 200) < bar.error_bar < 0.02
    assert " +- " in findings.answer


def test_error_bar_holds_a_ductile_life_along_a_bore():
    """In Hill's sphere q = 2 (1 - ν) (Y/E) ((1 + t/2)³ - 1) there. The damage is too slight to change that."""
    keys = {"exact": None, "damage": {"per_plastic_strain": 1e-3, "limit": 2e-6}, "study": {"accuracy": 0.05}}
    found = kachanov.solve(kachanov.load_case(CONFIG / "extended/plastic-sphere.yaml", set=keys))
    life = 2 * (np.cbrt(1 + 2e-3 / 1.4e-3) - 1)
    assert abs(found.rupture_time - life) < found.rupture_time_error < 0.05 * life


def limit_study(pressure):
    return {
        "mesh": geometry("cylinder-section", 4),
        "plasticity": {"yield_stress": 200},
        "boundaries": {"ends": {"symmetry": True}, "inner": {"pressure": pressure}},
        "method": {"tolerance": 1e-2},
        "output": {},
        "study": {"accuracy": 0.02},
    }


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"plasticity": {"yield_stress": -5}}, r"plasticity.yield_stress: is -5\. Keep it positive"),
        ({"plasticity": {"yield_stress": "900*plastic_strain^0.2"}}, r"yield_stress: is 0 at .* 1e-6"),
        ({"plasticity": {"yield_stress": "200 - 15*x"}}, r"plasticity.yield_stress: is -\S+ at .*x = "),
        (
            {"plasticity": {"yield_stress": "500 - temperature"}, "temperature": "600*t"},
            r"plasticity.yield_stress: is -\S+ at t = 0\.[89]",
        ),
        ({"plasticity": CHABOCHE | {"backstresses": [{"modulus": -1}]}}, r"backstresses.*0.*modulus: is -1\. Make"),
        ({"plasticity": CHABOCHE | {"backstresses": [{"modulus": "15 - x"}]}}, r"backstresses.0.modulus: is -"),
        ({"plasticity": CHABOCHE | {"backstresses": [{"modulus": 1, "recovery": -1}]}}, r"recovery: is -1"),
        ({"plasticity": {"backstresses": []}}, "plasticity: give yield_stress"),
        ({"plasticity": {"yield_stress": "200 - hydrostatic"}}, "unknown name 'hydrostatic'"),
        ({"damage": {"per_plastic_strain": -1}}, "damage.per_plastic_strain: is -1. A negative one would heal"),
        ({"damage": {"per_plastic_strain": 1, "exponent": 3}}, "damage: give either coefficient or rate"),
        ({"damage": {"per_plastic_strain": 1}, "plasticity": None}, "per_plastic_strain: nothing yields"),
        ({"creep": {"rate": "plastic_strain"}, "plasticity": None}, "creep.rate: uses plastic_strain, but nothing"),
        ({"variables": {"plastic_strain": {"rate": 1}}}, "variables.plastic_strain: this is also a name in the res"),
        ({"method": {"degree": 1}}, "method.degree: linear cells lock"),
        ({"method": {"integrator": "heun"}}, "method.integrator: explicit steps cannot follow"),
        (
            {"tables": {"a": {"plastic_strain": [0, 1], "value": [1, 2]}}, "plasticity": {"yield_stress": "a(t)"}},
            r"Write a\(plastic_strain\)",
        ),
    ],
)
def test_bad_plasticity_is_refused_before_the_solve(keys, message):
    with pytest.raises(kachanov.InputError, match=message):
        check_case(kachanov.load_case(write_case(**{"damage": None} | ring(50) | keys)))


def test_names_of_earlier_cases_win():
    own = solved(bar(None, stress=1, variables={"plastic_strain": {"rate": 2}, "carried_share": {"rate": 3}}))
    assert [own.plastic_strain[-1], own.carried_share[-1]] == pytest.approx([2, 3])
    assert answer(own).startswith("no rupture")
    found = solved(bar({"yield_stress": "100*plastic_strain"}, strain="0.01*t", parameters={"plastic_strain": 3}))
    assert found.stress[-1] == pytest.approx(300)


def test_check_says_where_a_material_yields():
    lines = check_case(kachanov.load_case(ring(50, plasticity=CHABOCHE, creep=NORTON)))
    assert f"a plain bar yields at 300, and carries {300 - 500 * np.expm1(-0.6):.5g} after 1% of plastic" in lines


def test_creep_under_a_stress_that_would_yield_gets_a_note():
    assert "add `plasticity`" in solved(block("stress", top={"pressure": -400}, creep=NORTON, time={"end": 1})).notes
    assert not solved(block("stress", top={"pressure": -100}, creep=NORTON, time={"end": 1})).notes
