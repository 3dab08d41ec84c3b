"""Packaging, and the files that must stay in step with the code."""

import math
import os
import pty
import re
import signal
import subprocess
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
import yaml
from helpers import ROOT, geometry, run, solve_command, write_case
from snakemake.utils import validate

from kachanov.case import boundary, curve, laws, schema, study, units
from kachanov.case import geometry as mesh_section
from kachanov.case.document import Section
from kachanov.case.expression import FUNCTIONS
from kachanov.case.outputs import BUILT_IN
from kachanov.case.tables import reading, table
from kachanov.identification import schema as fit_schema
from kachanov.identification.data import experiment
from kachanov.verification.claims import MEASURES
from kachanov.workflow.settings import Settings

REQUIRED = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
CONDA_NAMES = {"dolfinx-solver-real": "fenics-dolfinx", "gmsh": "python-gmsh", "matplotlib": "matplotlib-base"}


def test_conda_environment_has_the_same_requirements():
    listed = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    expected = {re.sub(r"^[\w-]+", lambda name: CONDA_NAMES.get(name[0], name[0]), line) for line in REQUIRED}
    stack = {"python>=3.12", "pip", "c-compiler", "mpich", "petsc=*=real_*", "petsc4py"}
    *from_conda, others = listed
    assert {*from_conda, *others["pip"]} == expected | stack
    deployed = yaml.safe_load((ROOT / "workflow/envs/kachanov.yaml").read_text())["dependencies"]
    assert set(deployed) == set(from_conda) - {"pip"}


def test_schema_says_what_the_workflow_accepts():
    file = ROOT / "workflow/schemas/config.schema.yaml"

    def without(word, keys):
        return {name: {key: value for key, value in rules.items() if key != word} for name, rules in keys.items()}

    told = without("description", yaml.safe_load(file.read_text())["properties"])
    assert told == without("title", Settings.model_json_schema()["properties"])
    for name in ("config.yaml", "cluster.yaml", "minimal/config.yaml"):
        validate(yaml.safe_load((ROOT / "config" / name).read_text()), str(file))


def test_lock_file_has_versions_alone():
    lines = (ROOT / "requirements.lock").read_text().splitlines()
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+", line) for line in lines)
    assert {re.match(r"[\w-]+", line)[0] for line in REQUIRED} <= {line.split("==")[0] for line in lines}


def test_docs_list_every_key_and_variable():
    def keys(*modules):
        kinds = [kind for module in modules for kind in vars(module).values() if isinstance(kind, type)]
        sections = [kind for kind in kinds if issubclass(kind, Section)]
        return {field.alias or name for section in sections for name, field in section.model_fields.items()}

    for page, names in {
        "case-file": keys(schema, study, units, laws, curve, boundary, mesh_section) - keys(table, reading)
        | set(FUNCTIONS),
        "tables": keys(table, reading),
        "fitting": keys(fit_schema) - keys(experiment, schema) | {"case", "measured", "noise"},
        "records": keys(experiment) - keys(reading),
        "results": BUILT_IN,
        "verification": MEASURES,
        "../config/README": Settings.model_fields,
    }.items():
        quoted = " ".join(re.findall(r"`([^`\n]+)`", (ROOT / "docs" / f"{page}.md").read_text()))
        assert not set(names) - set(re.findall(r"\w+", quoted)), page


def test_help_imports_no_numerics():
    assert "numpy" not in run("kachanov", "--help", PYTHONPROFILEIMPORTTIME="1").stderr


def test_a_closed_pipe_ends_a_command_quietly():
    write_case()
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(["kachanov", "check", "case.yaml"], stdout=writer, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr) == (128 + signal.SIGPIPE, "")


