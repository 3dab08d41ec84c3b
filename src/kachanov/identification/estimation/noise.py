"""The components of variance: each group's noise, and the scatter between specimens.

They are those of greatest restricted likelihood (REML) in the linearised model, by Schall's iteration: each variance
is its rows' sum of squares over the degrees of freedom that the unknowns have left them.
"""

import numpy as np
from scipy.optimize import brentq, nnls
from scipy.special import chdtrc

from kachanov.identification.data.experiment import FIELD, LIFE
from kachanov.identification.estimation.linear import Linearisation
from kachanov.identification.estimation.misfit import Misfit, Tangent, hazard
from kachanov.identification.estimation.observations import Group
from kachanov.identification.estimation.optimiser import LinearModel
from kachanov.identification.estimation.patterns import FALSE_ALARM, FEW, Pattern, in_curves, in_fields, in_paces

# No noise is taken to be smaller than the runs resolve, relative to the values.
RESOLUTION = 1e-5
RESOLUTION_WITH_PACES = 1e-4  # the runs' errors must not outweigh the scatter, which alone parts a pace from the law
NO_SCATTER = 1e-6
# First guesses, for when the residuals are still mostly the trial's fault.
WIDE_SCATTER = 0.3
ROUGH = 0.03
ROUGH_READINGS = 10  # of a history at most, or a law of the wrong shape would pay for it with absurd paces
UNEVEN = 0.002  # the chance that even noise is taken for uneven, which does little harm
BRINK = 2e-3  # the last share of a life, in which a run is continued rather than solved


