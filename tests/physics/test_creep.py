"""Creep in bodies, against closed forms and the figures of independent solvers."""

from pathlib import Path

import numpy as np
import pytest
from creep_helpers import ELASTIC, NORTON, STEEL, STEEL_DAMAGE, block, solved, tube
from helpers import CONFIG, geometry
from scipy.integrate import quad

import kachanov
from kachanov import InputError
from kachanov.solver.check.summary import check_case

PRIMARY = {"coefficient": 2e-15, "exponent": 5.5, "time_exponent": -0.5}
LIU_MURAKAMI = STEEL | {"form": "liu-murakami", "B": 1.4e-12, "q": 4, "phi": None}
EXHAUSTION = {"rate": "creep_rate / (0.04 * exp(0.5 - 1.5*hydrostatic/von_mises))", "alpha": 0}
ARRHENIUS = "exp(-30000*(1/temperature - 1/880))"
HOT = {
    "law": STEEL | {"A": f"1e-16*{ARRHENIUS}", "B": f"2e-13*{ARRHENIUS}"},
    "material": ELASTIC | {"plane": "axisymmetric", "expansion": 1.6e-5},
    "temperature": {"value": "900 - 40*log(x/10)/log(2)", "reference": 880},
}
# From a solver in the radius alone: the life, its radius, and at t = 500 the bore's displacement and the largest d.
TUBES = {
    "steel": ({}, 1084.1, 20, 0.12221, 0.08733),
    "time hardening": ({"law": None, "creep": PRIMARY, "damage": STEEL_DAMAGE}, 1090.8, 20, 0.19144, 0.09332),
    "strain hardening": (
        {"law": None, "creep": PRIMARY | {"hardening": "strain"}, "damage": STEEL_DAMAGE},
        *(1091.5, 20, 0.20534, 0.08905),
    ),
    "liu-murakami": ({"law": LIU_MURAKAMI, "damage": {"limit": 0.99}}, 1069.2, 10, 0.10463, 0.15517),
    "ductility": ({"law": None, "creep": NORTON, "damage": EXHAUSTION}, 741.8, 10, 0.14934, 0.20512),
    "two layers": (
        {"law": STEEL | {"regions": {"skin": {"A": 5e-16, "B": 4e-13, "phi": 7.5}}}},
        *(726.7, 15, 0.23808, 0.18989),  # the joint leads to d = 0.9, and the outside follows within an instant
    ),
    "hot": (HOT, 1166.9, 16.05, 0.11646, 0.08036),
}


@pytest.mark.parametrize(
    ("name", "integrator"),
    [(name, "adaptive") for name in TUBES]
    + [(name, "implicit") for name in ("strain hardening", "liu-murakami", "ductility", "two layers", "hot")],
)
def test_thick_tube(name, integrator):
    changes, life, radius, displacement, damage = TUBES[name]
    if (name, integrator) == ("two layers", "implicit"):  # beyond that, which node leads depends on the cells
        changes = changes | {"damage": {"limit": 0.9}}
    run = solved(tube(**changes, method={"integrator": integrator}))
    assert run.rupture_time == pytest.approx(life, rel=2e-3)
    assert run.points[run.damage[-1].argmax("node"), 0] == pytest.approx(radius, abs=0.3)
    assert run.probe_displacement.sel(time=500, probe="bore", component="x") == pytest.approx(displacement, rel=2e-3)
    assert run.damage_max.sel(time=500) == pytest.approx(damage, rel=2e-3)
    if name == "hot":
        assert run.probe_stress[0].sel(stress_component="zz").values == pytest.approx([49.40, 106.55], rel=2e-3)


def test_thick_sphere():
    grid = "Transfinite Curve{1, 3} = 17; Transfinite Curve{2, 4} = 25; Transfinite Surface{1};"
    Path("sphere.geo").write_text((CONFIG / "geometry" / "cylinder.geo").read_text() + grid)
    run = solved(
        tube(
            mesh={"file": "sphere.geo"},
            boundaries={"x_axis": {"symmetry": True}, "inner": {"pressure": 140}},
        )
    )
    assert run.rupture_time == pytest.approx(2351.4, rel=2e-3)
    assert run.probe_displacement.sel(time=500, probe="bore", component="x") == pytest.approx(0.092863, rel=2e-3)
    assert run.damage_max.sel(time=500) == pytest.approx(0.04023, rel=2e-3)


