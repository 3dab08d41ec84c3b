"""Temperature, thermal strain, and a law for each region."""

from pathlib import Path

import numpy as np
import pytest
from creep_helpers import ELASTIC, NORTON, STEEL, block, solved, tube
from helpers import CONFIG, geometry

import kachanov
from kachanov import InputError

WARM = ELASTIC | {"expansion": 1e-5}
ONE_STEP = {"time": {"end": 1, "steps": 1}}


@pytest.mark.parametrize(
    ("mesh", "plane", "temperature"),
    [
        ("cube", None, "30 + 50*x - 80*y + 20*z"),
        ("omega0", "stress", "50*x - 80*y"),
        ("omega0", "axisymmetric", "70*y"),
    ],
)
def test_linear_temperature_leaves_a_free_body_without_stress(mesh, plane, temperature):
    heat = {"temperature": {"value": temperature, "reference": 10}}
    run = solved({"mesh": geometry(mesh, 0.5), "material": WARM | {"plane": plane}} | heat | ONE_STEP)
    assert abs(run.stress).max() < 1e-6 * 150 and abs(run.displacement).max() > 1e-4


def test_plane_strain_is_stressed_along_z_alone():
    heat = {"temperature": {"value": "100*x", "reference": 0}}
    run = solved({"mesh": geometry("omega0", 0.5), "material": WARM} | heat | ONE_STEP)
    np.testing.assert_allclose(run.stress[0], np.outer(-150 * run.points[:, 0], [0, 0, 1, 0]), atol=1e-5)
    np.testing.assert_allclose(run.temperature[0], 100 * run.points[:, 0])


def test_held_bar_follows_tables_of_a_changing_temperature():
    keys = {
        "tables": {"E": {"temperature": [0, 200, 400], "value": [2e5, 1.9e5, 1.5e5]}},
        "material": {"young": "E(temperature)", "poisson": 0.3, "plane": "stress", "expansion": "1e-8*temperature"},
        "temperature": {"value": "100*t", "reference": 20},
    }
    run = solved(block("stress", top={"displacement": [None, 0]}, time={"end": 5, "steps": 5}, **keys))
    heat, young = 100 * np.arange(6), np.array([2, 1.95, 1.9, 1.7, 1.5, 1.5]) * 1e5
    np.testing.assert_allclose(run.probe_stress[:, 0, 1], -young * 1e-8 * heat * (heat - 20), atol=1e-6)
    np.testing.assert_allclose(run.reaction_force[:, -1, 1], run.probe_stress[:, 0, 1], atol=1e-6)
    assert "tables.E: " in run.warnings and "500" in run.warnings


HANDBOOK = {  # mean coefficients from 20, for a part that is free of stress at 700 and cools to 300
    "tables": {"a": {"temperature": [20, 300, 700], "value": [12e-6, 13e-6, 15e-6]}},
    "temperature": {"value": "700 - 400*t", "reference": 700},
}
COOLED = 13e-6 * 280 - 15e-6 * 680


def test_expansion_counts_from_a_handbooks_temperature():
    material = {"young": 180000, "poisson": 0.3, "expansion": "a(temperature)", "expansion_from": 20}
    bar = HANDBOOK | {"point": {"stress": 0}, "material": material, "damage": {"rate": 0}, "time": {"end": 1}}
    np.testing.assert_allclose(solved(bar).strain[[0, -1]], [0, COOLED], atol=1e-15)
    held = solved(
        block(
            "stress", top={"displacement": [None, 0]}, material=material | {"plane": "stress"}, **HANDBOOK, **ONE_STEP
        )
    )
    np.testing.assert_allclose(held.probe_stress[:, 0, 1], [0, -180000 * COOLED], atol=1e-6)
    converted = {"young": 180000, "expansion": "(a(temperature)*(temperature - 20) - a(700)*680) / (temperature - 700)"}
    with pytest.raises(InputError, match="material.expansion: is nan .* material.expansion_from"):
        solved(bar | {"material": converted})


def test_a_manufactured_solution_knows_where_expansion_counts_from():
    """The solution lies in the space. Free ends would show a uniform error of the thermal strain."""
    keys = {
        "mesh": geometry("omega0", 1),
        "material": ELASTIC | {"expansion": "1e-8*temperature", "expansion_from": 20},
        "temperature": {"value": 300, "reference": 700},
        "boundaries": {"left": {"displacement": "exact"}},
        "manufactured": {"displacement": ["0.001*x", "0.002*y"], "damage": 0.1},
    }
    assert solved(keys | ONE_STEP).error_displacement_h1.max() < 1e-9


def test_expansion_per_million_draws_a_warning():
    keys = {"mesh": geometry("omega0", 1), "temperature": {"value": 793, "reference": 293}} | ONE_STEP
    assert (
        "material.expansion: the thermal strain reaches 675,000 %"
        in solved(keys | {"material": ELASTIC | {"expansion": 13.5}}).warnings
    )
    assert "thermal strain" not in solved(keys | {"material": ELASTIC | {"expansion": 13.5e-6}}).warnings


