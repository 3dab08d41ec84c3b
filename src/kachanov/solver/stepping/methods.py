"""The integrator that a case asks for."""

import itertools
import math

from kachanov.case.level import PLASTIC_ORDER, Level
from kachanov.solver.models.model import Model, State
from kachanov.solver.stepping.adaptive import Adaptive
from kachanov.solver.stepping.averaging import Averaging
from kachanov.solver.stepping.fixed import FIXED, Euler, RungeKutta
from kachanov.solver.stepping.integrator import Memory
from kachanov.solver.stepping.plan import Scheme, StepPlan
from kachanov.solver.stepping.planned import Replay
from kachanov.solver.stepping.ramps import Ramping
from kachanov.solver.stepping.stepper import Stepper
from kachanov.solver.stepping.yielding import Yielding


def integrator_for(model: Model, level: Level, state: State, memory: Memory) -> Adaptive | Replay | Euler:
    name = level.case.method.integrator
    if level.case.adapts_steps:
        return adaptive_integrator(model, level, state, memory)
    if name == "implicit":
        spans = itertools.pairwise(level.stops[level.stops >= state.t])
        scheme, stages = (Scheme.EXTRAPOLATED, PLASTIC_ORDER) if model.yields else (Scheme.IMPLICIT, 0)
        plans = (StepPlan.by_time(b - a, b)._replace(scheme=scheme, stages=stages) for a, b in spans)
        return Replay(stepper_for(model, level.tolerance), state, {"life": memory.get("life", math.nan)}, plans)
    return RungeKutta(model, state, FIXED[name]) if name in FIXED else Euler(model, state)


def adaptive_integrator(model: Model, level: Level, state: State, memory: Memory) -> Adaptive:
    only_implicit = level.case.method.integrator == "implicit"
    if name := level.dense_table:
        return Averaging(model, level.tolerance, state, memory, only_implicit, name, level.timelines[name])
    return error_controlled(model, level.tolerance, state, memory, only_implicit)


def error_controlled(model: Model, tolerance: float, state: State, memory: Memory, only_implicit: bool) -> Adaptive:
    if model.yields:
        return Yielding(Ramping(model, tolerance), state, memory)
    return Adaptive(Stepper(model), tolerance, state, memory, only_implicit)


def stepper_for(model: Model, tolerance: float) -> Stepper:
    return Ramping(model, tolerance) if model.yields else Stepper(model)
