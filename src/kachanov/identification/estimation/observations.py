"""All measured numbers as the rows of one vector, each with its specimen and its source of variance.

Each specimen has a pace, whose logarithm is normal with the standard deviation `scatter`. A specimen with a curve has
its pace among the unknowns, and a further row says that this is a draw from that distribution. The pace of one that
has only a life cannot be told from that life, so the life itself is the draw.
"""

from dataclasses import dataclass

import numpy as np

from kachanov.identification.data.experiment import LIFE
from kachanov.identification.data.measurements import Reading
from kachanov.identification.runs.setups import Setup
from kachanov.identification.schema import Fit


@dataclass(frozen=True, eq=False)
class Series:
    """A reading with its place.

    Attributes:
        number: Its place among the readings of its setup.
        pace: The place of its specimen among those with a pace of their own, or -1.
    """

    reading: Reading
    setup: int
    number: int
    rows: np.ndarray
    pace: int

    @property
    def times(self) -> np.ndarray:
        """Of each row."""
        return self.reading.times[np.nonzero(np.isfinite(self.reading.values))[0]]


@dataclass(frozen=True, eq=False)
class Group:
    """One quantity of one experiment. Its measurements share a noise.

    Attributes:
        given: The noise that the fit file states.
        size: The root mean square of its values; 1 for lives, which are compared as logarithms.
    """

    experiment: str
    quantity: str
    given: float | None
    series: list[Series]
    rows: np.ndarray
    size: float


class Observations:
    """The arrays have an entry for each measured number, and then one for each pace.

    Attributes:
        specimens: Their labels. The first `paces` of them have a pace among the unknowns.
        component: A row's source of variance: the noise of its group, or else the scatter, which is `len(groups)`.
        counts: The degrees of freedom of each component, before the unknowns take theirs.
    """

    def __init__(self, fit: Fit, setups: list[Setup]):
        readings = [reading for setup in setups for reading in setup.readings]
        with_curve = dict.fromkeys(reading.specimen for reading in readings if reading.quantity != LIFE)
        self.specimens = list(with_curve | dict.fromkeys(reading.specimen for reading in readings))
        self.paces = len(with_curve) if len(self.specimens) > 1 else 0
        numbers = {label: number for number, label in enumerate(self.specimens)}

        self.series: list[Series] = []
        measured, count = [], 0
        for index, setup in enumerate(setups):
            for number, reading in enumerate(setup.readings):
                values = np.log(reading.times) if reading.quantity == LIFE else reading.values
                measured.append(values[np.isfinite(values)])
                pace = numbers[reading.specimen] if numbers[reading.specimen] < self.paces else -1
                self.series.append(Series(reading, index, number, count + np.arange(len(measured[-1])), pace))
                count += len(measured[-1])
        self.measured = np.concatenate([*measured, np.zeros(self.paces)])
        self.groups = self._groups(fit)
        self.scatter = len(self.groups)

        self.specimen = np.append(np.zeros(count, int), np.arange(self.paces))
        self.component = np.full(len(self.measured), self.scatter)
        self.survived = np.zeros(len(self.measured), bool)
        spent = np.zeros(self.scatter + 1)
        for index, group in enumerate(self.groups):
            for series in group.series:
                reading = series.reading
                self.specimen[series.rows] = numbers[reading.specimen]
                self.component[series.rows] = index if reading.specimen in with_curve else self.scatter
                self.survived[series.rows] = reading.quantity == LIFE and reading.survived.all()
                if reading.rigid:  # the camera's shift and turn
                    spent[index] += reading.points.shape[1] * (reading.points.shape[1] + 1) // 2
        self.counts = np.bincount(self.component, ~self.survived, self.scatter + 1) - spent
        self.lives = [series for series in self.series if series.reading.quantity == LIFE]
        self.curves = [series for series in self.series if series.reading.quantity != LIFE]

    def _groups(self, fit: Fit) -> list[Group]:
        members: dict[tuple[str, str], list[Series]] = {}
        for series in self.series:
            members.setdefault((series.reading.experiment, series.reading.quantity), []).append(series)
        groups = []
        for (name, quantity), found in members.items():
            experiment, rows = fit.experiments[name], np.concatenate([series.rows for series in found])
            given, size = experiment.noise, 1.0
            if quantity != LIFE:
                given, size = given and given * abs(experiment.scale), float(np.sqrt(np.mean(self.measured[rows] ** 2)))
            if not size:
                raise fit.error(f"experiments.{name}.measured.{quantity}", "all its values are 0. Check the column")
            groups.append(Group(name, quantity, given, found, rows, size))
        return groups

    def rows_of(self, component: int) -> np.ndarray:
        return np.flatnonzero(self.component == component)

    def measured_lives(self) -> dict[str, float]:
        """Of the specimens that broke, by their labels."""
        return {s.reading.specimen: s.reading.times[0] for s in self.lives if not s.reading.survived.all()}
