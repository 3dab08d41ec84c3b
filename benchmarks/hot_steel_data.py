"""Writes the synthetic tests of the fit tutorial: python benchmarks/hot_steel_data.py

Plain bars follow the closed form of Kachanov and Rabotnov's law. The life of the notched bar at a pace of 1 is
583.9 hours by Code_Aster.
"""

from pathlib import Path

import numpy as np
import pandas as pd

DATA = Path(__file__).parents[1] / "config/fits/data"
A, N, B, CHI, PHI, Q = 1e-16, 5.5, 2e-13, 4.5, 6, 30000
SCATTER, STOPPED_AT, NOTCHED_LIFE = 0.15, 3000, 583.9
STRESSES = {853: (80, 110, 150), 873: (70, 100, 140), 893: (60, 90, 125)}
TRUTH = f"A = {A}, n = {N}, B = {B}, chi = {CHI}, phi = {PHI}, Q = {Q}, alpha = 0.4 and a scatter of {SCATTER}"


def write(name: str, table: pd.DataFrame) -> None:
    (DATA / name).write_text(f"# Synthetic, from {TRUTH}.\n{table.to_csv(index=False, float_format='%.5g')}")


def main() -> None:
    random, k, lives, curves = np.random.default_rng(0), 1 - N / (PHI + 1), [], []
    for kelvin, stress in ((kelvin, stress) for kelvin, own in STRESSES.items() for stress in own for _ in range(2)):
        median = 1 / ((PHI + 1) * B * stress**CHI)
        life = median * np.exp(Q * (1 / kelvin - 1 / 873)) / random.lognormal(0, SCATTER)
        hours = np.linspace(0, min(0.98 * life, STOPPED_AT), 31)[1:]
        percent = 100 * A * stress**N * median / k * (1 - (1 - hours / life) ** k)
        test = {"Test": f"P{len(lives) + 1}", "MPa": stress, "Kelvin": kelvin}
        lives.append(test | {"Hours": min(life, STOPPED_AT), "Stopped": "yes" if life > STOPPED_AT else "no"})
        curves.append(pd.DataFrame(test | {"Hours": hours, "Percent": random.normal(percent, 0.005).round(3)}))
    write("hot-lives.csv", pd.DataFrame(lives))
    write("hot-curves.csv", pd.concat(curves))
    notched = {"Test": [f"N{number}" for number in range(1, 7)], "MPa": 45, "Kelvin": 873}
    write("hot-notched.csv", pd.DataFrame(notched | {"Hours": NOTCHED_LIFE / random.lognormal(0, SCATTER, 6)}))


if __name__ == "__main__":
    main()
