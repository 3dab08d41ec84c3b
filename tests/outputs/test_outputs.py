"""What users open: the answer, CSV files, ParaView's files and the figures."""

import csv
import re
from pathlib import Path
from xml.etree import ElementTree

import matplotlib as mpl
import meshio
import numpy as np
import pandas as pd
import pytest
from helpers import LAMBDA, MU, solve
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import kachanov
from kachanov.answer import answer, cell_nodes, position, summary, with_bar
from kachanov.plots.choice import portrait_kinds
from kachanov.plots.facets import cut, flat, normals, surface_faces
from kachanov.plots.fields import fields_figure
from kachanov.plots.histories import force_figure
from kachanov.plots.maps import Map, Scale
from kachanov.plots.paraview import write_series
from kachanov.plots.raster import rasterise
from kachanov.plots.style import COLOURS, blank, save
from kachanov.plots.views import views_of
from kachanov.report.folder import write_report
from kachanov.report.specimen import Description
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
    assert abs(shown - value) + bar <= wider * (1 + 1e-6) and wider < 1.2 * bar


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


def colour_at(axes, *points, dpi=100):
    """In the saved picture, at coordinates of the body."""
    axes.figure.savefig("map.png", dpi=dpi)
    pixels = np.asarray(Image.open("map.png"))[::-1, :, :3] / 255
    columns, rows = (axes.transData.transform(points) * dpi / axes.figure.dpi).astype(int).T
    return pixels[rows, columns]


def test_a_map_puts_each_value_at_its_coordinates_at_any_resolution():
    run = strained_box(2, 2, "0.05")
    picture, scale = Map(blank(4, 3), views_of(run)[0], (0.5, 0.5, 3, 2)), Scale.linear(np.array([0.0, 7.0]), 7)
    picture.paint(run.points.values @ [1, 2], scale)
    points = np.array([(0.1, 0.05), (2.8, 0.2), (0.3, 1.9), (2.9, 1.9)])
    for dpi in (72, 300):
        expected = scale.colours[(points @ [1, 2] / 7 * 16).astype(int)]
        np.testing.assert_allclose(colour_at(picture.axes, *points, dpi=dpi), expected, atol=0.01)


@pytest.mark.parametrize("degree", [1, 2])
def test_a_solid_shows_its_surface_and_a_cut_through_its_hot_spot(degree):
    run = strained_box(3, degree, "0.01*(1 + x + y - z)")
    points, cells = run.points.values, cell_nodes(run)
    corners = flat(surface_faces(cells)).at_corners(points)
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
    if degree == 2:
        for figure in (kachanov.plot(run), fields_figure(run, ())):
            save(figure, Path("figure.png"))


def test_no_face_of_a_solid_hides_its_boundary():
    Path("box.geo").write_text(
        'SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 3, 2, 1}; Physical Volume("body") = {1};\n'
        'Physical Surface("low") = {5}; Physical Surface("high") = {6};\n'
    )
    sides = {"low": {"displacement": [0, 0, 0]}, "high": {"pressure": 0.1}}
    run = solve(mesh={"file": "box.geo", "size": 1}, boundaries=sides, time={"end": 1, "steps": 1})
    np.testing.assert_allclose(run.side_traction[run.side_boundary == 1] - [0, 0, -0.1], 0, atol=1e-12)
    views = kachanov.plot(run, "body").axes
    middles = [colour_at(axes, (np.mean(axes.get_xlim()), np.mean(axes.get_ylim())))[0] for axes in views]
    for seen, colour in zip(middles, (COLOURS[1], COLOURS[0]), strict=True):  # but for the shading
        np.testing.assert_allclose(
            seen / seen.max(), mpl.colors.to_rgb(colour) / np.max(mpl.colors.to_rgb(colour)), atol=0.02
        )


@pytest.fixture(scope="module")
def tube(tmp_path_factory):
    """Two layers under a pressure inside, with units."""
    folder = tmp_path_factory.mktemp("tube")
    (folder / "tube.geo").write_text(
        'SetFactory("OpenCASCADE"); Rectangle(1) = {10, 0, 0, 2, 4}; Rectangle(2) = {12, 0, 0, 3, 4}; Coherence;\n'
        'Physical Surface("liner") = {1}; Physical Surface("shell") = {2};\n'
        'Physical Curve("bore") = Curve In BoundingBox{9, -1, -1, 10.1, 5, 1};\n'
        'Physical Curve("foot") = Curve In BoundingBox{9, -1, -1, 16, 0.1, 1};\n'
    )
    elastic = {"young": 1e5, "poisson": 0.3}
    case = {
        "units": {"length": "mm", "stress": "MPa", "time": "h", "force": "N"},
        "mesh": {"file": folder / "tube.geo", "size": 1},
        "material": elastic | {"plane": "axisymmetric", "regions": {"liner": elastic | {"young": 2e5}}},
        "damage": {"rate": "0.01 * (16 - x) * (1 + y / 4)", "alpha": 0, "at_limit": "cap"},
        "boundaries": {"foot": {"symmetry": True}, "bore": {"pressure": "2*t"}},
        "time": {"end": 10, "steps": 20},
    }
    return kachanov.solve(kachanov.load_case(case), quiet=True)


def test_the_terminal_names_units_the_region_and_what_is_outside_the_model(tube):
    state, creep, cap, _, last = summary(tube).splitlines()
    assert last == "ruptures at 8.325 h, near (10, 4) mm, in liner"  # 0.999 / 0.12
    assert state.endswith("(outside the model)") and "after t = 8.325 h are outside the model" in cap
    assert creep.startswith("note: nothing relaxes")


