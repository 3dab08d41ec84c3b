"""Small real runs of Snakemake."""

import base64
import os
import re
import shutil
import socket
import subprocess
import sys
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import meshio
import numpy as np
import pandas as pd
import xarray as xr
from helpers import CONFIG, PULLED, REFINED, ROOT, geometry, make_project, run, snakemake, stamps

NASTY = "<script>alert(1)</script> {{ 7*7 }} $x^ & more"
CLAIMS = """
claims:
  - {claim: Uniform, measure: damage_spread, cases: [good], at_most: 1e-8}
  - {claim: Uniform too, measure: damage_spread, cases: [corner], at_most: 1e-8}
  - {claim: Of another target, measure: damage_max, cases: [absent], at_most: 1}
comparisons:
  both: {plot: history, cases: [good, corner], caption: Both cases.}
  shapes: {plot: domain, cases: [good], caption: The square.}
  peak: {plot: peak_stress, cases: [corner], caption: The peak.}
"""
GOOD = {
    "mesh": geometry("omega0", 1),
    "damage": {"coefficient": 0.008},
    "boundaries": PULLED,
    "study": {"refine": "time"},
}


def test_fail_exits_non_zero_and_keeps_the_report_and_the_sweep():
    sweep = {"levels": 1, "outside_theory": "One level only.", "sweep": {"key": "damage.rate", "values": [0.01, 0.02]}}
    swept = {"damage": {"rate": 1, "alpha": 0}, "study": sweep}
    make_project("claims: claims.yaml", good=GOOD | {"description": NASTY}, corner={"study": {}}, swept=swept)
    Path("claims.yaml").write_text(CLAIMS)
    done = snakemake(check=False)
    assert done.returncode != 0
    assert re.search(r"Overall: fail.*\nReport: results/report.html\n$", done.stdout)

    verdicts = pd.read_csv("results/rates.csv").groupby("study").verdict.agg(set)
    assert (verdicts.corner, verdicts.good) == ({"fail"}, {"pass"})
    assert xr.load_dataset("results/errors.nc").error.sizes == {"study": 4, "level": 4, "norm": 3}

    page = Path("results/report.html").read_text()
    assert "<script>" not in page and "&lt;script&gt;alert(1)&lt;/script&gt; {{ 7*7 }}" in page
    assert re.findall(r">(yes|no)</span>", page) == ["yes", "no"]
    assert all(link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="([^"]*)"', page))
    pictures = re.findall(r'data:image/png;base64,([^"]*)', page)
    assert len(pictures) == 4 * 4 + 3 + 1 and all(base64.b64decode(p).startswith(b"\x89PNG") for p in pictures)

    finest = xr.load_dataset("results/runs/corner/3.nc")
    series = ElementTree.parse("results/fields/corner.pvd").findall(".//DataSet")
    assert [float(entry.get("timestep")) for entry in series] == finest.snapshot.values.tolist()
    last = meshio.read(Path("results/fields", series[-1].get("file")))
    np.testing.assert_array_equal(last.point_data["damage"], finest.damage[-1])

    found = xr.load_dataset("results/studies/swept/sweep.nc").value.sel(quantity="damage_max", level=0)
    np.testing.assert_allclose(found, 5 * found.rate)
    assert set(stamps("runs/swept/*/*")) == {"runs/swept/rate=0.01/0.nc", "runs/swept/rate=0.02/0.nc"}

    assert snakemake(check=False).returncode != 0  # it stays failed
    assert "Overall" not in snakemake("--until", "check", "--forceall").text  # that verdict is not of this call
    snakemake("results/figures/good/fields.png", "--report", "snakemake.html")
    assert "at the finest level" in Path("snakemake.html").read_text()


