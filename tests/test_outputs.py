"""What users open: the answer, CSV files, ParaView's files and the figures."""

import csv
import re
from pathlib import Path
from xml.etree import ElementTree

import meshio
import numpy as np
import pandas as pd
import pytest
from helpers import LAMBDA, MU, geometry, solve
from hypothesis import given
from hypothesis import strategies as st

from kachanov.answer import answer, position, with_bar
from kachanov.plots.fields import fields_figure
from kachanov.plots.histories import force_figure, history_figure
from kachanov.plots.maps import Map, Scale
from kachanov.plots.paraview import write_series
from kachanov.plots.portrait import portrait_figures
from kachanov.plots.raster import rasterise
from kachanov.plots.sheets import cell_nodes, cut, normals, surface
from kachanov.plots.style import DPI, blank, save
from kachanov.plots.views import views_of
from kachanov.report.spreadsheet import write_csv
from kachanov.report.tables import history_table

BODIES = {
    2: "Rectangle(1) = {0, 0, 0, 3, 2}; Physical Curve('all') = {1:4}; Physical Surface('body') = {1};",
    3: "Box(1) = {0, 0, 0, 3, 2, 1}; Physical Surface('all') = {1:6}; Physical Volume('body') = {1};",
}
GRADIENT = 1e-4 * np.array([[1, 2, 3], [5, -7, 11], [13, 17, 19]])
# The corners between which VTK's quadratic triangle and tetrahedron have their further nodes.
VTK_EDGES = [(0, 1), (1, 2), (2, 0), (0, 3), (1, 3), (2, 3)]


def strained_box(dimension, degree, rate, gradient=GRADIENT, **material):
    """The displacement `gradient` x on the whole boundary. It holds inside too, if damage is uniform."""
    Path("box.geo").write_text(f"SetFactory('OpenCASCADE');\n{BODIES[dimension]}\n".replace("'", '"'))
    rows = gradient[:dimension, :dimension]
    moved = [" + ".join(f"{factor}*{axis}" for factor, axis in zip(row, "xyz", strict=False)) for row in rows]
    return solve(
        mesh={"file": "box.geo", "size": 0.8},
        material={"lambda": LAMBDA, "mu": MU} | material,
        damage={"rate": rate},
        boundaries={"all": {"displacement": moved}},
        time={"end": 5, "steps": 2},
        method={"degree": degree, "integrator": "rk4"},
    )


def series(run):
    write_series(run, Path("box.pvd"))
    entries = ElementTree.parse("box.pvd").findall(".//DataSet")
    return {float(entry.get("timestep")): meshio.read(entry.get("file")) for entry in entries}


