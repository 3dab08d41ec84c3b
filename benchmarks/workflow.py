"""Time the workflow against an earlier commit's, and print the ratio as Markdown. Run nothing else meanwhile.

Each version runs in a scratch copy with this environment's libraries, and has an empty cache of compiled forms at
its first run. Both get the earlier commit's cases, so that they solve the same studies at the same levels.
"""

import argparse
import io
import os
import resource
import shutil
import statistics
import subprocess
import tarfile
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "5d995f2"
PRODUCT = ("Snakefile", "workflow", "src")


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    runs: frozenset[Path]
    megabytes: float
    report_megabytes: float


def extract(commit: str, folder: Path) -> None:
    archive = subprocess.run(["git", "archive", commit, "config", *PRODUCT], cwd=ROOT, stdout=subprocess.PIPE)
    if archive.returncode:
        raise SystemExit(f"This needs a clone that has commit {commit}. In a shallow one: git fetch --unshallow")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")


def copy_current(config: Path, folder: Path) -> None:
    shutil.copytree(config, folder / "config")
    for name in PRODUCT:
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, folder / name)


def cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def run_workflow(folder: Path, targets: list[str], cores: int) -> Cost:
    results = folder / "results"
    for made in (results, folder / ".snakemake"):
        shutil.rmtree(made, ignore_errors=True)
    environment = os.environ | {"PYTHONPATH": str(folder / "src"), "XDG_CACHE_HOME": str(folder / "cache")}
    command = ["snakemake", *targets, "--cores", str(cores)]
    start, cpu_start = time.perf_counter(), cpu_seconds()
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"The workflow of {folder.name} failed:\n{done.stderr[-3000:]}{done.stdout[-3000:]}")
    return Cost(
        seconds=time.perf_counter() - start,
        cpu_seconds=cpu_seconds() - cpu_start,
        runs=frozenset(path.relative_to(results) for path in results.glob("runs/**/*.nc")),
        megabytes=sum(path.stat().st_size for path in results.rglob("*") if path.is_file()) / 1e6,
        report_megabytes=max(path.stat().st_size for path in results.rglob("report.html")) / 1e6,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*", metavar="TARGET", help="of snakemake (the default one)")
    parser.add_argument("--against", default=RELEASE, metavar="COMMIT", help=f"the first release ({RELEASE})")
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=1)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        earlier, current = Path(scratch, "earlier"), Path(scratch, "current")
        extract(arguments.against, earlier)
        copy_current(earlier / "config", current)
        pairs = [
            [run_workflow(folder, arguments.targets, arguments.cores) for folder in (earlier, current)]
            for _ in range(arguments.repeats)
        ]
    if any(before.runs != now.runs for before, now in pairs):
        raise SystemExit("The two versions did not make the same runs")
    print(f"{len(pairs[0][0].runs)} runs on {arguments.cores} cores, median of {arguments.repeats}\n")
    print(f"| | {arguments.against} | now | ratio |\n|---|---|---|---|")
    rows = {
        "Time, s": "seconds",
        "CPU time, s": "cpu_seconds",
        "Results, MB": "megabytes",
        "Report, MB": "report_megabytes",
    }
    for title, name in rows.items():
        before, now = (statistics.median(getattr(cost, name) for cost in costs) for costs in zip(*pairs, strict=True))
        print(f"| {title} | {before:.1f} | {now:.1f} | {now / before:.2f} |")


if __name__ == "__main__":
    main()
