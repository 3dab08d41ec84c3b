"""The `kachanov` command. Each subcommand imports what it needs, so `--help` is quick."""

import argparse
import gc
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from kachanov.failures import InputError
from kachanov.process import run_command
from kachanov.provenance import versions


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="kachanov",
        description="Kachanov-type damage in quasi-static elasticity. Refinement studies run through snakemake.",
        epilog="Bad input exits with 2, a failed solve or a missed accuracy with 1.",
    )
    parser.add_argument("--version", action="version", version=f"kachanov {versions('kachanov').get('kachanov')}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    solve = commands.add_parser("solve", help="solve a case once, or answer what its study asks; works under mpiexec")
    solve.add_argument("case", type=Path, metavar="CASE.yaml")
    solve.add_argument("-o", "--output", type=Path, required=True, metavar="RUN.nc")
    solve.add_argument(
        "--checkpoint-seconds", type=float, default=600, metavar="S", help="time between checkpoints (600)"
    )
    solve.add_argument("--resume", type=Path, metavar="FILE", help="go on from a checkpoint of any release")
    solve.add_argument("--cores", type=_positive, metavar="N", help="solves at a time, for study.uncertain (all cores)")
    solve.set_defaults(command=_solve)

    check = commands.add_parser("check", help="validate a case or a fit, and list its boundaries and cost")
    check.add_argument("case", type=Path, metavar="CASE.yaml")
    check.set_defaults(command=_check)

    for command in (solve, check):
        command.add_argument(
            "--set",
            action="append",
            default=[],
            type=_assignment,
            metavar="KEY=VALUE",
            help="replace a value of the case, as in parameters.stress=120; may be repeated",
        )

    fit = commands.add_parser("fit", help="identify a case's unknowns from measurements")
    fit.add_argument("fit", type=Path, metavar="FIT.yaml")
    fit.add_argument("-o", "--output", type=Path, required=True, metavar="DIR")
    fit.add_argument("--cores", type=_positive, metavar="N", help="runs at a time (all cores)")
    fit.set_defaults(command=_fit)

    report = commands.add_parser("report", help="write the report, figures and ParaView files of a run file")
    report.add_argument("run", type=Path, metavar="RUN.nc")
    report.add_argument("-o", "--output", type=Path, required=True, metavar="DIR")
    report.set_defaults(command=_report)

    init = commands.add_parser("init", help="make a study folder that is ready for snakemake")
    init.add_argument("folder", type=Path, metavar="DIR")
    init.add_argument("--minimal", action="store_true", help="one commented specimen, and none of the paper")
    init.set_defaults(command=_init)

    arguments = parser.parse_args()
    return run_command(lambda: arguments.command(arguments))


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError("give a whole number from 1")
    return int(text)


def _assignment(text: str) -> tuple[str, str]:
    key, _, value = (part.strip() for part in text.partition("="))
    if not key or not value:
        raise argparse.ArgumentTypeError(f"'{text}' is not KEY=VALUE. Write time.end=100, or KEY=null to remove a key")
    return key, value


def _values(arguments: argparse.Namespace) -> dict[str, Any]:
    """Each is read as it would be in the file."""
    from kachanov.case.document import parse_yaml

    return {key: parse_yaml(text, f"--set {key}") for key, text in arguments.set}


def _solve(arguments: argparse.Namespace) -> int:
    from kachanov.case.level import Level
    from kachanov.case.load import load_case
    from kachanov.solver.driver import solve_to_file

    gc.freeze()  # each run ends with a collection, which need not go through the libraries
    case = load_case(arguments.case, _values(arguments))
    output, interval = arguments.output, arguments.checkpoint_seconds
    if not case.is_studied:
        solve_to_file(Level(case), output, interval, resume=arguments.resume)
        return 0

    from kachanov.assessment.driver import solve_study

    rounds = output.with_name(f"{output.name}.rounds")
    if arguments.resume:
        raise case.error("study.accuracy", f"goes on by itself, from what {rounds} holds. Leave out --resume")
    return 0 if solve_study(case, output, rounds, interval, arguments.cores).passed else 1


def _check(arguments: argparse.Namespace) -> None:
    said = set()  # the cases of a sweep have most lines in common
    for line in _check_lines(arguments.case, _values(arguments)):
        if line not in said:
            said.add(line)
            print(line, flush=True)
    print(f"{arguments.case}: ok")


def _check_lines(path: Path, values: dict[str, Any]) -> Iterator[str]:
    from kachanov.case.document import read_yaml
    from kachanov.case.load import load_variants
    from kachanov.solver.check.summary import check_lines

    document = read_yaml(path)
    if isinstance(document, dict) and {"unknowns", "experiments"} & document.keys():
        from kachanov.identification.fitting import check

        if values:
            raise InputError(f"{path}: is a fit, and --set changes a case. Use the key `set` of an experiment")
        yield from check(path)
    else:
        for case in load_variants(path, values).values():
            yield from check_lines(case)


def _fit(arguments: argparse.Namespace) -> None:
    from kachanov.identification.fitting import fit_to_folder

    fit_to_folder(arguments.fit, arguments.output, arguments.cores)


def _report(arguments: argparse.Namespace) -> None:
    from kachanov.report.folder import write_report

    write_report(arguments.run, arguments.output)
    print(f"Report: {arguments.output / 'report.html'}")


def _init(arguments: argparse.Namespace) -> None:
    from kachanov.workflow.scaffold import create_study_folder

    create_study_folder(arguments.folder, arguments.minimal)
    print(f"Created {arguments.folder}. There, `snakemake --cores 2` runs every case in config/cases/")


if __name__ == "__main__":
    sys.exit(main())
