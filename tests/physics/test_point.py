"""A material as a plain bar, against closed forms."""

import re

import numpy as np
import pytest
from creep_helpers import NORTON, STEEL, solved, tube
from scipy.integrate import quad
from scipy.special import expi

import kachanov
from kachanov import InputError
from kachanov.problem.loading.schedule import Schedule
from kachanov.solver.analysis.trajectory import Trajectory
from kachanov.solver.check.summary import check_case
from kachanov.solver.models.material_point import PlainBars

YOUNG = 2e5


def bar(end, stress=None, strain=None, **keys):
    load = {"stress": stress} if strain is None else {"strain": strain}
    return {"point": load, "material": {"young": YOUNG}, "time": {"end": end}} | keys


def life(stress, B=2e-13, chi=4.5, phi=6, m=0, **_):
    return ((m + 1) / ((phi + 1) * B * stress**chi)) ** (1 / (m + 1))


def creep_strain(t, stress, law):
    m, k, rupture = law.get("m", 0), 1 - law["n"] / (law["phi"] + 1), life(stress, **law)
    return (
        law["A"] * stress ** law["n"] * rupture ** (m + 1) * (1 - (1 - (t / rupture) ** (m + 1)) ** k) / ((m + 1) * k)
    )


@pytest.mark.parametrize("changes", [{}, {"m": -0.5}, {"m": -0.9}, {"n": 15, "A": 1e-36, "phi": 20}], ids=str)
def test_kachanov_rabotnov(changes):
    law = STEEL | changes
    run = solved(bar(2 * life(100, **law), 100, law=law))
    assert run.rupture_time == pytest.approx(life(100, **law), rel=3e-5)
    early = run.isel(time=run.time < 0.9 * run.rupture_time)
    np.testing.assert_allclose(early.creep_strain, creep_strain(early.time, 100, law), rtol=1e-4, atol=1e-8)
    np.testing.assert_allclose(run.strain - run.creep_strain, 100 / YOUNG / (1 - run.damage), rtol=1e-6)
    assert (np.diff(run.time) > 0).all() and run.time[-1] < run.rupture_time and run.status == "ruptured"


def test_phi_far_below_chi():
    """With phi = 1, (1 - d)² falls evenly, and the limit ends the life early by its square."""
    run = solved(bar(1e5, 100, law=STEEL | {"phi": 1, "n": 1.5}))
    assert run.rupture_time == pytest.approx(life(100, phi=1) * (1 - 1e-6), rel=1e-5)


def test_liu_murakami():
    """1 - exp(-q d) grows evenly."""
    law = {"form": "liu-murakami", "A": 1e-16, "n": 5.5, "B": 1.4e-12, "chi": 4.5, "q": 4}
    run, pace = solved(bar(1e4, 100, law=law, output={"snapshots": [500]})), 1.4e-12 * 100**4.5 * (1 - np.exp(-4))
    assert run.rupture_time == pytest.approx((1 - np.exp(-4 * 0.999)) / pace, rel=1e-5)
    softened = quad(lambda t: np.exp(13 * (-np.log1p(-pace * t) / 4) ** 1.5 / np.pi / (1 + 3 / 5.5) ** 0.5), 0, 500)
    assert run.creep_strain.sel(time=500) == pytest.approx(1e-16 * 100**5.5 * softened[0], rel=1e-5)


@pytest.mark.parametrize(
    ("load", "end", "m", "hardening", "name", "value"),
    [
        ({"stress": "where(t < 100, 200, 250)"}, 200, -0.5, "time", "creep_strain", 0.22641),
        ({"stress": "where(t < 100, 200, 250)"}, 200, -0.5, "strain", "creep_strain", 0.32114),
        ({"strain": 1e-3}, 1000, 0, "time", "stress", 14.142),
        ({"strain": 1e-3}, 1000, -0.5, "time", "stress", 33.530),
        ({"strain": 1e-3}, 1000, -0.5, "strain", "stress", 45.562),
        ({"stress": "where(t < 100, 0, 200)"}, 200, -0.8, "strain", "creep_strain", 0.01 * 100**0.2),
    ],
)
def test_hardening_after_nafems(load, end, m, hardening, name, value):
    """p = 3.125e-14 σ⁵ t^(m + 1) under a constant stress."""
    creep = {"coefficient": 3.125e-14 * (m + 1), "exponent": 5, "time_exponent": m, "hardening": hardening}
    assert solved(bar(end, **load, creep=creep))[name][-1] == pytest.approx(value, rel=5e-5)


def test_constant_strain_rate_to_500_elastic_strains():
    run = solved(bar(1000, strain="5e-4*t", creep={"coefficient": 5e-4 / 200**15, "exponent": 15}))
    assert run.stress[-1] == pytest.approx(200, rel=1e-5) and run.stress.max() < 200.1
    assert len(run.time) < 1000  # 7,500 relaxation times have passed


def test_sinh_law_and_ductility():
    keys = {"creep": {"rate": "1e-6*sinh(von_mises*(1 - d)/30)"}, "damage": {"rate": "creep_rate/0.04", "alpha": 0}}
    assert solved(bar(1e5, 90, **keys)).rupture_time == pytest.approx(0.999 * 0.04 / (1e-6 * np.sinh(3)), rel=1e-6)


def test_triaxiality_is_harmless_before_the_load_comes():
    damage = {"rate": "creep_rate / (0.04*exp(0.5 - 1.5*hydrostatic/von_mises))", "alpha": 0}
    run = solved(bar(1e4, "100*(t > 5)", creep=NORTON, damage=damage))
    assert run.rupture_time == pytest.approx(5 + 0.04 / 6.5 / 1e-5, rel=1e-5)


