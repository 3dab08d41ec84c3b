from pathlib import Path

import numpy as np
import pytest
from helpers import CONFIG, MU, POISSON, PULLED, solve
from mesh_helpers import export, measure, read, source

from kachanov import InputError
from kachanov.mesh.build import Mesher
from kachanov.mesh.triangulation import Mesh

pytestmark = pytest.mark.usefixtures("warm_gmsh")
SQUARE = """
Point(1) = {0, 0, Z, 0.3}; Point(2) = {1, 0, Z, 0.3}; Point(3) = {1, 1, Z, 0.3}; Point(4) = {0, 1, Z, 0.3};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
""".replace("Z", "2.5")
CURVES = 'Physical Curve("bottom", 11) = {1}; Physical Curve("top", 13) = {3};\n'
GROUPS = CURVES + 'Physical Surface("body") = {1};\n'


def assert_uniform_tension(file, level=0, boundaries=PULLED):
    run = solve(level, mesh={"file": str(file)}, damage=None, boundaries=boundaries, time={"end": 4, "steps": 1})
    expected = (run.points.values - 0.5) * [-POISSON, 1 - POISSON] / MU
    np.testing.assert_allclose(run.displacement[-1], expected, atol=1e-9)
    return run


@pytest.mark.parametrize(
    ("options", "note"),
    [
        ({"RecombineAll": 1, "RecombinationAlgorithm": 0}, "quadrilaterals"),
        ({"ElementOrder": 3, "RecombineAll": 1}, "third or higher order"),
        ({"ElementOrder": 2, "RecombineAll": 1, "SecondOrderIncomplete": 1}, "quadrilaterals"),
    ],
)
def test_other_cells_are_converted_and_said_so(options, note):
    assert note in assert_uniform_tension(export(SQUARE + GROUPS, **options), level=1).notes


def test_no_surface_group_and_groups_by_number():
    path = export(SQUARE + "Physical Curve(11) = {1}; Physical Curve(13) = {3}; Point(9) = {5, 5, 7};", SaveAll=1)
    assert_uniform_tension(path, boundaries={11: PULLED["bottom"], 13: PULLED["top"]})


def test_handwritten_mesh_is_used_node_for_node():
    """It has gaps in its numbering, an unused node, a clockwise cell, and one entity for all groups."""
    Path("mesh.msh").write_text(
        '$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n2\n1 1 "bottom"\n1 2 "top"\n$EndPhysicalNames\n'
        "$Nodes\n5\n10 0 0 0\n20 1 0 0\n25 9 9 0\n30 1 1 0\n47 0 1 0\n$EndNodes\n"
        "$Elements\n4\n1 1 2 1 0 10 20\n5 1 2 2 0 30 47\n8 2 2 0 0 10 20 30\n9 2 2 0 0 10 47 30\n$EndElements\n"
    )
    assert assert_uniform_tension("mesh.msh").points.values.tolist() == [[0, 0], [1, 0], [1, 1], [0, 1]]


@pytest.mark.parametrize(
    "ending",
    ["", "Transfinite Curve{1:4} = 4; Transfinite Surface{1}; Recombine Surface{1};", "Mesh.MeshSizeMin = 0.3;",
     'Mesh.ElementOrder = 2;\nMesh 2;\nSave "out.msh"; // done\nExit;'],
)  # fmt: skip
def test_scripts_refine_and_write_nothing(ending):
    Path("own").mkdir()
    Path("own/square.geo").write_text(SQUARE)
    Path("own/main.geo").write_text(f'Include "square.geo";\n{CURVES}{ending}')
    coarse, fine = (assert_uniform_tension("own/main.geo", level) for level in (0, 1))
    assert fine.h == pytest.approx(float(coarse.h) / 2)
    assert {path.name for path in Path().rglob("*")} == {"own", "square.geo", "main.geo", "case.yaml"}


@pytest.mark.parametrize("kernel", ["built-in", "OpenCASCADE"])
def test_holes_get_rounder(kernel):
    path = CONFIG / "geometry" / "omega2.geo"
    if kernel == "OpenCASCADE":
        (path := Path("holes.geo")).write_text(
            'SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 1, 1}; Disk(2) = {0.5, 0.2, 0, 0.1};'
            "Disk(3) = {0.5, 0.8, 0, 0.1}; BooleanDifference{Surface{1}; Delete;}{Surface{2, 3}; Delete;}"
        )
    errors = []
    with Mesher(source(path, 0.1)) as mesher:
        for refinements in (0, 1):
            mesher.refine_all(refinements)
            errors.append([measure(mesher.mesh(degree)) - (1 - 0.02 * np.pi) for degree in (1, 2)])
    assert np.log2(np.divide(*errors)) == pytest.approx([2, 4], abs=0.1)


