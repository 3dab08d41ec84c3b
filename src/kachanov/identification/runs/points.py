"""The runs of `point` cases: all specimens under all trials, as one batch."""

from typing import Any

import numpy as np

from kachanov.case.schema import Case
from kachanov.failures import KachanovError, SolveError
from kachanov.identification.data.experiment import LIFE
from kachanov.identification.runs.material import following
from kachanov.identification.runs.request import (
    Instrument,
    Request,
    RunOutcome,
    conditions_that_count,
    extrapolated_life,
    times_that_count,
)
from kachanov.identification.runs.setups import Setup
from kachanov.solver.analysis.trajectory import Trajectory
from kachanov.solver.models.material_point import PointBars, bar_readings
from kachanov.solver.stepping.arc import Stride

TOLERANCE = 1e-6  # of a step
STAGES = Stride._fields.index("stages")  # which all members of a batch share


def run_points(setups: list[Setup], requests: list[Request]) -> list[RunOutcome]:
    batches: dict[object, list[Request]] = {}
    for request in requests:
        setup = setups[request.setup]
        own, shared = _values(setup, request)
        stops = b"" if setup.has_steady_load else setup.stops.tobytes()
        stages = None if request.plan is None else request.plan[:, STAGES].tobytes()
        batches.setdefault((setup.case_name, tuple(own), repr(shared), stops, stages), []).append(request)
    outcomes: dict[Request, RunOutcome] = {}
    for batch in batches.values():
        try:
            with np.errstate(all="ignore"):
                outcomes |= dict(zip(batch, _run([setups[request.setup] for request in batch], batch), strict=True))
        except KachanovError as error:
            outcomes |= dict.fromkeys(batch, RunOutcome(failure=str(error)))
    return [outcomes[request] for request in requests]


def _values(setup: Setup, request: Request) -> tuple[dict[str, float], dict[str, Any]]:
    """By dotted key: those in which the members of a batch may differ, and those that need a case of their own."""
    values = dict(setup.setting) | request.changes
    own = {key: value for key, value in values.items() if isinstance(value, float) and _may_differ(key, setup.case)}
    return own, {key: value for key, value in values.items() if key not in own}


def _may_differ(key: str, case: Case) -> bool:
    if key.startswith("parameters."):  # unless the limit, at which the whole batch stops, may be a formula of it
        return not isinstance(case.document.get("damage", {}).get("limit"), str)
    sections = ("law.", "creep.", "damage.", "material.", "point.", "temperature")
    is_initial = key.startswith("variables.") and key.endswith(".initial")
    return (key.startswith(sections) or is_initial) and key != "damage.limit"


def _run(setups: list[Setup], requests: list[Request]) -> list[RunOutcome]:
    members = list(zip(setups, requests, strict=True))
    owns = [_values(setup, request)[0] for setup, request in members]
    varied = {f"{key}.value" if key == "temperature" else key: np.array([own[key] for own in owns]) for key in owns[0]}
    shared = _values(*members[0])[1]
    case = following(setups[0].case, shared) if shared else setups[0].case
    bars = PointBars(case, varied, np.array([request.pace(setup) for setup, request in members], float))
    until = np.array([request.until(setup) for setup, request in members])
    stops = np.array([0, max(setup.horizon for setup in setups)]) if setups[0].has_steady_load else setups[0].stops
    path = Trajectory(bars, stops, TOLERANCE, until, _plan(requests))

    lives, ends = path.life.copy(), np.minimum(until, path.times[-1])
    if len(unbroken := np.flatnonzero(~path.ruptured).tolist()):
        for member, found in zip(unbroken, _read(path, {n: np.array([0, ends[n]]) for n in unbroken}), strict=True):
            lives[member] = extrapolated_life(setups[member], ends[member], *found["damage"])
    instruments = [
        [Instrument(setup, number, request, life, ruptured) for number in range(len(setup.readings))]
        for (setup, request), life, ruptured in zip(members, lives, path.ruptured, strict=True)
    ]
    times = {n: np.concatenate([np.zeros(0), *(i.times for i in own)]) for n, own in enumerate(instruments)}
    details = _details(setups, requests, path, lives) if requests[0].plan is None else [{}] * len(members)
    outcomes = []
    for n, found in enumerate(_read(path, times)):
        try:
            if path.failed[n]:
                raise SolveError(f"the rates overflow, or are negative, at t = {path.times[-1, n]:g}")
            values = _measured(setups[n], instruments[n], found)
            outcomes.append(RunOutcome(values, float(lives[n]), bool(path.ruptured[n]), **details[n]))
        except SolveError as error:
            outcomes.append(RunOutcome(failure=str(error)))
    return outcomes


def _plan(requests: list[Request]) -> list[Stride] | None:
    if requests[0].plan is None:
        return None
    steps = np.stack([np.asarray(request.plan) for request in requests], axis=-1)
    return [Stride(wear > 0, size, stop, power, int(n[0]), ends > 0) for wear, size, stop, power, n, ends in steps]


def _read(path: Trajectory, times: dict[int, np.ndarray]) -> list[dict[str, np.ndarray]]:
    """All readings of each of these members, at its own times."""
    counts = [len(own) for own in times.values()]
    if not sum(counts):
        return [{}] * len(times)
    state = path.states(np.concatenate(list(times.values())), np.repeat(list(times), counts))
    heat = state.conditions[0, "nodes"]["temperature"] if path.system.case.temperature else np.nan
    found, ends = bar_readings(state) | {"temperature": heat + 0 * state.t}, np.cumsum(counts)
    return [{name: all_[end - n : end] for name, all_ in found.items()} for end, n in zip(ends, counts, strict=True)]


def _measured(setup: Setup, instruments: list[Instrument], found: dict[str, np.ndarray]) -> np.ndarray:
    values, start = [np.zeros(0)], 0
    for reading, instrument in zip(setup.readings, instruments, strict=True):
        end = start + len(instrument.times)
        model = np.zeros(0) if reading.quantity == LIFE else found[reading.quantity][start:end]
        values.append(instrument.values(model[:, None]))
        start = end
    return np.concatenate(values)


def _details(setups: list[Setup], requests: list[Request], path: Trajectory, lives: np.ndarray) -> list[dict[str, Any]]:
    """Each member's plan, and the conditions that it has met."""
    plans = np.array([np.broadcast_arrays(*stride) for stride in path.plan], float)
    times = {n: times_that_count(setup, lives[n], path.times[:, n]) for n, setup in enumerate(setups)}
    details = []
    for n, found in enumerate(_read(path, times)):
        effective = abs(found["stress"]) / (1 - found["damage"]) / (3 if requests[n].measure == "hydrostatic" else 1)
        columns = (values[:, None] for values in (found["damage"], effective, found["temperature"]))
        details.append(conditions_that_count(setups[n], *columns) | {"plan": plans[..., n]})
    return details
