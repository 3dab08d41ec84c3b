"""A case's own `variables`, against closed forms and SciPy's solution of the same equations."""

import numpy as np
import pytest
from creep_helpers import ELASTIC, NORTON, block, solved, tube
from helpers import geometry
from scipy.integrate import solve_ivp

# Hayhurst's law with primary hardening H, ageing phi and cavitation d
HAYHURST = {
    "creep": {"rate": "2e-9 * sinh(0.09 * von_mises * (1 - H) / (1 - phi))"},
    "variables": {
        "H": {"rate": "1.2e4/((1 - d)*von_mises) * (1 - H/0.35) * creep_rate"},
        "phi": {"rate": "1e-4 * (1 - phi)^4 / 3"},
    },
    "damage": {"rate": "2.5 * creep_rate", "alpha": 0, "limit": 0.3},
    "time": {"end": 20000},
}
# Code_Aster's SSNV183, in seconds
SSNV183 = {
    "creep": {"rate": "r_rate / (1 - d)"},
    "variables": {"r": {"rate": "(von_mises / (2110 * r^(1/9)))^12", "initial": 1e-12}},
    "damage": {"rate": "((1 - d) * von_mises / 3191)^6.3", "alpha": 14},
}


def under_stress(body, stress, **keys):
    if body == "point":
        return solved({"point": {"stress": stress}, "material": ELASTIC} | keys)
    return solved(block(body, top={"traction": [0, 0, stress] if body == "solid" else [0, stress]}, **keys))


def last(run, name):
    return float(run[name][-1] if run.body == "point" else run[f"probe_{name}"][-1, 0])


@pytest.mark.parametrize(
    ("body", "method", "stress", "life"),
    [
        ("point", {}, 120, 9693.23),
        ("point", {}, 150, 2794.37),
        ("point", {"integrator": "implicit", "tolerance": 1e-5}, 120, 9693.23),
        ("axisymmetric", {"tolerance": 1e-5}, 150, 2794.37),
        ("axisymmetric", {"integrator": "implicit"}, 150, 2794.37),
    ],
    ids=str,
)
def test_life_under_hardening_ageing_and_cavitation(body, method, stress, life):
    run = under_stress(body, stress, **HAYHURST, method=method)
    assert run.rupture_time == pytest.approx(life, rel=1e-4)


@pytest.mark.parametrize("body", ["point", "stress"])
def test_state_under_hardening_ageing_and_cavitation(body):
    """Ageing has the closed form (1 - φ)⁻³ = 1 + K t."""
    run = under_stress(body, 120, **HAYHURST | {"time": {"end": 1000}})
    found = [last(run, name) for name in ("creep_strain", "H", "phi")]
    assert found == pytest.approx([0.00610686, 0.288863, 1 - 1.1 ** (-1 / 3)], rel=1e-4)


@pytest.mark.parametrize("body", ["point", "stress"])
def test_a_creep_rate_from_a_variable_that_starts_at_nearly_zero(body):
    run = under_stress(body, 200, **SSNV183, time={"end": 2.5e6}, method={"tolerance": 1e-6})
    assert [last(run, "damage"), last(run, "r")] == pytest.approx([0.266018, 6.99749e-3], rel=1e-4)
    assert under_stress(body, 200, **SSNV183, time={"end": 3e6}).rupture_time == pytest.approx(2524403, rel=1e-4)


@pytest.mark.parametrize("body", ["point", "solid"])
def test_variables_may_fall_below_zero_and_bear_the_names_of_our_own_symbols(body):
    """An oscillator."""
    variables = {"p": {"rate": "mu", "initial": 1}, "mu": {"rate": "-p"}, "stress_sum": {"rate": "p_rate - mu_rate"}}
    run = under_stress(body, 100, variables=variables, time={"end": 4})
    expected = [np.cos(4), -np.sin(4), np.cos(4) - 1 + np.sin(4)]
    assert [last(run, name) for name in variables] == pytest.approx(expected, rel=1e-4)
    assert body == "point" or run.p_max[-1] == pytest.approx(np.cos(4), rel=1e-4)


def test_a_variable_that_follows_its_target_quickly():
    """a′ = k (t - a) lags by 1/k."""
    run = under_stress("point", 100, variables={"a": {"rate": "1e4 * (t - a)"}}, time={"end": 10})
    assert 10 - last(run, "a") == pytest.approx(1e-4, rel=1e-2) and run.sizes["time"] < 5000