def rows_of(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("dimension", [2, 3])
def test_paraview_holds_the_solution_by_hand(dimension, degree):
    gradient = np.pad(GRADIENT[:dimension, :dimension], (0, 3 - dimension))
    stress = LAMBDA * np.trace(gradient) * np.eye(3) + MU * (gradient + gradient.T)
    in_vtk_order = stress[[0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2]]
    grids = series(strained_box(dimension, degree, "0.05"))
    assert list(grids) == [0, 2.5, 5]
    for t, grid in grids.items():
        assert set(grid.point_data) == {"displacement", "damage", "damage_rate", "stress"}
        np.testing.assert_allclose(grid.point_data["displacement"], grid.points @ gradient.T, atol=1e-10)
        nominal = np.tile(np.sqrt(1 - 0.1 * t) * in_vtk_order, (len(grid.points), 1))
        np.testing.assert_allclose(grid.point_data["stress"], nominal, rtol=1e-6, atol=1e-9)

    grid = series(strained_box(dimension, degree, "0.01*(1 + x + y**2)"))[5]
    drive = 0.01 * (1 + grid.points[:, 0] + grid.points[:, 1] ** 2)
    intact = np.sqrt(1 - 2 * drive * 5)
    np.testing.assert_allclose(grid.point_data["damage"], 1 - intact, rtol=1e-9)
    np.testing.assert_allclose(grid.point_data["damage_rate"], drive / intact, rtol=1e-9)

    (block,) = grid.cells
    assert block.type == {2: ("triangle", "triangle6"), 3: ("tetra", "tetra10")}[dimension][degree - 1]
    nodes = grid.points[block.data][..., :dimension]
    sizes = np.linalg.det(nodes[:, 1 : dimension + 1] - nodes[:, :1]) / {2: 2, 3: 6}[dimension]
    assert sizes.min() > 0 and sizes.sum() == pytest.approx(6)
    for middle, ends in zip(range(dimension + 1, nodes.shape[1]), VTK_EDGES, strict=False):
        np.testing.assert_allclose(nodes[:, middle], nodes[:, ends].mean(axis=1), atol=1e-12)


@pytest.mark.parametrize(
    ("plane", "across"), [("axisymmetric", 2e-4), ("stress", -LAMBDA / (LAMBDA + 2 * MU) * (2e-4 + 7e-4))]
)
def test_paraview_holds_the_stress_across_the_plane(plane, across):
    strain = np.array([2e-4, 7e-4, across])  # the hoop strain is u_x / x
    grid = series(strained_box(2, 1, "0.05", np.diag(strain), plane=plane))[5]
    stress = np.sqrt(0.5) * np.append(LAMBDA * strain.sum() + 2 * MU * strain, [0, 0, 0])
    np.testing.assert_allclose(grid.point_data["stress"], np.tile(stress, (len(grid.points), 1)), 1e-6, 1e-9)
    np.testing.assert_allclose(grid.point_data["displacement"], grid.points * strain, atol=1e-10)


def test_paraview_loses_no_digit_in_several_blocks(monkeypatch):
    run = solve()
    monkeypatch.setattr("kachanov.plots.paraview.BLOCK", 8 * run.sizes["node"])
    fields = series(run)[5].point_data
    np.testing.assert_array_equal(fields["stress"][:, :4], run.stress[-1])
    np.testing.assert_array_equal(fields["damage"], run.damage[-1])


@pytest.mark.parametrize(
    "text", ["=1+1", "+A1", "-A1", "-2+3", "@SUM(1)", " =1", "\t=1", "\r=1", '"=1', "a;=1", "a\n=1"]
)
def test_text_never_opens_as_a_formula(text):
    write_csv(pd.DataFrame({text: [text, "plain, -1"], "value": [-1.5, -2e-9], "orders": "-0.5 nan"}), Path("a.csv"))
    heading, first, second = rows_of("a.csv")
    for cell in (heading[0], first[0]):
        assert cell.replace("'", "") == text.replace("\r", "\n")
        assert not any(re.match(r'[\s"]*[-=+@]', part) for part in re.split(r"[;\t\n]", cell))
    assert first[1:] == ["-1.5", "-0.5 nan"] and second[:2] == ["plain, -1", "-2e-09"]


def test_histories_as_csv():
    run = solve(output={"probes": {"=top": [0.25, 1], "bottom": [0.5, 0]}})
    write_csv(history_table(run), Path("history.csv"))
    table = pd.read_csv("history.csv")
    np.testing.assert_allclose(table.time, np.linspace(0, 5, 11))
    for name in ("probe_displacement[=top, y]", "boundary_displacement[top, y]"):
        np.testing.assert_allclose(table[name], 0.5 * table.time)
    np.testing.assert_allclose(table["probe_displacement[bottom, y]"], 0, atol=1e-14)
    np.testing.assert_allclose(table["reaction_force[top, y]"], -table["reaction_force[bottom, y]"], rtol=1e-7)


@given(st.floats(-1e12, 1e12), st.floats(1e-7, 10))
def test_a_printed_bar_holds_what_the_bar_held(value, relative):
    bar = relative * max(abs(value), 1e-12)
    shown, wider = map(float, with_bar(value, bar).split(" +- "))
    assert abs(shown - value) + bar <= wider * (1 + 1e-6) and wider < 1.5 * bar


def test_the_answer():
    class Run(dict):
        attrs = {"case": "{}"}

    run = {
        "points": np.array([[-50, -20], [1e-13, 5], [50, 20]]),
        "snapshot": np.array([0, 634, 700]),
        "damage": np.array([[0, 0, 0], [0.1, 0.9, 0.1], [0.999, 0.999, 0.5]]),  # capped after rupture
        "time": [0, 634, 700],
        "damage_max": [0, 0.9, 0.999],
        "rupture_time": 634.1,
    }
    assert answer(Run(run), 0.9) == "ruptures at 634.1 +- 0.9, near (0, 5)"
    survivor = run | {"rupture_time": np.nan, "damage": np.full((3, 3), 0.25), "damage_max": [0.25] * 3}
    assert answer(Run(survivor)) == "no rupture by t = 700, max d = 0.25, throughout the body"
    assert position([1e6 + 5.04, -1e-9], run["points"]) == "(1000005, 0)"


def test_the_nearest_triangle_hides_the_other():
    tilted = [[-1, -1, -1], [99, -1, 99], [-1, 99, -1]]  # its nearness is x
    level = [[-1, -1, 4.5], [-1, 99, 4.5], [99, -1, 4.5]]
    corners = np.array([tilted, level], float)
    raster = rasterise(corners, (6, 10))
    nearness = raster.image(raster.interpolate(corners[..., 2]), np.nan)
    np.testing.assert_allclose(nearness, np.tile(np.maximum(np.arange(10), 4.5), (6, 1)))


def test_a_map_puts_each_value_at_its_coordinates():
    run = strained_box(2, 2, "0.05")
    figure, scale = blank(4, 3), Scale.linear(np.array([0.0, 7.0]), 7)
    axes = Map(views_of(run)[0], 3, 2).draw(figure, (0.5, 0.5), run.points.values @ [1, 2], scale, mesh=False)
    save(figure, Path("map.png"))
    pixels = np.asarray(figure.canvas.buffer_rgba())[::-1]
    assert pixels.shape[:2] == (3 * DPI, 4 * DPI)
    for x, y in [(0.1, 0.05), (2.8, 0.2), (0.3, 1.9), (2.9, 1.9)]:
        column, row = axes.transData.transform((x, y)).astype(int)
        np.testing.assert_allclose(pixels[row, column, :3] / 255, scale.colours[int((x + 2 * y) / 7 * 16)], atol=0.01)


@pytest.mark.parametrize("degree", [1, 2])
def test_a_solid_shows_its_surface_and_a_cut_through_its_hot_spot(degree):
    run = strained_box(3, degree, "0.01*(1 + x + y - z)")
    points, cells = run.points.values, cell_nodes(run)
    corners = surface(cells).at_corners(points)
    assert np.linalg.norm(normals(corners), axis=1).sum() / 2 == pytest.approx(2 * (6 + 3 + 2))
    assert (normals(corners) * corners[:, 0]).sum() / 6 == pytest.approx(6)  # the volume, if all point outwards
    corners = cut(cells, points[:, 0] - 1.3).at_corners(points)
    np.testing.assert_allclose(corners[..., 0], 1.3)
    assert abs(normals(corners)[:, 0]).sum() / 2 == pytest.approx(2)

    outside, section = views_of(run)
    assert section.title == "cut at z = 0" and section.labels == ("x", "y")
    assert (outside.camera[2] * [1, 1, -1] > 0).all()  # it faces the corner (3, 2, 0)
    run.damage[-1] = np.exp(-np.linalg.norm(points - [1.5, 1, 1], axis=1))
    assert views_of(run)[1].labels == ("x", "z")  # into the depth from a hot spot on the broad face
    for kind, figure in (portrait_figures(run) | {"fields": fields_figure(run, ())}).items():
        save(figure, Path(f"{kind}.png"))


def test_a_body_of_revolution_is_labelled():
    run = solve(material={"lambda": LAMBDA, "mu": MU, "plane": "axisymmetric"}, mesh=geometry("omega0", 0.5))
    for figure in (*portrait_figures(run).values(), fields_figure(run, ())):
        assert "body of revolution" in figure.axes[0].get_title()
        assert figure.axes[0].get_xlabel() == "radius x"


def test_legends_fit_with_200_probes():
    run = solve(output={"probes": {f"_a gauge with a long name, number {n}": [n / 199, 0.9] for n in range(200)}})
    figures = history_figure({"level 0": run}, run), force_figure(run)
    for figure in figures:
        save(figure, Path("figure.png"))
        for legend in filter(None, (axes.get_legend() for axes in figure.axes)):
            box = legend.get_window_extent()
            assert figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max)
            assert not any(box.overlaps(axes.bbox) for axes in figure.axes)
    names = [text.get_text() for text in figures[0].axes[2].get_legend().get_texts()]
    assert len(names) == 7 and names[-1] == "194 more probes"