class Noise:
    """A row's standard deviation is its component's `level` times its own `shape`.

    Attributes:
        given: The level of each component that the fit file states, or NaN.
        found: The level that the residuals show, or NaN if they have no freedom to show it.
        estimated: Whether the level in use is the one found.
        patterns: What each component's residuals have that noise would not.
    """

    def __init__(self, misfit: Misfit):
        self._misfit, self._data = misfit, misfit.data
        data, count = misfit.data, misfit.data.scatter + 1
        self._curves = [index for index, group in enumerate(data.groups) if group.quantity != LIFE]
        self._sizes = np.array([*(group.size for group in data.groups), 1])
        self._least = self._sizes * (RESOLUTION_WITH_PACES if data.paces else RESOLUTION)
        self.given = np.array([*(group.given or np.nan for group in data.groups), np.nan])
        self.found, self.estimated = np.full(count, np.nan), np.ones(count, bool)
        self.level = np.fmax(self.given, np.append(ROUGH * self._sizes[:-1], WIDE_SCATTER))
        self.shape, self.patterns = np.ones(len(data.measured)), [Pattern()] * count
        self._floor = np.zeros(len(data.measured))
        for index in self._curves:
            group = data.groups[index]
            if group.quantity != FIELD:
                self.shape[group.rows] = np.hypot(0.3, data.measured[group.rows] / group.size)
                self.patterns[index] = Pattern(max(len(group.rows) / len(group.series) / ROUGH_READINGS, 1))
        self._apply()

    @property
    def redundancy(self) -> np.ndarray:
        """Where specimens differ in ways of their own, none that measures that quantity is trusted more than they are.

        The few of one experiment may agree by chance, and would then outweigh the others and narrow the intervals.
        """
        redundancy, groups = np.array([pattern.redundancy for pattern in self.patterns], float), self._data.groups
        doubts = {  # the relative variance of one specimen's mean
            n: redundancy[n] * (self.level[n] / groups[n].size) ** 2 * len(groups[n].series) / len(groups[n].rows)
            for n in self._curves
        }
        differing = [n for n in self._curves if self.patterns[n].sign and not self.patterns[n].common]
        for index, doubt in doubts.items():
            alike = [doubts[n] for n in differing if groups[n].quantity == groups[index].quantity]
            redundancy[index] *= max([doubt, *alike]) / doubt
        return redundancy

    @property
    def sigma(self) -> np.ndarray:
        return np.hypot(self.level[self._data.component] * self.shape, self._floor)

    @property
    def scatter(self) -> float:
        """Of the logarithm of the pace; NaN if neither the data nor the fit file tell it."""
        return np.nan if np.isnan(self.found[-1]) and np.isnan(self.given[-1]) else float(self.level[-1])

    def exceeds_given(self, component: int) -> bool:
        return bool(self.estimated[component] and self.found[component] > self.given[component])

    def update(self, x: np.ndarray) -> np.ndarray:
        """Estimate all anew about x. Returns the coordinates that the data fix."""
        misfit, data = self._misfit, self._data
        tangent = misfit.tangent(x)
        self._shape_lives(tangent)
        self._mark_brink(x, tangent)
        linear = Linearisation(misfit, x, tangent)
        for _ in range(3 if self._curves else 0):
            linear = self._at_least_squares(linear)
            for index in self._curves:
                self._estimate_curves(index, linear)
            self._apply()

        linear = Linearisation(misfit, linear.x, linear.tangent)
        estimable = self._estimable(linear)
        for index in np.flatnonzero(~estimable).tolist():
            self.found[index], self.estimated[index] = np.nan, np.isnan(self.given[index])
            self.level[index] = self.level[index] if self.estimated[index] else self.given[index]
        if not estimable[-1] and np.isnan(self.given[-1]) and len(data.rows_of(data.scatter)) == data.paces:
            self.level[-1], self.estimated[-1] = NO_SCATTER, False
        self._apply()
        for _ in range(30):
            linear, before = self._at_least_squares(linear), self.level.copy()
            for index in np.flatnonzero(estimable).tolist():
                self._estimate(index, linear)
            self._apply()
            if np.allclose(self.level, before, rtol=0.003, atol=0):
                break
        if estimable[-1] and self.found[-1] > 10 * self._least[-1]:
            self.patterns[-1] = in_paces(misfit, linear.tangent.deviations / self.sigma, linear.freedoms[-1])
        else:
            self.patterns[-1] = Pattern()
        self._apply()
        return linear.free

    def _apply(self) -> None:
        self._misfit.sigma = self.sigma * np.sqrt(self.redundancy[self._data.component])

    def _at_least_squares(self, linear: Linearisation) -> Linearisation:
        """Of the linear model, under the present weights."""
        misfit, x, tangent = self._misfit, linear.x, linear.tangent
        if linear.free.any():
            model = LinearModel(misfit, misfit.jacobian(tangent), x, linear.free)
            x = model.newton(x, misfit.residuals(x, tangent.deviations))[0]
        return Linearisation(misfit, x, misfit.moved(tangent, x - linear.x), linear.free)

    def _estimable(self, linear: Linearisation) -> np.ndarray:
        """The components that would have freedom left if they were large. A small one has none, as it fixes much."""
        kept, is_curve = self.level.copy(), np.isin(np.arange(len(self.level)), self._curves)
        estimable = np.zeros(len(kept), bool)
        for index in range(len(kept)):
            self.level = np.where((np.arange(len(kept)) == index) & ~is_curve, np.maximum(kept, WIDE_SCATTER), kept)
            self._apply()
            estimable[index] = Linearisation(self._misfit, linear.x, linear.tangent, linear.free).freedoms[index] >= FEW
        estimable[-1] &= len(self._data.specimens) > 1
        self.level = kept
        if estimable[-1] and kept[-1] == NO_SCATTER:
            self.level[-1] = WIDE_SCATTER
        return estimable

    def _estimate(self, index: int, linear: Linearisation) -> None:
        """Set a level to what its residuals show, unless one is given that they agree with (the χ² test)."""
        rows, free = self._data.rows_of(index), linear.freedoms[index]
        z = linear.tangent.deviations[rows] / self.sigma[rows]
        # A level that is on its way to 0 loses its freedom, and has stopped to matter long before.
        found = self.level[index] * (_most_likely_scale(z, self._data.survived[rows], free) if free > 0.01 else 1)
        self.found[index] = found = max(found, self._least[index])
        given = max(self.given[index], self._least[index])
        self.estimated[index] = not chdtrc(max(free, FEW), max(free, FEW) * (found / given) ** 2) >= FALSE_ALARM
        self.level[index] = found if self.estimated[index] else given

    def _estimate_curves(self, index: int, linear: Linearisation) -> None:
        group, deviations = self._data.groups[index], linear.tangent.deviations
        self.shape[group.rows], self.patterns[index] = 1, Pattern()
        if linear.freedoms[index] < FEW:
            return
        self._estimate(index, linear)
        if np.sqrt(np.mean(deviations[group.rows] ** 2)) < 10 * RESOLUTION * group.size:
            return  # they are the runs' own errors
        if self.estimated[index]:
            self.shape[group.rows] = self._uneven(group, linear.tangent)
            self._estimate(index, linear)
        if linear.freedoms[index] >= 3:
            self.patterns[index] = (in_fields if group.quantity == FIELD else in_curves)(group, deviations / self.sigma)

    def _uneven(self, group: Group, tangent: Tangent) -> np.ndarray:
        """The shape of a noise that grows with the value, with the size of its curve, or with the slope in time.

        The squared residuals are regressed on the squares of these. The shape is 1 unless that is clearly more likely.
        """
        rows = group.rows
        squares = tangent.deviations[rows] ** 2 + (RESOLUTION * group.size) ** 2
        values = (self._data.measured[rows] + tangent.deviations[rows]) ** 2
        sizes = np.concatenate([np.full(len(s.rows), np.mean(self._data.measured[s.rows] ** 2)) for s in group.series])
        design = np.column_stack([np.ones(len(rows)), values, sizes, tangent.slopes[rows, -1] ** 2])
        design, squares = design / design.mean(axis=0).clip(1e-300), squares / squares.mean()
        variances = np.ones(len(rows))
        for _ in range(8):
            triangle = np.linalg.qr(np.column_stack([design, squares]) / variances[:, None], mode="r")
            found = design @ nnls(triangle[:, :-1], triangle[:, -1])[0]
            # Readings near 0 would otherwise be trusted without limit.
            variances = np.sqrt(variances * (found + 1e-4 * np.median(found) + 1e-12))
        variances *= np.mean(squares / variances)
        is_uneven = chdtrc(2, max(-np.log(variances).sum(), 0)) < UNEVEN
        return np.sqrt(variances / variances.mean()) if is_uneven else np.ones(len(rows))

    def _shape_lives(self, tangent: Tangent) -> None:
        """A life without a curve scatters as much as the pace moves it, or as much as its experiment says."""
        data = self._data
        alone = [(g, g.rows[data.component[g.rows] == data.scatter]) for g in data.groups if g.quantity == LIFE]
        stated = []
        for group, rows in alone:
            self.shape[rows] = abs(tangent.slopes[rows, -1]).clip(0.05)
            if group.given and len(rows):
                stated.append(group.given / self.shape[rows].mean())
                self.shape[rows] = group.given / stated[0]
        self.given[-1] = stated[0] if stated else np.nan

    def _mark_brink(self, x: np.ndarray, tangent: Tangent) -> None:
        """A reading at the very end of a life is given the error of the run's continuation."""
        self._floor[:] = 0
        for series, life in zip(self._data.series, self._misfit.lives(x), strict=True):
            reading = series.reading
            if reading.quantity != LIFE and reading.times.max() > (1 - BRINK) * life:
                times = series.times
                rows = series.rows[(times > (1 - BRINK) * life) & (times < (1 + 5 * BRINK) * life)]
                self._floor[rows] = 2.5 * BRINK * abs(tangent.slopes[rows, -1])


def _most_likely_scale(z: np.ndarray, survived: np.ndarray, free: float) -> float:
    """The standard deviation of greatest likelihood, with `free` in place of the number of measurements."""
    squares, bounds = np.sum(z[~survived] ** 2), z[survived]
    if not len(bounds):
        return float(np.sqrt(squares / free))

    def score(log_scale: float) -> float:
        scaled = bounds / np.exp(log_scale)
        return float(squares / np.exp(2 * log_scale) - scaled @ hazard(scaled) - free)

    return 0 if score(-20) <= 0 else float(np.exp(brentq(score, -20, 30, xtol=1e-8)))
