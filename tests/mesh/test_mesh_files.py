"""Fixed meshes: the variants of MSH; and CAD files."""

from pathlib import Path

import numpy as np
import pytest
from helpers import CONFIG
from mesh_helpers import OCC, SQUARE, assert_conforming, export, measure, meshed, read, read_here, written

from kachanov import InputError
from kachanov.mesh.formats.cad_units import declared_units
from kachanov.mesh.triangulation import signed_volumes

pytestmark = pytest.mark.usefixtures("warm_gmsh")
TUBE = (CONFIG / "geometry" / "cylinder.geo").read_text() + "Mesh.MeshSizeMax = 4;\n"
TUBES = {
    "tetrahedra": "new() = Extrude{0, 0, 5}{Surface{1};};",
    "prisms": "new() = Extrude{0, 0, 5}{Surface{1}; Layers{2}; Recombine;};",
    "hexahedra": "Transfinite Curve{2, 4} = 7; Transfinite Curve{1, 3} = 3; Transfinite Surface{1};"
    "Recombine Surface{1}; new() = Extrude{0, 0, 5}{Surface{1}; Layers{2}; Recombine;};",
}


@pytest.mark.parametrize(("version", "binary"), [(2.2, 0), (2.2, 1), (4.1, 0), (4.0, 0)])
def test_partitioned_meshes(version, binary):
    mesh = read_here(export(SQUARE, partitions=3, MshFileVersion=version, Binary=binary))
    assert [measure(mesh, group) for group in (None, "body", "right")] == pytest.approx([1, 1, 1])
    assert list(mesh.boundaries) == ["right"]
    assert_conforming(mesh)


def test_save_all():
    assert measure(read_here(export(SQUARE, SaveAll=1)), "right") == pytest.approx(1)
    with pytest.raises(InputError, match="no element carries a group.*SaveAll"):
        read(export(SQUARE, SaveAll=1, MshFileVersion=2.2))


def test_names_in_a_legacy_encoding():
    path = export(SQUARE)
    path.write_bytes(path.read_bytes().replace(b"right", "côté".encode("cp1252")))
    assert list(read_here(path).boundaries) == ["côté"]


@pytest.mark.parametrize("name", ["mesh.msh", "mesh.inp"])
@pytest.mark.parametrize("cells", TUBES)
def test_solids_of_second_order_keep_their_curved_faces(cells, name):
    groups = 'Physical Volume("steel") = {new(1)}; Physical Surface("bore") = {new(5)};'
    path = export(TUBE + TUBES[cells] + groups, 3, name, ElementOrder=2, SecondOrderIncomplete=1)
    mesh = read(path, None, 1, 2)
    assert_conforming(mesh)
    assert measure(mesh, "steel") == pytest.approx(375 * np.pi, rel=1e-4)
    assert measure(mesh, "bore") == pytest.approx(25 * np.pi, rel=1e-4)
    assert (f"{cells} were split into tetrahedra" in mesh.notes) == (cells != "tetrahedra")


def test_hexahedra_pyramids_and_tetrahedra_fit_together():
    script = OCC + "Box(1) = {0, 0, 0, 1, 1, 1}; Box(2) = {1, 0, 0, 1, 1, 1}; Coherence; Transfinite Curve{:} = 3;"
    script += "Transfinite Surface{1:6}; Recombine Surface{1:6}; Transfinite Volume{1};"
    mesh = read_here(export(script, 3))
    assert_conforming(mesh)
    assert measure(mesh) == pytest.approx(2)
    assert len(mesh.outline) and mesh.pieces.max() == 0


@pytest.mark.parametrize("version", [1, 2.2, 4.1])
@pytest.mark.parametrize("form", ["text", "binary", "from an editor"])
def test_formats(version, form):
    overlapping = "Physical Curve(7) = {1, -2}; Physical Surface(8) = {1};"
    path = export(SQUARE + overlapping, MshFileVersion=version, Binary=form == "binary")
    if form == "from an editor":
        path.write_bytes(path.read_text().replace("\n", "\r\n").replace("\n$El", "$El").encode("utf-16"))
    mesh = read_here(path)
    names = mesh.numbers["boundaries"] | mesh.numbers["regions"]
    assert {number: measure(mesh, name) for number, name in names.items()} == pytest.approx(
        {"1": 1, "7": 2, "2": 1, "8": 1}
    )
    assert measure(mesh) == pytest.approx(1) and not mesh.declared["warnings"]


