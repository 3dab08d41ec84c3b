"""A boundary that is chosen by a condition on the place."""

import numpy as np
import pytest
from helpers import solve
from mesh_helpers import OCC, export, problem_of, read, written

from kachanov import InputError
from kachanov.case.condition import PlaceCondition
from kachanov.mesh.element import SideRule
from kachanov.problem.boundary.selection import chosen_sides
from kachanov.problem.checks.mesh_summary import describe_mesh
from kachanov.problem.checks.mesh_warnings import mesh_warnings


def strip(top="1"):
    """4 by 1, one element thick. `top` is the height of one node."""
    nodes = "".join(f"{1 + i + 10 * j}, {i}, {top if (i, j) == (4, 1) else j}\n" for j in (0, 1) for i in range(5))
    cells = "".join(f"{k}, {k}, {k + 1}, {k + 11}, {k + 10}\n" for k in range(1, 5))
    return written(f"*NODE\n{nodes}*ELEMENT, TYPE=CPE4\n{cells}", "m.inp")


def size(mesh, where):
    return SideRule.on(mesh, mesh.outline[chosen_sides(mesh, PlaceCondition(where))]).weights.sum()


@pytest.mark.parametrize(
    ("where", "length"),
    [
        ("y == 1", 4),
        ("y > 0.999", 4),
        ("abs(y - 1) < 1e-9", 4),
        ("y == 0 or y == 1", 8),
        ("y >= 1 and 1 <= x < 3", 2),
        ("x > 0", 9),
        ("x >= 0", 10),
    ],
)
def test_every_level_has_the_same_boundary(where, length):
    assert [size(read(strip(), None, level, 2), where) for level in (0, 2)] == pytest.approx([length, length])


def test_a_polygon_keeps_the_sides_that_a_circle_chose():
    path = export(OCC + "Disk(1) = {0, 0, 0, 1}; Transfinite Curve{1} = 13;", name="disc.inp")
    sizes = [size(read(path, None, level), "x^2 + y^2 == 1 and y >= 0") for level in (0, 1)]
    assert sizes == pytest.approx([12 * np.sin(np.pi / 12)] * 2)


@pytest.mark.parametrize("radius", ["x^2 + y^2", "x^2 + y^2 + z^2"])
def test_a_flat_face_whose_corners_are_on_a_round_one_is_not_taken(radius):
    """The base of this tetrahedron has its corners on the unit circle, and its tip is inside."""
    nodes = "".join(f"{k}, {np.cos(a)}, {np.sin(a)}, 0\n" for k, a in enumerate((0, 0.5, 1), 1))
    mesh = read(written(f"*NODE\n{nodes}4, 0, 0, 0.5\n*ELEMENT, TYPE=C3D4\n1, 1, 2, 3, 4", "m.inp"))
    assert size(mesh, f"{radius} == 1") == 0 < size(mesh, "z == 0")


def test_a_step_file_is_solved_with_no_named_face():
    export(OCC + "Box(1) = {0, 0, 0, 1, 2, 3};", 0, "bar.step")
    boundaries = {
        "base": {"where": "z == 0", "displacement": [None, None, 0]},
        "edge": {"where": "x == 0 and y == 0", "displacement": [0, 0, None]},
        "pin": {"where": "x == 1 and y == 0 and z == 0", "displacement": [None, 0, None]},
        "top": {"where": "z == height", "force": [0, 0, 2]},
    }
    case = {"mesh": {"file": "bar.step", "size": 2}, "boundaries": boundaries, "parameters": {"height": 3}}
    case |= {"material": {"young": 1000, "poisson": 0.25}, "damage": None, "time": {"end": 1, "steps": 1}}
    result = solve(**case)
    np.testing.assert_allclose(result.displacement[-1], result.points * [-0.25e-3, -0.25e-3, 1e-3], atol=1e-10)
    lines = "\n".join(describe_mesh(problem_of("bar.step", **case)))
    assert "top (where z == height): area 2, force; 4 faces, x from 0 to 1, y from 0 to 2, z = 3" in lines
    assert "1 point, displacement; x = 1, y = 0, z = 0" in lines


@pytest.mark.parametrize(
    ("where", "top", "message"),
    [("y == 1 and x > 1.5", "1", "about 20 % too small"), ("y == 1", "1.0002", "rounding"), ("y > 0.9", "1", None)],
)
def test_a_condition_that_misses_a_part_draws_a_warning(where, top, message):
    warnings = list(mesh_warnings(problem_of(strip(top), boundaries={"top": {"where": where}})))
    assert [message in warning for warning in warnings] == [True] * bool(message)


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("y == 10", "holds nowhere. The body has x from 0 to 4, y from 0 to 1"),
        ("y == 1 and x == 4", "held but not loaded"),
        ("y = 1", "not a condition"),
        ("y - 1", "not a condition"),
        ("y != 1", "not a condition"),
        ("r == 1", "unknown name 'r'"),
        ("z == 0", "uses z"),
    ],
)
def test_refused_conditions(where, message):
    with pytest.raises(InputError, match=f"boundaries.top.where: .*{message}"):
        problem_of(strip(), boundaries={"top": {"where": where, "pressure": 1}})
