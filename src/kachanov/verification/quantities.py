"""The names of scalar results, and their values in a run."""

import itertools
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import xarray as xr

from kachanov.answer import state_names, yields
from kachanov.verification.rates import ROUND_OFF


def result_histories(state: Collection[str]) -> list[str]:
    """The variables of a run file whose columns are results, where the material shows these of its state."""
    peaks = ["damage_max", "displacement_h1", "equivalent_stress_max", *(f"{name}_max" for name in state)]
    return [*peaks, "reaction_force", *(f"probe_{name}" for name in ("displacement", "damage", "stress", *state))]


@dataclass(frozen=True)
class Quantity:
    """One column of a history in the run file, such as the labels ("end", "y") of `probe_displacement`."""

    variable: str
    labels: dict[str, str]

    @property
    def name(self) -> str:
        return f"{self.variable}[{', '.join(self.labels.values())}]" if self.labels else self.variable


def quantities_of(run: xr.Dataset) -> dict[str, Quantity]:
    """By name, all but the rupture time and the share of a sudden load that is carried."""
    found = []
    for variable in (name for name in result_histories(state_names(run)) if name in run):
        dimensions = list(map(str, run[variable].dims[1:]))
        for labels in itertools.product(*(run[dimension].values.tolist() for dimension in dimensions)):
            found.append(Quantity(variable, dict(zip(dimensions, labels, strict=True))))
    return {quantity.name: quantity for quantity in found}


def study_quantities(runs: list[xr.Dataset], t: float) -> xr.Dataset:
    """`value` at time t, NaN in a run that ends before; and the `magnitude` against which round-off is judged."""
    finest = runs[-1]
    endings = ["rupture_time", *["carried_share"] * yields(finest)]
    values = [np.array([[float(run[name]) for run in runs] for name in endings])]
    magnitudes = [float(finest.time[-1]), 1.0][: len(endings)]
    for variable in (name for name in result_histories(state_names(finest)) if name in finest):
        found = np.array([_columns_at(run, variable, t) for run in runs]).T
        magnitude = _magnitude(finest, variable, t)
        values.append(np.where(abs(found) <= ROUND_OFF * magnitude, 0, found))
        magnitudes += [magnitude] * len(found)
    return xr.Dataset(
        {"value": (("quantity", "level"), np.vstack(values)), "magnitude": ("quantity", magnitudes), "at": t},
        {"quantity": [*endings, *quantities_of(finest)]},
    )


def _columns_at(run: xr.Dataset, variable: str, t: float) -> list[float]:
    times = run.time.values
    return [np.interp(t, times, column, right=np.nan) for column in run[variable].values.reshape(len(times), -1).T]


def _magnitude(run: xr.Dataset, variable: str, t: float) -> float:
    """Taken from the whole body, because a probe or a boundary may see nothing but round-off."""

    def largest(name: str) -> float:
        array = run[name]
        return float(abs(array.values[array[array.dims[0]].values <= t]).max())

    if variable == "reaction_force":
        return max(largest(variable), 1e-2 * largest("equivalent_stress_max") * _section(run))
    return max(
        largest(variable), largest(variable.removeprefix("probe_") if "probe" in run[variable].dims else variable)
    )


def _section(run: xr.Dataset) -> float:
    """A length or an area of the size of the body's narrowest section."""
    sides = np.ptp(run.points.values, axis=0)
    return float(sides.prod() / sides.max())
