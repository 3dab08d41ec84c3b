"""The input files of Abaqus and CalculiX: their syntax, their sets, and what they say of the analysis."""

import re

import numpy as np
import pytest
from helpers import solve
from mesh_helpers import measure, problem_of, read, source, written

from kachanov import InputError
from kachanov.mesh.info import input_digests
from kachanov.problem.checks.mesh_warnings import mesh_warnings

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
# Element k covers x from k - 1 to k.
STRIP = "*NODE\n" + "".join(f"{1 + i + 10 * j}, {i}, {j}\n" for j in (0, 1) for i in range(5))
STRIP += "*ELEMENT, TYPE=CPS4, ELSET=All\n" + "".join(f"{k}, {k}, {k + 1}, {k + 11}, {k + 10}\n" for k in range(1, 5))
CUBE = "*NODE\n" + "".join(
    f"{k}, {', '.join(n)}\n" for k, n in enumerate(["000", "100", "110", "010", "001", "101", "111", "011"], 1)
)
CUBE += "*ELEMENT, TYPE=C3D8\n1, 1, 2, 3, 4, 5, 6, 7, 8\n"
# One element of 2 by 1.
QUADRATIC = "*NODE\n1,0,0\n2,2,0\n3,2,1\n4,0,1\n5,1,0\n6,2,.5\n7,1,1\n8,0,.5\n*ELEMENT,TYPE=CPS8\n1,1,2,3,4,5,6,7,8\n"
PLANE_STRESS = {"young": 1000, "poisson": 0.25, "plane": "stress"}


def deck(text):
    return read(written(text, "m.inp"))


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
        result = solve(1, mesh={"file": "m.inp"}, material=PLANE_STRESS, damage=None, boundaries=held)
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
        ("*End Part", "*Elcopy, element shift=2, old set=Steel, shift nodes=3\n*End Part", "ELCOPY is not read"),
        ("*End Part", "*Sys\n1, 0, 0\n*End Part", "SYSTEM is not read"),
        ("*Static", "*Model Change, remove\nStrip-1.1", "MODEL CHANGE is not read"),
        ("*Element,", "*Elemnt,", "ELEMNT is not known"),
        ("*Node\n", "*N\n", "could be .*NODE"),
        ("generate", "genrate", "parameter genrate"),
        ("5, 4\n2, 2, 3,\n", "5, 4, 2, 2, 3, ", "a new line, for each element"),
        ("*End Assembly", "*Tie, name=Glue\nPulled, Skin", "TIE joins Pulled to Skin"),
        ("*End Assembly", "*Equation\n2\nStrip-1.3, 1, 1, Strip-2.1, 1, -1", "2 pieces, and .EQUATION"),
        ("*End Assembly", "*Element, type=SPRINGA\n9, Strip-1.3, Strip-2.1", "2 pieces, and elements of type SPRINGA"),
        ("*Step", "*Include, input=m.inp", "includes itself"),
        ("*Step", "*Include, input=gone.inp", "gone.inp: cannot be read"),
    ],
)
def test_refused_decks(old, new, message):
    with pytest.raises(InputError, match=f"m.inp.*{message}"):
        read(written(ASSEMBLY.replace(old, new), "m.inp"))


@pytest.mark.parametrize(
    "lines",
    [
        "*ELSET, ELSET=A, GEN\n1, 3",
        "*els, el = A,\n** a comment\n generate\n1, 3, 1",
        "* E L S E T ,\nELSET=A,\n1, 2,\n3,",
        "*ELSET, ELSET=A, GENERATE\n2, 999999999, 2\n1, 1",
        "*ELSET, ELSET=my b\n1, 2\n*ELSET, ELSET=A,\nMYB, 4",
        "*ELSET, ELSET=A, INTERNAL\n1, 2, 3\n*SYSTEM\n*PARAMETER\nw = 1",
    ],
)
def test_syntax(lines):
    assert measure(deck(STRIP + lines), "A") == pytest.approx(3)


def test_spare_entries_and_fortrans_numbers():
    mesh = deck(STRIP.replace("13, 12\n", "13, 12, 1, 2,\n").replace("15, 4, 1", "15, 40.-1, .1D+1, 0, 0, 0, 1"))
    assert measure(mesh) == pytest.approx(4) and "entries after the 4 nodes" in mesh.notes[0]


def test_a_deck_that_cgx_has_named_msh():
    assert measure(read(written(STRIP, "all.msh"))) == pytest.approx(4)


