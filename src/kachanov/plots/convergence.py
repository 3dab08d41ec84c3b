"""Errors and scalar results against the size of the discretisation."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from kachanov.plots.labels import UnitNames, at_time, label
from kachanov.plots.style import MARKERS, chart_rows, leave_empty, legend_above, level_off, log_axis, styled
from kachanov.verification.findings import Accuracy, Estimate, Findings

NORM_LABELS = {"displacement_h1": "u in H¹", "damage": "d in L∞", "damage_rate": "d′ in L∞"}


@styled
def convergence_figure(errors: xr.Dataset, findings: Findings, units: UnitNames) -> Figure:
    figure, ((left, right),) = chart_rows(0.55)
    if findings.accuracy:
        _rounds(left, right, errors, findings, findings.accuracy, units)
        return figure
    _errors(left, errors, findings)
    left.set(xlabel=label(findings.size, units))
    if name := _headline(findings):
        sizes = errors[findings.size].values
        _quantity(right, sizes, errors, findings, name, units)
        log_axis(right.xaxis, sizes)
        right.set(xlabel=left.get_xlabel())
    else:
        right.remove()
    return figure


def _headline(findings: Findings) -> str | None:
    bars = findings.error_bars
    names = ("rupture_time", "damage_max", "displacement_h1")
    return next((name for name in names if name in bars and bars[name].value != 0), None)


def _errors(axes: Any, errors: xr.Dataset, findings: Findings) -> None:
    what = "error" if findings.reference == "known solution" else "difference from the next level"
    axes.set(ylabel=what)
    if not (errors.error > 0).any():
        leave_empty(axes, "nothing to show")
        return
    sizes, shown = errors[findings.size].values, []
    for (norm, rate), marker in zip(findings.rates.items(), MARKERS, strict=False):
        values = errors.error.sel(norm=norm).values
        visible = np.isfinite(values) & (values > 0)
        order = f"order {rate.observed:.2f}" if np.isfinite(rate.observed) else "no fit"
        text = f"{NORM_LABELS[norm]}: {'round-off' if rate.verdict == 'exact' else order}"
        axes.plot(
            sizes[visible],
            values[visible],
            marker=marker,
            label=text if visible.any() else f"{NORM_LABELS[norm]}: none",
        )
        if np.isfinite(rate.observed):
            shown.append((values[visible] / sizes[visible] ** rate.expected, sizes[visible], rate.expected))
    if shown:
        constants, span, slope = min(shown, key=lambda item: item[0].min())
        axes.plot(span, 0.5 * constants.min() * span**slope, color="0.4", linestyle=":", label=f"slope {slope:g}")
    log_axis(axes.xaxis, sizes[np.isfinite(errors.error.values).any(axis=1)])
    log_axis(axes.yaxis)
    if not shown and all(rate.verdict == "exact" for rate in findings.rates.values()):
        axes.set_ylim(1e-18 * float(errors.scale.max()), float(errors.scale.max()))
        axes.yaxis.set_major_locator(LogLocator())
    legend_above(axes)


def _quantity(axes: Any, x: np.ndarray, errors: xr.Dataset, findings: Findings, name: str, units: UnitNames) -> None:
    bar = findings.error_bars[name]
    text = f"{'rounds' if findings.accuracy else 'levels'}: {bar.status}"
    axes.plot(x, errors.value.sel(quantity=name).values, marker="o", label=text)
    if bar.error_bar > 0:
        axes.errorbar(x[-1], bar.value, bar.error_bar, fmt="none", color="k", capsize=3, label="error bar")
    if bar.error_bar > 0 and np.isfinite(bar.extrapolated):
        axes.axhline(bar.extrapolated, color="0.4", linestyle=":", label="extrapolated")
    level_off(axes)
    when = "" if name == "rupture_time" else f" {at_time(findings.at, units)}"
    axes.set(ylabel=label(name, units) + when)
    legend_above(axes)


def _rounds(
    left: Any, right: Any, errors: xr.Dataset, findings: Findings, accuracy: Accuracy, units: UnitNames
) -> None:
    """The first quantity in each round, and how much each quantity changed against the accuracy asked for."""
    cells = np.array([level.cells for level in findings.levels])
    numbers = np.arange(len(cells))
    names = [name for name in accuracy.quantities if name in findings.error_bars]
    if names:
        _quantity(left, numbers, errors, findings, names[0], units)
    for name, marker in zip(names[:3], MARKERS, strict=False):
        changes = _relative_changes(errors.value.sel(quantity=name).values, findings.error_bars[name])
        right.plot(numbers[1:], changes, marker=marker, label=label(name, {}))
    right.axhline(100 * accuracy.asked, color="0.4", linestyle=":", label="accuracy asked for")
    log_axis(right.yaxis)
    right.set(ylabel="change from the round before, %")
    legend_above(right)
    marked = numbers[:: -1 - len(numbers) // 7]
    for axes in (left, right):
        axes.set_xticks(marked, [f"{count:,}" for count in cells[marked]], fontsize=8)
        axes.set(xlabel="cells in each round", xlim=(-0.3, len(cells) - 0.7))


def _relative_changes(values: np.ndarray, final: Estimate) -> np.ndarray:
    """In per cent, and NaN where a logarithmic axis could not show them."""
    changes = abs(np.diff(values))
    return np.where(changes > 0, 100 * changes / (abs(final.value) or np.nan), np.nan)
