"""The probability of failure against time, and what it is due to."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from kachanov.answer import units_of
from kachanov.plots.labels import UnitNames, label
from kachanov.plots.style import COLOURS, leave_empty, legend_above, log_axis, panels, styled
from kachanov.verification.findings import Assessment

LOWEST = 1e-7
HEIGHT = 3.3


@styled
def probability_figure(run: xr.Dataset) -> Figure:
    """From `study.uncertain`. The shares are those of the first date."""
    figure, ((axes, beside),) = panels(1, 2, HEIGHT)
    assessment, units = Assessment.from_json(run.assessment), units_of(run)
    asked = [answer for answer in assessment.answers if answer.name == "failure_probability"]
    if (found := assessment.reliability) and found.curve:
        times, curve, low, high = np.transpose(found.curve)
        axes.fill_between(times, low, high, alpha=0.25, linewidth=0, label="numerical error")
        axes.plot(times, curve, label="from the uncertain inputs")
        dates = [(answer.time, answer.value) for answer in asked if times[0] <= answer.time <= 1.001 * times[-1]]
        _finish(axes, curve, np.reshape(dates, (-1, 2)), units)
    else:
        leave_empty(axes, "no curve")
    if found:
        _shares(beside, found.importance[0], f"share of the variance,\nfor a failure by {asked[0].time:g}")
    return figure


@styled
def fitted_probability_figure(curve: pd.DataFrame, asked: pd.DataFrame, units: UnitNames) -> Figure:
    """From a fit, with the columns of probabilities.csv. `curve.attrs` has the `least` probability and the `shares`."""
    figure, ((axes, beside),) = panels(1, 2, HEIGHT)
    axes.axhspan(LOWEST, curve.attrs["least"], color="0.93", zorder=0, label="beyond the data")
    axes.fill_between(curve.time, curve.low, curve.high, color=COLOURS[1], alpha=0.2, lw=0, label="its 95 % interval")
    axes.plot(curve.time, curve.probability, label="a single part")
    axes.plot(curve.time, curve.scatter_only, label="scatter alone")
    _finish(axes, curve.probability.to_numpy(), asked[["time", "probability"]].to_numpy(float), units)
    _shares(beside, curve.attrs["shares"], "share of the variance\nof ln life")
    return figure


def _finish(axes: Any, curve: np.ndarray, dates: np.ndarray, units: UnitNames) -> None:
    axes.plot(*dates.T, "o", color="black", linestyle="none")
    log_axis(axes.yaxis)
    axes.set_ylim(max(curve.min() / 3, LOWEST), 1.3)
    axes.set(xlabel=label("time", units), ylabel="probability of failure by then")
    log_axis(axes.xaxis)
    legend_above(axes)


def _shares(axes: Any, shares: Mapping[str, float], meaning: str) -> None:
    names = sorted(shares, key=shares.__getitem__)
    bars = axes.barh(names, [100 * shares[name] for name in names], height=0.5)
    axes.bar_label(bars, fmt="%.0f %%", padding=2)
    axes.set(xlim=(0, 130), xticks=[0, 50, 100], xlabel=f"{meaning} (%)", ylim=(-1, len(names)))
    axes.grid(False)
    axes.get_gridspec().set_width_ratios([2, 1])
