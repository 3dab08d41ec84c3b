"""Implicit steps: their tableau, the material's tangent, their choice, and what they share with explicit ones."""

import numpy as np
import pytest
import xarray as xr
from creep_helpers import ELASTIC, HARDENING_WELD, NORTON, STEEL, block, solved, tube
from helpers import CONFIG, geometry, run, solve_command, write_case

import kachanov
from kachanov.accuracy.error_bars import with_steps
from kachanov.physics.body import Body
from kachanov.physics.update import Update
from kachanov.problem.material.constitutive import build_material
from kachanov.solver.stepping import schemes
from kachanov.verification.findings import Estimate

IMPLICIT = {"integrator": "implicit"}
P91 = {"form": "liu-murakami", "A": 1.47e-29, "n": 10.147, "B": 2.73e-30, "chi": 10.949, "q": 6.35, "alpha": 0.47845}
BODIES = {"stress": 2, "strain": 2, "axisymmetric": 2, None: 3}


def test_tableau_has_order_three():
    weights, fractions = np.array(schemes.WEIGHTS), np.array([0, *(row[0] for row in schemes.ADDITIVE[:3])])
    explicit, implicit = np.zeros((4, 4)), np.zeros((4, 4))
    for number, (_, first, second) in enumerate(schemes.ADDITIVE[:3], 1):
        explicit[number, :number], implicit[number, : number + 1] = first, second
    assert [weights @ fractions**power for power in range(3)] == pytest.approx([1, 1 / 2, 1 / 3], abs=1e-14)
    for matrix in (explicit, implicit):
        assert matrix.sum(axis=1) == pytest.approx(fractions, abs=1e-14)
        assert weights @ matrix @ fractions == pytest.approx(1 / 6, abs=1e-14)
    implicit[-1] = schemes.ADDITIVE[-1][2]
    assert np.linalg.solve(np.eye(4) + 1e9 * implicit, np.ones(4))[-1] == pytest.approx(0, abs=1e-8)  # L-stable


@pytest.mark.parametrize("plane", BODIES)
@pytest.mark.parametrize(
    "laws",
    [
        {"law": P91 | {"A": 1e-25}},
        {"creep": NORTON | {"time_exponent": -0.5, "hardening": "strain"}},
        {"creep": {"rate": "1e-2 * max(von_mises - 130, 0)"}},
        {
            "creep": {"rate": "1e-7 * sinh(von_mises*(1 - H)/20)"},
            "variables": {"H": {"rate": "900*(0.3 - H)*creep_rate"}},
        },
    ],
    ids=["triaxial", "hardening", "threshold", "variable"],
)
def test_update_solves_its_equations_and_has_the_tangent_of_differences(plane, laws):
    material = build_material(kachanov.load_case(block("stress", top={"pressure": 1}, time={"end": 1}, **laws)), {})
    body, dt, random = Body.of(plane, BODIES[plane], strains_freely=True), 30.0, np.random.default_rng(0)
    trial = random.normal(scale=1.5e-3, size=(len(body.modes), 40))
    old = {
        v.symbol: np.zeros((len(body.identity), 40)) if v.is_tensor else np.full(40, 0.02) for v in material.variables
    }

    def update(strain):
        at = material.conditions(t=5.0, body=body, elastic_strain=strain, **old)
        return Update(material, at, dt, near=at.replace(elastic_strain=0 * strain))

    with np.errstate(all="ignore"):
        found = update(trial)
        nudges = 1e-8 * np.eye(len(trial))[..., None]
        differences = np.stack([update(trial + h).stress - update(trial - h).stress for h in nudges], axis=1) / 2e-8
        assert found.tangent()[:, :-1] == pytest.approx(differences, abs=1e-4 * abs(differences).max())
    new = found.new
    assert new["elastic_strain"] + body.modes_of(new["creep_tensor"]) == pytest.approx(trial, abs=1e-15)
    assert abs(new["creep_tensor"]).max() > 1e-4
    for variable in (variable for variable in material.variables if variable.place == "points"):
        change = new[variable.symbol] - old[variable.symbol]
        assert change == pytest.approx(dt * variable.rate(new), abs=1e-4 * abs(change).max())


def test_adaptive_steps_turn_implicit_where_that_pays():
    """A Maxwell body that relaxes within 10⁻⁶ follows σ = 100 sin t. Explicit steps would take 50,000 solves."""
    top = {"displacement": [None, "1e-3*(1 - cos(t))"]}
    found = solved(block("axisymmetric", top=top, creep={"coefficient": 1e-5, "exponent": 1}, time={"end": 6}) | {
        "material": {"young": 1e11, "poisson": 0.3, "plane": "axisymmetric"}
    })  # fmt: skip
    stress = found.probe_stress.sel(probe="p", stress_component="yy")
    np.testing.assert_allclose(stress, 100 * np.sin(found.time), atol=0.3)
    assert found.equilibrium_solves < 3000


