"""How often the 95 % intervals of a fit hold the truth: python benchmarks/fit_repeats.py [REPEATS]

Each repeat fits the coefficient and alpha to a synthetic elongation of a plain bar: the closed form with new noise,
whose size the fit is not told. It fails unless each share lies between 92 and 98 %.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

import kachanov

BAR = Path(__file__).resolve().parents[1] / "config/fits/cases/bar.yaml"
LENGTH, YOUNG, STRESS, EXPONENT = 30, 160000, 100, 4  # as in that case
TRUTH = pd.Series({"damage.coefficient": 3e-12, "damage.alpha": 2.5})
SHARES_OF_LIFE = np.linspace(0, 0.85, 12)
NOISE = 5e-5  # mm


def holds_truth(folder: Path, random: np.random.Generator) -> pd.Series:
    coefficient, alpha = TRUTH
    power = alpha + EXPONENT + 1
    life = 1 / (power * coefficient * STRESS**EXPONENT)
    elongation = LENGTH * STRESS / YOUNG * (1 - SHARES_OF_LIFE) ** (-1 / power)
    data = pd.DataFrame({"Hours": life * SHARES_OF_LIFE, "Elongation": random.normal(elongation, NOISE)})
    data.to_csv(folder / "synthetic.csv", index=False)
    measured = {"probe_displacement[end, y]": "Elongation"}
    document = {
        "unknowns": {"damage.coefficient": {"start": 1e-12}, "damage.alpha": {"start": 1}},
        "experiments": {"gauge": {"case": str(BAR), "file": "synthetic.csv", "time": "Hours", "measured": measured}},
    }
    (folder / "fit.yaml").write_text(yaml.safe_dump(document))
    found = kachanov.fit(folder / "fit.yaml", cores=1).parameters.set_index("key").loc[TRUTH.index]
    return TRUTH.between(found.low, found.high) & (found.status != "not identifiable")


def main(repeats: int) -> bool:
    random, held = np.random.default_rng(0), []
    with tempfile.TemporaryDirectory() as folder:
        for repeat in range(1, repeats + 1):
            held.append(holds_truth(Path(folder), random))
            shares = pd.DataFrame(held).mean()
            if repeat % 10 == 0 or repeat == repeats:
                listed = ", ".join(f"{key} {share:.1%}" for key, share in shares.items())
                print(f"{repeat} repeats: {listed} ({time.process_time():.0f} CPU s)", flush=True)
    return bool(shares.between(0.92, 0.98).all())


if __name__ == "__main__":
    sys.exit(0 if main(int(sys.argv[1]) if sys.argv[1:] else 200) else 1)
