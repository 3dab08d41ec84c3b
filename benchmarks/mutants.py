"""Plant a seeded sample of Cosmic Ray's one-token bugs, one at a time, and list those that no quick test notices.

    ./run uv pip install cosmic-ray pytest-cov
    ./run python benchmarks/mutants.py COUNT [SEED]

Each mutant meets the tests that run its line, the quickest first. A line that only a subprocess runs, as under MPI
or Snakemake, is left out.
"""

import os
import random
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from cosmic_ray.plugins import get_operator
from coverage import CoverageData

ROOT = Path(__file__).resolve().parents[1]
FOLDERS = ("physics", "fem", "solver", "verification")
TESTS = (
    "run_file physics stiffness verdicts measures error_bars known_answers bodies integrators dense_tables load_peaks "
    "remarks"
)
OPERATORS = [
    *(f"ReplaceBinaryOperator_{swap}" for swap in ("Add_Sub", "Sub_Add", "Mul_Div", "Div_Mul", "Pow_Mul")),
    *(f"ReplaceComparisonOperator_{swap}" for swap in ("Lt_Gt", "Gt_Lt", "LtE_GtE", "GtE_LtE", "Eq_NotEq")),
    *("ReplaceUnaryOperator_Delete_USub", "ReplaceAndWithOr", "ReplaceOrWithAnd", "NumberReplacer"),
]
BUDGET = 20  # seconds of tests for each mutant


class Mutant(NamedTuple):
    file: Path
    line: int
    operator: str
    occurrence: int


def pytest(source: Path, *arguments: str, timeout: float | None = None) -> bool:
    command = [sys.executable, "-m", "pytest", "-o", "addopts=", "-qx", "-p", "no:cacheprovider", *arguments]
    scratch = {"XDG_CACHE_HOME": source.parent / "cache", "COVERAGE_FILE": source.parent / "coverage"}
    environment = os.environ | scratch | {"PYTHONPATH": source, "PYTHONDONTWRITEBYTECODE": "1"}
    try:
        return not subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, timeout=timeout).returncode
    except subprocess.TimeoutExpired:
        return False


def measured_tests(source: Path) -> tuple[CoverageData, dict[str, float]]:
    """Which test runs which line, and the seconds of each test."""
    report = source.parent / "report.xml"
    files = [str(next(ROOT.glob(f"tests/*/test_{name}.py")).relative_to(ROOT)) for name in TESTS.split()]
    if not pytest(source, *files, f"--cov={source}", "--cov-context=test", f"--junitxml={report}"):
        raise SystemExit("The tests fail without a mutant")
    lines = CoverageData(source.parent / "coverage")
    lines.read()
    cases = ElementTree.parse(report).iter("testcase")
    return lines, {f"{c.get('classname').replace('.', '/')}.py::{c.get('name')}": float(c.get("time")) for c in cases}


def mutants(source: Path) -> Iterator[Mutant]:
    for file in sorted(path for folder in FOLDERS for path in (source / "kachanov" / folder).glob("*.py")):
        nodes = list(ast_nodes(get_ast(file.read_text())))
        for name in OPERATORS:
            operator = get_operator(f"core/{name}")()
            starts = (start for node in nodes for start, _ in operator.mutation_positions(node))
            yield from (Mutant(file, line, name, occurrence) for occurrence, (line, _) in enumerate(starts))


def tests_for(mutant: Mutant, lines: CoverageData, seconds: dict[str, float]) -> list[str]:
    """One case of each test comes before the others. A line that runs on import gets the tests of its whole file."""
    contexts = lines.contexts_by_lineno(str(mutant.file))
    found = contexts.get(mutant.line, [])
    found = [context for line in contexts.values() for context in line] if found == [""] else found
    names = sorted({context.rpartition("|")[0] for context in found} & seconds.keys(), key=seconds.get)
    firsts = {name.partition("[")[0]: name for name in reversed(names)}.values()
    chosen, total = [], 0.0
    for name in sorted(names, key=lambda name: name not in firsts):
        if not chosen or total + seconds[name] <= BUDGET:
            chosen.append(name)
            total += seconds[name]
    return chosen


def main(count: int, seed: int = 0) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(shutil.copytree(ROOT / "src", Path(scratch, "src")))
        lines, seconds = measured_tests(source)
        everyone = list(mutants(source))
        reached = [mutant for mutant in everyone if tests_for(mutant, lines, seconds)]
        print(f"{len(everyone)} mutants, of which {len(reached)} are on lines that the quick tests run", flush=True)
        noticed = 0
        for number, mutant in enumerate(random.Random(seed).sample(reached, count), 1):
            right = mutant.file.read_text()
            wrong = mutate_code(right, get_operator(f"core/{mutant.operator}")(), mutant.occurrence)
            mutant.file.write_text(wrong)
            survives = pytest(source, *tests_for(mutant, lines, seconds), timeout=6 * BUDGET)
            mutant.file.write_text(right)
            noticed += not survives
            place, text = f"{mutant.file.relative_to(source)}:{mutant.line}", wrong.splitlines()[mutant.line - 1]
            print(f"{noticed}/{number} {place} {f'SURVIVES {text.strip()}' * survives}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
