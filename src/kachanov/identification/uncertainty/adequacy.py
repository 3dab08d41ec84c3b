"""The data against the fit: whether the law explains them, and what they cannot show."""

import numpy as np
import pandas as pd

from kachanov.identification.data.experiment import LIFE
from kachanov.identification.estimation.linear import INERT, Linearisation
from kachanov.identification.estimation.noise import RESOLUTION, Noise
from kachanov.identification.estimation.observations import Group
from kachanov.identification.estimation.patterns import outliers
from kachanov.identification.uncertainty.covariance import Covariance
from kachanov.identification.uncertainty.lives import LifeBias


class Adequacy:
    """Words for each group's residuals.

    Attributes:
        table: A row for each group.
        is_contradicted: By the measured lives, so that no interval holds.
        bias: Of the law against those lives, if there are enough to show one.
        misses_curves, misses_lives: The law does not fit their shape, or how they depend on the setting.
    """

    def __init__(self, linear: Linearisation, noise: Noise, covariance: Covariance):
        self._misfit, self._noise, self._data = linear.misfit, noise, linear.misfit.data
        self._deviations, self._lives = linear.tangent.deviations, np.exp(linear.tangent.lives)
        self.warnings: list[str] = []
        self.bias = LifeBias.of(linear)
        self.is_contradicted = bool(self.bias and self.bias.contradicts(covariance))
        self.misses_curves, self.misses_lives = False, noise.patterns[-1].common
        if self.bias and self.is_contradicted:
            ratios = np.exp(self.bias.departures)
            self.warnings.append(
                f"the measured lives contradict the fit: they are {ratios.min():.2g} to {ratios.max():.2g} times those "
                "of the law, with a bias that their scatter cannot explain. So there are no intervals, and the values "
                f"are biased. Try another law{', or fit the lives alone' * bool(self._data.curves)}"
            )
        self.table = pd.DataFrame([self._judged(index, group) for index, group in enumerate(self._data.groups)])
        self._judge_scatter(linear)

    def _judged(self, index: int, group: Group) -> dict[str, object]:
        place, noise = f"experiments.{group.experiment}", self._noise
        rows = group.rows[~self._data.survived[group.rows]]
        size = _root_mean_square(self._deviations[rows])
        mesh_change = _root_mean_square(self._misfit.defect[group.rows])
        components = np.unique(self._data.component[group.rows])
        if any(noise.estimated[component] and np.isnan(noise.found[component]) for component in components):
            self.warnings.append(f"{place}: too few measurements are left to estimate their noise. Give `noise`")
        fits = self._lives_fit(group) if group.quantity == LIFE else self._curves_fit(index, mesh_change > size)
        if size > 10 * RESOLUTION * group.size and (far := outliers(self._deviations[rows] / noise.sigma[rows])):
            self.warnings.append(
                f"{place}: {far} of {len(group.rows)} values of {group.quantity} lie far from the fit, and pull it "
                "towards them. Find them in residuals.csv, and remove those that are faults of the measurement"
            )
        return {
            "experiment": group.experiment,
            "quantity": group.quantity,
            "size": len(group.rows),
            "specimens": len(set(self._data.specimen[group.rows])),
            "noise": group.given or np.nan,
            "scatter": noise.found[components[-1]] * np.median(noise.shape[group.rows]),
            "mesh_change": mesh_change,
            "fits": fits,
        }

    def _lives_fit(self, group: Group) -> bool:
        """Lives that scatter more than was said are no sign of a wrong law."""
        place, noise, rows = f"experiments.{group.experiment}", self._noise, group.rows
        if group.given and any(map(noise.exceeds_given, np.unique(self._data.component[rows]))):
            self.warnings.append(
                f"{place}: the logarithms of the lives lie {_root_mean_square(noise.sigma[rows]):.3g} about the fit, "
                f"more than their noise of {group.given:g}. The intervals use what was found"
            )
        return not (self.misses_lives or self.is_contradicted)

    def _curves_fit(self, index: int, mesh_matters: bool) -> bool:
        group, noise, pattern = self._data.groups[index], self._noise, self._noise.patterns[index]
        place, too_large = f"experiments.{group.experiment}", noise.exceeds_given(index)
        if pattern.sign and not pattern.common:
            self.misses_curves |= self._may_be_the_law(group)
            self.warnings.append(
                f"{place}: each specimen's {group.quantity} departs from the fit in a way of its own. They differ in "
                "more than their pace, or the noise is correlated, or the law misses an effect of the setting. "
                "The intervals count specimens, and are widened"
            )
            return True
        signs = [f"are {noise.found[index] / noise.given[index]:.3g} times the noise"] if too_large else []
        if not (signs := signs + [pattern.sign] * bool(pattern.sign)):
            return True
        remedy = "Try another law, and check the case, the units and the noise"
        may_be_noise = group.given and not too_large
        self.misses_curves |= not may_be_noise
        if self._seems_zeroed(group):
            remedy = (
                "The readings start near 0 and the model does not. If the gauge was zeroed under load, add zeroed_at"
            )
        elif may_be_noise:
            remedy = "As the residuals are no larger than the noise, the noise itself may be correlated"
        elif mesh_matters:
            remedy = "The mesh may be the cause: a finer one changes the values by more. Lower mesh.size"
        self.warnings.append(
            f"{place}: the law does not fit the data within their noise: the residuals of {group.quantity} "
            f"{' and '.join(signs)}. {self._widened}{remedy}"
        )
        return False

    def _may_be_the_law(self, group: Group) -> bool:
        """Only repeats can show that specimens differ, and most of them do not outlast the law by chance."""
        has_repeats = len({series.reading.setting for series in group.series}) < len(group.series)
        lives = dict(zip(self._data.series, self._lives, strict=True))
        return not has_repeats or np.mean([lives[series] < series.reading.times.max() for series in group.series]) > 0.5

    @property
    def _widened(self) -> str:
        return "" if self.is_contradicted else "The constants' intervals are widened, but hold only if the law does. "

    def _seems_zeroed(self, group: Group) -> bool:
        first = min(group.series, key=lambda series: series.reading.times[0])
        reading = first.reading
        rows = first.rows[first.times == reading.times[0]]
        measured, model = self._data.measured[rows], self._data.measured[rows] + self._deviations[rows]
        is_early = reading.times[0] <= 0.25 * max(series.reading.times[-1] for series in group.series)
        is_offset = _root_mean_square(model) > max(4 * _root_mean_square(measured), 0.1 * group.size)
        return reading.zeroed_at is None and is_early and is_offset

    def _judge_scatter(self, linear: Linearisation) -> None:
        data, noise = self._data, self._noise
        if (pattern := noise.patterns[-1]).common:
            self.warnings.append(
                f"the law does not fit how the rates or lives depend on the setting: their residuals {pattern.sign}. "
                f"{self._widened}Try another law"
            )
        by_pace = linear.tangent.slopes[:, -1]
        pace_matters = any(abs(by_pace[group.rows]).max() > INERT * group.size for group in data.groups)
        if np.isnan(noise.scatter) and not noise.estimated[-1] and pace_matters:
            count = len(data.specimens)
            tested = "one specimen" if count == 1 else f"{count} specimens, with so many unknowns,"
            self.warnings.append(
                f"{tested} cannot show the scatter between specimens, so the intervals leave it out and hold only for "
                "what was tested. Test more specimens"
            )
        curves = {(s.reading.setting, s.reading.specimen) for s in data.curves}
        lives = {(s.reading.setting, s.reading.specimen) for s in data.lives}
        settings = [sorted(setting for setting, _ in found) for found in (curves, lives)]
        if curves.isdisjoint(lives) and settings[0] == settings[1]:
            self.warnings.append(
                "the curves and the lives have the same settings, but count as different specimens. If they are the "
                "same ones, the intervals are too narrow: name their column under `specimen` in both experiments"
            )


def _root_mean_square(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2))) if len(values) else np.nan
