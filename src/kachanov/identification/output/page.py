"""The report of a fit: one page that needs no other file."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from kachanov.identification.data.experiment import FIELD, LIFE
from kachanov.identification.result import FitResult
from kachanov.plots import fit as plots
from kachanov.plots.style import save
from kachanov.report.page import render

MOST_MAPS = 4  # specimens of one experiment


def fit_page(name: str, result: FitResult) -> str:
    with tempfile.TemporaryDirectory() as scratch:
        paths: list[Path] = []

        def saved(figure: Any) -> Path:
            paths.append(Path(scratch, f"{len(paths)}.png"))
            save(figure, paths[-1])
            return paths[-1]

        figures = {
            experiment: [(saved(figure), caption) for figure, caption in _comparisons(rows)]
            for experiment, rows in result.residuals.groupby("experiment", sort=False)
        }
        law = saved(plots.law(result.law, result.measure or "uniaxial")) if len(result.law) else None
        profiles = saved(plots.profiles(result.profiles)) if len(result.profiles) else None
        template = Path(__file__).with_name("page.html.j2")
        return render(template, name=name, result=result, figures=figures, law=law, profiles=profiles)


def _comparisons(rows: pd.DataFrame) -> Iterator[tuple[Any, str]]:
    """The figures of one experiment, with their captions."""
    if rows.quantity.iloc[0] == LIFE:
        yield plots.lives(rows), "Lives are compared as logarithms. A survivor may lie any distance below the fit."
    elif rows.quantity.iloc[0].startswith(f"{FIELD}["):
        for specimen, found in list(rows.groupby("specimen", sort=False))[:MOST_MAPS]:
            last = found.time.max()
            yield plots.frame(found[found.time == last]), f"The last frame of {specimen}, at t = {last:g}."
        yield plots.frames(rows), "All frames. Pure noise has a root mean square of 1 in each."
    else:
        for _, found in rows.groupby("quantity", sort=False):
            yield (
                plots.histories(found),
                "Circles are measured, and lines fitted. The grey band holds 95 % of pure noise.",
            )
