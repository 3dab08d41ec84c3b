"""A temperature from the points of a thermal analysis."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy.interpolate import LinearNDInterpolator

from kachanov import InputError
from kachanov.case.schema import Temperature
from kachanov.problem.temperature.file import TemperatureCloud


def grid(*counts):
    return np.stack(np.meshgrid(*(np.linspace(0, 1, count) for count in counts)), -1).reshape(-1, len(counts))


def ring(across, around):
    radius, turn = grid(across, around + 1)[:-across].T
    return (1 + radius[:, None]) * np.column_stack([np.cos(2 * np.pi * turn), np.sin(2 * np.pi * turn)])


def cloud(points, values=None, **options):
    at = tuple("XYZ"[: points.shape[1]])
    rows = np.column_stack([np.arange(len(points)), points, points[:, 0] if values is None else values])
    np.savetxt("nodes.csv", rows, "%.17g", ",", header=",".join(["Node", *at, "NT11"]), comments="")
    return read(at=at, column="NT11", **options)


def read(**keys):
    return TemperatureCloud.read(Temperature.model_validate({"file": "nodes.csv", **keys}, context={"folder": Path()}))


@pytest.mark.parametrize("dimension", [2, 3])
def test_it_interpolates_in_the_delaunay_simplices(dimension):
    random = np.random.default_rng(0)
    points, values = random.random((500, dimension)), random.random(500)
    places = random.uniform(0.2, 0.8, (300, dimension))
    found = pickle.loads(pickle.dumps(cloud(points, values)))
    np.testing.assert_allclose(found(places.T)[:, 0], LinearNDInterpolator(points, values)(places), atol=1e-3)
    np.testing.assert_allclose(found(points.T)[:, 0], values, atol=1e-12)
    assert found(places[:7].T) == pytest.approx(found(places.T)[:7], abs=1e-12)  # as on several ranks
    assert found(np.zeros((dimension, 0))).shape == (0, 1)


@pytest.mark.parametrize(("points", "places"), [(grid(4, 5, 3), grid(7, 6, 5)), (ring(3, 12), ring(4, 50))])
def test_a_linear_field_is_exact_even_in_slivers(points, places):
    gradient = [30, -20, 7][: points.shape[1]]
    np.testing.assert_allclose(
        cloud(points, 900 + points @ gradient)(places.T)[:, 0], 900 + places @ gradient, rtol=1e-13
    )


def test_a_smooth_field_is_of_second_order_up_to_a_curved_edge():
    def field(points):
        return np.log(np.hypot(*points.T))

    nodes, errors = ring(14, 101), []
    for count in (2, 4, 8):
        found = cloud(points := ring(count + 1, 8 * count), field(points))
        notes, warnings = found.check_covers(nodes.T)
        assert f"up to {2 - 2 * np.cos(np.pi / 8 / count):.1g}"[:-1] in notes[0] and not warnings
        errors.append(np.abs(found(nodes.T)[:, 0] - field(nodes)).max())
    assert (np.log2(np.divide(errors[:-1], errors[1:])) > 1.8).all()


def test_long_thin_cells_keep_the_profile_through_a_wall():
    points, nodes = grid(11, 3, 5) * [1, 1, 400], grid(21, 4, 12) * [1, 1, 400]
    found = cloud(points, points[:, 0] ** 2)
    assert np.abs(found(nodes.T)[:, 0] - nodes[:, 0] ** 2).max() == pytest.approx(0.05**2)  # h² T'' / 8
    assert found.check_covers(nodes.T) == ([], [])


SQUARE, CUBE = grid(21, 21), grid(11, 11, 11)


@pytest.mark.parametrize(
    ("points", "nodes", "message"),
    [
        (SQUARE * [0.75, 1], grid(2, 2), r"node at \(1, .\) lies 0.25 from the nearest"),
        (SQUARE * [0.97, 1], grid(2, 2), "lies 0.03 from"),
        (SQUARE[np.abs(SQUARE - 0.5).max(axis=1) > 0.19], grid(9, 9), r"node at \(0.5, 0.5\) lies 0.2 from"),
        (CUBE[np.linalg.norm(CUBE - 0.5, axis=1) > 0.35], grid(5, 5, 5), r"node at \(0.5, 0.5, 0.5\)"),
        (SQUARE[(SQUARE < 0.51).any(axis=1)], SQUARE[SQUARE.sum(axis=1) < 1.41], "lies 0.2 from"),
        (grid(5, 5) * [0.9, 400], grid(2, 2) * [1, 400], "lies 0.1 from"),
        (SQUARE / 1000, SQUARE, "span 0 to 0.001 by 0 to 0.001, and the body 0 to 1 .* unit of length"),
        (SQUARE * 1000, SQUARE, "unit of length"),
        (SQUARE, CUBE, "the body has 3 coordinates"),
        (CUBE * [1, 1, 0], CUBE, "in a plane"),
        (SQUARE[:2], SQUARE, "only 2 points"),
    ],
)
def test_points_that_do_not_cover_the_body_are_refused(points, nodes, message):
    with pytest.raises(InputError, match=f"nodes.csv: .*{message}"):
        cloud(points).check_covers(nodes.T)


def test_doubtful_points_draw_a_warning():
    assert "unit of length" in cloud(SQUARE * 25.4).check_covers(SQUARE.T)[1][0]
    assert cloud(SQUARE * 1000, coordinate_scale=0.001).check_covers(SQUARE.T) == ([], [])
    skin = CUBE[np.abs(CUBE - 0.5).max(axis=1) > 0.49]
    assert "inner nodes" in cloud(skin).check_covers(grid(3, 3, 3).T)[1][0]


def test_a_place_may_repeat_only_with_its_temperature():
    twice = np.vstack([SQUARE, SQUARE])
    assert "441 rows repeat a place" in cloud(twice).notes[0]
    with pytest.raises(InputError, match="lines 2 and 443 give 900 and 950 at"):
        cloud(twice, np.repeat([900, 950], 441))


def write(heading, *columns, delimiter=","):
    np.savetxt("nodes.csv", np.column_stack(columns), "%.10g", delimiter, header=heading, comments="")


def test_points_that_paraview_masked_are_left_out_and_bare_zeros_draw_a_warning():
    points = 1.2 * grid(13, 13) - 0.1
    inside = (abs(points - 0.5) < 0.55).all(axis=1)
    field = inside * (820 + points @ [2, 1])
    keys = {"at": ["Points:0", "Points:1"], "column": "T"}
    write("T,vtkValidPointMask,Points:0,Points:1,Points:2", field, inside, points, 0 * field)
    np.testing.assert_allclose(read(**keys)(grid(4, 4).T)[:, 0], 820 + grid(4, 4) @ [2, 1])
    write("T,Points:0,Points:1", field, points)
    assert "far off" in read(**keys).warnings[0]
    found = read(**keys, where={"T": {"min": 1}})
    assert found.values.min() == pytest.approx(820) and not found.warnings
    write("T,Points:0,Points:1", np.where(inside, field, -9999), points)
    with pytest.raises(InputError, match="line 2: -9999 is a logger's code"):
        read(**keys)


@pytest.mark.parametrize(
    "names", ["X,Y,Z", "Points:0,Points:1,Points:2", "x [mm],y [mm],z [mm]", "CoordX,CoordY,CoordZ"]
)
def test_the_nodes_of_a_solid_are_no_plane_field(names):
    points = np.vstack([grid(8, 8, 2)[::2], np.random.default_rng(0).random((300, 3))])
    write(f"{names},NT11", points, 850 + points @ [1, 0, -100])
    *at, depth = (name.split()[0] for name in names.split(","))
    with pytest.raises(InputError, match=f"the column '?{depth}'? is not read, but runs from 0"):
        read(at=at, column="NT11")
    np.testing.assert_allclose(read(at=at, column="NT11", where={depth: 0})(grid(3, 3).T)[:, 0], 850 + grid(3, 3)[:, 0])
    write("", points, 850 + points @ [1, 0, -100])
    assert "mixes depths" in read(at=[1, 2], column=4).warnings[0]


@pytest.mark.parametrize(
    "points",
    [grid(2, 200) * [1, 100], grid(12, 12), ring(4, 60), ring(4, 24) * (1 + 19 / np.hypot(*ring(4, 24).T))[:, None]],
)
def test_steep_but_smooth_fields_draw_no_warning(points):
    radius = np.hypot(*points.T) if points.min() < 0 else points[:, 0]
    assert not cloud(points, 573 + 300 * np.exp(-4 * (radius - radius.min()))).warnings


@pytest.mark.parametrize(
    ("heading", "delimiter"), [("% X,Y,T (K)", ","), ("% X Y T (K)", " "), ("% X     Y    T (K)", " ")]
)
def test_headings_may_be_a_comment(heading, delimiter):
    write(
        f"% Model{delimiter}plate.mph\n% Dimension{delimiter}2\n{heading}",
        grid(3, 3),
        800 + grid(3, 3)[:, 0],
        delimiter=delimiter,
    )
    found = read(at=["X", "Y"], column="T")
    assert found([[0.25], [0.5]]) == pytest.approx(800.25) and found.heading == "T (K)"