def test_the_faces_of_pressures_and_of_internal_surfaces_have_names():
    mesh = deck(
        STRIP + "*ELSET, ELSET=Top\n1, 2, 3\n*ELSET, ELSET=__Picked_S1, INTERNAL\n1, 2\n"
        "*SURFACE, NAME=_Picked, INTERNAL\n"
        "__Picked_S1, S1\n*STEP\n*DLOAD\nTop, P3, 1\nAll, GRAV, 1, 0, 1, 0\n"
        "*DLOAD\n4, P2, 5\n*DLOAD\n1, P4, 5\nGone, P1, 1"
    )
    centres = {
        name: mesh.points[mesh.side_nodes(sides)].mean(axis=(0, 1)).tolist() for name, sides in mesh.boundaries.items()
    }
    assert centres == {"_Picked": [1, 0], "Top": [1.5, 1], "DLOAD1": [4, 0.5], "DLOAD2": [0, 0.5]}
    assert list(mesh.regions) == ["All", "Top"]


@pytest.mark.parametrize("label", ["E2", "S4"])
def test_a_shells_edges_are_numbered_as_in_abaqus_and_calculix(label):
    mesh = deck(STRIP.replace("CPS4", "S4R") + f"*SURFACE, NAME=End\n4, {label}")
    assert mesh.points[mesh.side_nodes(mesh.boundaries["End"]), 0] == pytest.approx(4)


@pytest.mark.parametrize(
    ("text", "nodes", "size"),
    [(QUADRATIC, "1,5,2,3,7,4", 4), (QUADRATIC, "1,2", 2), (CUBE, "1,2,3,4,5,6", 2), (CUBE, "1,2,3,4,6,7", 2)],
)
def test_a_set_of_nodes_takes_only_whole_sides(text, nodes, size):
    assert measure(deck(f"{text}*NSET, NSET=A\n{nodes}"), "A") == pytest.approx(size)


def test_a_tie_between_surfaces_that_share_their_nodes_changes_nothing():
    mesh = deck(STRIP + "*SURFACE, NAME=A\n1, S2\n*SURFACE, NAME=B\n2, S4\n*TIE, NAME=T\nA, B")
    assert measure(mesh) == pytest.approx(4) and not mesh.declared["warnings"]


TWO_MATERIALS = "*ELSET, ELSET=A\n1, 2\n*ELSET, ELSET=B\n3, 4\n*SOLID SECTION, ELSET=A, MATERIAL=Parent\n"
TWO_MATERIALS += "*Solid Sec, elset=B, mat=Weld\n"
THICK = "*SOLID SECTION, ELSET=All, MATERIAL=Steel\n2.5,\n"
FORCED = {"end": {"where": "x == 4", "force": [1, 0]}}


@pytest.mark.parametrize(
    ("text", "case", "cure", "message"),
    [
        (STRIP, {"plane": None}, {}, "material.plane: .*CPS4.*the default. Set material.plane: stress"),
        (STRIP.replace("CPS4", "CAX4R"), {"plane": None}, {"plane": "axisymmetric"}, "material.plane: .*CAX4R"),
        (STRIP.replace("CPS4", "CPE4H"), {}, {"plane": "strain"}, "material.plane: .*CPE4H"),
        (QUADRATIC, {}, {"method": {"degree": 2}}, "method.degree: .*second"),
        (QUADRATIC, {}, {"study": {"accuracy": 0.01}}, "method.degree: .*second"),
        (STRIP + THICK, {"boundaries": FORCED}, {"boundaries": FORCED, "thickness": 2.5}, "material.thickness: .*2.5"),
        (STRIP + TWO_MATERIALS, {}, {"regions": {"B": {"young": 1, "poisson": 0}}}, "material.regions: .*WELD in B"),
        (STRIP + TWO_MATERIALS + "3", {"regions": {"B": {"young": 1, "poisson": 0}}}, None, ".*from 1 to 3 thick"),
        (STRIP + "*MPC\nTIE, 1, 5", {}, None, r"mesh.file: its \*MPC"),
        (STRIP + "*ELEMENT, TYPE=T2D2, ELSET=Bar\n9, 1, 2\n*SOLID SECTION, ELSET=Bar", {}, None, "mesh.file: .*T2D2"),
        (
            STRIP + "*NSET, NSET=A\n1, 2, 11, 12, 3, 13\n*NSET, NSET=B\n1, 2, 3, 11",
            {"boundaries": {"A": {}}},
            {"boundaries": {"B": {}}},
            "boundaries.A: .*also takes the sides at x = 0,",
        ),
    ],
)
def test_a_deck_that_says_more_than_its_case_draws_a_warning_that_names_the_key(text, case, cure, message):
    def warnings(keys):
        sections = {key: keys[key] for key in keys.keys() & {"method", "study", "boundaries"}}
        material = PLANE_STRESS | {key: value for key, value in keys.items() if key not in sections}
        material = {key: value for key, value in material.items() if value}
        return list(mesh_warnings(problem_of(written(text, "m.inp"), material=material, **sections)))

    (warning,) = warnings(case)
    assert re.match(message, warning)
    assert cure is None or not warnings(cure)