def test_the_body_shows_regions_supports_and_loads(tube):
    figure = kachanov.plot(tube, "body")
    (axes,) = figure.axes
    legend = [text.get_text().strip() for text in figure.legends[0].get_texts()]
    assert legend == ["liner", "shell", "foot: symmetry", "bore: pressure 0 to 20 MPa"]
    fills = [handle.get_facecolor()[:3] for handle in figure.legends[0].legend_handles[:2]]
    np.testing.assert_allclose(colour_at(axes, (11, 2), (14, 2)), fills, atol=0.01)
    (arrows,) = (artist for artist in axes.collections if isinstance(artist, mpl.quiver.Quiver))
    assert (arrows.U > 0).all() and abs(arrows.V).max() < 1e-9
    np.testing.assert_allclose(arrows.X + arrows.U, 10)  # they push on the bore
    (supports,) = (line for line in axes.lines if len(line.get_xdata()))
    assert supports.get_marker() == "^" and (supports.get_ydata() < 0).all()


def test_any_variable_is_plotted_with_its_units_and_no_setting_is_changed(tube):
    settings = dict(mpl.rcParams)
    hoop = kachanov.plot(tube, "stress[zz]", time=5.1)
    assert hoop.texts[0].get_text() == "stress [zz] (MPa) at t = 5 h"
    assert (hoop.axes[0].get_title(), hoop.axes[0].get_xlabel()) == ("body of revolution", "radius x (mm)")
    assert "outside the model" in kachanov.plot(tube, "damage", time=10).texts[0].get_text()
    (axes,) = kachanov.plot(tube, "reaction_force[bore,x]").axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("time t (h)", "force [bore, x] (N)")
    np.testing.assert_allclose(axes.lines[0].get_ydata(), 2 * tube.time * 2 * np.pi * 10 * 4)
    assert dict(mpl.rcParams) == settings
    with pytest.raises(kachanov.InputError, match="Did you mean 'damage'"):
        kachanov.plot(tube, "damge")


def test_the_report_of_a_run_file(tube):
    tube.to_netcdf("tube.nc")
    write_report(Path("tube.nc"), Path("out"))
    html = Path("out/report.html").read_text()
    text = " ".join(re.sub(r"<(style|pre)>.*?</\1>|<[^>]*>", " ", html, flags=re.DOTALL).split())
    order = [
        *("ruptures at 8.325 h", "no error bar", "fitness for service", "nothing relaxes", "outside the model"),
        "The body and its regions",
        *(
            "material.young 100000.0 200000.0",
            "bore pressure 0 to 20 MPa in time 2*t",
            "leaves out",
            "liner 0.96 shell 0.64",
            "Histories",
        ),
    ]
    places = [text.index(words) for words in order]
    assert places == sorted(places) and "H¹" not in text and "±" not in text
    assert html.count("<img") == len(portrait_kinds(tube)) + 2
    assert set(meshio.read("out/fields/000.vtu").cell_data["region"][0]) == {0, 1}
    with pytest.raises(kachanov.InputError, match="history.csv: cannot be read"):
        write_report(Path("out/history.csv"), Path("out"))


def test_legends_fit_with_200_probes():
    run = solve(output={"probes": {f"_a gauge with a long name, number {n}": [n / 199, 0.9] for n in range(200)}})
    figures = kachanov.plot(run, "response"), force_figure(run)
    for figure in figures:
        save(figure, Path("figure.png"))
        for legend in filter(None, (axes.get_legend() for axes in figure.axes)):
            box = legend.get_window_extent()
            assert figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max)
            assert not any(box.overlaps(axes.bbox) for axes in figure.axes)
    names = [text.get_text() for text in figures[0].axes[2].get_legend().get_texts()]
    assert len(names) == 7 and names[-1] == "195 more"


def test_the_weaker_side_of_a_joint_is_named_and_stress_is_shown_as_it_settles():
    """Two layers side by side under one stretch. At the top, one takes damage ten times as fast as the other."""
    Path("two.geo").write_text(
        'SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 1, 1}; Rectangle(2) = {1, 0, 0, 1, 1}; Coherence;\n'
        'Physical Surface("sound") = {1}; Physical Surface("weak") = {2};\n'
    )
    case = {
        "mesh": {"file": "two.geo", "size": 1},
        "material": {"young": 1e5, "poisson": 0, "plane": "stress"},
        "creep": {"coefficient": 1e-6, "exponent": 1},
        "damage": {"rate": "0.01 * (2 + y) / x", "alpha": 0, "limit": 0.6, "regions": {"sound": {"rate": 0.003}}},
        "boundaries": {
            "foot": {"where": "y == 0", "symmetry": True},
            "top": {"where": "y == 1", "displacement": [None, 1e-3]},
        },
        "time": {"end": 1000},
    }
    run = kachanov.solve(kachanov.load_case(case), quiet=True)
    assert run.rupture_time == pytest.approx(20, rel=1e-4) and answer(run).endswith(", near (1, 1), in weak")
    described = Description.of(run)
    assert not described.caveats and described.peaks["sound"][0] == pytest.approx(0.1 * described.peaks["weak"][0])
    assert described.constants["damage.alpha"] == ["0", "0"]  # inherited, where the default is 1
    start, settled = (float(axes.get_title().split()[-1]) for axes in kachanov.plot(run, "stress").axes[:2])
    assert start == 0 and 3 < settled < 17  # the first regular snapshot would be at 100
    labels = [axes.get_ylabel() for axes in kachanov.plot(run, "response").axes]
    assert labels == ["displacement", "von Mises stress", "creep strain", "damage d"]
