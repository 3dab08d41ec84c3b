"""The integrator that a case asks for."""

from typing import Any

from kachanov.case.level import Level
from kachanov.solver.models.model import State, System
from kachanov.solver.stepping.adaptive import Adaptive
from kachanov.solver.stepping.averaging import Averaging
from kachanov.solver.stepping.fixed import FIXED, Euler, RungeKutta


def integrator_for(model: Any, level: Level, state: State, memory: dict[str, Any]) -> Adaptive | Euler:
    name = level.case.method.integrator
    if name == "adaptive":
        return adaptive_integrator(model, level, state, memory)
    return RungeKutta(model, FIXED[name]) if name in FIXED else Euler(model)


def adaptive_integrator(system: System, level: Level, state: State, memory: dict[str, Any] | None = None) -> Adaptive:
    if name := level.dense_table:
        return Averaging(system, level.tolerance, state, memory, name, level.timelines[name])
    return Adaptive(system, level.tolerance, state, memory)