@pytest.fixture
def notched_bar():
    case = CONFIG / "examples" / "creep-notched-bar.yaml"
    probes = {"end": [0, 20], "axis": [0, 0], "root": [3, 0]}
    single = {"study": None, "mesh.size": 1, "output": {"probes": probes, "snapshots": [100, 300, 500, 1000]}}
    return lambda **changes: kachanov.solve(kachanov.load_case(case, set=single | changes))


def test_notched_bar_breaks_inside(notched_bar):
    """The displacements are Code_Aster's."""
    run = notched_bar()
    assert run.rupture_time == pytest.approx(584.0, rel=2e-3)
    assert run.points[run.damage[-1].argmax("node")].values == pytest.approx([2.05, 0], abs=0.2)
    stretch = run.probe_displacement.sel(time=[100, 300, 500], probe="end", component="y")
    assert stretch.values == pytest.approx([0.009121, 0.012564, 0.016836], rel=2e-3)


def test_notched_bar_without_damage(notched_bar):
    """CalculiX agrees with these figures."""
    run = notched_bar(law=None, creep=NORTON, time={"end": 5000})
    stretch = run.probe_displacement.sel(time=[100, 1000, 5000], probe="end", component="y")
    assert stretch.values == pytest.approx([0.009007, 0.020883, 0.07184], rel=2e-3)
    stress = run.probe_stress.sel(time=1000, probe=["axis", "root"], stress_component="yy")
    assert stress.values == pytest.approx([131.5, 106.9], rel=2e-3)


@pytest.mark.parametrize(
    ("mesh", "plane", "supports", "exponent"),
    [
        (geometry("cylinder", 2), "strain", ["x_axis", "y_axis"], 5),
        (geometry("cylinder-section", 2), "axisymmetric", [], 15),
        (geometry("cylinder-solid", 3), None, ["x_plane", "y_plane"], 5),
    ],
    ids=["plane strain", "revolved", "solid"],
)
@pytest.mark.parametrize("integrator", ["adaptive", "implicit"])
def test_settled_cylinder_does_not_lock(mesh, plane, supports, exponent, integrator):
    """On a coarse mesh, at 500 times the elastic strain. Bailey's stress is p (1 + (2/n - 1) (b/r)^(2/n)) / (k - 1)."""
    power, radii = 2 / exponent, np.array([10, 15, 20])
    ends = {"axisymmetric": {"ends": {"displacement": [None, 0]}}, None: {"ends": {"displacement": [None, None, 0]}}}
    at_bore = 3**0.5 / exponent * 200 * 2**power / (2**power - 1)  # von Mises
    run = solved(
        {
            "mesh": mesh,
            "material": ELASTIC | {"plane": plane},
            "creep": {"rate": f"(von_mises / {at_bore})^{exponent}"},
            "boundaries": {name: {"symmetry": True} for name in supports}
            | ends.get(plane, {})
            | {"inner": {"pressure": 200}},
            "time": {"end": 500 * at_bore / 150000},
            "method": {"tolerance": 1e-3, "integrator": integrator},
            "output": {"probes": {f"r{r}": [r, 0] + [0] * (plane is None) for r in radii.tolist()}},
        }
    )
    hoop = run.probe_stress[-1].sel(stress_component="zz" if plane == "axisymmetric" else "yy")
    assert hoop.values == pytest.approx(200 * (1 + (power - 1) * (20 / radii) ** power) / (2**power - 1), abs=3)
    assert run.creep_strain_max[-1] == pytest.approx(500 * at_bore / 150000, rel=0.03)
    assert "creep strain reaches" in run.notes and not run.warnings


@pytest.mark.parametrize("body", ["stress", "axisymmetric", "solid"])
@pytest.mark.parametrize("integrator", ["adaptive", "implicit"])
def test_held_displacement_relaxes(body, integrator):
    """σ^(1 - n) grows by (n - 1) E A t."""
    held = {"displacement": [None, None, 1e-3] if body == "solid" else [None, 1e-3]}
    run = solved(block(body, top=held, creep=NORTON, time={"end": 1e4}, method={"integrator": integrator}))
    expected = (150**-4.5 + 4.5 * 150000 * 1e-16 * run.time) ** (-1 / 4.5)
    stress = run.probe_stress.sel(probe="p", stress_component="zz" if body == "solid" else "yy")
    np.testing.assert_allclose(stress, expected, rtol=3e-4)
    np.testing.assert_allclose(run.probe_creep_strain[:, 0], (150 - expected) / 150000, atol=3e-7)


