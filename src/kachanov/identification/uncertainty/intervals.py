"""The unknowns with their intervals, and words for what the data cannot tell."""

import numpy as np
import pandas as pd

from kachanov.identification.data.experiment import LIFE
from kachanov.identification.estimation.linear import Linearisation
from kachanov.identification.estimation.noise import Noise
from kachanov.identification.estimation.unknowns import UnknownConstant
from kachanov.identification.result import AT_BOUND, IDENTIFIED, NOT_IDENTIFIABLE, SCATTER
from kachanov.identification.schema import LAW
from kachanov.identification.uncertainty.adequacy import Adequacy
from kachanov.identification.uncertainty.covariance import Covariance
from kachanov.identification.uncertainty.profiles import Profile, profiles

COLUMNS = ["key", "value", "standard_error", "low", "high", "status", "mesh_shift", "linear_low", "linear_high"]
LISTED = 5  # values of a free law among the parameters


class Intervals:
    """Each interval is the statistical one, widened on both sides by the shift from the finer level.

    Attributes:
        open: For each held coordinate, its plausible ends.
        shift: What the finer level has added to x.
    """

    def __init__(self, linear: Linearisation, noise: Noise):
        self.linear, self.noise, self.covariance, self.shift = linear, noise, Covariance(linear, noise), linear.shift()
        self.adequacy = Adequacy(linear, noise, self.covariance)
        self.covariance.holds = not self.adequacy.is_contradicted
        self._misfit, self._x, self._constants = linear.misfit, linear.x, linear.misfit.unknowns.constants
        bounds = linear.misfit.unknowns.bounds
        ends = np.where(np.isfinite(bounds), bounds, linear.x + np.outer([-1, 1], linear.widths))
        self.open = {int(index): ends[:, index] for index in np.flatnonzero(~linear.free)}
        self._unknowable = ~linear.free | np.any([linear.tied(index) for index in self.open], axis=0)
        self.warnings = [self._why_open(index) for index in self.open]
        self.profiles: list[dict[str, object]] = []

    def parameters(self, law: pd.DataFrame) -> pd.DataFrame:
        axes = np.eye(len(self._x))[: len(self._constants)]
        told = [
            n for n, axis in enumerate(axes) if not self._unknowable[n] and self.covariance.half_width(axis) < np.inf
        ]
        found = profiles(self.linear, self.covariance, told)
        rows = [self._constant(index, constant, found.get(index)) for index, constant in enumerate(self._constants)]
        if self._misfit.unknowns.law:
            status = NOT_IDENTIFIABLE if self._unknowable[self._misfit.unknowns.of_law].any() else IDENTIFIED
            for row in _listed(law).itertuples():
                values = row.rate, row.standard_error, row.low, row.high, status, row.mesh_shift, np.nan, np.nan
                rows.append([f"{LAW}[{row.stress:.4g}]", *values])
        if self.noise.estimated[-1] and np.isfinite(self.noise.scatter):
            rows.append([SCATTER, self.noise.scatter, *self.covariance.scatter(), IDENTIFIED, np.nan, np.nan, np.nan])
        return pd.DataFrame(rows, columns=COLUMNS)

    def _constant(self, index: int, constant: UnknownConstant, found: Profile | None) -> list[object]:
        x, axis, key = self._x[index], np.eye(len(self._x))[index], constant.key
        value, limits = constant.value(x), (constant.lowest, constant.highest)
        if self._unknowable[index]:
            return [key, value, np.inf, *limits, NOT_IDENTIFIABLE, np.nan, np.nan, np.nan]
        half, shift = self.covariance.half_width(axis), value - constant.value(x - self.shift[index])
        if not found:  # the noise is not known, or the lives contradict the fit. Each has its own warning
            return [key, value, np.inf, *limits, IDENTIFIED, shift, *limits]

        self.profiles += [
            {"key": key, "value": constant.value(place), "rise": rise, "threshold": found.threshold}
            | {"linear": found.threshold * abs(place - x) / half}
            for place, rise in sorted(found.rises.items())
        ]
        below, above = self.slack(axis)
        low, high = constant.value(found.ends[0] - below), constant.value(found.ends[1] + above)
        status = IDENTIFIED
        if found.failure:
            status = NOT_IDENTIFIABLE
            self.warnings.append(f"the interval of {key} is left open, as a trial failed: {found.failure}")
        elif np.isinf(found.ends).any() or np.allclose((low, high), limits, rtol=1e-9, atol=0):
            status = NOT_IDENTIFIABLE
            self.warnings.append(
                f"{key} is not identifiable: the data allow anything from {low:.3g} to {high:.3g}. "
                f"{self._advice([key])}"
            )
        elif min(abs(x - constant.coordinate(limit)) for limit in limits) < 1e-3 * min(half, 1):
            status = AT_BOUND
            self.warnings.append(f"{key} ends at its bound {value:.4g}. The others' values depend on that bound")
        error = self.covariance.error(axis) * constant.slope(x)
        return [key, value, error, low, high, status, shift, constant.value(x - half), constant.value(x + half)]

    def slack(self, gradient: np.ndarray) -> np.ndarray:
        """Below and above a linear function of x: the shift, and the play that the held coordinates leave it."""
        return abs(gradient @ self.shift) + self.play(gradient)

    def play(self, gradient: np.ndarray) -> np.ndarray:
        moves = [gradient @ self.linear.direction(index) * (ends - self._x[index]) for index, ends in self.open.items()]
        return sum((np.array([-move.min(), move.max()]) for move in moves), np.zeros(2))

    def correlations(self, parameters: pd.DataFrame, law: pd.DataFrame) -> pd.DataFrame:
        """Between the unknowns in `parameters` that the data fix."""
        unknowns = self._misfit.unknowns
        gradients = np.eye(len(self._x))[: len(self._constants)]
        if unknowns.law:
            bases = unknowns.law.basis(_listed(law).stress.to_numpy())
            gradients = np.vstack([gradients, np.pad(bases, [(0, 0), (len(self._constants), unknowns.paces)])])
        rows = parameters[: len(gradients)]
        fixed = (rows.status != NOT_IDENTIFIABLE).to_numpy()
        covariance = gradients[fixed] @ self.covariance.matrix @ gradients[fixed].T
        errors, keys = np.sqrt(np.diag(covariance)), list(rows.key[fixed])
        return pd.DataFrame(covariance / np.outer(errors, errors), index=keys, columns=keys)

    def _why_open(self, held: int) -> str:
        names = [*(constant.key for constant in self._constants), *[LAW] * (len(self._x) - len(self._constants))]
        tied = np.flatnonzero(self.linear.tied(held)).tolist()
        keys = list(dict.fromkeys(names[index] for index in (held, *tied)))
        if len(keys) == 1:
            may_be_weight = held < len(self._constants) and 0 <= self._constants[held].start <= 1
            advice = self._advice(keys, may_be_weight and bool(self._constants[held].unit))
            return f"{keys[0]} is not identifiable: these data hardly depend on it. {advice}"
        fixed = [self._combination(index, held) for index in tied if max(index, held) < len(self._constants)]
        combination = " and ".join(fixed) or "a combination of them"
        return f"{' and '.join(keys)} are not identifiable: the data fix only {combination}. {self._advice(keys)}"

    def _combination(self, tied: int, held: int) -> str:
        """An expression in two unknowns that is constant, to first order, along the valley of the misfit."""
        first, second = self._constants[tied], self._constants[held]
        values = [constant.value(x) for constant, x in zip(self._constants, self._x, strict=False)]
        a, b = values[tied], values[held]
        slope = self.linear.direction(held)[tied] * first.slope(self._x[tied]) / second.slope(self._x[held])  # da/db
        if first.unit:
            return f"{first.key} {-slope:+.4g} * {second.key}"
        if not second.unit:
            return f"the product {first.key} * {second.key}^{-slope * b / a:.3g}"
        offset = -a / slope - b
        if not offset > 0 or abs(second.bend - 1) < 0.02:  # it is an exponent
            return f"ln({first.key}) {-slope / a:+.4g} * {second.key}"
        terms = (f"{c.key} + 1" for c, v in zip(self._constants, values, strict=True) if abs(v + 1 - offset) < 0.01)
        return f"the product {first.key} * ({second.key} + {next(terms, f'{offset:.4g}')}) = {a * (b + offset):.4g}"

    def _advice(self, keys: list[str], is_weight: bool = False) -> str:
        misfit = self._misfit
        if any(key.endswith(".length") for key in keys):
            return "Tests with different stress gradients, such as a plain and a notched bar, would fix it"
        if any(key.startswith("material") for key in keys):
            return "A displacement under a known force, along the load and across it, would fix it"
        if is_weight:
            return "Plain bars cannot tell the weight of the principal stress. For that, add the lives of notched bars"
        if {group.quantity for group in misfit.data.groups} == {LIFE} and len(misfit.tested) > 1:
            return "A history of strain or elongation up to near rupture would separate them: it shows how d grows"
        return "Tests at further loads and temperatures, and histories that go on closer to rupture, would tell more"


def _listed(law: pd.DataFrame) -> pd.DataFrame:
    return law.iloc[np.linspace(0, len(law) - 1, LISTED).astype(int)]