def test_unit_square_is_cut_from_lower_left_to_upper_right_and_survives_storage():
    read(CONFIG / "geometry" / "omega0.geo", 0.25, 1).save(Path("mesh.npz"))
    mesh = Mesh.load(Path("mesh.npz"))
    edges = mesh.points[mesh.cells] - mesh.points[np.roll(mesh.cells, 1, axis=1)]
    assert len(mesh.cells) == 2 * 8 * 8
    assert edges.prod(axis=-1).min() > -1e-9
    assert mesh.h == pytest.approx(2**0.5 / 8)
    assert mesh.points[mesh.side_nodes(mesh.boundaries["top"]), 1] == pytest.approx(1)


@pytest.mark.parametrize(
    ("script", "message"),
    [
        (SQUARE + "Rotate {{1, 0, 0}, {0, 0, 0}, 0.3} { Surface{1}; }", "non-planar"),
        (SQUARE + "Translate {2, 0, 0} { Duplicata { Surface{1}; } }" + CURVES, r"loose piece around \(2.[45]"),
        (SQUARE + "Translate {1, 1, 0} { Duplicata { Surface{1}; } }" + CURVES, "loose piece"),
        (SQUARE + "Line(5) = {1;", "line 5"),
        (SQUARE.replace("0.3", "1e-7"), "the limit is"),
        ("Point(1) = {0, 0, 0};", "no surface"),
        ('Include "bad.geo";', "includes itself"),
    ],
)
def test_refused_scripts(script, message):
    Path("bad.geo").write_text(script)
    with pytest.raises(InputError, match=f"bad.geo.*{message}"):
        solve(mesh={"file": "bad.geo"})


def test_one_script_leaves_nothing_behind_for_the_next():
    Path("broken.geo").write_text("For i In {1:2} Point(i) = {i, 0, 0}; EndFor\nLine(1) = {1, 2}; Curve Loop(1) = {2};")
    with pytest.raises(InputError):
        read(Path("broken.geo"))
    Path("macro.geo").write_text(f"Macro Square\n{SQUARE}Return\nCall Square;\n{CURVES}")
    for level in (0, 1):
        assert_uniform_tension("macro.geo", level)


def test_refused_meshes():
    whole = export(SQUARE + GROUPS).read_bytes()
    for contents, message in [
        (whole[:-200], "cut short"),
        (export(SQUARE + CURVES).read_bytes(), "no triangles.*Physical Surface"),
    ]:
        Path("bad.msh").write_bytes(contents)
        with pytest.raises(InputError, match=f"bad.msh.*{message}"):
            solve(mesh={"file": "bad.msh"})


def test_scaling_on_save_is_refused():
    Path("scaled.geo").write_text(SQUARE + "Mesh.ScalingFactor = 0.001;\n")
    with pytest.raises(InputError, match="Mesh.ScalingFactor"):
        read(Path("scaled.geo"))


def test_chamfers_excuse_no_imbalance():
    corners = [(0.2, 0), (0.8, 0), (1, 0.2), (1, 0.8), (0.8, 1), (0.2, 1), (0, 0.8), (0, 0.2)]
    script = [f"Point({i}) = {{{x}, {y}, 0}};" for i, (x, y) in enumerate(corners, 1)]
    script += [f"Line({i}) = {{{i}, {i % 8 + 1}}};" for i in range(1, 9)]
    script += ["Curve Loop(1) = {1:8}; Plane Surface(1) = {1}; Physical Curve(1) = {1}; Physical Curve(5) = {5};\n"]
    Path("octagon.geo").write_text("\n".join(script))
    with pytest.raises(InputError, match="out of equilibrium"):
        solve(mesh={"file": "octagon.geo", "size": 0.3}, boundaries={1: {"pressure": 1}, 5: {"pressure": 1.02}})


def test_surfaces_that_only_touch_draw_a_warning():
    Path("two.geo").write_text(
        'SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 1, 1}; Rectangle(2) = {0, 1, 0, 1, 1};\n'
        'Physical Curve("bottom") = {1}; Physical Curve("top") = {7};\n'
    )
    assert "2 pieces that share no edge" in solve(mesh={"file": "two.geo", "size": 1}).warnings