def test_progress_is_one_line_on_a_terminal_and_plain_in_a_log():
    write_case(mesh=geometry("omega0", 1 / 16), time={"end": 0.01, "steps": 10**6}, study={"levels": 1})
    screen, terminal = pty.openpty()
    with subprocess.Popen(solve_command(), stderr=terminal) as job:
        shown = os.read(screen, 200)
        job.kill()
    with subprocess.Popen(solve_command(), stderr=subprocess.PIPE) as job:
        logged = job.stderr.readline()
        job.kill()
    assert shown.startswith(b"\r") and b"max d" in shown and b"\n" not in shown
    assert re.fullmatch(rb" *\d+%  t = [ -~]+\n", logged)


def follow(page, **environment):
    """Save the files that a page says to save, and run its commands but the installation. Yields what they print."""
    for before, language, block in re.findall(r"([^\n]*)\n\n```(\w+)\n(.*?)```", page.read_text(), re.DOTALL):
        if saved := re.search(r"[Ss]ave this as `(.+)`:$", before):
            Path(saved[1]).write_text(block)
        elif language == "sh" and "pip install" not in block:
            for line in [block] if "<<" in block else block.splitlines():
                if line.startswith("cd "):
                    os.chdir(line.split()[1])
                else:
                    yield run("bash", "-c", line, **environment).stdout


def test_tutorial_from_a_wheel_in_a_clean_environment():
    run("uv", "build", "--quiet", "--wheel", "--out-dir", "dist", ROOT)
    run("uv", "venv", "--quiet", "--python", sys.executable, "clean")
    wheel, lock = next(Path("dist").glob("*.whl")), ROOT / "requirements.lock"
    run("uv", "pip", "install", "--quiet", "--python", "clean", "--constraint", lock, wheel)
    clean = {"PATH": f"{Path('clean/bin').resolve()}:/usr/bin:/bin"}
    run("env", "kachanov", "init", "paper", **clean)
    assert run("env", "kachanov", "init", "paper", check=False, **clean).returncode == 2
    plan = run("bash", "-c", "cd paper && snakemake --cores 2 -np", **clean).text
    assert str(ROOT) not in plan and "results/runs/TC03S01/3.nc" in plan and "specimen" not in plan

    tutorial, answer = ROOT / "docs" / "tutorial.md", r"pipe: ruptures at (\S+) \+- (\S+) h, near \(.*\) mm, in (\w+)\n"
    life, bar, region = re.search(answer + "$", list(follow(tutorial, **clean))[-1]).groups()
    promised_life, promised_bar, promised_region = re.search(answer, tutorial.read_text()).groups()
    assert abs(float(life) - float(promised_life)) <= float(bar) + float(promised_bar) and region == promised_region
    assert float(bar) < 0.02 * float(life)
    assert not list(Path().rglob("TC0*")) and not Path("config/claims.yaml").exists()

    page = Path("results/summaries/pipe/report.html").read_text()
    assert re.search(f"<h1[^>]*>pipe: ruptures at {life} ± {bar} h, near", page)
    assert re.findall(r"<h2[^>]*>(\w+)", page) == ["Model", "Damage", "Stress", "Histories", "Evidence", "Versions"]
    assert page.index("<img") < page.index("<h2") and "nothing relaxes" not in page and "not asked for" not in page
    assert all(words in page for words in ("Largest creep strain", "accumulated creep strain in", "The temperature in"))
    history = pd.read_csv("results/studies/pipe/history.csv")
    assert history["reaction_force[middle, y]"].iloc[-1] == pytest.approx(-10 * math.pi * 100**2, rel=1e-4)

    run("env", "kachanov", "solve", "config/cases/specimen.yaml", "--set", "study.accuracy=0.1", "-o", "a.nc", **clean)
    assert xr.load_dataset("a.nc").reaction_force.sel(boundary="held")[-1, 0] == pytest.approx(-6000, rel=1e-4)


def test_service_tutorial_gives_the_life_left_that_it_promises():
    tutorial, answer = ROOT / "docs" / "tutorial-service.md", r"used, and (\S+) \+- (\S+) h is left"
    left, bar = next(found for printed in follow(tutorial) if (found := re.search(answer, printed))).groups()
    promised, promised_bar = re.search(answer, tutorial.read_text()).groups()
    assert abs(float(left) - float(promised)) <= float(bar) + float(promised_bar)
