"""Fixed meshes: the variants of MSH, and Abaqus's .inp."""

import numpy as np
import pytest
from helpers import CONFIG, solve
from mesh_helpers import OCC, SQUARE, assert_conforming, export, measure, read, source, written

from kachanov import InputError
from kachanov.mesh.info import input_digests

TUBE = (CONFIG / "geometry" / "cylinder.geo").read_text() + "Mesh.MeshSizeMax = 4;\n"
TUBES = {
    "tetrahedra": "new() = Extrude{0, 0, 5}{Surface{1};};",
    "prisms": "new() = Extrude{0, 0, 5}{Surface{1}; Layers{2}; Recombine;};",
    "hexahedra": "Transfinite Curve{2, 4} = 7; Transfinite Curve{1, 3} = 3; Transfinite Surface{1};"
    "Recombine Surface{1}; new() = Extrude{0, 0, 5}{Surface{1}; Layers{2}; Recombine;};",
}
# As Abaqus/CAE writes it: a strip of two quadrilaterals, placed twice.
ASSEMBLY = """*Heading
** Job name: Job-1
*Part, name=Strip
*Node
      1,  0., 0.
      2,  1., 0.
      3,  2., 0.
      4,  0., 1.D0
      5,  1., 1.
      6,  2., 1.
*Element, type=CPS4R
1, 1, 2, 5, 4
2, 2, 3,
   6, 5
*Elset, elset=Steel, generate
 1, 2, 1
*Solid Section, elset=Steel, material=Material-1
,
*End Part
*Assembly, name=Assembly
*Instance, name=Strip-1, part=Strip
*End Instance
*Instance, name=Strip-2, part=STRIP
 10., 0., 0.
 10., 0., 0., 10., 0., 1., 90.
*End Instance
*Nset, nset="Held end", instance=Strip-1
 1, 4
*Nset, nset=Pin, instance=Strip-2
 3,
*Elset, elset=_Pulled_S2, internal, instance=Strip-1
 2,
*Surface, type=ELEMENT,
  name=Pulled
_Pulled_S2, S2
*Surface, name=Skin
Strip-2.steel,
*End Assembly
*Step
*Static
*Node Output
U
*End Step
"""


@pytest.mark.parametrize(("version", "binary"), [(2.2, 0), (2.2, 1), (4.1, 0), (4.0, 0)])
def test_partitioned_meshes(version, binary):
    mesh = read(export(SQUARE, partitions=3, MshFileVersion=version, Binary=binary))
    assert [measure(mesh, group) for group in (None, "body", "right")] == pytest.approx([1, 1, 1])
    assert list(mesh.boundaries) == ["right"]
    assert_conforming(mesh)


def test_save_all():
    assert measure(read(export(SQUARE, SaveAll=1)), "right") == pytest.approx(1)
    with pytest.raises(InputError, match="no element carries a group.*SaveAll"):
        read(export(SQUARE, SaveAll=1, MshFileVersion=2.2))


def test_names_in_a_legacy_encoding():
    path = export(SQUARE)
    path.write_bytes(path.read_bytes().replace(b"right", "côté".encode("cp1252")))
    assert list(read(path).boundaries) == ["côté"]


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
    mesh = read(export(script, 3))
    assert_conforming(mesh)
    assert measure(mesh) == pytest.approx(2)
    assert len(mesh.outline) and mesh.pieces.max() == 0


def test_an_assembly_with_sets_and_surfaces():
    mesh = read(written(ASSEMBLY, "m.inp"))
    assert {name: measure(mesh, name) for name in mesh.boundaries | mesh.regions} == pytest.approx(
        {"Held end": 1, "Pulled": 1, "Skin": 6, "Strip-1.Steel": 2, "Strip-2.Steel": 2}
    )
    assert mesh.points[mesh.side_nodes(mesh.boundaries["Pulled"]), 0] == pytest.approx(2)
    assert mesh.points[mesh.supports["Pin"]].ravel() == pytest.approx([10, 2])


@pytest.mark.parametrize(
    ("kind", "nodes", "faces"),
    [  # the centre of each face, from the manual's numbering
        ("C3D4", "000 300 030 003", "110 101 111 011"),
        ("C3D8R", "000 200 220 020 002 202 222 022", "110 112 101 211 121 011"),
        ("C3D6", "000 600 060 006 606 066", "220 226 303 333 033"),
    ],
)
def test_faces_are_numbered_as_in_abaqus(kind, nodes, faces):
    lines = ["*NODE", *(f"{number}, {', '.join(node)}" for number, node in enumerate(nodes.split(), 1))]
    lines += [f"*ELEMENT, TYPE={kind}", ", ".join(map(str, [7, *range(1, len(nodes.split()) + 1)]))]
    lines += [f"*SURFACE, NAME=F{k}\n7, S{k}" for k in range(1, len(faces.split()) + 1)]
    mesh = read(written("\n".join(lines), "m.inp"))
    for k, centre in enumerate(faces.split(), 1):
        corners = np.unique(mesh.side_nodes(mesh.boundaries[f"F{k}"]))
        assert mesh.points[corners].mean(axis=0) == pytest.approx(list(map(int, centre)))


def test_an_inp_with_an_include_is_solved_and_watched():
    deck = "*NODE\n*INCLUDE, INPUT=parts/nodes.inp\n*ELEMENT, TYPE=CPE4\n1, 1, 2, 3, 4\n"
    path = written(deck + "*NSET, NSET=left\n1, 4\n*NSET, NSET=pin\n1\n*SURFACE, NAME=right\n1, S2\n", "m.inp")
    held = {"left": {"displacement": [0, None]}, "pin": {"displacement": [None, 0]}, "right": {"traction": [1, 0]}}
    seen = []
    for length in (1, 2):
        written(f"1, 0, 0\n2, {length}, 0\n3, {length}, 1\n4, 0, 1", "parts/nodes.inp")
        material = {"young": 1000, "poisson": 0.25, "plane": "stress"}
        result = solve(1, mesh={"file": "m.inp"}, material=material, damage=None, boundaries=held)
        np.testing.assert_allclose(result.displacement[-1], result.points * [1e-3, -0.25e-3], atol=1e-12)
        assert float(result.points[:, 0].max()) == length
        seen.append(input_digests(source(path, None)))
    assert seen[0] != seen[1]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1, 1, 2, 5, 4", "1, 1, 2, 5, 9", "uses node 9"),
        ("1, 1, 2, 5, 4", "1, 1, 2, 5", "line 11: .*needs 4 nodes"),
        ("2,  1., 0.", "2, <width>, 0.", "line 4: .*not a number"),
        ("CPS4R", "COH2D4", "COH2D4 is not read"),
        ("_Pulled_S2, S2", "Missing, S2", "'Missing', which is not defined"),
        ("_Pulled_S2, S2", "_Pulled_S2, S5", "S5, which is no side of a CPS4R"),
        ("*End Part", "*Ngen\n1, 3\n*End Part", "NGEN is not read"),
        ("*Step", "*Include, input=m.inp", "includes itself"),
        ("*Step", "*Include, input=gone.inp", "gone.inp: cannot be read"),
    ],
)
def test_refused_decks(old, new, message):
    with pytest.raises(InputError, match=f"m.inp.*{message}"):
        read(written(ASSEMBLY.replace(old, new), "m.inp"))
