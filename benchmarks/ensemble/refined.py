"""How `study.accuracy` does on the ensemble, from ungraded meshes. Run solve.py first.

./run python benchmarks/ensemble/refined.py unseen
"""

import sys
import time

import pandas as pd
from specimens import SEEDS
from truth import FOLDER, is_singular, truths

import kachanov
from kachanov.case.load import changed
from kachanov.verification.study import analyse

ACCURACY = 0.002


def row_of(seed: int) -> dict[str, object]:
    case = kachanov.load_case(FOLDER / str(seed) / "case.yaml")
    case = changed(case, {"method": None, "study": {"accuracy": ACCURACY, "max_seconds": 180}})
    start = time.process_time()
    run = kachanov.solve(case)
    seconds = time.process_time() - start
    _, findings = analyse(case, [run])
    assert findings.accuracy
    name = findings.accuracy.quantities[0]
    bar, truth = findings.error_bars[name], truths(seed, findings.at).get(name)
    row = {"seed": seed, "singular": is_singular(seed), "verdict": findings.accuracy.verdict, "quantity": name}
    row |= {"rounds": len(findings.levels), "cells": run.sizes["cell"], "seconds": seconds}
    row |= {"singular points": len(findings.accuracy.singular_points), "bar": bar.error_bar / bar.value}
    if truth:
        row |= {"error": abs(bar.value - truth.value) / bar.value, "doubt": truth.doubt / bar.value}
    print(*(f"{value:.3g}" if isinstance(value, float) else value for value in row.values()), flush=True)
    return row


if __name__ == "__main__":
    half = sys.argv[1]
    table = pd.DataFrame(map(row_of, SEEDS[half]))
    table.to_csv(FOLDER / f"accuracy-{half}.csv", index=False)
    regular = table[~table.singular]
    print(f"{len(regular)} specimens, of which {(regular.verdict == 'pass').sum()} reach {100 * ACCURACY:g} %")
    print(f"{(regular.error <= regular.bar).sum()} of {regular.bar.count()} bars hold the truth")
    print(f"median bar over error: {(regular.bar / regular.error).median():.1f}")
    print(f"CPU seconds: median {regular.seconds.median():.1f}, most {regular.seconds.max():.0f}")
    print("Singular specimens:", *table[table.singular].verdict)
