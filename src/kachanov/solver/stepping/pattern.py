"""The steps of one cycle, to be taken again in the next.

Steps that are chosen anew err differently in each cycle. A jump would multiply that noise by its length, and take it
for an error of its own. Steps that repeat err alike, and leave the starts of the cycles smooth.
"""

import bisect

import numpy as np

from kachanov.solver.stepping.integrator import Memory
from kachanov.solver.stepping.plan import Scheme, StepPlan

SAME = 1e-11  # of the time so far


class Pattern:
    """Of a single run. For each step: its end, counted from the start of the cycle; its κ, scheme and stages."""

    def __init__(self, memory: Memory):
        numbers = [value for name, value in memory.items() if name.startswith("pattern ")]
        self._steps: list[list[float]] = np.reshape(numbers, (-1, 4)).tolist()

    def memory(self) -> Memory:
        return {f"pattern {index:06}": number for index, number in enumerate(np.ravel(self._steps).tolist())}

    def add(self, plan: StepPlan, phase: float) -> None:
        if plan.scheme != Scheme.JUMP:
            self._steps.append([phase, float(plan.power), plan.scheme, plan.stages])

    def plan(self, start: float, t: float, stop: float) -> StepPlan | None:
        """From t to the next of its ends, or to the stop, in a cycle with this start. A jump of the load has none."""
        index = bisect.bisect(self._steps, [t - start + SAME * stop])
        if index == len(self._steps) or stop - t <= SAME * stop:
            return None
        phase, power, scheme, stages = self._steps[index]
        end = start + phase if start + phase < stop * (1 - SAME) else stop
        return StepPlan.by_time(end - t, end)._replace(
            power=np.array(power), scheme=Scheme(int(scheme)), stages=int(stages)
        )