def test_compression_creeps_backwards_and_accumulates():
    run = solved(bar(48, "where(mod(t, 24) < 8, 100, -100)", creep=NORTON))
    rate = 1e-16 * 100**5.5
    assert run.creep_strain[-1] == pytest.approx(48 * rate, rel=1e-7)
    assert run.strain.sel(time=47, method="nearest") + 100 / YOUNG == pytest.approx(
        (float(run.time.sel(time=47, method="nearest")) - 32) * -rate, rel=1e-6
    )


def test_constants_follow_a_temperature_that_rises():
    """∫ exp(-Q/T) dT = T exp(-Q/T) + Q Ei(-Q/T)."""
    keys = {
        "material": {"young": "3e5 - 150*temperature", "expansion": "1e-5 + 1e-8*temperature"},
        "temperature": {"value": "800 + t", "reference": 300},
        "creep": {"coefficient": "exp(-15000/temperature)", "exponent": 1},
    }
    run = solved(bar(100, 50, **keys))
    first, last = (T * np.exp(-15000 / T) + 15000 * expi(-15000 / T) for T in (800, 900))
    assert run.strain[-1] == pytest.approx(50 / 165000 + 1.9e-5 * 600 + 50 * (last - first), rel=1e-6)


def test_batch_steps_each_member_by_itself_and_repeats_its_steps():
    case = kachanov.load_case(bar(1e6, "s", parameters={"s": 1, "b": -13}, law=STEEL | {"B": "2*10^b"}))
    stress, power = np.array([60, 100, 150, 1e80]), np.array([0, -0.3, -0.6, 0])
    varied, pace, stops = (
        {"parameters.s": stress, "law.m": power},
        np.array([1, 1, 2, 1]),
        Schedule(np.array([0, 1e12])),
    )
    path = Trajectory(PlainBars(case, varied, pace), stops, 1e-6)
    lives = life(stress[:3], 2e-13 * pace[:3], m=power[:3])
    assert path.life[:3] == pytest.approx(lives, rel=2e-5) and path.failed.tolist() == [False] * 3 + [True]
    half = path.model.readings(path.states(lives / 2, np.arange(3)))["damage"]
    assert half == pytest.approx(1 - (1 - 0.5 ** (power[:3] + 1)) ** (1 / 7), rel=2e-5)
    nudged = PlainBars(case, varied | {"parameters.b": np.full(4, -13 + 1e-7)}, pace)
    slopes = np.log10(Trajectory(nudged, stops, 1e-6, plan=path.plan).life / path.life)[:3] / 1e-7
    assert slopes == pytest.approx(-1 / (power[:3] + 1), rel=1e-3)


@pytest.mark.parametrize("is_meshed", [False, True])
def test_check_tells_what_the_law_means(is_meshed):
    text = check_case(kachanov.load_case(tube() if is_meshed else bar(100, 80, law=STEEL)))
    found = re.search(r"at a stress of 80: life (\S+), least creep rate (\S+), creep strain at rupture (\S+)", text)
    at_limit = creep_strain(life(80), 80, STEEL) * (1 - 1e-3**1.5)
    assert list(map(float, found.groups())) == pytest.approx([life(80), 1e-16 * 80**5.5, at_limit], rel=1e-3)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"law": STEEL, "creep": NORTON}, "creep: `law` gives the creep rate too"),
        ({"law": STEEL, "damage": {"alpha": 2}}, "damage.alpha: `law` gives the damage rate"),
        ({"law": STEEL | {"q": 3}}, "law: kachanov-rabotnov takes A, n, B, chi, phi"),
        ({"law": STEEL | {"alpha": 4}}, "law.alpha: is 4. It is the weight"),
        ({"law": STEEL | {"m": -1}}, "law.m: is -1. Keep it from -0.97 to 0"),
        ({"creep": {"coefficient": 1e-16}}, "creep: give either coefficient and exponent, or rate"),
        ({"creep": {"rate": "1e-9*von_mises", "hardening": "strain"}}, "creep.hardening: belongs to the power law"),
        ({"creep": {"rate": "1e-3 - 1e-4*von_mises"}}, "creep.rate: .*negative creep rate"),
        ({"creep": {"rate": "1e-3/t"}}, "creep.rate: is infinite at t = 0"),
        ({"point": {"strain": 1e-3}, "creep": {"rate": "1e-9*exp(von_mises/9)"}}, "creep.rate: is 1e-09 at stress = 0"),
        ({"damage": {"rate": "creep_rate"}}, "damage.rate: uses creep_rate, but nothing creeps"),
        ({"creep": NORTON | {"coefficient": "exp(-1/temperature)"}}, "creep.coefficient: uses the temperature"),
        ({"material": {"young": 1, "expansion": 1e-5}, "temperature": 5}, "temperature.reference: missing"),
        ({"material": {"young": "1e3 - temperature"}, "temperature": "20*t"}, "material.young: is .* temperature = "),
        ({"boundaries": {"top": {"symmetry": True}}}, "boundaries: a `point` is a plain bar"),
        ({"point": {"stress": "x"}}, "point.stress: a `point` is a plain bar"),
        ({"point": None}, "mesh: missing"),
    ],
)
def test_refused(keys, message):
    with pytest.raises(InputError, match=message):
        solved(bar(100, 100) | {"material": {"young": YOUNG, "poisson": 0.3}} | keys)


def test_creep_without_bound_is_followed_and_warned_of():
    """A Maxwell body that is pulled evenly settles at the stress that creeps as fast, in 10⁻⁸ of this time."""
    run = solved(bar(1e6, strain="t", creep={"coefficient": 1e-3, "exponent": 1}))
    assert run.stress[-1] == pytest.approx(1e3, rel=1e-4)
    assert "strain reaches" in run.warnings + run.notes
