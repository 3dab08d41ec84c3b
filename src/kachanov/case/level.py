"""What a refinement level means for the mesh, the steps and the snapshots of a case."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from kachanov import limits
from kachanov.case.schema import Case

REGULAR_SNAPSHOTS = 10
TIME_ORDER = {"euler": 1, "heun": 2, "rk4": 4, "adaptive": 5}


@dataclass(frozen=True)
class Level:
    """One run of a case's study; number 0 is the case as written."""

    case: Case
    number: int = 0

    @property
    def refinements(self) -> int:
        """How often the mesh is halved."""
        return self.number if self.case.study.refine in ("space", "both") else 0

    @property
    def steps(self) -> int:
        refine = self.case.study.refine
        return 1 if refine == "step" else self.case.time.steps * 2 ** (0 if refine == "space" else self.number)

    @property
    def end(self) -> float:
        time = self.case.time
        return time.end / time.steps / 2**self.number if self.case.study.refine == "step" else time.end

    @property
    def tolerance(self) -> float:
        """For adaptive steps. It stays above the accuracy of the equilibrium solves."""
        return max(self.case.method.tolerance / 10 ** (self.number * (self.case.study.refine == "both")), 1e-9)

    @property
    def stops(self) -> np.ndarray:
        """The times that steps land on, from 0."""
        if self.case.method.integrator != "adaptive":
            return self.end * (np.arange(self.steps + 1) / self.steps)
        times = np.unique(np.concatenate([self.snapshots, *(t.kinks for t in self.case.histories.values())]))
        times = times[(times >= 0) & (times <= self.end)]
        distinct = np.diff(times, prepend=-np.inf) > 1e-12 * self.end
        return times[distinct | np.isin(times, self.snapshots)]

    @property
    def snapshots(self) -> np.ndarray:
        """Regular times on the steps of level 0, which all levels share, and the chosen ones."""
        coarse = min(self.steps, self.case.time.steps)
        if self.case.method.integrator == "adaptive":
            coarse = REGULAR_SNAPSHOTS
        regular = np.round(np.linspace(0, coarse, REGULAR_SNAPSHOTS + 1)) / coarse
        chosen = np.array(self.case.output.snapshots) / self.end
        fractions = np.concatenate([regular, chosen[chosen <= 1]])
        on_step = np.round(fractions * self.steps) / self.steps
        return np.unique(self.end * np.where(abs(on_step - fractions) < 1e-12, on_step, fractions))

    def resolved(self) -> dict[str, Any]:
        """The case with its defaults filled in and its time stepping as at this level."""
        data = self.case.model_dump(mode="json", by_alias=True)
        data["time"] = {"end": self.end, "steps": self.steps}
        if self.case.method.integrator == "adaptive":
            data["method"]["tolerance"] = self.tolerance
        return data


def expected_order(case: Case) -> float:
    """The order that the study states, or else the one that theory gives its method."""
    space, time = case.method.degree, TIME_ORDER[case.method.integrator]
    theory = {"space": space, "time": time, "both": min(space, time), "step": time + 1}
    return case.study.order or theory[case.study.refine]


def check_study_size(case: Case, coarse_cells: int) -> None:
    try:
        limits.check_cells(coarse_cells * 4 ** Level(case, case.study.levels - 1).refinements)
    except ValueError as error:
        raise case.error("study.levels", f"the finest mesh {error}") from None
