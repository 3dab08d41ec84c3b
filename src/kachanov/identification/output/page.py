"""The report of a fit: one page that needs no other file."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from kachanov.identification.data.experiment import FIELD, LIFE
from kachanov.identification.result import FitResult
from kachanov.plots import fit as plots
from kachanov.plots.labels import UnitNames
from kachanov.plots.probability import fitted_probability_figure
from kachanov.plots.style import save
from kachanov.report.page import render

MOST_MAPS = 4  # specimens of one experiment
CURVES = "Dots are measured. Each line is the law at its specimen's pace. The grey band holds 95 % of pure noise."
RATES = "The least slope over a fifth of each record. Lines join those of the law, taken over the same times."


def fit_page(name: str, result: FitResult, units: UnitNames) -> str:
    with tempfile.TemporaryDirectory() as scratch:
        paths: list[Path] = []

        def saved(figure: Any) -> Path:
            paths.append(Path(scratch, f"{len(paths)}.png"))
            save(figure, paths[-1])
            return paths[-1]

        figures = {
            experiment: [(saved(figure), caption) for figure, caption in _comparisons(rows, result.specimens, units)]
            for experiment, rows in result.residuals.groupby("experiment", sort=False)
        }
        law = saved(plots.law(result.law, result.measure or "uniaxial")) if len(result.law) else None
        profiles = saved(plots.profiles(result.profiles)) if len(result.profiles) else None
        chances = {
            part: saved(
                fitted_probability_figure(curve, result.probabilities[result.probabilities.case == part], units)
            )
            for part, curve in result.probability_curves.items()
        }
        template = Path(__file__).with_name("page.html.j2")
        return render(template, name=name, result=result, figures=figures, law=law, profiles=profiles, chances=chances)


def _comparisons(rows: pd.DataFrame, specimens: pd.DataFrame, units: UnitNames) -> Iterator[tuple[Any, str]]:
    """The figures of one experiment, with their captions."""
    specimens = specimens[specimens.experiment == rows.experiment.iloc[0]].dropna(axis=1, how="all")
    if rows.quantity.iloc[0] == LIFE:
        yield (
            plots.lives(specimens, units),
            "Lines join the lives of the law. An arrow is a test that was stopped unbroken.",
        )
    elif rows.quantity.iloc[0].startswith(f"{FIELD}["):
        for specimen, found in list(rows.groupby("specimen", sort=False))[:MOST_MAPS]:
            last = found.time.max()
            yield plots.frame(found[found.time == last]), f"The last frame of {specimen}, at t = {last:g}."
        yield plots.frames(rows), "All frames. Pure noise has a root mean square of 1 in each."
    else:
        for quantity, found in rows.groupby("quantity", sort=False):
            own = specimens[specimens.quantity == quantity]
            yield plots.histories(found, own, units), CURVES
            if "law" in own and (own.law > 0).all() and own.law.nunique() > 1 and own.stress.nunique() > 1:
                yield plots.least_rates(own, units), RATES
