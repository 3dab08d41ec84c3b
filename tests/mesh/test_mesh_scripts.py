"""A .geo means what it means in Gmsh, and leaves no trace."""

import json
import sys
from pathlib import Path

import gmsh
import pytest
from helpers import run
from mesh_helpers import OCC, OUTLINE, SQUARE, circle, export, measure, meshed, read, source, written

from kachanov import InputError
from kachanov.mesh.info import input_digests, mesh_info

pytestmark = pytest.mark.usefixtures("warm_gmsh")
# For each folder, prints the measure of each physical group in the mesh that Gmsh alone makes of its script.
PLAIN_GMSH = """
import json, math, os, sys, gmsh, numpy as np
for folder in sys.argv[1:]:
    if os.fork():  # Gmsh's parser cannot be reset
        os.wait()
        continue
    os.chdir(folder)
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.open("m.geo")
    if not len(gmsh.model.mesh.getNodes()[0]):
        gmsh.model.mesh.generate(3)
    found = {}
    for dim, number in gmsh.model.getPhysicalGroups():
        entities = gmsh.model.getEntitiesForPhysicalGroup(dim, number)
        kind = gmsh.model.mesh.getElementTypes(dim, entities[0])[0]
        corners = [gmsh.model.mesh.getNodesByElementType(kind, tag, False)[1] for tag in entities]
        corners = np.concatenate(corners).reshape(-1, dim + 1, 3)
        spans = corners[:, 1:] - corners[:, :1]
        volumes = np.sqrt(np.linalg.det(spans @ spans.swapaxes(1, 2))) / math.factorial(dim)
        found[gmsh.model.getPhysicalName(dim, number)] = volumes.sum()
    print(json.dumps(found), flush=True)
    os._exit(0)
"""
SIZED = OCC + 'Rectangle(1) = {0, 0, 0, L, 2}; Physical Curve("low") = {1}; Physical Surface("body") = {1};\n'
HALVES = OCC + (
    "Rectangle(1) = {0, 0, 0, 1, 1}; Rectangle(2) = {1, 0, 0, 1, 1};\n"
    'Physical Curve("low") = {1, 5}; Physical Surface("body") = {1, 2};\n'
)
DISC = circle(0, 0, 1) + 'Plane Surface(1) = {10}; Physical Surface("body") = {1};\n'
SCRIPTS = {
    "file exists": 'L = 5; If (FileExists("parts/length.geo")) Include "parts/length.geo"; EndIf\n' + SIZED,
    "computed path": 'Include StrCat(CurrentDirectory, Sprintf("parts/outer%g.geo", 1));\n' + SIZED,
    "path above": 'Include "../own/parts/length.geo";\n' + SIZED,
    "list from a file": 'lengths() = ListFromFile("parts/lengths.txt"); L = lengths(1);\n' + SIZED,
    "quoting": "Include 'parts/length.geo'; s = \"/* Mesh 2; //\"; // Exit;\n" + SIZED + 't = "*/";',
    "names like commands": "Saved = 2; Printed = 3; MeshL = 4; L = Saved + Printed + MeshL;\n"
    + SIZED
    + 'Physical Curve("Save the Mesh; Exit") = {2};',
    "control flow": "Macro Grow\n L += 1;\nReturn\nL = 1;\nFor i In {1:3}\n If (i != 2)\n Call Grow;\n Else\n"
    ' Printf("skip");\n EndIf\nEndFor\n' + SIZED,
    "own output read again": 'Printf("L = %g;", 7) > "parts/length.geo"; Include "parts/length.geo";\n' + SIZED,
    "abort": "L = 2;\n" + SIZED + 'Abort;\nPhysical Curve("low") += {2};',
    "coherence": HALVES + "Mesh 2; Coherence Mesh;",
    "refined": DISC + "Mesh 2; RefineMesh;",
    "saved and merged": OCC
    + 'Disk(1) = {0, 0, 0, 2}; Save "disc.brep"; Delete All; SetFactory("OpenCASCADE"); name = "disc.brep";\n'
    + 'Merge Str(name); Physical Surface("body") = {1}; Physical Curve("rim") = {1};',
    "solid": OCC + 'Cylinder(1) = {0, 0, 0, 0, 0, 2, 1}; Physical Volume("body") = {1}; Physical Surface("s") = {1};',
}