@pytest.mark.parametrize("support", [{"robin": {"beta": 1e5}}, {"traction": [0, -100]}], ids=["springs", "free"])
def test_forces_balance_without_a_held_boundary(support):
    keys = {
        "mesh": geometry("omega0", 0.5),
        "material": ELASTIC | {"plane": "strain"},
        "creep": NORTON,
        "boundaries": {"bottom": support, "top": {"traction": [0, 100]}},
        "time": {"end": 3000},
    }
    implicit = solved(keys | {"method": IMPLICIT})
    np.testing.assert_allclose(implicit.reaction_force.sel(boundary="bottom", component="y"), -100, rtol=1e-5)
    if "robin" in support:
        np.testing.assert_allclose(
            implicit.boundary_displacement.sel(boundary="bottom", component="y"), 1e-3, rtol=1e-5
        )
    else:
        assert implicit.stress[-1].sel(stress_component="zz").values == pytest.approx(50, rel=1e-2)


def test_two_ranks_give_the_same_run():
    write_case(**HARDENING_WELD | {"method": IMPLICIT})
    for ranks in (1, 2):
        run(*solve_command(ranks, f"{ranks}.nc"))
    one, two = (xr.load_dataset(f"{ranks}.nc").isel(snapshot=-1, time=-1) for ranks in (1, 2))
    assert two.ranks == 2
    for name in ("displacement", "damage", "stress", "H", "reaction_force"):
        np.testing.assert_allclose(two[name], one[name], atol=1e-4 * float(abs(one[name]).max()))


def test_plain_bar_and_steep_threshold():
    """Above the threshold, σ - 130 = (rate/K) (1 - exp(-E K (t - t₀)))."""
    keys = {"point": {"strain": "1e-3*t"}, "material": {"young": 130000}, "time": {"end": 10}}
    found = solved(keys | {"creep": {"rate": "max(von_mises - 130, 0)"}})
    assert found.stress[-1] - 130 == pytest.approx(1e-3, rel=1e-2)
    assert found.creep_strain[-1] == pytest.approx(9e-3, rel=1e-5)


@pytest.mark.parametrize("fluidity", [1e-2, 1])
def test_sphere_that_creeps_at_once_above_a_threshold_is_perfectly_plastic(fluidity):
    """Hill's solution, for a plastic zone out to the radius 15. Explicit steps would follow each point's yield."""
    pressure = 2 * 200 * np.log(1.5) + 2 * 200 / 3 * (1 - 0.75**3)
    boundaries = {"x_axis": {"symmetry": True}, "inner": {"pressure": f"{pressure}*min(t/10, 1)"}}
    creep = {"rate": f"{fluidity} * max(von_mises - 200, 0)"}
    keys = {"mesh": geometry("cylinder", 3), "law": None, "creep": creep, "boundaries": boundaries}
    keys["output"] = {"probes": {"outside": [20, 0]}}
    found = solved(tube(**keys, time={"end": 20}, method={"tolerance": 1e-3}))
    outside = found.probe_displacement[-1].sel(probe="outside", component="x")
    assert outside == pytest.approx(200 * 0.7 * 15**3 / (150000 * 20**2), rel=5e-3)
    assert found.equilibrium_solves < 600


def test_life_of_a_bar_whose_load_jumps():
    """Each stress uses its share of the life, which is 714.286 (σ/100)^-4.5."""
    keys = {"point": {"stress": "where(t < 300, 100, 120)"}, "material": ELASTIC, "law": STEEL, "time": {"end": 900}}
    assert solved(keys | {"method": IMPLICIT}).rupture_time == pytest.approx(
        300 + (5000 / 7 - 300) / 1.2**4.5, rel=2e-5
    )


def test_unstable_law_runs_to_the_limit_and_says_so():
    """The middle of the notch snaps, point by point. A rupture must not be taken from a step that has blown up."""
    changes = {"study": None, "law": P91, "damage.limit": 0.99, "boundaries.end.traction": [0, 120], "time.end": 1e5}
    case = CONFIG / "examples" / "creep-notched-bar.yaml"
    rough, fine = (
        kachanov.solve(kachanov.load_case(case, set=changes | {"mesh.size": 4, "method.tolerance": tolerance}))
        for tolerance in (1e-3, 1e-4)
    )
    for found in (rough, fine):
        assert found.damage_max[-1] == pytest.approx(0.99, abs=2e-3)
        assert "the law is unstable" in found.warnings and 0 < found.unstable_from < found.rupture_time
    assert rough.rupture_time == pytest.approx(float(fine.rupture_time), rel=0.02)


def test_steps_keep_their_error_control_under_an_unstable_law_without_damage():
    """The law creeps faster as the stress falls. First-order steps err by about the root of their tolerance."""
    keys = {"creep": {"rate": "1e-4 * von_mises * exp(-von_mises/50)"}, "variables": {"a": {"rate": "t^3"}}}
    found = solved(block("axisymmetric", top={"traction": [0, 100]}, time={"end": 6}, **keys))
    assert found.unstable_from < 5
    assert found.a_max[-1] == pytest.approx(6**4 / 4, rel=1e-2)


def test_error_bar_allows_for_first_order_steps_even_if_two_runs_agree():
    case = kachanov.load_case(tube(method={"tolerance": 1e-4}))
    of_mesh = Estimate(500, "converging", error_bar=1)
    bars = [with_steps(case, of_mesh, 500, 0, xr.Dataset({"unstable_from": t}), 1).error_bar for t in (np.nan, 400)]
    assert bars == pytest.approx([1.05, 6])
