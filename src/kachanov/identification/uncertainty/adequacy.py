"""The data against the fit: their residuals, and whether the law explains them."""

import numpy as np
import pandas as pd

from kachanov.identification.data.experiment import FIELD, LIFE
from kachanov.identification.estimation import noise
from kachanov.identification.estimation.linear import Linearisation, Spread
from kachanov.identification.estimation.misfit import Group


class Adequacy:
    """Tests each group's residuals.

    Attributes:
        table: A row for each group.
        spread: The uncertainty, widened where the residuals are larger than the noise or not independent.
    """

    def __init__(self, linear: Linearisation):
        self._misfit = misfit = linear.misfit
        self._deviations = misfit.deviations(misfit.outcomes(linear.x)) + misfit.defect
        self.warnings: list[str] = []
        rows, estimated, inflation = [], [], []
        for group, free in zip(misfit.groups, linear.freedoms, strict=True):
            scatter = noise.scatter(group, self._deviations, free) if free >= noise.FEW else np.nan
            too_large = noise.exceeds_given(group, scatter, free)
            correlation = noise.pattern(group, self._deviations, free)
            mesh_change = float(np.sqrt(np.mean(misfit.defect[group.rows] ** 2)))
            self._warn(group, scatter, too_large, correlation, mesh_change)
            estimated.append(too_large or not group.given)
            # Correlated neighbours count as fewer measurements, as in an autoregression of first order.
            redundancy = min((1 + correlation) / max(1 - correlation, 1e-9), len(group.rows))
            inflation.append(redundancy * noise.variances(group, self._deviations))
            rows.append(
                {
                    "experiment": group.experiment,
                    "quantity": group.quantity,
                    "size": len(group.rows),
                    "noise": group.given or np.nan,
                    "scatter": scatter,
                    "mesh_change": mesh_change,
                    "fits": not (too_large or correlation),
                }
            )
        self.table = pd.DataFrame(rows)
        self.spread = Spread(linear, estimated, inflation)

    def _warn(self, group: Group, scatter: float, too_large: bool, correlation: float, mesh_change: float) -> None:
        place = f"experiments.{group.experiment}"
        if np.isnan(scatter) and not group.given:
            self.warnings.append(f"{place}: too few measurements are left to estimate their noise. Give `noise`")
        signs = [f"are {scatter / (group.given or 1):.3g} times the noise"] if too_large else []
        signs += [f"follow a pattern (neighbours correlate by {correlation:.2f})"] if correlation else []
        if signs:
            remedy = "Try another law, and check the case, the units and the noise"
            if group.given and not too_large:
                remedy = "As the residuals are no larger than the noise, the noise itself may be correlated"
            elif mesh_change > scatter:
                remedy = "The mesh may be the cause: the finer level changes the values by more. Lower mesh.size"
            self.warnings.append(
                f"{place}: the law does not fit the data within their noise: the residuals of {group.quantity} "
                f"{' and '.join(signs)}. The intervals are widened, but hold only if the law does. {remedy}"
            )
        if far := noise.outliers(group, self._deviations):
            self.warnings.append(
                f"{place}: {far} of {len(group.rows)} values of {group.quantity} lie far from the fit, and pull it "
                "towards them. Find them in residuals.csv, and remove those that are faults of the measurement"
            )

    def residuals(self) -> pd.DataFrame:
        """`residual` is measured minus fitted, over the noise; for lives, of the logarithms."""
        tables = []
        for group, size in zip(self._misfit.groups, self._misfit.noise, strict=True):
            for specimen, reading, rows in group.readings:
                row, component = np.nonzero(np.isfinite(reading.values))
                measured, deviation = reading.values[row, component], self._deviations[rows]
                columns = {
                    "experiment": group.experiment,
                    "quantity": np.array([f"{FIELD}[{axis}]" for axis in "xyz"])[component]
                    if group.quantity == FIELD
                    else group.quantity,
                    "specimen": specimen.name,
                    "time": reading.times[row],
                    "measured": measured,
                    "fitted": measured * np.exp(deviation) if group.quantity == LIFE else measured + deviation,
                    "residual": -deviation / size,
                    "survived": reading.survived[row].astype(int),
                }
                place = dict(zip("xyz", reading.points[row].T, strict=False))
                tables.append(pd.DataFrame(columns | place | dict(reading.setting)))
        return pd.concat(tables, ignore_index=True)