def snapshot(folder):
    return {path: path.is_file() and path.read_bytes() for path in Path(folder).rglob("*")}


def with_parts(script, folder, line_end=""):
    written("L = 3;" + line_end, folder / "parts/length.geo")
    written('Include "length.geo";\nL += 1;\n', folder / "parts/outer1.geo")
    written("1.5 2.5\n", folder / "parts/lengths.txt")
    return written(script + "\n", folder / "m.geo")


@pytest.fixture(scope="module")
def plain_measures(tmp_path_factory):
    paths = [with_parts(script, tmp_path_factory.mktemp("plain") / "own", "\n") for script in SCRIPTS.values()]
    lines = run(sys.executable, "-c", PLAIN_GMSH, *(path.parent for path in paths)).stdout.splitlines()
    return dict(zip(SCRIPTS, map(json.loads, lines), strict=True))


@pytest.mark.parametrize("name", SCRIPTS)
def test_groups_measure_what_they_do_in_plain_gmsh(name, plain_measures):
    path, expected = with_parts(SCRIPTS[name], Path("own")), plain_measures[name]
    before = snapshot(".")
    mesh = read(path)
    assert snapshot(".") == before
    assert {group: measure(mesh, group) for group in mesh.boundaries | mesh.regions} == pytest.approx(expected)
    assert mesh.pieces.max() == 0


def test_nothing_is_written_deleted_or_renamed():
    written("mine", "keep.msh")
    path = written(
        SQUARE + 'Mesh 2; Save "keep.msh"; CreateDir "out"; Save "out/m.vtk"; Printf("x") >> "keep.msh";\n'
        'Save "m.geo_unrolled"; Print "view.png"; Exit;'
    )
    before = snapshot(".")
    assert measure(read(path, 0.5)) == pytest.approx(1)
    assert snapshot(".") == before


def test_every_file_that_is_read_or_looked_for_counts():
    written('factor = FileExists("extra.geo") ? 4.5 : 1;\nInclude "parts/data.pro";\nL *= factor;\n' + SIZED)
    written('Include "size.geo";', "parts/data.pro")
    seen = []
    for name, text, length in [("parts/size.geo", "L = 1;", 1), ("parts/size.geo", "L = 2;", 2), ("extra.geo", "", 9)]:
        written(text, name)
        assert measure(read(Path("m.geo"), 1), "low") == pytest.approx(length)
        assert input_digests(source(Path("m.geo"), 1)) not in seen
        seen.append(input_digests(source(Path("m.geo"), 1)))
    written("unrelated", "parts/notes.txt")
    assert input_digests(source(Path("m.geo"), 1)) == seen[-1]


def test_a_large_mesh_is_counted_without_being_made_and_without_gmsh_in_the_caller():
    path = written(SQUARE + "Transfinite Curve{1:4} = 2001; Transfinite Surface{1};")
    assert mesh_info(source(path, 1 / 2000)).cells == pytest.approx(2 * 2000**2, rel=0.05)
    program = (
        "import sys, pathlib; from kachanov.mesh.info import MeshSource, mesh_info; "
        "source = MeshSource.model_construct(file=pathlib.Path('m.geo'), size=0.5); "
        "print(mesh_info(source).dimension, 'gmsh' in sys.modules)"
    )
    written(OCC + "Box(1) = {0, 0, 0, 1, 1, 1};")
    assert run(sys.executable, "-c", program).stdout.split() == ["3", "False"]


