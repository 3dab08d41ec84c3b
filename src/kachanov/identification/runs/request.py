"""A run to make, what comes of it, and how its readings are taken."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from kachanov.failures import SolveError
from kachanov.identification.data.experiment import FIELD, LIFE
from kachanov.identification.data.fields import without_rigid_motion
from kachanov.identification.runs.setups import Setup
from kachanov.identification.schema import LAW

BEYOND_DATA = 1.2  # a point runs on this far, since a rupture that is near must be known and costs it little


def _empty() -> np.ndarray:
    return np.zeros(0)


@dataclass(frozen=True, eq=False)
class Request:
    """One setup under one trial.

    Attributes:
        changes: The values of the unknowns.
        paces: That of each reading's specimen. They are all the same unless the setup is steady.
        plan: The steps of a neighbouring trial, to be taken again, as a table of `StepPlan`s.
        margin: Readings are taken up to this share of the life before the rupture, and continued beyond.
        slowed: A factor on the times of the readings.
        lives: For each reading, the life of its specimen or NaN. If given, the run goes on to rupture, and is read
            at the same shares of its own life as the specimen was, or else well before it ends.
        measure: The stress measure of `RunOutcome.stresses`.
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
        law = setup.case.damage
        can_break = (
            setup.case.law
            or law.rate
            or law.coefficient
            or law.regions
            or law.per_plastic_strain
            or self.changes.get(LAW)
        )
        if (self.lives and can_break) or not setup.readings or setup.latest(lives=True):
            return setup.horizon * scales.max(initial=1)
        ends = [reading.times.max() for reading in setup.readings]
        return float((scales * ends).max() * (1 / (1 - self.margin) if setup.meshes else BEYOND_DATA))


@dataclass(frozen=True, eq=False)
class RunOutcome:
    """The result of a run, or in `failure` the reason why there is none.

    Attributes:
        values: What the model gives for each measured number, and for a life its logarithm.
        life: The rupture time. Without a rupture, it is when the mean rate of damage so far would lead to one.
        stresses: The least and the largest effective stress on which the readings depend.
        nominal: The largest stress at the start.
        temperature: At the hot spot. These three are not found for a run that follows a plan.
    """

    values: np.ndarray = field(default_factory=_empty)
    life: float = np.nan
    ruptured: bool = False
    stresses: tuple[float, float] = (np.nan, np.nan)
    nominal: float = np.nan
    temperature: float = np.nan
    plan: np.ndarray = field(default_factory=_empty)
    failure: str = ""


class Instrument:
    """What one reading would have measured of a run.

    A trial that ruptures before the data end would predict nothing for them. It goes on from just before the rupture
    along its tangent, linearly in ln t. The misfit is then smooth, and shows the way back however early the rupture is.

    Args:
        counted: The life that is compared with a measured one.

    Attributes:
        times: The run's times at which the model is needed.
    """

    def __init__(self, setup: Setup, number: int, request: Request, life: float, ruptured: bool, counted: float):
        self._reading = reading = setup.readings[number]
        self._nodes, self._step = setup.interpolation_times[number], request.margin / 10
        scale, last = request.time_scales(setup)[number], life * (1 - request.margin) if ruptured else np.inf
        self._life = counted / scale
        if request.lives and ruptured:
            known = request.lives[number]
            scale = life / known if known > 0 else min(scale, last / max(reading.times[-1], 1e-300))
        own = {LIFE: _empty(), FIELD: reading.times[:1]}.get(reading.quantity, self._nodes)
        times = (own if reading.zeroed_at is None else np.append(reading.zeroed_at, own)) * (scale * request.slowed)
        self._beyond = np.log(np.maximum(times / last, 1))
        self.times = np.minimum(times, last)
        if self._beyond.any():
            self.times = np.append(self.times, [last * np.exp(-self._step), last])

    def values(self, found: np.ndarray) -> np.ndarray:
        """For each measured number, from the model's (time, value). For a life it is the logarithm."""
        reading = self._reading
        if reading.quantity == LIFE:
            return np.log([self._life])
        if self._beyond.any():
            found = found[:-2] + self._beyond[:, None] * (found[-1] - found[-2]) / self._step
        if reading.zeroed_at is not None:
            found = found[1:] - found[0]
        if not np.isfinite(found).all():
            raise SolveError(f"{reading.quantity} is not finite")
        if len(self._nodes) < len(reading.times):
            found = CubicSpline(self._nodes, found)(reading.times)
        model = found.reshape(reading.values.shape)
        if reading.rigid:  # the camera's motion is added to the model's
            model = model + reading.values - without_rigid_motion(reading.points, reading.values, model)
        return model[np.isfinite(reading.values)]
