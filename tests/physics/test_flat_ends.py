"""Boundaries that stay plane, under a force and a moment."""

from pathlib import Path

import numpy as np
import pytest
from creep_helpers import ELASTIC, NORTON, STEEL, solved
from helpers import geometry
from plastic_helpers import rectangle

import kachanov

ASKEW = """
Point(1) = {0, 0, 0}; Point(2) = {0.8, 0.6, 0}; Point(3) = {0.2, 1.4, 0}; Point(4) = {-0.6, 0.8, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1}; Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
Physical Curve("foot") = {1}; Physical Curve("head") = {3}; Physical Surface("body") = {1};
"""


def test_norton_strip_under_a_moment():
    depth, thickness, moment, n = 10, 2, 4000, NORTON["exponent"]
    keys = {
        "mesh": rectangle(0, depth, 1, 20, 1),
        "material": ELASTIC | {"plane": "stress", "thickness": thickness},
        "creep": NORTON,
        "boundaries": {"bottom": {"symmetry": True}, "top": {"flat": True, "moment": moment}},
        "time": {"end": 5000},
        "output": {"probes": {"edge": [depth, 0]}},
    }
    stress = solved(keys).probe_stress.sel(probe="edge", stress_component="yy").values
    assert stress[0] == pytest.approx(6 * moment / (thickness * depth**2))
    assert stress[-1] == pytest.approx(2 * moment * (2 * n + 1) / (n * thickness * depth**2), rel=2e-3)


def test_solid_tilts_only_where_it_has_a_moment():
    """The unit cube, whose stiffness grows along x. It stays level about y, and bends about x as a beam."""
    top = {"flat": True, "force": [0, 0, 30], "moment": [2, None, 0]}
    keys = {
        "mesh": geometry("cube", 0.5),
        "material": {"young": "1000*(1 + x)", "poisson": 0},
        "boundaries": {"bottom": {"symmetry": True}, "top": top},
        "time": {"end": 1, "steps": 1},
        "method": {"degree": 2},
    }
    found = solved(keys)
    _, y, z = found.points.values.T
    np.testing.assert_allclose(found.displacement[-1, :, 2], z * (30 + 2 * 12 * (y - 0.5)) / 1500, atol=2e-5)


def test_askew_end_stays_plane_and_lets_its_points_slide():
    Path("askew.geo").write_text(ASKEW)
    keys = {
        "mesh": {"file": "askew.geo", "size": 0.3},
        "material": {"young": "1000*(2 + 0.8*x + 0.6*y)", "poisson": 0.3, "plane": "stress"},
        "boundaries": {"foot": {"flat": True, "force": [6, -8]}, "head": {"flat": True, "force": [-6, 8]}},
        "time": {"end": 1, "steps": 1},
        "method": {"degree": 2},
    }
    found = solved(keys)
    along, across = np.array([-0.6, 0.8]), np.array([0.8, 0.6])
    moved, heights = found.displacement.values[-1], found.points.values @ along
    foot, head = (moved[np.isclose(heights, height)] for height in (0, 1))
    assert np.subtract.outer(head @ along, foot @ along) == pytest.approx(10 / 2500, rel=1e-5)
    assert np.ptp(head @ across) == pytest.approx(0.3 * 10 / 2500, rel=1e-5)


def pipe(end):
    return {
        "mesh": rectangle(10, 20, 10, 6, 3),
        "material": ELASTIC | {"plane": "axisymmetric"},
        "law": STEEL,
        "damage": {"limit": 0.5},
        "boundaries": {"bottom": {"symmetry": True}, "left": {"pressure": 80}, "top": end},
        "time": {"end": 5000},
        "method": {"tolerance": 1e-3},
    }


def test_closed_pipe_lasts_as_a_long_one_and_a_free_end_is_warned_of():
    """A radial solver gives 1067.7."""
    force = {"force": [0, "80*pi*10^2"]}
    flat, free = solved(pipe(force | {"flat": True})), solved(pipe(force))
    assert flat.rupture_time == pytest.approx(1067.7, rel=0.01) and "warp" not in flat.warnings
    assert "boundaries.top: damage is largest on this loaded end, which is free to warp" in free.warnings


@pytest.mark.parametrize(
    ("boundaries", "words"),
    [
        ({"top": {"moment": 5}}, "top.moment: acts on a boundary that stays plane. Add flat: true"),
        ({"top": {"flat": True, "moment": 5}}, "top.moment"),
        ({"top": {}, "left": {"flat": True}}, "left.flat: is a cylinder or a cone"),
        ({"top": {"flat": True}, "left": {"displacement": [0, 0]}}, "top.flat: its normal displacement"),
    ],
)
def test_bad_flat_end_is_named(boundaries, words):
    keys = pipe({})
    with pytest.raises(kachanov.InputError, match=words):
        solved(keys | {"boundaries": keys["boundaries"] | boundaries})
