"""Errors and scalar results against the size of the discretisation."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from kachanov.plots.style import LABELS, MARKERS, level_off, log_axis, panels

NORM_LABELS = {"displacement_h1": "u in H¹", "damage": "d in L∞", "damage_rate": "d′ in L∞"}


def convergence_figure(errors: xr.Dataset, findings: dict[str, Any]) -> Figure:
    headline = next((n for n in ("rupture_time", "damage_max", "displacement_h1") if _has(findings, n)), None)
    figure, axes = panels(1, 2 if headline else 1)
    _errors(axes[0, 0], errors, findings)
    if headline:
        _quantity(axes[0, 1], errors, findings, headline)
    return figure


def _has(findings: dict[str, Any], name: str) -> bool:
    return name in findings["error_bars"] and findings["error_bars"][name]["value"] != 0


def _errors(axes: Any, errors: xr.Dataset, findings: dict[str, Any]) -> None:
    sizes, shown = errors[findings["size"]].values, []
    for (norm, rate), marker in zip(findings["rates"].items(), MARKERS, strict=False):
        values = errors.error.sel(norm=norm).values
        visible = np.isfinite(values) & (values > 0)
        order = f"order {rate['observed']:.2f}" if np.isfinite(rate["observed"]) else "no fit"
        label = f"{NORM_LABELS[norm]}: {'round-off' if rate['verdict'] == 'exact' else order}"
        axes.plot(
            sizes[visible],
            values[visible],
            marker=marker,
            label=label if visible.any() else f"{NORM_LABELS[norm]}: none",
        )
        if np.isfinite(rate["observed"]):
            shown.append((values[visible] / sizes[visible] ** rate["expected"], sizes[visible], rate["expected"]))
    if shown:
        constants, span, slope = min(shown, key=lambda item: item[0].min())
        axes.plot(span, 0.5 * constants.min() * span**slope, color="0.4", linestyle=":", label=f"slope {slope:g}")
    if (errors.error > 0).any():
        log_axis(axes.xaxis, sizes[np.isfinite(errors.error.values).any(axis=1)])
        log_axis(axes.yaxis)
        if not shown and all(rate["verdict"] == "exact" for rate in findings["rates"].values()):
            axes.set_ylim(1e-18 * float(errors.scale.max()), float(errors.scale.max()))
            axes.yaxis.set_major_locator(LogLocator())
    what = "error" if findings["reference"] == "known solution" else "difference from the next level"
    axes.set(xlabel=LABELS[findings["size"]], ylabel=what)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)


def _quantity(axes: Any, errors: xr.Dataset, findings: dict[str, Any], name: str) -> None:
    sizes, bar = errors[findings["size"]].values, findings["error_bars"][name]
    axes.plot(sizes, errors.value.sel(quantity=name), marker="o", label=f"levels: {bar['status']}")
    if bar["error_bar"] > 0:
        axes.errorbar(sizes[-1], bar["value"], bar["error_bar"], fmt="none", color="k", capsize=3, label="GCI")
        axes.axhline(bar["extrapolated"], color="0.4", linestyle=":", label="extrapolated")
    log_axis(axes.xaxis, sizes)
    level_off(axes)
    when = "" if name == "rupture_time" else f" at t = {findings['at']:.4g}"
    axes.set(xlabel=LABELS[findings["size"]], ylabel=LABELS[name] + when)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
