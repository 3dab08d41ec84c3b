"""How well a free law recovers several shapes of g: python benchmarks/free_law.py [FOLDER]

The plate of config/fits/plate-field.yaml is measured at the same points and with the same noise, in six frames up to
90 % of its life. The synthetic data come from a mesh with 16 times the fit's cells, and from the solver's own steps.
"""

import shutil
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import sympy
import yaml

import kachanov
from kachanov.report.spreadsheet import write_csv

FITS = Path(__file__).parents[1] / "config" / "fits"
NOISE, FRAMES = 2e-5, 6
STRESSES = 70, 250  # between which the error is reported
SHIPPED = "3.2e-3 * lemaitre^4 / (140^4 + lemaitre^4)"
SHAPES = {
    "power": "1e-3 * (lemaitre/150)^3",
    "exponential": "1e-4 * (exp(lemaitre/70) - 1)",
    "two powers": "6e-4 * (lemaitre/150) + 2e-4 * (lemaitre/150)^5",
    "hump": "1e-3 * (lemaitre/150)^2 * (1 + exp(-((lemaitre - 140)/40)^2))",
}


def measure(folder: Path, law: str, random: np.random.Generator) -> None:
    """Replace the data in a copy of the shipped fit."""
    data, path = folder / "data" / "plate-field.csv", folder / "cases" / "truth.yaml"
    points = pd.read_csv(data, comment="#").query("Hours == 0")[["X", "Y"]].to_numpy()
    case = yaml.safe_load((folder / "cases" / "plate.yaml").read_text())
    case |= {"damage": {"rate": law, "alpha": 1}, "method": {"degree": 2, "integrator": "adaptive"}, "study": {}}
    path.write_text(yaml.safe_dump(case | {"time": {"end": 10000}}))
    life = float(kachanov.solve(kachanov.load_case(path)).rupture_time)
    times = np.linspace(0, 0.9 * life, FRAMES).round(1).tolist()
    output = {"snapshots": times, "probes": {f"p{number}": point for number, point in enumerate(points.tolist())}}
    path.write_text(yaml.safe_dump(case | {"time": {"end": times[-1]}, "output": output}, sort_keys=False))
    frames = kachanov.solve(kachanov.load_case(path), level=2).sel(time=times, method="nearest")
    moved = random.normal(frames.probe_displacement.values.reshape(-1, 2), NOISE)
    field = np.column_stack([np.repeat(times, len(points)), np.tile(points, (FRAMES, 1)), moved])
    write_csv(pd.DataFrame(field, columns=["Hours", "X", "Y", "U", "V"]), data)
    guess = yaml.safe_load((FITS / "cases" / "plate.yaml").read_text()) | {"time": {"end": times[-1]}}
    (folder / "cases" / "plate.yaml").write_text(yaml.safe_dump(guess))


def recover(folder: Path, formula: str) -> dict[str, float]:
    start = time.process_time()
    result = kachanov.fit(folder / "plate-field.yaml", folder / "fit", cores=1)
    law = result.law.assign(truth=sympy.lambdify("lemaitre", sympy.sympify(formula))(result.law.stress))
    inside = law[law.stress.between(*STRESSES)]
    return {
        "largest_error": abs(inside.rate / inside.truth - 1).max(),
        "share_in_band": inside.truth.between(inside.low, inside.high).mean(),
        "reached_to": law.stress.max(),
        "runs": result.runs,
        "cpu_seconds": time.process_time() - start,
    }


def main(root: Path) -> None:
    for seed, (name, formula) in enumerate({"shipped data": SHIPPED, **SHAPES}.items()):
        folder = shutil.copytree(FITS, root / name.replace(" ", "-"), dirs_exist_ok=True)
        if name in SHAPES:
            measure(folder, formula, np.random.default_rng(seed))
        print(name, *(f"{key} {value:.3g}" for key, value in recover(folder, formula).items()), sep=", ", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "results/free-law"))
