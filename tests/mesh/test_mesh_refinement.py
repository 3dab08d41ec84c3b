"""Finer meshes reach the true geometry, keep their shape, and fold no cell."""

import numpy as np
import pytest
from helpers import CONFIG
from mesh_helpers import (
    OCC,
    OUTLINE,
    SQUARE,
    assert_conforming,
    circle,
    export,
    measure,
    meshed,
    read,
    read_here,
    source,
    worst_shape,
    written,
)
from scipy.special import ellipe

from kachanov import InputError
from kachanov.mesh.build import Mesher, check_refinable

pytestmark = pytest.mark.usefixtures("warm_gmsh")
PI = np.pi
DISC = circle(0, 0, 1) + "Plane Surface(1) = {10};\n"
HOLED = OUTLINE + circle(0.5, 0.5, 0.2) + "Plane Surface(1) = {1, 10};\n"
TUBE = (CONFIG / "geometry" / "cylinder.geo").read_text()
HOLLOW = OCC + (
    "Sphere(1) = {0, 0, 0, 2, 0, Pi/2, Pi/2}; Sphere(2) = {0, 0, 0, 1};\n"
    "BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;}; e = 1e-3;\n"
    'Physical Volume("wall") = {3}; Physical Surface("rim") = Surface In BoundingBox{-e, -e, -e, 1+e, 1+e, 1+e};\n'
    'Physical Curve("spoke") = Curve In BoundingBox{-e, -e, -e, 3, e, e};\n'
    'Physical Point("pole") = Point In BoundingBox{-e, -e, 2-e, e, e, 2+e};\n'
)


def slit(b):
    return OCC + (
        f"Rectangle(1) = {{-2, -2, 0, 4, 4}}; Disk(2) = {{0, 0, 0, 1, {b}}};\n"
        'BooleanDifference{Surface{1}; Delete;}{Surface{2}; Delete;} Physical Curve("rim") = {5};'
    )


def points(*places, first=1):
    return "".join(f"Point({tag}) = {{{x}, {y}, 0}};" for tag, (x, y) in enumerate(places, first))


