"""Tables that repeat, and jumps over cycles."""

import json

import numpy as np
import pytest
import xarray as xr
from creep_helpers import STEEL, solved
from plastic_helpers import CHABOCHE, ELASTIC, bar, rectangle
from service_helpers import DAILY, header

import kachanov
from kachanov.accuracy.error_bars import with_steps
from kachanov.solver.progress import expected_life
from kachanov.verification.findings import Estimate

SHARE = (15 + 2 / 5.5) / 24  # of the time at full load, for damage that goes as its power 4.5
LIFE = 1 / (7 * 2e-13 * 40**4.5)  # of the steel at 40


def daily(stress="40*day(t)", end=1e6, period=24, **keys):
    keys |= {"point": {"stress": stress}, "material": {"young": 1.5e5}, "law": STEEL, "tables": {"day": DAILY}}
    return keys | {"time": {"end": end, "period": period}}


def stepped(keys):
    return solved(keys | {"time": {"end": keys["time"]["end"]}})


def test_table_repeats_without_a_period_of_the_case():
    found = stepped(daily(end=100))
    assert found.stress.values == pytest.approx(40 * np.interp(found.time % 24, DAILY["time"], DAILY["value"]))


def test_life_of_a_bar_in_few_cycles_and_its_history():
    found = solved(daily())
    assert found.rupture_time == pytest.approx(LIFE / SHARE, abs=8)  # it breaks under load
    assert found.rupture_cycles == found.rupture_time / 24 and len(np.unique(found.cycle)) < 300
    loads = 40 * np.interp(found.time % 24, DAILY["time"], DAILY["value"])
    assert found.stress.values == pytest.approx(loads, abs=1e-6)
    starts = found.where((found.time % 24 == 0) & (found.time < 0.9 * found.rupture_time), drop=True)
    assert starts.damage.values == pytest.approx(1 - (1 - SHARE * starts.time.values / LIFE) ** (1 / 7), rel=2e-5)
    assert found.jumped.values.tolist() == (np.diff(found.time, prepend=0) > 23).tolist()


@pytest.mark.parametrize(
    ("stress", "life"),
    [
        ("where(t < 20000, 40, 40*day(t))", 20000 + (LIFE - 20000) / SHARE),
        ("where(t < 24000, 40*day(t), 40)", 24000 + LIFE - 24000 * SHARE),
        ("where(t < 24000, 40, 50)*day(t)", 24000 + (LIFE / SHARE - 24000) / 1.25**4.5),
        ("where(mod(t, 24) < 8, 40, 0)", 3 * LIFE),
    ],
    ids=["steady years first", "steady years last", "change of duty", "formula"],
)
def test_duties(stress, life):
    found = solved(daily(stress, 140000, method={"tolerance": 1e-4}))
    assert abs(found.rupture_time - life) < 16 + 2 * found.jump_error < 1e-3 * life  # it breaks under load
    assert len(np.unique(found.cycle[found.jumped == 1])) < 300


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"time": {"end": 1e3, "period": 25}}, "time.period: point.stress does not repeat after 25, but after 24"),
        ({"time": {"end": 1e3, "period": 1e-9}}, "time.period: fits 1e.12 times into time.end"),
        ({"point": {"stress": "t/100*day(t)"}}, "time.period: point.stress does not repeat after 24"),
        ({"tables": {"day": DAILY | {"period": 20}}}, "tables.day.*period: is 20, but the rows run from t = 0 to 24"),
        ({"point": {"stress": "day(mod(t, 24))"}}, "give it the key `period` if it repeats"),
    ],
)
def test_period_that_the_loads_do_not_have(changes, words):
    with pytest.raises(kachanov.InputError, match=words):
        solved(daily(end=1e3) | changes)


def cycled(cycles, plasticity=CHABOCHE, **keys):
    wave = {"time": [0, 0.25, 0.75, 1], "value": [0, 1, -1, 0], "period": 1}
    return bar(plasticity, tables={"wave": wave}, **keys) | {"time": {"end": cycles, "period": 1}}


def test_bar_ratchets_as_the_closed_form():
    found = solved(cycled(400, stress="50 + 450*wave(t)"))
    assert np.diff(found.strain.sel(time=[200, 400]))[0] / 200 == pytest.approx(2.22552e-3, rel=1e-5)
    assert found.jumped.sum() < 30


def test_bar_shakes_down():
    found = solved(cycled(1e5, {"yield_stress": "300 + 2e4*plastic_strain"}, strain="2e-3*wave(t)"))
    assert found.plastic_strain[-1] == pytest.approx(100 / 2e4, rel=1e-5) and found.jumped.sum() < 100


