"""The `kachanov` command. Each subcommand imports what it needs, so `--help` is quick."""

import argparse
import sys
from pathlib import Path

from kachanov.process import run_command


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="kachanov",
        description="Kachanov-type damage in quasi-static elasticity. Refinement studies run through snakemake.",
        epilog="Bad input exits with 2, a failed solve with 1.",
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    solve = commands.add_parser("solve", help="solve a case at level 0; works under mpiexec")
    solve.add_argument("case", type=Path, metavar="CASE.yaml")
    solve.add_argument("-o", "--output", type=Path, required=True, metavar="RUN.nc")
    solve.add_argument(
        "--checkpoint-seconds", type=float, default=600, metavar="S", help="time between checkpoints (600)"
    )
    solve.set_defaults(command=_solve)

    check = commands.add_parser("check", help="validate a case and its mesh, and list the boundaries")
    check.add_argument("case", type=Path, metavar="CASE.yaml")
    check.set_defaults(command=_check)

    init = commands.add_parser("init", help="make a study folder that is ready for snakemake")
    init.add_argument("folder", type=Path, metavar="DIR")
    init.set_defaults(command=_init)

    arguments = parser.parse_args()
    return run_command(lambda: arguments.command(arguments))


def _solve(arguments: argparse.Namespace) -> None:
    from kachanov.case.level import Level
    from kachanov.case.load import load_case
    from kachanov.solver.driver import solve_to_file

    solve_to_file(Level(load_case(arguments.case)), arguments.output, arguments.checkpoint_seconds)


def _check(arguments: argparse.Namespace) -> None:
    from kachanov.case.load import load_variants
    from kachanov.problem.summary import check_case

    lines = (line for case in load_variants(arguments.case).values() for line in check_case(case).splitlines())
    print(*dict.fromkeys(lines), f"{arguments.case}: ok", sep="\n")


def _init(arguments: argparse.Namespace) -> None:
    from kachanov.workflow.scaffold import create_study_folder

    create_study_folder(arguments.folder)
    print(f"Created {arguments.folder}. There, `snakemake --cores 2` runs every case in config/cases/")


if __name__ == "__main__":
    sys.exit(main())