# name: (script, mesh.size, the body's measure, that of the group `rim`)
BODIES = {
    "polyline": (
        points((0, 0), (2, 0), (2, 1), (1.3, 1), (1, 0.6), (0.7, 1), (0, 1))
        + 'Line(1) = {1:7, 1}; Curve Loop(1) = {1}; Plane Surface(1) = {1}; Physical Curve("rim") = {1};',
        0.5, 1.88, 6.4,
    ),
    "compound": (DISC + "Compound Curve{11, 12}; Compound Surface{1};", 0.4, PI, 2 * PI),
    "closed curve": (  # a cubic Bézier loop with its seam at the origin encloses 3/20 of |P1 x P2|
        OUTLINE + points((0.2, 0.5), (1.2, 1.2), (1.2, -0.2), first=5)
        + "Bezier(5) = {5, 6, 7, 5}; Curve Loop(2) = {5}; Plane Surface(1) = {1, 2};",
        0.2, 1 - 0.21, None,
    ),
    "ellipse": (slit(0.1), 0.4, 16 - 0.1 * PI, 4 * ellipe(1 - 0.1**2)),
    "slender ellipse": (slit(0.005), 0.5, 16 - 0.005 * PI, 4 * ellipe(1 - 0.005**2)),
    "boundary layer": (
        HOLED + "Field[1] = BoundaryLayer; Field[1].CurvesList = {11:14}; Field[1].Size = 1e-4; Field[1].Ratio = 2;"
        "Field[1].Thickness = 0.02; BoundaryLayer Field = 1;",
        0.1, 1 - 0.04 * PI, 0.4 * PI,
    ),
    "coating": (OCC + "Disk(1) = {0, 0, 0, 1}; Disk(2) = {0, 0, 0, 0.99}; Coherence;", 0.4, PI, None),
    "structured disc": (DISC + "Transfinite Curve{11:14} = 5; Transfinite Surface{1};", None, PI, 2 * PI),
    "cusp": (
        points((0, 0), (1, 0), (1, 1), (0, 1))
        + "Line(1) = {1, 2}; Circle(2) = {2, 3, 4}; Line(3) = {4, 1}; Curve Loop(1) = {1:3}; Plane Surface(1) = {1};",
        0.2, 1 - PI / 4, None,
    ),
    "far away": (circle(5e5, 5.5e6, 1) + "Plane Surface(1) = {10};", 0.5, PI, 2 * PI),
    "hollow sphere": (HOLLOW, 0.6, 7 * PI / 6, PI / 2),
    "revolved": (
        points((0, 0), (1, 0), (0, 1)) + "Line(1) = {1, 2}; Circle(2) = {2, 1, 3}; Line(3) = {3, 1};"
        "Curve Loop(1) = {1:3}; Plane Surface(1) = {1};"
        'new() = Extrude{{0, 1, 0}, {0, 0, 0}, Pi/2}{Surface{1};}; Physical Surface("rim") = {new(3)};',
        0.5, PI / 6, PI / 2,
    ),
    "hexahedra": (
        TUBE + "Recombine Surface{1}; new() = Extrude{0, 0, 5}{Surface{1}; Layers{2}; Recombine;};"
        'Physical Surface("rim") = {new(5)};',
        5, 375 * PI, 25 * PI,
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", BODIES)
def test_levels_reach_the_true_geometry(name):
    script, size, body, rim = BODIES[name]
    with Mesher(source(written(script), size)) as mesher:
        for _ in range(2):
            measure(mesher.mesh(2))
            mesher.refine_all(1)
            measure(mesher.mesh(1))
        mesh = mesher.mesh(2)
    assert measure(mesh) == pytest.approx(body, rel=1e-5)
    assert rim is None or measure(mesh, "rim") == pytest.approx(rim, rel=1e-5)


def test_a_closed_spline_converges_across_its_seam():
    script = OUTLINE + points((0.8, 0.5), (0.5, 0.8), (0.2, 0.5), (0.5, 0.2), first=5)
    script += "Spline(5) = {5, 6, 7, 8, 5}; Curve Loop(2) = {5}; Plane Surface(1) = {1, 2};"
    assert measure(meshed(script, 0.1, 3, 2)) == pytest.approx(1 - 0.3**2 * 41 / 15, rel=1e-6)  # of Catmull and Rom


def test_tetrahedra_are_nested_keep_their_shape_and_carry_their_groups():
    with Mesher(source(written(HOLLOW), 0.6)) as mesher:
        coarse = mesher.mesh(1)
        mesher.refine_all(2)
        fine, curved = mesher.mesh(1), mesher.mesh(2)
    assert_conforming(fine)
    assert len(fine.cells) == len(fine.regions["wall"]) == 64 * len(coarse.cells)
    np.testing.assert_array_equal(fine.points[: len(coarse.points)], coarse.points)
    assert all(set(cell) <= set(fine.cells[64 * c : 64 * c + 64].ravel()) for c, cell in enumerate(coarse.cells))
    assert worst_shape(fine) > 0.6 * worst_shape(coarse)
    assert np.linalg.norm(curved.points[curved.side_nodes(curved.boundaries["rim"])], axis=2) == pytest.approx(1)
    assert curved.points[curved.supports["pole"]].ravel() == pytest.approx([0, 0, 2])
    start, stop, middle = curved.points[curved.supports["spoke"].T]
    assert np.linalg.norm(stop - start, axis=1).sum() == pytest.approx(1)
    assert middle == pytest.approx((start + stop) / 2)


def test_gmshs_own_cells_can_be_kept_and_both_counts_are_told():
    script = OCC + "Cylinder(1) = {0, 0, 0, 0, 0, 10, 10, Pi/2}; e = 1e-3; Mesh.MeshSizeMax = 8; MeshSize{:} = 8;"
    script += "rim() = Curve In BoundingBox{-1, -1, 10 - e, 11, 11, 10 + e}; v() = Fillet{1}{rim(0)}{0.5};"
    own = read_here(export(script, 3))
    mesh, kept = meshed(script), meshed(script, keep=True)
    assert f"{len(mesh.cells):,} for Gmsh's own {len(own.cells):,}" in mesh.notes[0] and len(mesh.cells) > len(
        own.cells
    )
    np.testing.assert_allclose(kept.points, own.points, atol=1e-12)
    assert "remove mesh.keep" in kept.declared["warnings"][0]
    assert measure(meshed(script, None, 1, 2, keep=True)) == pytest.approx(250 * PI, rel=1e-2)


@pytest.mark.parametrize(
    ("script", "place", "radius"), [(circle(0, 0, 1) + "Plane Surface(1) = {10};", (1, 0), 1), (HOLLOW, (1, 0, 0), 1)]
)
def test_local_refinement(script, place, radius):
    with Mesher(source(written(script), 0.6)) as mesher:
        first = mesh = mesher.mesh(2)
        for _ in range(6):
            mesher.refine((np.linalg.norm(mesh.points[mesh.corners] - place, axis=2) < 1e-9).any(axis=1))
            mesh = mesher.mesh(2)
    assert_conforming(mesh)
    assert len(mesh.cells) < 20 * len(first.cells)
    assert np.sort(np.linalg.norm(mesh.points - place, axis=1))[1] < 0.6 / 2**6
    assert worst_shape(mesh) > 0.25 * worst_shape(first)
    assert np.linalg.norm(mesh.points[mesh.side_nodes(mesh.boundaries["rim"])], axis=2) == pytest.approx(radius)
    assert measure(mesh, "rim") == pytest.approx(measure(first, "rim"), rel=1e-3)


def test_what_cannot_be_refined_is_refused_with_advice_that_works():
    """A thin ring whose own mesh has long edges on the bore: it cannot be made finer for the script."""
    script = OCC + "Disk(1) = {0, 0, 0, 1}; Disk(2) = {0, 0, 0, 0.99};\n"
    script += "BooleanDifference{Surface{1}; Delete;}{Surface{2}; Delete;}\n"
    script += "Transfinite Curve{3} = 101; Transfinite Curve{2} = COUNT; Mesh 2; Coherence Mesh;"
    with pytest.raises(InputError, match="fold over near .* raise the count of a Transfinite Curve"):
        check_refinable(source(written(script.replace("COUNT", "4")), None), 2, 2)
    check_refinable(source(written(script.replace("COUNT", "101")), None), 2, 2)


def test_a_curve_with_few_edges_draws_a_warning_until_it_has_enough():
    plate = OCC + "Rectangle(1) = {-50, -20, 0, 100, 40}; Disk(2) = {0, 0, 0, 5};"
    plate += "BooleanDifference{Surface{1}; Delete;}{Surface{2}; Delete;}"
    with Mesher(source(written(plate), 4)) as mesher:
        (warning,) = mesher.mesh(1).warnings
        mesher.refine_all(2)
        assert "only about 8 edges" in warning and not mesher.mesh(1).warnings
    assert not meshed(plate + warning.split("`")[1], 4).warnings
    (warning,) = read(export(plate, MeshSizeMax=4), None, refinements=2).warnings
    assert "about 8 edges" in warning and "keep this polygon" in warning


def test_chamfers_draw_no_warning():
    chamfered = points((0, 0), (1, 0), (1, 0.9), (0.9, 1), (0, 1))
    chamfered += "For i In {1:5}\nLine(i) = {i, i % 5 + 1};\nEndFor\nCurve Loop(1) = {1:5}; Plane Surface(1) = {1};"
    assert not read(export(chamfered, MeshSizeMax=0.15)).warnings
    assert not meshed(SQUARE, 1).warnings
