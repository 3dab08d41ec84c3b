"""Stress and damage through the wall, and how a slender body is drawn."""

from pathlib import Path

import numpy as np
import pytest
from creep_helpers import ELASTIC, block, solved, tube

import kachanov
from kachanov.plots.chord import chord_through
from kachanov.plots.measures import triaxiality

ELASTIC_ONLY = {"law": None, "output": None, "time": {"end": 1, "steps": 2}, "method": {"degree": 2}}
QUARTER = """SetFactory("OpenCASCADE");
Disk(1) = {0, 0, 0, 20}; Disk(2) = {0, 0, 0, 10}; Rectangle(3) = {0, 0, 0, 30, 30};
BooleanDifference(4) = {Surface{1}; Delete;}{Surface{2}; Delete;};
BooleanIntersection(5) = {Surface{4}; Delete;}{Surface{3}; Delete;};
"""


def lame_tube(body, **changes):
    """Radii 10 and 20, with 80 inside and no axial strain. The slices are far shorter than the wall is thick."""
    if body == "axisymmetric":
        return solved(tube(**ELASTIC_ONLY | changes))
    sides = {axis: {"where": f"{axis} == 0", "symmetry": True} for axis in "xy"}
    sides["bore"] = {"where": "x^2 + y^2 == 100", "pressure": 80}
    is_solid = body == "solid"
    sides |= {"ends": {"where": "z == 0 or z == 2", "displacement": [None, None, 0]}} if is_solid else {}
    group = 'Extrude {0, 0, 2} { Surface{5}; } Physical Volume("a") = {1};' if is_solid else ""
    Path("ring.geo").write_text(QUARTER + (group or 'Physical Surface("a") = {5};') + "\n")
    keys = {"mesh": {"file": "ring.geo", "size": 2}, "material": ELASTIC, "boundaries": sides}
    return solved(keys | ELASTIC_ONLY | changes)


def curves(run):
    """For each of the four charts, the distances and values of each time, by its label."""
    charts = kachanov.plot(run, "through-wall").axes[:4]
    return [{line.get_label(): line.get_data() for line in axes.lines if "t =" in line.get_label()} for axes in charts]


@pytest.mark.parametrize(
    ("body", "rate", "tolerance"),
    [
        ("axisymmetric", 0, 0.003),  # no hot spot
        ("axisymmetric", "1e-6 * (30 - (x - 13)^2 / 2)", 0.003),  # inside
        ("strain", "1e-6 * (30 - x / 9) / (x^2 + y^2)", 0.03),  # where the bore meets a mirror plane
        ("strain", "1e-6 * (99 - (x - 9)^2 / 9 - (y - 9)^2 / 9)", 0.03),
        ("solid", "1e-6 * (30 - y / 9 + z) / (x^2 + y^2)", 0.04),
    ],
)
def test_lames_tube(body, rate, tolerance):
    mises, principal, ratio, _ = (chart["at t = 0"] for chart in curves(lame_tube(body, damage={"rate": rate})))
    assert (mises[0][0], mises[0][-1]) == pytest.approx((0, 10), abs=0.02)
    mean, swing = 80 / 3, 80 / 3 * (20 / (10 + mises[0])) ** 2
    equivalent = np.sqrt(3 * swing**2 + (0.4 * mean) ** 2)
    np.testing.assert_allclose(mises[1], equivalent, rtol=tolerance)
    np.testing.assert_allclose(principal[1], mean + swing, rtol=tolerance)
    np.testing.assert_allclose(ratio[1], 2.6 * mean / 3 / equivalent, rtol=3 * tolerance)


def test_damage_jumps_at_a_joint_and_a_pause_of_the_load_is_passed_over():
    damage = {"rate": 1e-3, "alpha": 0, "regions": {"skin": {"rate": "1e-3 * (25 - x)"}}}
    sides = {"ends": {"displacement": [None, 0]}, "bore": {"pressure": "80 * (0.5 < t < 3.5) + 80 * (6.5 < t < 8.5)"}}
    found = curves(lame_tube("axisymmetric", damage=damage, boundaries=sides, time={"end": 10, "steps": 10}))[3]
    assert list(found) == ["at t = 1", "at t = 3", "at t = 8"]
    depth, values = found["at t = 8"]
    in_skin = np.repeat(depth.reshape(-1, 2).mean(axis=1) > 5, 2)
    np.testing.assert_allclose(values, 8e-3 * np.where(in_skin, 15 - depth, 1), rtol=1e-5)


def test_a_line_stops_at_a_gap():
    Path("fork.geo").write_text(
        'SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 5, 9}; Rectangle(2) = {2, 1, 0, 1, 9};\n'
        'BooleanDifference(3) = {Surface{1}; Delete;}{Surface{2}; Delete;}; Physical Surface("fork") = {3};\n'
    )
    held = {"foot": {"where": "y == 0", "displacement": [0, 0]}}
    run = solved({"mesh": {"file": "fork.geo", "size": 1}, "material": ELASTIC, "boundaries": held} | ELASTIC_ONLY)
    node = np.linalg.norm(run.points.values - [3, 5], axis=1).argmin()
    np.testing.assert_allclose(chord_through(run, node).ends, [[3, 5], [5, 5]], atol=1e-5)
    assert kachanov.plot(run, "stress-triaxiality").texts[-1].get_text() == "not defined"  # it has no stress


def test_simple_tension():
    run = solved(block("stress", top={"traction": [0, 90]}, **ELASTIC_ONLY))
    scales = [kachanov.plot(run, kind).texts[-1].get_text() for kind in ("principal-stress", "stress-triaxiality")]
    assert scales == ["constant: 90", "constant: 0.3333"]
    np.testing.assert_allclose(curves(run)[2]["at t = 1"][1], 1 / 3)
    shear_and_pressure = np.array([[0, 0, 0, 5], [-1, -1, -1, 0]], float).T
    np.testing.assert_array_equal(triaxiality(shear_and_pressure), [0, np.nan])


def test_a_slender_body_is_stretched_and_says_so_but_a_close_up_is_to_scale():
    Path("strip.geo").write_text(
        'SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 100, 1}; Physical Surface("strip") = {1};\n'
    )
    sides = {"left": {"where": "x == 0", "displacement": [0, 0]}, "right": {"where": "x == 100", "force": [0, 1e-3]}}
    run = solved({"mesh": {"file": "strip.geo", "size": 2}, "material": ELASTIC, "boundaries": sides} | ELASTIC_ONLY)
    whole, close = kachanov.plot(run, "stress").axes
    assert (whole.get_title(), close.get_title()) == ("y stretched 20×", "close-up")
    for axes, stretch in ((whole, 20), (close, 1)):
        across, up = np.diff(axes.transData.transform([[0, 0], [1, 1]]), axis=0)[0]
        assert up / across == pytest.approx(stretch)