def test_plane_strain_settles_where_no_creep_runs_along_z():
    run = solved(block("strain", top={"traction": [0, 100]}, creep=NORTON, time={"end": 3000}))
    assert run.probe_stress[[0, -1], 0].sel(stress_component="zz").values == pytest.approx([30, 50], rel=1e-3)


def test_unstable_fixed_steps_are_refused():
    keys = block("stress", top={"displacement": [None, 1e-3]}, creep=NORTON, method={"integrator": "heun"})
    with pytest.raises(InputError, match=r"time.steps: a step of 10 is unstable at t = 0.*Set method.integrator"):
        solved(keys | {"time": {"end": 100, "steps": 10}})
    assert solved(keys | {"time": {"end": 10, "steps": 40}}).probe_stress[-1, 0, 1] == pytest.approx(
        (150**-4.5 + 4.5 * 150000 * 1e-16 * 10) ** (-1 / 4.5), rel=1e-3
    )


def test_cost_of_cycles_grows_no_faster_than_their_number_and_is_foretold():
    shifts = {"top": {"displacement": [None, "where(mod(t, 24) < 8, 1e-3, 2e-4)"]}, "creep": NORTON}
    few, many = (solved(block("stress", **shifts, time={"end": 24 * days})) for days in (5, 15))
    assert many.equilibrium_solves < 3 * few.equilibrium_solves
    assert "the loads turn 29 times" in check_case(kachanov.load_case(block("stress", **shifts, time={"end": 364})))


def test_liu_murakami_stays_finite_under_a_hydrostatic_stress():
    """The rupture stress is α σ, and 1 - exp(-q d) grows evenly."""
    keys = block("axisymmetric", top={"pressure": -200}, law=LIU_MURAKAMI, damage={"limit": 0.9}, time={"end": 1e4})
    keys["boundaries"]["right"] = {"pressure": -200}
    life = (1 - np.exp(-3.6)) / (1.4e-12 * 80**4.5 * (1 - np.exp(-4)))
    assert solved(keys).rupture_time == pytest.approx(life, rel=5e-4)


@pytest.mark.parametrize("body", ["point", "axisymmetric"])
@pytest.mark.parametrize("law", [STEEL, LIU_MURAKAMI], ids=lambda law: law["form"])
def test_time_exponent_of_a_published_law_acts_on_creep_and_damage_alike(law, body):
    """In plain tension, both are those of m = 0 at the time t^(m + 1) / (m + 1)."""
    keys = {"law": law | {"m": -0.4}, "time": {"end": 1e4}, "method": {"tolerance": 1e-6}}
    if body == "point":
        run = solved(keys | {"point": {"stress": 100}, "material": ELASTIC})
        found = run.creep_strain[-1], run.damage[-1]
    else:
        run = solved(block(body, top={"traction": [0, 100]}, **keys))
        found = run.probe_creep_strain[-1, 0], run.probe_damage[-1, 0]

    def damage(time):
        dose = law["B"] * 100**4.5 * time
        return 1 - (1 - 7 * dose) ** (1 / 7) if law is STEEL else -np.log(1 - (1 - np.exp(-4)) * dose) / 4

    def creep_rate(time):
        d = damage(time)
        softening = (1 - d) ** -5.5 if law is STEEL else np.exp(13 * d**1.5 / (np.pi * np.sqrt(1 + 3 / 5.5)))
        return 1e-16 * 100**5.5 * softening

    end = 1e4**0.6 / 0.6
    assert found == pytest.approx((quad(creep_rate, 0, end)[0], damage(end)), rel=1e-4)


def test_phi_below_chi_where_creep_outruns_damage():
    """The creep strain has no bound. (1 - d)³ still falls evenly."""
    keys = block("stress", top={"traction": [0, 100]}, law=STEEL | {"phi": 2}, time={"end": 1e4})
    assert solved(keys).rupture_time == pytest.approx(1 / (3 * 2e-13 * 100**4.5), rel=1e-3)
