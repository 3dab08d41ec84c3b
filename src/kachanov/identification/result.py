"""What a fit has found, as tables. Figures, the report and the files are made from these alone."""

import math
from dataclasses import dataclass

import pandas as pd

IDENTIFIED, NOT_IDENTIFIABLE, AT_BOUND = "identified", "not identifiable", "at bound"
SCATTER = "scatter"  # the key of its row among the parameters


@dataclass(frozen=True, eq=False)
class FitResult:
    """The result of a fit. docs/fitting.md describes the columns. `low` and `high` bound 95 %.

    Attributes:
        parameters: A row for each unknown and one for the scatter, as in parameters.csv.
        law: g with its band, over the stresses that the data reached. Of a formula, it is g in uniaxial
            tension, at each `setting` that changes it.
        measure: The stress measure of a free law, and else None.
        strength: The weight of a free law's roughness.
        predictions: A row for each part, as in predictions.csv.
        probabilities: A row for each part and each time under `by`, as in probabilities.csv.
        probability_curves: The same columns over many times, by part.
        experiments: The noise of each measured quantity, and whether the law fits it.
        residuals: A row for each measured number.
        specimens: Each one's pace, and its life and least rates beside those of the law.
        correlations: Between the rows of `parameters` that the data fix.
        profiles: The rise of the misfit along each of them.
        changes: The fitted values under their dotted keys, as a case takes them.
        runs: How many were made.
    """

    description: str
    parameters: pd.DataFrame
    law: pd.DataFrame
    measure: str | None
    strength: float
    predictions: pd.DataFrame
    probabilities: pd.DataFrame
    probability_curves: dict[str, pd.DataFrame]
    experiments: pd.DataFrame
    residuals: pd.DataFrame
    specimens: pd.DataFrame
    correlations: pd.DataFrame
    profiles: pd.DataFrame
    changes: dict[str, object]
    warnings: list[str]
    notes: list[str]
    runs: int

    @property
    def covariance(self) -> pd.DataFrame:
        """Of the values that have `correlations`. Its diagonal holds the squares of their standard errors."""
        errors = self.parameters.set_index("key").standard_error[self.correlations.index].astype(float)
        return self.correlations.mul(errors, axis=0).mul(errors, axis=1).rename_axis(index="key", columns=None)

    def answer(self) -> list[str]:
        """The unknowns and the predictions, a line for each."""
        lines = []
        for row in self.parameters.itertuples():
            value, interval = _worded(row.value, row.low, row.high)
            found = f"= {value} +- {row.standard_error:.4g}, {interval}"
            if math.isinf(row.standard_error):
                found = f"= {value}, with no interval"
            words = {IDENTIFIED: found, AT_BOUND: f"{found} (at bound)", NOT_IDENTIFIABLE: "is not identifiable"}
            if row.key == SCATTER:
                words[IDENTIFIED] = f"= {row.value:.3g}, 95 % from {row.low:.3g} to {row.high:.3g}, in ln of the pace"
            lines.append(f"{row.key} {words[row.status]}")
        for row in self.predictions.itertuples():
            value, interval = _worded(row.value, row.low, row.high)
            found = f"ruptures at {value}, {interval}"
            if math.isfinite(row.part_high):
                found += f"; single parts from {row.part_low:.4g} to {row.part_high:.4g}"
            found += " (extrapolated)" * row.extrapolated
            lines.append(f"{row.case} {'does not rupture by time.end' if math.isnan(row.value) else found}")
        for row in self.probabilities.dropna(subset="probability").itertuples():
            lines.append(
                f"{row.case} fails by {row.time:g} with a probability of {row.probability:.2g}"
                f"{' (beyond the data)' * row.unsupported}; from scatter alone {row.scatter_only:.2g}, "
                f"95 % from {row.low:.2g} to {row.high:.2g}; most of it is due to {row.matters_most}"
            )
        return lines


def _worded(value: float, low: float, high: float) -> tuple[str, str]:
    """With enough digits to show the width of the interval."""
    narrowness = abs(value) / (high - low) if high > low else 0
    digits = min(3 + int(math.log10(narrowness)), 10) if narrowness > 100 else 4
    interval = f"95 % from {low:.{digits}g} to {high:.{digits}g}" if math.isfinite(high - low) else "with no interval"
    return f"{value:.{digits + 1}g}", interval
