"""Data flows one way through the package, and each heavy library is kept in one folder."""

import ast
import re

import pytest
from helpers import ROOT

PACKAGE = ROOT / "src" / "kachanov"
# Each may import only what stands before it.
FLOW = [
    *("physics", "failures", "limits", "files", "store", "network", "process", "workers", "provenance", "answer"),
    *("case", "mesh", "fem", "problem", "solver", "verification", "accuracy", "assessment", "plots", "report"),
    *("identification", "api", "workflow", "cli", "__init__"),
]
HOMES = {"gmsh": "mesh", "dolfinx": "fem", "petsc4py": "fem", "ufl": "fem", "matplotlib": "plots", "PIL": "plots"}
SOURCES = {path.relative_to(PACKAGE): path.read_text() for path in sorted(PACKAGE.rglob("*.py"))}


def imported(source):
    """The dotted names that a source imports, at its top or within a function."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports name their package"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def breaches(folder, source):
    for name in imported(source):
        package, *inner = name.split(".")
        runs_back = package == "kachanov" and (not inner or inner[0] not in FLOW[: FLOW.index(folder) + 1])
        if runs_back or HOMES.get(package, folder) != folder:
            yield name


def test_imports_follow_the_flow():
    found = {str(path): list(breaches(path.parts[0].removesuffix(".py"), text)) for path, text in SOURCES.items()}
    assert not {path: names for path, names in found.items() if names}


@pytest.mark.parametrize(
    ("folder", "line"),
    [
        ("physics", "from kachanov.case.schema import Case"),
        ("case", "from kachanov import mesh"),
        ("solver", "def solve():\n    import kachanov.accuracy.loop"),
        ("solver", "import kachanov"),
        ("identification", "from matplotlib.figure import Figure"),
        ("problem", "import gmsh"),
    ],
)
def test_a_breach_is_seen(folder, line):
    assert list(breaches(folder, line))


def test_every_csv_goes_through_the_writer_that_keeps_text_as_text():
    writers = [str(path) for path, text in SOURCES.items() if re.search(r"\.to_csv\(|csv\.(Dict)?[wW]riter", text)]
    assert writers == ["report/spreadsheet.py"]
