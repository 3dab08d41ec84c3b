"""The time loop, for a body, a plain bar, a batch of them and a fit's replay: the paper's Algorithm 1."""

from collections.abc import Callable, Sequence

import numpy as np

from kachanov.problem.loading.schedule import Schedule
from kachanov.solver.models.model import Time
from kachanov.solver.stepping.integrator import Integrator, Step


def analyse[Kind: Step](
    integrator: Integrator[Kind], schedule: Schedule, until: Time, observers: Sequence[Callable[[Kind], None]]
) -> None:
    """Takes each member to its rupture, or to the time `until` or past it. Each observer sees each step."""
    while np.any(active := ((integrator.t < until) | (integrator.t == 0)) & ~integrator.has_ended):
        step = integrator.step(integrator.next_stop(schedule), active)
        for observe in observers:
            observe(step)