def test_messages_name_the_file_and_line():
    written("a = 1;\n" * 20, "parts/long.geo")
    with pytest.raises(InputError, match="m.geo, line 2: syntax error"):
        meshed('Include "parts/long.geo";\nLine(9) = {1 2};')
    written("a = 1;\n\nb = unknown;", "parts/bad.geo")
    with pytest.raises(InputError, match="parts/bad.geo, line 3: Unknown variable 'unknown'"):
        meshed('Include "parts/bad.geo";\n' + SQUARE)
    with pytest.raises(InputError, match="m.geo, line 4: .*Unknown control point 99"):
        meshed(SQUARE + "Circle(8) = {1, 99, 2};")
    with pytest.raises(InputError, match="m.geo, line 5: Unknown variable"):
        meshed("General.Verbosity = 0;\n" + SQUARE + "a = b;")
    written('Warning("too thin");', "parts/rules.geo")
    assert meshed('Include "parts/rules.geo";\n' + SQUARE).notes == ["Gmsh warns: in parts/rules.geo: too thin"]
    notes = meshed(SQUARE + 'Physical Curve("right") += {33};').notes
    assert any("m.geo" in note and "unknown curve 33" in note for note in notes)


def test_a_script_that_reads_the_environment_is_run_every_time(monkeypatch):
    written("L = 1;", "short.geo")
    written("L = 2;", "long.geo")
    for name, length in [("short.geo", 1), ("long.geo", 2)]:
        monkeypatch.setenv("PART", name)
        assert measure(meshed('Include GetEnv("PART");\n' + SIZED), "low") == pytest.approx(length)


def test_commands_after_the_scripts_own_meshing_count():
    mesh = meshed(SQUARE + 'Mesh 2; Dilate{{0, 0, 0}, 2}{Surface{1};} Delete Physicals; Physical Curve("low") = {1};')
    assert {group: measure(mesh, group) for group in mesh.boundaries} == pytest.approx({"low": 2})


def test_the_callers_gmsh_session_is_left_alone():
    gmsh.initialize(interruptible=False)
    try:
        gmsh.model.occ.addPoint(1, 2, 3, tag=77)
        gmsh.model.occ.synchronize()
        with pytest.raises(InputError):
            meshed(OCC + "Rectangel(1) = {0, 0, 0, 1, 1};")
        assert measure(meshed(SQUARE)) == pytest.approx(1)
        assert gmsh.model.getEntities() == [(0, 77)]
    finally:
        gmsh.finalize()


@pytest.mark.parametrize("ending", ["Mesh.MeshSizeFactor = 4;", "Mesh.MeshSizeMin = 0.5; Mesh 2; Coherence Mesh;"])
def test_size_is_an_upper_bound(ending):
    assert meshed(SQUARE + ending, 0.1).h < 0.15


def test_a_script_that_fixes_larger_cells_draws_a_note():
    assert "exceed mesh.size" in meshed(SQUARE + "Transfinite Curve{1:4} = 2;", 0.1).notes[0]


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16"])
def test_names_in_other_encodings(encoding):
    assert (
        "Öse" in meshed((OUTLINE + 'Plane Surface(1) = {1}; Physical Curve("Öse") = {1};').encode(encoding)).boundaries
    )


def test_a_merged_mesh_with_one_entity_keeps_its_groups_apart():
    lines = export(SQUARE + 'Physical Curve("ends") = {1, 3};', MshFileVersion=2.2).read_text().splitlines()
    first, last = lines.index("$Elements") + 2, lines.index("$EndElements")
    lines[first:last] = [" ".join([*words[:4], "1", *words[5:]]) for words in map(str.split, lines[first:last])]
    written("\n".join(lines), "mesh.msh")
    mesh = meshed('Merge "mesh.msh";')
    assert [measure(mesh, group) for group in ("right", "ends", "body")] == pytest.approx([1, 2, 1])
