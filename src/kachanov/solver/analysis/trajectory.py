"""A run that keeps its whole path, to be read at any times or repeated with other constants."""

import numpy as np

from kachanov.answer import sudden_end
from kachanov.failures import Overload
from kachanov.solver.analysis.loop import analyse
from kachanov.solver.models.material_point import PlainBars
from kachanov.solver.models.model import Model, PerMember, State, Time
from kachanov.solver.stepping.adaptive import Adaptive
from kachanov.solver.stepping.dense import DenseOutput
from kachanov.solver.stepping.methods import error_controlled, stepper_for
from kachanov.solver.stepping.plan import StepPlan
from kachanov.solver.stepping.planned import PlannedStep, Replay
from kachanov.solver.stepping.ramps import first_state


class Trajectory:
    """Each member runs to its rupture, past its time `until`, or to the last stop.

    A collapse raises an `Overload`, since its time cannot be followed to other constants.

    Args:
        stops: Sorted times that no step may pass, from 0.
        plan: The steps of an earlier trajectory, to be taken again whatever their error.

    Attributes:
        plan: The steps taken.
        outputs: Their dense output.
        times: (step + 1, ...), at which they start and end.
        life: The rupture time, or NaN.
        failed: Members of a batch whose rates overflowed. A single run raises an error instead.
    """

    def __init__(
        self,
        model: Model,
        stops: np.ndarray,
        tolerance: float,
        until: Time = np.inf,
        plan: list[StepPlan] | None = None,
    ):
        self.model, self._ends = model, [np.zeros(model.batch)]
        self.plan: list[StepPlan] = []
        self.outputs: list[DenseOutput] = []
        with np.errstate(all="ignore"):
            first = first_state(model, tolerance)
            integrator: Adaptive | Replay = (
                Replay(stepper_for(model, tolerance), first.state, first.memory, plan)
                if plan
                else error_controlled(model, tolerance, first.state, first.memory, only_implicit=False)
            )
            analyse(integrator, stops, np.inf if plan else np.minimum(until, stops[-1]), [self._keep])
        if ending := first.ending or integrator.ending:
            raise Overload(sudden_end(float(integrator.life), *ending))
        self.times, self.life, self.failed = np.array(self._ends), integrator.life, integrator.failed
        self._stepper, self._tolerance = integrator.stepper, tolerance

    @property
    def ruptured(self) -> PerMember:
        return ~np.isnan(self.life)

    def state(self, t: float) -> State:
        """Of a single run. After its end, it is the last state."""
        with np.errstate(all="ignore"):
            dense = self.outputs[np.searchsorted(self.times[1:-1], t := min(t, self.times[-1]))]
            return self._stepper.within(dense, float(t))

    def states(self, times: np.ndarray, members: np.ndarray) -> State:
        """Of a batch of plain bars, as a batch: each of these members at its time."""
        assert isinstance(self.model, PlainBars)
        times, steps = np.minimum(times, self.times[-1, members]), np.zeros(len(times), int)
        for ends in self.times[1:-1]:
            steps += ends[members] < times
        dense = DenseOutput.of_each(self.outputs, steps, members)
        with np.errstate(all="ignore"):
            return stepper_for(self.model.select(members), self._tolerance).within(dense, times)

    def _keep(self, step: PlannedStep) -> None:
        """Members that have not accepted the trial get an empty step."""
        dense, plan, accepted = step.trial.dense, step.trial.plan, step.accepted
        dense.terms[1:] = np.where(accepted, dense.terms[1:], 0)
        self.outputs.append(dense)
        taken = (
            np.where(accepted, plan.size, 0),
            np.where(accepted, plan.stop, np.nan),
            np.where(accepted, plan.power, 1),
        )
        self.plan.append(StepPlan(plan.by_damage & accepted, *taken, ~np.isnan(step.life), plan.scheme, plan.stages))
        self._ends.append(np.where(accepted, np.where(step.fraction < 1, step.life, step.trial.end.t), self._ends[-1]))