@pytest.mark.parametrize("method", [{}, {"integrator": "rk4", "degree": 1}], ids=str)
def test_damage_follows_a_variable_without_creep(method):
    """In plane strain σ_eq = σ √(1 - ν + ν²). With a′ = σ_eq from 50 and d′ = c a, d = c (50 t + σ_eq t²/2)."""
    keys = {
        "variables": {"a": {"rate": "(1 - d) * von_mises", "initial": 50}},
        "damage": {"rate": "1e-3 * a", "alpha": 0},
        "time": {"end": 2, "steps": 4},
    }
    run, equivalent = under_stress("strain", 100, **keys, method=method), 100 * np.sqrt(0.79)
    np.testing.assert_allclose(run.a[-1], 50 + 2 * equivalent, rtol=1e-5)
    np.testing.assert_allclose(run.damage[-1], 1e-3 * (100 + 2 * equivalent), rtol=1e-5)


def test_a_law_in_pascals_may_divide_by_a_stress_that_starts_from_zero():
    """With h = A σ², H′ = k h/σ and σ = s t, H = k A s t²/2."""
    keys = {"creep": {"rate": "1e-20 * von_mises^2"}, "variables": {"H": {"rate": "1e10/von_mises * creep_rate"}}}
    run = under_stress("point", "1e8*t", **keys, material={"young": 2e11}, time={"end": 1})
    assert last(run, "H") == pytest.approx(5e-3, rel=1e-5)


def test_a_scale_keeps_steps_from_following_round_off():
    """Under compression the largest principal stress is zero."""
    variables = {"a": {"rate": "max(principal, 0)", "scale": 1}}
    run = under_stress("stress", -100, variables=variables, creep=NORTON, time={"end": 100})
    assert last(run, "a") == pytest.approx(0, abs=1e-3) and run.sizes["time"] < 100


def test_relaxation_under_a_held_strain_with_recovery():
    keys = {
        "creep": {"rate": "1e-16 * (von_mises / (1 + R))^5.5"},
        "variables": {"R": {"rate": "800*creep_rate - 0.01*R"}},
    }
    run = solved({"point": {"strain": 2e-3}, "material": ELASTIC, "time": {"end": 300}} | keys)

    def rates(_, state):
        creep = 1e-16 * (state[0] / (1 + state[1])) ** 5.5
        return [-150000 * creep, 800 * creep - 0.01 * state[1]]

    expected = solve_ivp(rates, (0, 300), [300, 0], method="Radau", rtol=1e-10, atol=1e-12).y[:, -1]
    assert [last(run, "stress"), last(run, "R")] == pytest.approx(expected, rel=1e-4)


def test_a_variable_that_copies_the_creep_strain_gives_the_same_tube():
    """The stress is far from uniform, and both creep and damage look at the variable."""

    def run(p, **keys):
        creep = {"rate": f"1e-16 * von_mises^5.5 * (1 + 50*{p})"}
        damage = {"rate": f"0.02 * {p}", "alpha": 0}
        return solved(tube(law=None, creep=creep, damage=damage, time={"end": 500}, **keys))

    own, built_in = run("e", variables={"e": {"rate": "creep_rate"}}), run("creep_strain")
    for name, same in {"e": "creep_strain", "damage": "damage", "stress": "stress"}.items():
        np.testing.assert_allclose(own[name][-1], built_in[same][-1], atol=5e-4 * abs(built_in[same][-1]).max())


@pytest.mark.parametrize("is_by_variable", [True, False])
def test_each_region_has_its_own_rate_and_start(is_by_variable):
    """Only in the soft layer does damage look at the variable: a = -2 - t there, so d = (2 t + t²/2) / 100."""
    own = {"rate": -1, "initial": -2}
    general = {"rate": "temperature/100", "initial": "x"}
    variables = {"a": general, "regions": {"soft": {"a": own}}}
    if is_by_variable:
        variables = {"a": general | {"regions": {"soft": own}}}
    keys = {
        "mesh": geometry("layers", 0.5),
        "temperature": "300 + 100*t",
        "variables": variables,
        "damage": {"coefficient": 0, "alpha": 0, "regions": {"soft": {"rate": "-a/100"}}},
        "time": {"end": 2},
    }
    run = solved({"material": ELASTIC, "boundaries": {"bottom": {"displacement": [0, 0]}}} | keys)
    others = run.region != "soft"
    assert run.region_a_max[-1].sel(region="soft") == pytest.approx(-4, rel=1e-5)
    assert run.region_a_max[-1][others].values == pytest.approx(1 + 8, rel=1e-5)
    assert run.region_damage_max[-1].sel(region="soft") == pytest.approx(0.06, rel=1e-5)
    assert (run.region_damage_max[-1][others] == 0).all()
