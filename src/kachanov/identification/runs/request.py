"""A run to make, what comes of it, and how its readings are taken."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from kachanov.identification.data.experiment import FIELD, LIFE
from kachanov.identification.data.fields import without_rigid_motion
from kachanov.identification.runs.setups import Setup

type Instrument = Callable[[int, np.ndarray], np.ndarray]  # a reading's number and times, to (time, value)


def _empty() -> np.ndarray:
    return np.zeros(0)


@dataclass(frozen=True, eq=False)
class Request:
    """One setup under one trial.

    Attributes:
        changes: The values of the unknowns.
        paces: That of each reading's specimen. They are all the same unless the setup is steady.
        plan: The steps of a neighbouring trial, to be taken again.
        margin: Readings are taken up to this share of the life before the rupture, and continued beyond.
        slowed: A factor on the times of the readings.
        lives: For each reading, the life of its specimen or NaN. If given, the run goes on to rupture, and is read
            at the same shares of its own life as the specimen was, or else well before it ends.
        measure: The stress measure of `Outcome.stresses`.
    """

    setup: int
    changes: dict[str, Any]
    paces: tuple[float, ...] = ()
    level: int = 0
    plan: np.ndarray | None = None
    margin: float = 1e-3
    slowed: float = 1
    lives: tuple[float, ...] = ()
    measure: str = "lemaitre"

    def pace(self, setup: Setup) -> float:
        """The factor on the rates. Where nothing depends on time, a pace only rescales it, and one run serves all."""
        return 1 if setup.steady or not self.paces else self.paces[0]

    def time_scales(self, setup: Setup) -> np.ndarray:
        """For each reading, the run's time per unit of the specimen's."""
        return np.array(self.paces) / self.pace(setup)

    def until(self, setup: Setup) -> float:
        """The time to which the run must go, unless it ruptures."""
        scales = self.time_scales(setup)
        if self.lives or not setup.readings or setup.latest(lives=True):
            return setup.horizon * scales.max(initial=1)
        ends = [reading.times.max() for reading in setup.readings]
        return float((scales * ends).max() / (1 - self.margin))


@dataclass(frozen=True, eq=False)
class Outcome:
    """The result of a run, or in `failure` the reason why there is none.

    Attributes:
        values: What the model gives for each measured number, and for a life its logarithm.
        life: The rupture time. Without a rupture, it is when the mean rate of damage so far would lead to one.
        stresses: The least and the largest effective stress on which the readings depend.
        nominal: The largest stress at the start.
    """

    values: np.ndarray = field(default_factory=_empty)
    life: float = np.nan
    ruptured: bool = False
    stresses: tuple[float, float] = (np.nan, np.nan)
    nominal: float = np.nan
    plan: np.ndarray = field(default_factory=_empty)
    failure: str = ""


def model_values(setup: Setup, request: Request, life: float, ruptured: bool, read: Instrument) -> np.ndarray:
    """What the experiments would have measured of a run."""
    last = life * (1 - request.margin) if ruptured else np.inf
    values = [_empty()]
    for number, (reading, scale) in enumerate(zip(setup.readings, request.time_scales(setup), strict=False)):
        if reading.quantity == LIFE:
            values.append(np.log([life / scale]))
            continue
        if request.lives and ruptured:
            known = request.lives[number]
            scale = life / known if known > 0 else min(scale, last / max(reading.times.max(), 1e-300))
        times = reading.times[:1] if reading.quantity == FIELD else reading.times
        if reading.zeroed_at is not None:
            times = np.append(reading.zeroed_at, times)
        found = _continued(read, number, times * scale * request.slowed, last, request.margin / 10)
        if reading.zeroed_at is not None:
            found = found[1:] - found[0]
        model = found.reshape(reading.values.shape)
        if reading.rigid:  # the camera's motion is added to the model's
            model = model + reading.values - without_rigid_motion(reading.points, reading.values, model)
        values.append(model[np.isfinite(reading.values)])
    return np.concatenate(values)


def _continued(read: Instrument, number: int, times: np.ndarray, last: float, step: float) -> np.ndarray:
    """A trial that ruptures before the data end would predict nothing for them. It goes on from `last` along its
    tangent, linearly in ln t. The misfit is then smooth, and shows the way back however early the rupture is.
    """
    if times.max() <= last:
        return read(number, times)
    found = read(number, np.append(np.minimum(times, last), [last * np.exp(-step), last]))
    slope = (found[-1] - found[-2]) / step
    return found[:-2] + np.log(np.maximum(times / last, 1))[:, None] * slope


def stresses_that_count(setup: Setup, damage: np.ndarray, stress: np.ndarray) -> tuple[float, float]:
    """The range of stress at the hot spot, or anywhere in a field, from when damage sets in.

    Args:
        damage, stress: (time, node), up to `counted_until`.
    """
    growth = damage - damage[0]
    largest = growth.max(axis=1)
    onset = max(int(np.searchsorted(largest, 0.02 * largest[-1])) - 1, 0)
    if any(reading.quantity == FIELD for reading in setup.readings):
        low, high = np.quantile(stress[onset], 0.02), stress.max()
    else:
        at_hot_spot = stress[onset:, growth[-1].argmax() if largest[-1] > 0 else stress[-1].argmax()]
        low, high = at_hot_spot.min(), at_hot_spot.max()
    return float(max(low, high / 30)), float(high)


def counted_until(setup: Setup, life: float) -> float:
    """The effective stress grows without bound at rupture, but a life hardly depends on its last tenth."""
    lived = np.inf if setup.was_broken or not setup.readings else setup.latest(lives=True)
    return max(min(lived, 0.9 * life), min(setup.latest(lives=False), 0.99 * life))
