"""Fit files, and synthetic data from the closed form of a bar in tension."""

from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from helpers import CONFIG

import kachanov

FITS = CONFIG / "fits"
LENGTH, YOUNG = 30, 160000  # of the shipped bar
C, R, ALPHA = 2e-14, 5, 2
END = "probe_displacement[end, y]"


def write_bar(path="bar.yaml", **changes):
    case = yaml.safe_load((FITS / "cases" / "bar.yaml").read_text())
    case["mesh"] = {"file": str(FITS / "cases" / "bar.geo"), "size": 30}
    case["damage"] = {"coefficient": C, "exponent": R, "alpha": ALPHA}
    Path(path).write_text(yaml.safe_dump(case | changes))
    return path


def life(stress):
    return 1 / ((ALPHA + R + 1) * C * np.power(stress, R, dtype=float))


def elongation(stress, times):
    return LENGTH * stress / YOUNG * (1 - times / life(stress)) ** (-1 / (ALPHA + R + 1))


def table(path, **columns):
    pd.DataFrame(columns).to_csv(path, index=False)
    return path


def lives(stresses, hours, **columns):
    file = table("lives.csv", MPa=stresses, Hours=hours, **columns)
    return {
        "case": "bar.yaml",
        "file": file,
        "set": {"parameters.stress": "MPa"},
        "measured": {"rupture_time": "Hours"},
    }


def history(times, values, quantity=END, case="bar.yaml"):
    file = table("history.csv", Hours=times, Value=values)
    return {"case": case, "file": file, "time": "Hours", "measured": {quantity: "Value"}}


def write_fit(starts, predict=(), **experiments):
    unknowns = {key: start if isinstance(start, dict) else {"start": start} for key, start in starts.items()}
    document = {"unknowns": unknowns, "experiments": experiments, "predict": list(predict)}
    Path("fit.yaml").write_text(yaml.safe_dump(document, sort_keys=False))
    return Path("fit.yaml")


def fit(starts, predict=(), output=None, **experiments):
    return kachanov.fit(write_fit(starts, predict, **experiments), output, cores=1)


def found(result, key):
    return result.parameters.set_index("key").loc[key]


def write_point(path="bar.yaml", **changes):
    """The shipped bar without its mesh."""
    case = {"parameters": {"stress": 100}, "point": {"stress": "stress"}, "material": {"young": YOUNG}}
    Path(path).write_text(
        yaml.safe_dump(case | {"damage": {"coefficient": C, "exponent": R, "alpha": ALPHA}} | changes)
    )
    return path


def strain(times, values):
    """A history of a point, from the elongation of the shipped bar."""
    return history(times, values, "strain") | {"scale": 1 / LENGTH}


def warned(result, words):
    return any(words in warning for warning in result.warnings)
