"""Cases from dicts, values set by key, and what a user of Python or a notebook sees."""

import doctest
import re
import sys
from pathlib import Path

import nbformat
import numpy as np
import pytest
import yaml
from helpers import CONFIG, ROOT, assert_same_run, geometry, write_case
from nbclient import NotebookClient

import kachanov
from kachanov import cli
from kachanov.failures import suggestion

BAR_AT_ONCE = "import kachanov.solver.progress as progress; progress.BAR_SECONDS = (0, 0.2)"  # on any machine


def refusal(case, **options):
    with pytest.raises(kachanov.InputError) as caught:
        kachanov.load_case(case, **options)
    return str(caught.value)


def test_a_dict_with_numpy_values_is_the_same_case_as_its_file():
    keys = yaml.safe_load(write_case().read_text())
    keys["mesh"]["file"] = CONFIG / "geometry" / "omega0.geo"
    keys["boundaries"]["bottom"] = {"displacement": np.zeros(2)}
    case = kachanov.load_case(keys, set={"time.steps": np.int64(10), "damage.coefficient": np.float64(5e-5)})
    keys["time"]["end"] = 1  # too late to change the case
    assert case.document["time"]["end"] == 5
    assert_same_run(kachanov.solve(case), kachanov.solve(kachanov.load_case("case.yaml")), tolerance=0)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"time": {"end": True, "steps": 1}}, "time.end: got true"),
        ({3: 4}, "3: unknown key"),
        ({"young": 4}, "Or move it to material.young"),
        ({"pressure": 4}, "Or move it to boundaries.NAME.pressure"),
        ({"damage": {"coefficient": "1e-9 * von_mises^4"}}, "goes in damage.rate"),
        ({"damage": {"coefficient": "k * von_mises^4"}, "parameters": {"k": 1}}, "goes in damage.rate"),
        ({"damage": "1e-9 * von_mises^4"}, "goes in damage.rate"),
        ({"boundaries": {"top": {"traction": "5*t"}}}, "goes in boundaries.top.pressure"),
        ({"mesh": geometry("omega0", "0.1 + x")}, "goes in the .geo file"),
    ],
)
def test_files_and_dicts_get_the_same_message(changes, message):
    keys = yaml.safe_load(write_case().read_text()) | changes
    Path("case.yaml").write_text(yaml.safe_dump(keys, sort_keys=False))
    assert message in refusal(keys) == refusal("case.yaml").replace("case.yaml", "<case>")


def test_set_comes_before_validation_and_refuses_what_would_have_no_effect():
    write_case(time=None, parameters={"stress": 1})
    case = kachanov.load_case("case.yaml", set={"time": {"end": 2, "steps": 1}, "boundaries.top.displacement.1": 3})
    assert (case.time.end, case.boundaries["top"].displacement[1].text) == (2, "3")
    assert "Did you mean 'stress'" in refusal("case.yaml", set={"parameters.stres": 2})
    assert "no place for this key" in refusal("case.yaml", set={"mesh.size.x": 2})


def test_set_on_the_command_line_is_read_as_yaml(monkeypatch, capsys):
    def command(*words):
        monkeypatch.setattr(sys, "argv", ["kachanov", *words])
        monkeypatch.setattr(cli, "run_command", lambda work: work())
        cli.main()

    write_case()
    values = "time.end=2e0", "boundaries.top={traction: [0, 'min(t, 1)']}", "damage=null"
    command("solve", "case.yaml", "-o", "run.nc", *(f"--set={value}" for value in values))
    same = {"time.end": 2, "boundaries.top": {"traction": [0, "min(t, 1)"]}, "damage": None}
    assert_same_run("run.nc", kachanov.solve(kachanov.load_case("case.yaml", set=same)))
    with pytest.raises(SystemExit):
        command("check", "case.yaml", "--set", "time.end")
    assert "is not KEY=VALUE" in capsys.readouterr().err


def test_only_a_slip_gets_a_suggestion():
    valid = ["mu", "young", "top", "manufactured", "boundaries", "material", "time", "traction"]
    for typed, meant in {"tpo": "top", "Youngs_modulus": "young", "boundary": "boundaries", "tme": "time"}.items():
        assert suggestion(typed, valid).startswith(f"Did you mean '{meant}'")
    for typed in ("temperature", "nu", "plasticity", "contact", "metal_name", "title"):
        assert suggestion(typed, valid).startswith("Choose from")


def test_text_that_was_pasted():
    text = write_case().read_text()
    Path("case.yaml").write_text(text.replace(" ", "\u00a0"))
    assert kachanov.load_case("case.yaml").time.end == 5
    for pasted, cure in {f"```yaml\n{text}```": "Remove it", f"{text}description:": "description: is empty"}.items():
        Path("case.yaml").write_text(pasted)
        assert cure in refusal("case.yaml")


@pytest.mark.parametrize("name", ["kachanov", *kachanov.__all__])
def test_each_public_name_has_an_example_that_runs(name):
    Path("config").symlink_to(CONFIG)
    (example,) = doctest.DocTestFinder(recurse=False).find(getattr(kachanov, name, kachanov), name)
    result = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert result.attempted and not result.failed


def test_a_quiet_solve_keeps_its_warnings(capsys):
    run = kachanov.solve(kachanov.load_case(write_case(material={"young": 1, "poisson": 0})), quiet=True)
    assert capsys.readouterr() == ("", "") and "strain" in run.warnings


def test_the_notebook_runs_and_is_stored_without_outputs():
    notebook = nbformat.read(ROOT / "docs" / "life.ipynb", as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    notebook.cells.insert(0, nbformat.v4.new_code_cell(BAR_AT_ONCE))
    NotebookClient(notebook, resources={"metadata": {"path": ROOT / "docs"}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 3
    printed = "".join(output.get("text", "") for output in outputs)
    assert re.search(r"\r\|.{20}\| .* max d = ", printed)
    # The data's own law gives 584 h at 873 K, and its rates are 2.16 times as high at 893 K. Six bars scatter by 15 %.
    assert float(re.search(r"(\S+) \+- \S+ h\n", printed)[1]) == pytest.approx(584 / 2.16, rel=0.15)
