"""Measure what docs/performance.md reports, and print it as Markdown. Run nothing else meanwhile."""

import argparse
import contextlib
import os
import tempfile

from kachanov.process import THREAD_VARIABLES

PARTS = ["baseline", "solids", "creep", "plastic", "implicit", "header", "cycles", "scaling", "start-up", "precision"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"some of {', '.join(PARTS)} (all)")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no part named {unknown.pop()}")
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))  # before NumPy loads

    from calculix import creep, plastic
    from implicit import choice_of_steps
    from precision import work_precision
    from service import header_lives, more_cycles
    from speed import against_baseline, scaling, solids, start_up

    tables = [against_baseline, solids, creep, plastic, choice_of_steps, header_lives, more_cycles]
    tables += [scaling, start_up, work_precision]
    parts = dict(zip(PARTS, tables, strict=True))
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name in arguments.parts or PARTS:
            for line in parts[name](arguments.repeats):
                print(line, flush=True)
            print()


if __name__ == "__main__":
    main()
