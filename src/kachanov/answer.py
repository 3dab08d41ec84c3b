"""A run's result in one sentence, the same for the terminal and the report."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

UNIFORM = 1e-3  # damage that varies by less than this fraction has no hot spot

type Run = Mapping[Any, Any]  # the variables of a run file by name, as arrays or as an xarray Dataset


def answer(run: Run, error_bar: float = math.nan) -> str:
    """As in "ruptures at 634.1 +- 0.9, near (0, 5)". Without a rupture, the bar is that of the final max d."""
    rupture_time = float(run["rupture_time"])
    if math.isfinite(rupture_time):
        return f"ruptures at {with_bar(rupture_time, error_bar)}{_where(run)}"
    end, damage = float(run["time"][-1]), float(run["damage_max"][-1])
    return f"no rupture by t = {end:.8g}, max d = {with_bar(damage, error_bar)}{_where(run)}"


def with_bar(value: float, bar: float) -> str:
    """The value to the digits that its bar supports. The bar grows by the rounding, so that it holds what it held."""
    if not 0 < bar < math.inf:
        return f"{value:.6g}"
    decimals = -math.floor(math.log10(bar / 3))  # two digits for a bar that starts with 1 or 2
    shown = round(value, decimals)
    wider = math.ceil((bar + abs(shown - value)) * 10.0**decimals - 1e-9) / 10.0**decimals
    leading = math.floor(math.log10(max(abs(shown), wider)))
    if -5 < leading < 7:
        return f"{shown:z.{max(decimals, 0)}f} +- {wider:.{max(decimals, 0)}f}"
    return f"{shown:z.{leading + decimals}e} +- {wider:.1e}"


def last_valid(run: Run) -> int:
    """The index of the last snapshot within the model. Later ones exist only if damage is capped."""
    beyond = np.asarray(run["snapshot"]) >= float(run["rupture_time"])
    return max(int(np.count_nonzero(~beyond)) - 1, 0)


def hot_spot(run: Run) -> int | None:
    """The node with the most damage in the last valid state, unless all have the same."""
    damage = np.asarray(run["damage"][last_valid(run)])
    return int(damage.argmax()) if np.ptp(damage) > UNIFORM * damage.max() else None


def position(point: Any, points: Any) -> str:
    """Coordinates to about a thousandth of the body's narrowest side, so that round-off reads as 0."""
    narrowest = np.ptp(np.asarray(points), axis=0).min()
    decimals = 2 - math.floor(math.log10(narrowest))
    return f"({', '.join(f'{round(float(x), decimals):z.12g}' for x in point)})"


def _where(run: Run) -> str:
    if (node := hot_spot(run)) is None:
        return ", throughout the body" if float(run["damage_max"][-1]) > 0 else ""
    points = np.asarray(run["points"])
    return f", near {position(points[node], points)}"
