"""The runs of `point` cases: all specimens under all trials, as one batch."""

from dataclasses import replace
from typing import Any

import numpy as np

from kachanov.case.schema import Case
from kachanov.failures import KachanovError
from kachanov.identification.runs.material import following
from kachanov.identification.runs.outcomes import NodalHistory, outcomes
from kachanov.identification.runs.request import Request, RunOutcome
from kachanov.identification.runs.setups import Setup
from kachanov.problem.loading.schedule import Schedule
from kachanov.solver.analysis.trajectory import Trajectory
from kachanov.solver.models.material_point import PlainBars
from kachanov.solver.stepping.plan import from_table, schemes_of

TOLERANCE = 1e-6  # of a step


def run_points(setups: list[Setup], requests: list[Request]) -> list[RunOutcome]:
    batches: dict[object, list[Request]] = {}
    longest = {number: _longest_like(setups, number) for number in {request.setup for request in requests}}
    for request in requests:
        setup = setups[request.setup]
        own, shared = _values(setup, request)
        schedule = None if setup.has_steady_load else longest[request.setup]
        schemes = None if request.plan is None else schemes_of(request.plan)
        batches.setdefault((setup.case_name, tuple(own), repr(shared), schedule, schemes), []).append(request)
    found: dict[Request, RunOutcome] = {}
    for batch in batches.values():
        try:
            with np.errstate(all="ignore"):
                members = [setups[request.setup] for request in batch]
                found |= dict(zip(batch, _run(members, batch, longest[batch[0].setup]), strict=True))
        except KachanovError as error:
            found |= dict.fromkeys(batch, RunOutcome(failure=str(error)))
    return [found[request] for request in requests]


def _longest_like(setups: list[Setup], number: int) -> Schedule:
    """That of the setup that goes on longest among those that begin like this one, as tests of one cycle do."""
    own = setups[number].schedule
    stops = own.stops[:-1]

    def is_alike(other: Schedule) -> bool:
        begun, margin = (
            other.stops[:-1][: len(stops)],
            1e-5 * np.diff(stops).min(initial=0 if len(stops) < 2 else np.inf),
        )
        return other.period == own.period and len(begun) == len(stops) and np.allclose(begun, stops, 0, margin)

    others = (setup.schedule for setup in setups if setup.case_name == setups[number].case_name)
    return max((other for other in others if is_alike(other)), key=lambda other: other.end)


def _values(setup: Setup, request: Request) -> tuple[dict[str, float], dict[str, Any]]:
    """By dotted key: those in which the members of a batch may differ, and those that need a case of their own."""
    values = dict(setup.setting) | request.changes
    own = {key: value for key, value in values.items() if isinstance(value, float) and _may_differ(key, setup.case)}
    return own, {key: value for key, value in values.items() if key not in own}


def _may_differ(key: str, case: Case) -> bool:
    if key.startswith("parameters."):  # unless the limit, at which the whole batch stops, may be a formula of it
        return not isinstance(case.document.get("damage", {}).get("limit"), str)
    sections = ("law.", "creep.", "plasticity.", "damage.", "material.", "point.", "temperature")
    is_initial = key.startswith("variables.") and key.endswith(".initial")
    return (key.startswith(sections) or is_initial) and key != "damage.limit"


def _run(setups: list[Setup], requests: list[Request], schedule: Schedule) -> list[RunOutcome]:
    members = list(zip(setups, requests, strict=True))
    owns = [_values(setup, request)[0] for setup, request in members]
    varied = {f"{key}.value" if key == "temperature" else key: np.array([own[key] for own in owns]) for key in owns[0]}
    shared = _values(*members[0])[1]
    case = following(setups[0].case, shared) if shared else setups[0].case
    bars = PlainBars(case, varied, np.array([request.pace(setup) for setup, request in members], float))
    until = np.array([request.until(setup) for setup, request in members])
    if setups[0].has_steady_load:
        schedule = Schedule(np.array([0, max(setup.horizon for setup in setups)]))
    schedule = replace(
        schedule, marks=np.unique(np.concatenate([setup.schedule.marks for setup in setups])), lands=False
    )
    tables = [request.plan for request in requests if request.plan is not None]
    path = Trajectory(bars, schedule, TOLERANCE, until, from_table(np.stack(tables, axis=-1)) if tables else None)
    return outcomes(setups, requests, path, _BarReader(setups, requests, bars, path))


class _BarReader:
    def __init__(self, setups: list[Setup], requests: list[Request], bars: PlainBars, path: Trajectory):
        self._setups, self._requests, self._bars, self._path = setups, requests, bars, path

    def readings(self, times: list[list[np.ndarray]]) -> list[list[np.ndarray]]:
        found = iter(self._read([(n, each) for n, own in enumerate(times) for each in own]))
        return [
            [next(found).get(reading.quantity, np.zeros(0))[:, None] for reading in setup.readings]
            for setup in self._setups
        ]

    def histories(self, times: dict[int, np.ndarray]) -> list[NodalHistory]:
        histories = []
        for n, found in zip(times, self._read(list(times.items())), strict=True):
            damage, share = found["damage"], 1 / 3 if self._requests[n].measure == "hydrostatic" else 1
            columns = damage, share * abs(found["stress"]) / (1 - damage), found.get("temperature", np.nan * damage)
            histories.append(NodalHistory(*(column[:, None] for column in columns)))
        return histories

    def _read(self, asked: list[tuple[int, np.ndarray]]) -> list[dict[str, np.ndarray]]:
        """All readings of each of these members at these times."""
        counts = [len(times) for _, times in asked]
        if not sum(counts):
            return [{}] * len(asked)
        members, times = zip(*asked, strict=True)
        found = self._bars.readings(self._path.states(np.concatenate(times), np.repeat(members, counts)))
        ends = np.cumsum(counts)
        return [
            {name: all_[end - n : end] for name, all_ in found.items()} for end, n in zip(ends, counts, strict=True)
        ]