def test_snakemake_knows_every_job_by_its_rule_and_every_output():
    """`sweep` is also the name of a sweep's picture."""
    hot = {
        "material": {"young": 200, "poisson": 0.3, "plane": "stress", "large_strain": "expected"},
        "temperature": 800,
        "creep": {"coefficient": 1e-9, "exponent": 1},
        "variables": {"sweep": {"rate": 1}},
        "levels": 1,
    }
    bar = {"mesh": None, "boundaries": None, "point": {"stress": 1}, "time": {"end": 1}, "study": None}
    make_project(hot=hot, bar=bar, refined=REFINED | {"study": {"accuracy": 0.1}})
    snakemake()

    def planned(*arguments):
        table = snakemake("--dry-run", "--quiet", "rules", *arguments).text
        return {rule: int(count) for rule, count in re.findall(r"^(\w+) +(\d+)$", table, re.MULTILINE)}

    assert not planned()
    assert planned("-R", "solve")["solve"] == 3 and planned("-R", "mesh", "solve")["solve"] == 3
    assert planned("-R", "draw") == {"draw": 2, "summarise": 1, "all": 1, "total": 4}
    assert planned("-F", "--until", "solve") == {"check": 3, "mesh": 1, "keep_rounds": 1, "solve": 3, "total": 8}
    assert "solve" not in planned("-F", "--omit-from", "solve")
    assert snakemake("-nF", "--set-threads", "solve=2").text.count("threads: 2") == 3

    snakemake("--report", "report.zip")
    reported = {Path(name).name for name in zipfile.ZipFile("report.zip").namelist()}
    assert {"creep_strain.png", "temperature.png", "sweep.png"} <= reported
    assert stamps("fields/hot/*.vtu") and stamps("rounds/refined/*.nc")
    snakemake("--delete-all-output")
    assert not [path for path in stamps("**/*") if not path.startswith("logs/")]


def test_flags_and_files_of_the_user_and_a_short_output():
    make_project(case={"levels": 1})
    for name in ("random", "yaml", "difflib", "numpy"):
        Path(f"{name}.py").write_text("raise SystemExit('imported from the study folder')")
    snakemake("--until", "check")
    assert not stamps()
    done = snakemake()
    assert len(done.text.splitlines()) < 40 and done.stdout.splitlines()[-1].startswith("case: no rupture by t = 5")
    assert snakemake().stdout == done.stdout  # with nothing to be done


def test_a_job_outlives_the_server_that_was_to_fork_it(monkeypatch):
    make_project(case={})
    monkeypatch.setenv("KACHANOV_CONFIG", "{}")
    client = [sys.executable, "-IS", ROOT / "src/kachanov/workflow/warm_client.py", "check", "case", "checked.txt"]
    with socket.socket(socket.AF_UNIX) as server:
        server.bind("socket")
        server.listen()
        job = subprocess.Popen(client, env=os.environ | {"KACHANOV_WARM": "socket"})
        server.accept()[0].close()
    assert job.wait() == 0 and Path("checked.txt").exists()


def test_bad_cases_are_refused_and_cost_the_others_nothing():
    make_project(good={}, typo={"damge": 1}, nameless={"boundaries": {"tpo": {}}})
    done = snakemake(check=False)
    assert done.returncode == 2 and "typo.yaml: damge: unknown key" in done.text and "Traceback" not in done.text
    done = snakemake("nameless", check=False)
    assert done.returncode != 0 and "Did you mean 'top'" in done.text and "Traceback" not in done.text
    assert not stamps()

    assert snakemake("--keep-going", check=False).returncode != 0
    assert set(stamps()) == {"runs/good/0.nc", "runs/good/1.nc"}
    assert Path("results/studies/good/rates.csv").exists() and Path("results/figures/good/fields.png").exists()
    for case, reason in {"typo": "unknown key", "nameless": "Did you mean 'top'"}.items():
        assert reason in next(Path("results/logs/check", case).iterdir()).read_text()


def test_large_runs_use_mpiexec_within_the_cores():
    make_project("cells_per_rank: 40", case={})
    snakemake("results/runs/case/0.nc", "results/runs/case/1.nc")
    assert [xr.load_dataset(f"results/runs/case/{level}.nc").ranks for level in (0, 1)] == [1, 2]


def test_run_checks_that_it_got_its_ranks():
    job = [sys.executable, "-m", "kachanov.workflow.jobs", "solve", "case/0", "1", "run.nc", "mesh.npz"]
    done = run(*job, check=False, KACHANOV_RANKS="2")
    assert done.returncode == 1 and "asked for 2 MPI ranks and got 1" in done.text


def test_shipped_workflow_is_planned_without_heavy_imports_and_lints():
    shutil.copytree(CONFIG, "config")
    options = ["--snakefile", ROOT / "Snakefile", "--configfile", "config/cluster.yaml"]
    done = run(
        "snakemake", "all", "extended", "examples", "--dry-run", "--cores", 2, *options, PYTHONPROFILEIMPORTTIME="1"
    )
    imported = set(re.findall(r"\| +(\w+)$", done.stderr, re.MULTILINE))
    assert "pydantic" in imported and not imported & {"gmsh", "dolfinx", "matplotlib", "xarray", "mpi4py"}
    assert "results/runs/TC03S01/5.nc" in done.text
    assert "in a good condition" in snakemake("--lint", *options).text
