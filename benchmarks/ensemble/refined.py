"""How `study.accuracy` does on the parts of parts.py, by family.

    ./run python benchmarks/ensemble/refined.py unseen

References and results are kept in results/parts/. Delete a part's result to have it solved again.
"""

import json
import pickle
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from parts import SEEDS, Part, part

import kachanov
from kachanov.verification.findings import Refinement

FOLDER = Path(__file__).resolve().parents[2] / "results" / "parts"
MOST_CELLS = {False: 12_000, True: 25_000}  # by whether it is a solid; unlike time, the same budget on every machine


def stored_part(seed: int) -> Part:
    if not (path := FOLDER / f"{seed}.part").exists():
        FOLDER.mkdir(parents=True, exist_ok=True)
        path.write_bytes(pickle.dumps(part(seed, FOLDER)))
    return pickle.loads(path.read_bytes())


def result(seed: int) -> dict[str, object]:
    if not (path := FOLDER / f"{seed}.json").exists():
        specimen, start = stored_part(seed), time.process_time()
        budget = {"study.max_cells": MOST_CELLS["solid" in specimen.families]}
        run = kachanov.solve(kachanov.load_case(specimen.case, set=budget), quiet=True)
        found = Refinement.from_json(run.refinement)
        estimate = found.error_bars[specimen.quantity]
        row = {
            "seed": seed,
            "family": specimen.families,
            "verdict": found.accuracy.verdict,
            "asked": found.accuracy.asked,
            "bar": estimate.error_bar / abs(specimen.truth if np.isfinite(specimen.truth) else estimate.value),
            "error": abs(estimate.value / specimen.truth - 1),
            "cells": run.sizes["cell"],
            "seconds": time.process_time() - start,
        }
        path.write_text(json.dumps(row), encoding="utf-8")
        print(*(f"{value:.2g}" if isinstance(value, float) else value for value in row.values()), flush=True)
    return json.loads(path.read_text(encoding="utf-8"))


def summary(rows: pd.DataFrame) -> pd.Series:
    """A refusal was needless if the last round was within the accuracy after all."""
    refused = rows[rows.verdict == "mesh-dependent"]
    counts = {
        "parts": len(rows),
        "mesh-dependent": len(refused),
        "needlessly": (refused.error <= refused.asked).sum(),
        "pass": (rows.verdict == "pass").sum(),
        "error bars": rows.bar.count(),
        "that hold": (rows.error <= rows.bar).sum(),
    }
    return pd.Series(counts | {"over error": (rows.bar / rows.error).median(), "CPU s": rows.seconds.median()})


if __name__ == "__main__":
    table = pd.DataFrame(map(result, SEEDS[sys.argv[1]]))
    by_family = table.explode("family").groupby("family", sort=False).apply(summary)
    print(pd.concat([summary(table).to_frame("all").T, by_family]).to_string(float_format="{:.3g}".format))