def test_a_field_in_kelvin_is_no_temperature_in_celsius():
    Path("nodes.csv").write_text("X,Y,T (K)\n0,0,800\n1,0,800\n0,1,800\n1,1,800\n")
    heat = {"temperature": {"file": "nodes.csv", "at": ["X", "Y"], "column": "T"}, "units": {"temperature": "°C"}}
    with pytest.raises(InputError, match="temperature.file: is headed K, but units.temperature is °C"):
        solved({"mesh": geometry("omega0", 1), "material": ELASTIC} | heat | ONE_STEP)


def test_nafems_le11():
    run = kachanov.solve(kachanov.load_case(CONFIG / "examples" / "le11.yaml", set={"study": None, "time.steps": 1}))
    assert run.probe_stress[0, 0].sel(stress_component="yy") == pytest.approx(-105, rel=0.01)


def test_temperature_from_points():
    x, y = (axis.ravel() for axis in np.meshgrid(np.linspace(0, 1, 4), np.linspace(0, 1, 5)))
    np.savetxt("nodes.csv", np.column_stack([x, y, 50 * x - 80 * y]), "%g", ",", header="X,Y,NT11", comments="")
    heat = {"file": "nodes.csv", "at": ["X", "Y"], "column": "NT11", "reference": 10}
    keys = {"mesh": geometry("omega0", 0.5), "material": WARM, "temperature": heat} | ONE_STEP
    run = solved(keys)
    expected = -1.5 * (run.points.values @ [50, -80] - 10)
    np.testing.assert_allclose(run.stress[0].sel(stress_component="zz"), expected, atol=1e-3)
    Path("nodes.csv").write_text(Path("nodes.csv").read_text().replace(",-80", ",-81"))
    assert solved(keys).fingerprint != run.fingerprint
    with pytest.raises(InputError, match="temperature.file: .*do not cover the body: .* lies 1.0?1? from"):
        solved(keys | {"mesh": geometry("layers", 1)})


@pytest.mark.parametrize(
    ("factor", "temperature", "warns"),
    [
        ("exp(-3e4/temperature)", {"value": 600, "reference": 20}, True),
        ("exp(-3e4*(1/temperature - 1/880))", {"value": "50 + t"}, True),
        ("exp(-2.5e5/(8.314*temperature))", {"value": 600, "reference": 293}, False),
        ("exp(-3e4/(temperature + 273.15))", {"value": 600, "reference": 20}, False),
        ("exp(temperature/50)", {"value": 60}, False),
    ],
)
def test_arrhenius_in_celsius(factor, temperature, warns):
    keys = {"point": {"stress": 1}, "material": ELASTIC, "time": {"end": 1}, "temperature": temperature}
    assert ("Celsius" in solved(keys | {"creep": NORTON | {"coefficient": f"1e-9*{factor}"}}).warnings) == warns


def side_by_side(**keys):
    """Two layers that are stretched alike along their joint, by a strain of 1e-3."""
    return {
        "mesh": geometry("layers", 1),
        "material": {"young": 1e5, "poisson": 0, "plane": "stress", "regions": {"stiff": {"young": 4e5}}},
        "boundaries": {
            "left": {"where": "x < 1e-6", "displacement": [0, None]},
            "right": {"where": "x > 1 - 1e-6", "displacement": [1e-3, None]},
        },
        "time": {"end": 10},
        "method": {"integrator": "adaptive"},
        "output": {"probes": {"soft": [0.5, 0.999], "stiff": [0.5, 1.001]}},
    } | keys


def test_side_with_less_stress_fails_first():
    run = solved(side_by_side(damage={"coefficient": 1e-4, "alpha": 0, "regions": {"soft": {"coefficient": 2e-3}}}))
    assert run.rupture_time == pytest.approx(0.999 / (2e-3 * 100), rel=1e-6)
    assert run.probe_damage[-1].values == pytest.approx([0.999, 0.1998], rel=1e-5)
    assert run.probe_stress[0, :, 0].values == pytest.approx([100, 400])
    assert run.region_damage_max[-1].sel(region=["soft", "stiff"]).values == pytest.approx([0.999, 0.1998], rel=1e-5)


@pytest.mark.parametrize("stiffer", ["soft", "stiff"])
def test_joint_under_one_law_takes_the_side_with_more_stress(stiffer):
    regions = {"soft": {"young": 1e5}, "stiff": {"young": 1e5}} | {stiffer: {"young": 4e5}}
    material = {"poisson": 0, "plane": "stress", "regions": regions}
    run = solved(side_by_side(material=material, damage={"coefficient": 1e-4, "alpha": 0}))
    joint = run.isel(node=abs(run.points.values[:, 1] - 1) < 1e-9)
    np.testing.assert_allclose(joint.damage_rate[0], 0.04)
    np.testing.assert_allclose(joint.stress[0, :, 0], 400)


EDGES = {"probes": {"bottom": [0.5, 0], "soft": [0.5, 0.5], "joint": [0.5, 1], "stiff": [0.5, 1.5], "top": [0.5, 2]}}