NODES = "$Nodes\n4\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n$EndNodes\n"
HEAD = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n"
HALVES = "$Elements\n2\n1 2 2 1 1 1 2 3\n2 2 2 -1 1 1 3 4\n$EndElements\n"


@pytest.mark.parametrize(
    ("text", "area", "warning"),
    [
        (HEAD + "$Comments\nthe $Nodes are in mm\n$EndComments\n" + NODES + HALVES, 1, ""),
        (
            "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Nodes\n1 4 1 4\n2 1 0 4\n"
            "1 2 3 4\n0 0 0 1 0 0 1 1 0 0 1 0\n$EndNodes\n"
            "$Elements\n1 1 1 1\n2 1 2 1\n1 1 2 3\n$EndElements\n$Elements\n1 1 2 2\n2 1 2 1\n2 1 3 4\n$EndElements\n",
            1,
            "",
        ),
        (HEAD + NODES + HALVES.replace("\n2 2 2", "\n1 2 2"), 0.5, "lists 2 elements, and Gmsh reads only 1"),
        (HEAD + NODES + HALVES.removesuffix("$EndElements\n"), 1, "has no $EndElements"),
    ],
)
def test_sections_are_read_as_gmsh_reads_them(text, area, warning):
    mesh = read_here(written(text, "m.msh"))
    assert measure(mesh) == pytest.approx(area)
    assert [found[: len(warning) or None] for found in mesh.declared["warnings"]] == [warning] * bool(warning)


def test_no_script_is_run_for_a_msh():
    script = f'Printf("run") > "{Path("trace").absolute()}";\n'
    written(script, "m.msh.opt")
    assert measure(read(written(HEAD + NODES + HALVES, "m.msh"))) == pytest.approx(1)
    with pytest.raises(InputError, match="m.msh: is not a Gmsh mesh"):
        read(written(script + SQUARE, "m.msh"))
    assert not Path("trace").exists()


def test_a_plane_msh_of_second_order_keeps_its_curved_cells():
    path = export(OCC + "Disk(1) = {0, 0, 0, 1};", ElementOrder=2, MeshSizeMax=0.3)
    areas = [measure(read(path, refinements=level, degree=2)) for level in (0, 1)]
    assert areas == pytest.approx([np.pi, areas[0]], rel=3e-5)


def step(script, unit=None):
    """With the same numbers in another unit, and for inches with a byte order mark too."""
    path = export(OCC + script, 0, "part.step")
    metric = "( LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT(.MILLI.,.METRE.) );"
    inch = "( CONVERSION_BASED_UNIT('INCH',#9001) LENGTH_UNIT() NAMED_UNIT(#9002) );\n"
    inch += "#9001 = LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(25.4),#9003);\n"
    inch += f"#9002 = DIMENSIONAL_EXPONENTS(1.,0.,0.,0.,0.,0.,0.);\n#9003 = {metric}"
    other = {"metres": metric.replace(".MILLI.", "$"), "inches": inch}.get(unit, metric)
    return written("\ufeff" * (unit == "inches") + path.read_text().replace(metric, other), path)


@pytest.mark.parametrize("unit", ["metres", "inches"])
def test_a_step_file_keeps_its_unit_and_its_parts_are_bonded(unit):
    mesh = read(step("Box(1) = {0, 0, 0, 1, 1, 1}; Box(2) = {1, 0, 0, 2, 1, 1};", unit), 1)
    assert [np.sum(signed_volumes(mesh.points, mesh.cells[c])) for c in mesh.regions.values()] == pytest.approx([1, 2])
    assert len(mesh.boundaries) == 11 and mesh.pieces.max() == 0
    assert any(f"lengths are in {unit}" in note for note in mesh.notes)


def test_a_script_that_changes_the_unit_of_a_step_file_draws_a_warning_whose_advice_works():
    step("Cylinder(1) = {0, 0, 0, 0, 0, 2, 1};", "metres")
    mesh = meshed('Merge "part.step";', 600)
    (warning,) = mesh.declared["warnings"]
    assert "part.step is in metres" in warning and mesh.points[:, 2].max() == pytest.approx(2000)
    mesh = meshed(warning.split("`")[1] + 'Merge "part.step";', 0.6, 1, 2)
    assert measure(mesh) == pytest.approx(2 * np.pi, rel=1e-4) and not mesh.declared["warnings"]


@pytest.mark.parametrize("name", ["part.step", "part.igs"])
def test_gmshs_own_cad_files_are_in_millimetres(name):
    assert declared_units(export(OCC + "Box(1) = {0, 0, 0, 1, 1, 1};", 0, name)) == ["MM"]