def test_slow_hardening_and_fatigue_of_a_bar_agree_with_every_cycle():
    plasticity = CHABOCHE | {"yield_stress": "300 + 80*(1 - exp(-plastic_strain))"}
    damage = {"per_plastic_strain": "0.2*(von_mises/400)^2", "limit": 0.5}
    keys = cycled(1000, plasticity, strain="5e-3*wave(t)", damage=damage, method={"tolerance": 1e-4})
    jumping, every = solved(keys), stepped(keys)
    assert jumping.rupture_time == pytest.approx(float(every.rupture_time), rel=2e-4)
    assert len(jumping.time) < len(every.time) / 3


def test_bree_strip_ratchets_over_many_cycles():
    keys = {
        "mesh": rectangle(-1, 1, 0.125, 16, 1),
        "material": ELASTIC | {"plane": "stress", "expansion": 1e-5},
        "plasticity": {"yield_stress": 200},
        "tables": {"cycle": {"time": [0, 1, 2], "value": [0, 1, 0], "period": 2}},
        "temperature": {"value": "200*x*cycle(t)", "reference": 0},
        "boundaries": {"bottom": {"symmetry": True}, "top": {"flat": True, "force": [0, 2 * 200 * 0.7]}},
        "time": {"end": 80, "period": 2},
        "method": {"tolerance": 1e-2},
    }
    found = solved(keys)
    moved = found.boundary_displacement.sel(time=[40, 80], boundary="top", component="y").values
    assert np.diff(moved)[0] / 20 / 0.125 / 1e-3 == pytest.approx(0.9016, abs=0.01) and found.jumped.any()


def test_header_that_stays_elastic():
    """The values are a radial solver's, which stepped through every day."""
    found = solved(header(10950, plasticity=None, method={"tolerance": 3e-3}, output={"snapshots": [240, 24000]}))
    assert found.damage_max.sel(time=[240, 24000]).values == pytest.approx([0.000512, 0.01728], rel=5e-3)
    assert found.rupture_time == pytest.approx(219000, rel=5e-3)
    assert 0 < found.jump_error < 0.01 * found.rupture_time and len(found.time) < 1500


def test_header_that_yields_and_tires():
    damage = {"limit": 0.5, "per_plastic_strain": "0.05*(von_mises/100)^2"}
    keys = header(1000, 16, damage=damage, method={"tolerance": 1e-2})
    found = solved(keys)
    assert found.damage_max[-1] == pytest.approx(0.313, rel=0.03)
    assert found.plastic_strain_max[-1] == pytest.approx(2.20, rel=0.03)
    figure = kachanov.plot(found, "cycles")
    assert [text.get_text() for text in figure.axes[0].get_legend().get_texts()][::2] == ["cycle 1", "cycle 1,000"]
    assert figure.axes[-1].lines[0].get_xydata()[-1] == pytest.approx([1000, found.damage_max.values[-1]])


def test_study_gives_the_life_in_cycles_with_an_error_bar(capfd):
    keys = daily(study={"accuracy": 0.01}) | {
        "point": None,
        "mesh": rectangle(0, 1, 1, 1, 1),
        "material": ELASTIC | {"plane": "stress"},
        "boundaries": {"bottom": {"symmetry": True}, "top": {"traction": [0, "40*day(t)"]}},
        "damage": {"limit": 0.3},
    }
    found = solved(keys)
    error = abs(found.rupture_time - LIFE / SHARE * (1 - 0.7**7))
    assert error < found.rupture_time_error < 0.01 * found.rupture_time
    assert " cycles)" in kachanov.answer.answer(found, float(found.rupture_time_error))


def test_study_of_a_header_that_survives_and_ends_in_a_pause():
    found = solved(header(10, 8, plasticity=None, study={"accuracy": 0.1}))
    bar = json.loads(found.refinement)["error_bars"]["damage_max"]["error_bar"]
    assert abs(found.damage_max[-1] - 0.000512) < bar < 0.1 * 0.000512


@pytest.mark.parametrize(("life", "bar"), [(52, 1.05), (55.8, 16.55)])
def test_error_bar_reaches_across_a_pause(life, bar):
    """Damage grows for eight hours a day, so the tolerance's 1.05 h, or 1.12, is 0.35 or 0.37 of those hours."""
    times, case = [0, 8, 24, 32, 48, life], kachanov.load_case(daily(method={"tolerance": 0.0202}))
    run = xr.Dataset(
        {"damage_max": ("time", [0, 1, 1, 2, 2, 3]), "rupture_time": life}, {"time": times}, {"period": 24}
    )
    run = run.assign(jump_error=0).assign_attrs(unstable_from=np.nan)
    assert with_steps(case, Estimate(life, "exact", error_bar=0), life, 0, run, 1).error_bar == pytest.approx(
        bar, abs=0.2
    )


@pytest.mark.parametrize("share", [0.1, 0.5, 0.97])
def test_progress_expects_the_rupture(share):
    times = np.linspace(0, share, 200)
    assert expected_life(times, 1 - (1 - times) ** (1 / 7), 0.999) == pytest.approx(1, rel=0.05)
