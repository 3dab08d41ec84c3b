"""How often the 95 % intervals of a fit hold the truth: python benchmarks/fit_repeats.py [REPEATS [DESIGN ...]]

Each repeat draws 3 to 12 plain bars of a made-up steel, each with its own pace, and their creep curves and lives from
the closed form of Kachanov and Rabotnov's law. The fit is told neither the noise nor the scatter. It also predicts a
bar at 100 MPa, whose median life should lie in the law's interval, and a new specimen's in that of single parts.
The interval of its probability of failure should hold 1e-2. It fails unless each share lies between 92 and 98 %.
Where the law is wrong, only the median life is judged, and an interval that is withheld counts as holding.
"""

import sys
import time

import numpy as np
import pandas as pd
from scipy.stats import norm

import kachanov

STEEL = {"A": 1e-16, "n": 5.5, "B": 2e-13, "chi": 4.5, "phi": 6}
STARTS = {"A": 1e-15, "n": 5, "B": 1e-12, "chi": 4, "phi": 4}
SCATTER, NOISE, READINGS = 0.2, 1e-4, 40
PART = 100  # MPa
PROBABILITY = 0.01
DESIGNS = {
    "one-load": {"loads": [100], "unknowns": ["A", "B", "phi"], "experiments": ["curves", "lives"]},
    "three-loads": {"loads": [80, 100, 125], "unknowns": list(STEEL), "experiments": ["curves", "lives"]},
    "curves-alone": {"loads": [80, 100, 125], "unknowns": list(STEEL), "experiments": ["curves"]},
    "lives-alone": {"loads": [80, 100, 125], "unknowns": ["B", "chi"], "experiments": ["lives"]},
    # The model has no such scatter: the specimens also differ in their strain at rupture.
    "ductility": {"loads": [80, 100, 125], "unknowns": list(STEEL), "experiments": ["curves", "lives"], "other": 0.1},
    # Nor can it follow these curves, which have a step that comes later at higher loads, of any size up to this.
    "wrong-law": {"loads": [80, 100, 125], "unknowns": list(STEEL), "experiments": ["curves", "lives"], "step": 3},
}


def life(stress: float) -> float:
    return 1 / ((STEEL["phi"] + 1) * STEEL["B"] * stress ** STEEL["chi"])


def tests(design: dict, random: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The lives, and the curves up to 95 % of them."""
    count, shares = random.integers(3, 13), np.linspace(0, 0.95, READINGS)
    stresses = np.resize(design["loads"], count).astype(float)
    lives = pd.DataFrame({"Test": range(count), "MPa": stresses})
    lives["Hours"] = life(stresses) / random.lognormal(0, SCATTER, count)
    k, curves = 1 - STEEL["n"] / (STEEL["phi"] + 1), []
    step = random.uniform(0, design["step"]) if "step" in design else 0
    for test, stress, hours in lives.itertuples(index=False):
        ductility = STEEL["A"] * stress ** STEEL["n"] * life(stress) / k * random.lognormal(0, design.get("other", 0))
        shape = 1 - (1 - shares) ** k + step / (1 + np.exp(-12 * (shares - stress / 150)))
        strain = random.normal(ductility * shape, NOISE)
        curves.append(pd.DataFrame({"Test": test, "MPa": stress, "Hours": hours * shares, "Strain": strain}))
    return lives, pd.concat(curves)


def holds_truth(design: dict, random: np.random.Generator) -> dict[str, float]:
    lives, curves = tests(design, random)
    law = {"form": "kachanov-rabotnov", **STEEL}
    bar = {"point": {"stress": PART}, "material": {"young": 150000, "poisson": 0.3}, "law": law}
    common = {"case": bar, "specimen": "Test", "set": {"point.stress": "MPa"}}
    experiments = {
        "curves": common | {"file": curves, "time": "Hours", "measured": {"creep_strain": "Strain"}},
        "lives": common | {"file": lives, "measured": {"rupture_time": "Hours"}},
    }
    document = {
        "unknowns": {f"law.{name}": {"start": STARTS[name]} for name in design["unknowns"]},
        "experiments": {name: experiments[name] for name in design["experiments"]},
        "predict": [bar],
        "by": life(PART) * np.exp(SCATTER * norm.ppf(PROBABILITY)),
    }
    result = kachanov.fit(document, cores=1, quiet=True)
    truth, part = STEEL | {"scatter": SCATTER}, result.predictions.iloc[0]
    rows = {row.key.removeprefix("law."): row for row in result.parameters.itertuples()}
    held = {name: row.low <= truth[name] <= row.high for name, row in rows.items()}
    with np.errstate(divide="ignore"):
        parts = np.diff(norm.cdf(np.log(np.array([part.part_low, part.part_high]) / life(PART)) / SCATTER))[0]
    chance = result.probabilities.iloc[0]
    held |= {"single parts": parts, "probability": not (chance.low > PROBABILITY or chance.high < PROBABILITY)}
    return ({} if "step" in design else held) | {
        "median life": part.low <= life(PART) <= part.high,
        "called wrong": not result.experiments.fits.all(),
        "withheld": np.isinf(part.high),
    }


def main(repeats: int, names: list[str]) -> bool:
    passed = True
    for name in names:
        started, seed = time.process_time(), list(DESIGNS).index(name)
        held = [holds_truth(DESIGNS[name], np.random.default_rng([seed, repeat])) for repeat in range(repeats)]
        shares = pd.DataFrame(held).astype(float).mean()
        listed = ", ".join(f"{key} {share:.1%}" for key, share in shares.items())
        print(f"{name}: {listed} ({time.process_time() - started:.0f} CPU s)", flush=True)
        highest = 1 if "step" in DESIGNS[name] else 0.98
        passed &= bool(shares.drop(["called wrong", "withheld"]).between(0.92, highest).all())
    return passed


if __name__ == "__main__":
    sys.exit(0 if main(int(sys.argv[1]) if sys.argv[1:] else 200, sys.argv[2:] or list(DESIGNS)) else 1)
