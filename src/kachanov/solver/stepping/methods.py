"""The integrator that a case asks for."""

import itertools

from kachanov.case.level import Level
from kachanov.solver.models.model import Model, State
from kachanov.solver.stepping.adaptive import Adaptive
from kachanov.solver.stepping.averaging import Averaging
from kachanov.solver.stepping.fixed import FIXED, Euler, RungeKutta
from kachanov.solver.stepping.integrator import Memory
from kachanov.solver.stepping.plan import Scheme, StepPlan
from kachanov.solver.stepping.planned import Replay


def integrator_for(model: Model, level: Level, state: State, memory: Memory) -> Adaptive | Replay | Euler:
    name = level.case.method.integrator
    if level.case.adapts_steps:
        return adaptive_integrator(model, level, state, memory)
    if name == "implicit":
        spans = itertools.pairwise(level.stops[level.stops >= state.t])
        return Replay(model, state, (StepPlan.by_time(b - a, b)._replace(scheme=Scheme.IMPLICIT) for a, b in spans))
    return RungeKutta(model, state, FIXED[name]) if name in FIXED else Euler(model, state)


def adaptive_integrator(model: Model, level: Level, state: State, memory: Memory) -> Adaptive:
    only_implicit = level.case.method.integrator == "implicit"
    if name := level.dense_table:
        return Averaging(model, level.tolerance, state, memory, only_implicit, name, level.timelines[name])
    return Adaptive(model, level.tolerance, state, memory, only_implicit)
