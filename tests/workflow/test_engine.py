"""What the workflow needs of Snakemake beyond its documented interface. A new version may break these first."""

import json
import re
from pathlib import Path

from helpers import ROOT, snakemake

SNAKEFILE = """
import json
from kachanov.workflow.engine import Engine

engine = Engine(workflow)


def look(wildcards):
    names = ("is_main", "is_dry_run", "submits", "keeps_going", "deploys_conda")
    facts = {name: getattr(engine, name) for name in names} | {"threads": engine.given_threads("make")}
    facts |= {"rules": sorted(engine.rule_names), "given": sorted(engine.given_resources("make"))}
    facts |= {"partition": engine.resource("make", "slurm_partition"), "forced": engine.is_forced("all")}
    Path("facts.json").write_text(json.dumps(facts))
    engine.rerun_incomplete()
    engine.force(config.get("force", "").split())
    return "made"


rule all:
    input:
        look,


rule make:
    output:
        "made",
    resources:
        own=lambda wildcards, attempt, rulename: rulename,
    shell:
        "echo {resources.own} >>calls; touch made; if [ -e fatal ]; then rm fatal; kill -KILL $PPID; fi"
"""


def facts():
    return json.loads(Path("facts.json").read_text())


def test_options_are_seen():
    Path("Snakefile").write_text(SNAKEFILE)
    resources = ["--default-resources", "slurm_partition=short", "--set-resources", "make:mem_mb=5"]
    snakemake("--dry-run", "--keep-going", "--forcerun", "all", "--set-threads", "make=2", *resources)
    asked = {"is_dry_run": True, "keeps_going": True, "given": ["mem_mb"], "partition": "short", "forced": True}
    asked |= {"threads": 2}
    assert facts() == asked | {"deploys_conda": False, "is_main": True, "submits": False, "rules": ["all", "make"]}
    snakemake()
    assert facts()["is_main"] and not any(facts()[name] for name in asked)


def test_the_terminal_is_brief_and_idleness_is_seen():
    hooks = """
from kachanov.workflow.terminal import Brief

engine.filter_terminal(Brief())
engine.when_idle(lambda: print("idle", engine.reaches("all"), engine.is_talkative))
"""
    Path("Snakefile").write_text(SNAKEFILE + hooks)
    assert "rule make" not in snakemake().text
    assert "rule make" in next(Path(".snakemake/log").iterdir()).read_text()
    assert snakemake("--until", "make", "-p").stdout == "idle False True\n"


def test_incomplete_and_forced_files_are_made_again():
    Path("Snakefile").write_text(SNAKEFILE)
    Path("fatal").touch()
    assert snakemake("--nolock", check=False).returncode == -9
    snakemake()
    snakemake("--config", "force=made")
    assert Path("calls").read_text().split() == ["make"] * 3


def test_nothing_else_reaches_into_snakemake():
    """What only matters before and inside a queued job is left to the tests with Slurm."""
    files = [ROOT / "Snakefile", *ROOT.glob("workflow/rules/*.smk"), *ROOT.glob("src/kachanov/workflow/*.py")]
    texts = [path.read_text() for path in files if path.name != "engine.py"]
    used = {name for text in texts for name in re.findall(r"(?<![\w./])(?:self\._)?workflow\.([a-z_]+)", text)}
    assert used == {"source_path", "default_target"}  # the first is documented, and tests run the second