def assert_layers_follow_hooke(run, young, poisson, thermal_strain):
    """The arguments broadcast to (time, layer). Stretched alike and free across, each layer is in plain tension."""
    stress = np.broadcast_to(np.multiply(young, 1e-3 - thermal_strain), (len(run.time), 2))
    np.testing.assert_allclose(run.probe_stress.sel(probe=["soft", "stiff"], stress_component="xx"), stress, rtol=1e-6)
    np.testing.assert_allclose(run.reaction_force.sel(boundary="right", component="x"), stress.sum(axis=1), rtol=1e-6)
    widening = run.probe_displacement.sel(probe=["bottom", "joint", "top"], component="y").diff("probe")
    np.testing.assert_allclose(widening, thermal_strain - poisson * stress / young, rtol=1e-6)


@pytest.mark.parametrize(
    ("common", "soft", "stiff"),
    [
        ({"expansion": 3e-5}, {"expansion": 0}, {}),
        ({"expansion": 0}, {}, {"expansion": "1e-7*temperature"}),
        ({}, {"expansion": 0}, {"expansion": 3e-5}),
    ],
    ids=["a region takes it away", "a region has a formula", "only regions have one"],
)
def test_each_region_expands_by_its_own_coefficient(common, soft, stiff):
    regions = {"soft": soft | {"poisson": 0.4}, "stiff": stiff | {"young": 4e5}}
    material = {"young": 1e5, "poisson": 0.2, "plane": "stress", "regions": regions} | common
    run = solved(side_by_side(material=material, temperature={"value": 300, "reference": 20}, output=EDGES))
    assert_layers_follow_hooke(run, [1e5, 4e5], [0.4, 0.2], np.array([0, 3e-5]) * 280)
    assert "no thermal stress" not in run.notes


@pytest.mark.parametrize(
    ("soft", "temperature", "words"),
    [
        ({"young": 2e5}, {"value": 300, "reference": 20}, "soft.expansion: missing, while other cells have one"),
        ({"expansion": 0}, None, "expansion: needs a temperature"),
    ],
    ids=["one in the other region", "a temperature"],
)
def test_what_the_expansion_of_one_region_needs_is_asked_for(soft, temperature, words):
    regions = {"soft": soft, "stiff": {"expansion": 3e-5}}
    material = {"young": 1e5, "poisson": 0.2, "plane": "stress", "regions": regions}
    with pytest.raises(InputError, match=words):
        solved(side_by_side(material=material, temperature=temperature))


@pytest.mark.parametrize(
    ("layer", "key", "formula", "last"),
    [
        (0, "young", "1e5 - 100*temperature", 5e4),
        (1, "young", "1e5 + 200*temperature", 2e5),
        (1, "poisson", "0.2 + temperature/2500", 0.4),
    ],
)
def test_elasticity_that_changes_in_one_region_alone_is_followed(layer, key, formula, last):
    constants = {"young": 1e5, "poisson": 0.2}
    material = constants | {"plane": "stress", "regions": {("soft", "stiff")[layer]: {key: formula}}}
    run = solved(side_by_side(material=material, temperature={"value": "50*t"}, output=EDGES))
    expected = {name: np.full((len(run.time), 2), value) for name, value in constants.items()}
    expected[key][:, layer] = np.interp(run.time, [0, 10], [constants[key], last])
    assert run.time[-1] == 10
    assert_layers_follow_hooke(run, **expected, thermal_strain=0)


def test_each_region_relaxes_by_its_own_law():
    """Linear creep: the stress decays at the rate E A. A sheet with ν near 1/2 thins alike in both."""
    material = {"young": 1e5, "poisson": 0.4999, "plane": "stress"}
    creep = {"coefficient": 1e-6, "exponent": 1, "regions": {"stiff": {"rate": "3e-6*von_mises"}}}
    run = solved(side_by_side(material=material, creep=creep))
    left = np.exp([-1, -3])
    assert run.probe_stress[-1, :, 0].values == pytest.approx(100 * left, rel=1e-3)
    assert run.region_creep_strain_max[-1].sel(region=["soft", "stiff"]).values == pytest.approx(
        1e-3 * (1 - left), rel=1e-3
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"law": STEEL | {"regions": {"skim": {"A": 1}}}}, "law.regions.skim: .*Did you mean 'skin'"),
        ({"law": {"regions": {"skin": STEEL}}}, "law: some cells lie in no listed region"),
        ({"law": STEEL | {"regions": {"skin": {"form": "liu-murakami"}}}}, "law.regions.skin: liu-murakami takes"),
        ({"law": STEEL | {"regions": {"skin": {"n": "6 - x/3"}}}}, "law.regions.skin.n: is .* Make it 1 or more"),
        ({"method": {"degree": 1}}, "method.degree: linear cells lock"),
        ({"law": STEEL | {"m": -0.5}, "method": {"integrator": "rk4"}, "time": {"end": 900, "steps": 9}}, "adaptive"),
    ],
)
def test_refused(changes, message):
    with pytest.raises(InputError, match=message):
        solved(tube(**changes))
