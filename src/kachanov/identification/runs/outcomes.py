"""From a trajectory to the outcomes of its requests. A body is a batch of one, and a plain bar a body of one node."""

from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from kachanov.failures import SolveError
from kachanov.identification.data.experiment import FIELD
from kachanov.identification.runs.request import Instrument, Request, RunOutcome
from kachanov.identification.runs.setups import Setup
from kachanov.problem.loading.schedule import Schedule
from kachanov.solver.analysis.trajectory import Trajectory
from kachanov.solver.stepping.plan import as_table

STOPS = 12  # whole cycles, if each has 2, 3, 4 or 6 of them
SHARES = np.array([0, 0.02, 0.2, 0.6, 1])  # of a time under a steady load, at which the stress is looked at


class NodalHistory(NamedTuple):
    """Each is (time, node). The stress is the effective one, in the request's measure."""

    damage: np.ndarray
    stress: np.ndarray
    temperature: np.ndarray


class Reader(Protocol):
    """Reads all members at once, which costs a batch no more than reading one."""

    def readings(self, times: list[list[np.ndarray]]) -> list[list[np.ndarray]]:
        """For each member and each reading of its setup: (time, value) at these times."""

    def histories(self, times: dict[int, np.ndarray]) -> list[NodalHistory]:
        """Of each of these members, at its own times."""


def outcomes(setups: list[Setup], requests: list[Request], path: Trajectory, reader: Reader) -> list[RunOutcome]:
    steps = path.times.reshape(len(path.times), -1).T
    lives, ruptured, failed = np.atleast_1d(path.life.copy(), path.ruptured, path.failed)
    ends = {n: min(requests[n].until(setups[n]), steps[n][-1]) for n in np.flatnonzero(~ruptured).tolist()}
    for n, history in zip(ends, reader.histories({n: np.array([0, end]) for n, end in ends.items()}), strict=True):
        lives[n] = _extrapolated_life(setups[n], ends[n], *history.damage)
    counted = _lives_in_cycles(setups, lives, ruptured, reader)
    instruments = [
        [
            Instrument(setup, number, requests[n], lives[n], ruptured[n], counted[n])
            for number in range(len(setup.readings))
        ]
        for n, setup in enumerate(setups)
    ]
    found = []
    for n, readings in enumerate(reader.readings([[each.times for each in own] for own in instruments])):
        try:
            if failed[n]:
                raise SolveError(f"the rates overflow, or are negative, at t = {steps[n][-1]:g}")
            values = [instrument.values(read) for instrument, read in zip(instruments[n], readings, strict=True)]
            found.append(RunOutcome(np.concatenate([np.zeros(0), *values]), float(lives[n]), bool(ruptured[n])))
        except SolveError as error:
            found.append(RunOutcome(failure=str(error)))
    if requests[0].plan is None:
        plans = np.atleast_3d(as_table(path.plan))
        times = {n: _times_that_count(setups[n], lives[n], steps[n]) for n, own in enumerate(found) if not own.failure}
        for n, history in zip(times, reader.histories(times), strict=True):
            found[n] = _with_conditions(replace(found[n], plan=plans[..., n]), setups[n], history)
    return found


def _extrapolated_life(setup: Setup, end: float, first: np.ndarray, last: np.ndarray) -> float:
    """When the damage would reach its limit, at its mean rate from the start to this end."""
    used = np.max((last - first) / (setup.case.damage.limit - first))
    return float(max(end, 1e-100) / max(used, 1e-100))


def _lives_in_cycles(setups: list[Setup], lives: np.ndarray, ruptured: np.ndarray, reader: Reader) -> np.ndarray:
    """The lives, without the stairs that fatigue gives them: it grows in a part of each cycle only.

    After the last whole cycles, damage goes on at its mean rate in them. A life that this would move by more than
    those span has ended in a runaway, and stays.
    """
    broken = [n for n in np.flatnonzero(ruptured).tolist() if setups[n].case.is_ductile or setups[n].schedule.period]
    spans = {n: span for n in broken if len(span := _last_cycles(setups[n].schedule, lives[n]))}
    counted = lives.copy()
    for (n, (first, last)), history in zip(spans.items(), reader.histories(spans), strict=True):
        before, now = history.damage.max(axis=1)
        life = last + (last - first) * (setups[n].case.damage.limit - now) / (now - before)
        counted[n] = (
            life if abs(life - lives[n]) < (last - first) * (1 if setups[n].schedule.period else 0.5) else lives[n]
        )
    return counted


def _last_cycles(schedule: Schedule, life: float) -> np.ndarray:
    """Their start and their end, if there are any. Without a period, the stops tell them."""
    if schedule.period:
        cycle = schedule.cycle_at(life)
        return schedule.start_of(cycle - np.array([1, 0])) if schedule.duty_from(cycle)[0] < cycle else np.zeros(0)
    count = np.searchsorted(schedule.stops, life)
    return schedule.stops[[count - 1 - STOPS, count - 1]] if count > STOPS else np.zeros(0)


def _with_conditions(outcome: RunOutcome, setup: Setup, found: NodalHistory) -> RunOutcome:
    """The range of stress is that at the hot spot, or anywhere in a field, once damage sets in."""
    damage, stress, heat = found
    growth = damage - damage[0]
    largest = growth.max(axis=1)
    onset = max(int(np.searchsorted(largest, 0.02 * largest[-1])) - 1, 0)
    hot_spot = growth[-1].argmax() if largest[-1] > 0 else stress[-1].argmax()
    if any(reading.quantity == FIELD for reading in setup.readings):
        low, high = np.quantile(stress[onset], 0.02), stress.max()
    else:
        low, high = stress[onset:, hot_spot].min(), stress[onset:, hot_spot].max()
    stresses, hottest = (float(max(low, high / 30)), float(high)), float(heat[:, hot_spot].max())
    return replace(outcome, stresses=stresses, nominal=float(stress[0].max()), temperature=hottest)


def _times_that_count(setup: Setup, life: float, steps: np.ndarray) -> np.ndarray:
    """Samples of the time on which the readings depend, given the ends of the run's steps.

    The effective stress grows without bound at rupture, but a life hardly depends on its last tenth.
    """
    lived = np.inf if setup.was_broken or not setup.readings else setup.latest(lives=True)
    end = min(max(min(lived, 0.9 * life), min(setup.latest(lives=False), 0.99 * life)), steps[-1])
    return end * SHARES if setup.has_steady_load else np.append(steps[steps < end], end)
