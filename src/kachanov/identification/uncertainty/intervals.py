"""The unknowns and the law with their intervals, and words for what the data cannot tell."""

import numpy as np
import pandas as pd

from kachanov.identification.data.experiment import LIFE
from kachanov.identification.estimation.law import uniaxial_rate
from kachanov.identification.estimation.linear import Linearisation, Spread
from kachanov.identification.estimation.unknowns import Number, following
from kachanov.identification.result import AT_BOUND, IDENTIFIED, NOT_IDENTIFIABLE
from kachanov.identification.schema import LAW
from kachanov.identification.uncertainty.profiles import profile

COLUMNS = ["key", "value", "standard_error", "low", "high", "status", "mesh_shift", "linear_low", "linear_high"]
LAW_POINTS = 201
LISTED = 5  # values of a free law among the parameters


class Intervals:
    """Each interval is the statistical one, widened on both sides by the shift from the finer level.

    Attributes:
        open: For each held coordinate, its plausible ends.
        shift: What the finer level has added to x.
    """

    def __init__(self, linear: Linearisation, spread: Spread):
        self.linear, self.spread, self.shift = linear, spread, linear.shift()
        self._misfit, self._x, self._numbers = linear.misfit, linear.x, linear.misfit.unknowns.numbers
        lower, upper = linear.misfit.unknowns.bounds
        ends = np.where(np.isfinite([lower, upper]), [lower, upper], linear.x + np.outer([-1, 1], linear.widths))
        self.open = {int(index): ends[:, index] for index in np.flatnonzero(~linear.free)}
        self._unknowable = ~linear.free | np.any([linear.tied(index) for index in self.open], axis=0)
        self.warnings = [self._why_open(index) for index in self.open]
        self.profiles: list[dict[str, object]] = []

    def parameters(self, law: pd.DataFrame) -> pd.DataFrame:
        rows = [self._number(index, number) for index, number in enumerate(self._numbers)]
        if self._misfit.unknowns.law:
            status = NOT_IDENTIFIABLE if self._unknowable[len(self._numbers) :].any() else IDENTIFIED
            for row in _listed(law).itertuples():
                values = row.rate, row.standard_error, row.low, row.high, status, row.mesh_shift, np.nan, np.nan
                rows.append([f"{LAW}[{row.stress:.4g}]", *values])
        return pd.DataFrame(rows, columns=COLUMNS)

    def _number(self, index: int, number: Number) -> list[object]:
        x, axis, shift = self._x[index], np.eye(len(self._x))[index], self.shift[index]
        value = number.value(x)
        unknown = [number.key, value, np.inf, number.lowest, number.highest, NOT_IDENTIFIABLE, np.nan, np.nan, np.nan]
        if self._unknowable[index]:
            return unknown
        half = self.spread.half_width(axis)
        linear = [number.value(x - half), number.value(x + half)]
        error, ends = np.inf, (-np.inf, np.inf)
        if np.isfinite(half):
            self._misfit.bench.stage = f"profiling {number.key}"
            found = profile(self.linear, self.spread, index)
            error, ends = self.spread.error(axis) * number.slope(x), found.ends
            self.profiles += [
                {"key": number.key, "value": number.value(place), "rise": rise, "threshold": found.threshold}
                | {"linear": found.threshold * abs(place - x) / half}
                for place, rise in zip(found.places, found.rises, strict=True)
            ]
        below, above = self._slack(axis)
        low, high = number.value(ends[0] - below), number.value(ends[1] + above)
        status = IDENTIFIED
        if np.isfinite(half) and (np.isinf(ends).any() or (low, high) == (number.lowest, number.highest)):
            status = NOT_IDENTIFIABLE
            self.warnings.append(
                f"{number.key} is not identifiable: the data allow anything from {low:.3g} to {high:.3g}. "
                f"{self._advice([number.key])}"
            )
        elif min(abs(x - number.coordinate(bound)) for bound in (number.lowest, number.highest)) < min(
            1e-3 * half, 1e-3
        ):
            status = AT_BOUND
            self.warnings.append(f"{number.key} ends at its bound {value:.4g}. The others' values depend on that bound")
        return [number.key, value, error, low, high, status, value - number.value(x - shift), *linear]

    def _slack(self, gradient: np.ndarray) -> tuple[float, float]:
        """Below and above a linear function of x: the shift, and the play that the held coordinates leave it."""
        slack = np.full(2, abs(gradient @ self.shift))
        for index, ends in self.open.items():
            moves = gradient @ self.linear.direction(index) * (ends - self._x[index])
            slack += -moves.min(), moves.max()
        return slack[0], slack[1]

    def law(self) -> pd.DataFrame:
        """The free law, or else the first case's in uniaxial tension, which is left out unless all is identified."""
        unknowns, (low, high) = self._misfit.unknowns, self._misfit.reach(self._x)
        stresses = np.geomspace(low, high, LAW_POINTS) if high > 0 else np.zeros(0)

        def log_rates(x: np.ndarray) -> np.ndarray:
            if unknowns.law:
                return unknowns.law.basis(stresses) @ x[len(self._numbers) :]
            with np.errstate(all="ignore"):
                return np.log(uniaxial_rate(following(self._misfit.tested[0].case, unknowns.changes(x)), stresses))

        rows = []
        with np.errstate(all="ignore"):
            gradients = self._misfit.gradient(self._x, log_rates)
            for stress, log, gradient in zip(stresses, log_rates(self._x), gradients, strict=True):
                if np.isfinite(gradient).all() and gradient.any() and (unknowns.law or not self.open):
                    half, (below, above) = self.spread.half_width(gradient), self._slack(gradient)
                    rate, *band = np.exp([log, log - half - below, log + half + above])
                    rows.append([stress, rate, *band, rate * self.spread.error(gradient), rate * gradient @ self.shift])
        return pd.DataFrame(rows, columns=["stress", "rate", "low", "high", "standard_error", "mesh_shift"])

    def correlations(self, parameters: pd.DataFrame, law: pd.DataFrame) -> pd.DataFrame:
        """Between the rows of `parameters` that the data fix."""
        gradients = np.eye(len(self._x))[: len(self._numbers)]
        if spline := self._misfit.unknowns.law:
            bases = spline.basis(_listed(law).stress.to_numpy())
            gradients = np.vstack([gradients, np.pad(bases, [(0, 0), (len(self._numbers), 0)])])
        fixed = (parameters.status != NOT_IDENTIFIABLE).to_numpy()
        covariance = gradients[fixed] @ self.spread.covariance @ gradients[fixed].T
        errors, keys = np.sqrt(np.diag(covariance)), list(parameters.key[fixed])
        return pd.DataFrame(covariance / np.outer(errors, errors), index=keys, columns=keys)

    def _why_open(self, held: int) -> str:
        names = [*(number.key for number in self._numbers), *[LAW] * (len(self._x) - len(self._numbers))]
        tied = np.flatnonzero(self.linear.tied(held)).tolist()
        keys = list(dict.fromkeys(names[index] for index in (held, *tied)))
        if len(keys) == 1:
            return f"{keys[0]} is not identifiable: these data hardly depend on it. {self._advice(keys)}"
        fixed = [self._combination(index, held) for index in tied if max(index, held) < len(self._numbers)]
        combination = " and ".join(fixed) or "a combination of them"
        return f"{' and '.join(keys)} are not identifiable: the data fix only {combination}. {self._advice(keys)}"

    def _combination(self, tied: int, held: int) -> str:
        """An expression in two unknowns that is constant, to first order, along the valley of the misfit."""
        first, second = self._numbers[tied], self._numbers[held]
        a, b = first.value(self._x[tied]), second.value(self._x[held])
        slope = self.linear.direction(held)[tied] * first.slope(self._x[tied]) / second.slope(self._x[held])  # da/db
        if not first.unit and second.key == "damage.alpha":
            offset, case = -a / slope - b, self._misfit.tested[0].case
            law = following(case, self._misfit.unknowns.changes(self._x)).damage
            is_exponent = not law.rate and abs(offset / (law.exponent + 1) - 1) < 0.01
            term = "damage.exponent + 1" if is_exponent else f"{offset:.4g}"
            return f"the product {first.key} * ({second.key} + {term}) = {a * (b + offset):.4g}"
        if not first.unit and not second.unit:
            power = -slope * b / a
            return f"the product {first.key} * {second.key}^{power:.3g}"
        return (
            f"{first.key if first.unit else f'ln({first.key})'} {-slope / (1 if first.unit else a):+.4g} * {second.key}"
        )

    def _advice(self, keys: list[str]) -> str:
        quantities = {group.quantity for group in self._misfit.groups}
        if "damage.length" in keys:
            return "Tests with different stress gradients, such as a plain and a notched bar, would fix it"
        if any(key.startswith("material") for key in keys):
            return "A displacement under a known force, along the load and across it, would fix it"
        if quantities == {LIFE} and ("damage.alpha" in keys or len(self._misfit.tested) > len(self._x)):
            return "A history of strain or elongation up to near rupture would separate them: it shows how d grows"
        return "Tests at further loads, and histories that go on closer to rupture, would tell more"


def _listed(law: pd.DataFrame) -> pd.DataFrame:
    return law.iloc[np.linspace(0, len(law) - 1, LISTED).astype(int)]
