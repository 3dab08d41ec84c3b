"""What a refinement level means for the mesh, the steps and the snapshots of a case."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

from kachanov import limits
from kachanov.case.cycles import as_table, breakpoints, repeat_of
from kachanov.case.expression import Expression
from kachanov.case.periods import divides, only_ages, own_periods
from kachanov.case.schema import Case
from kachanov.case.tables.table import Table
from kachanov.case.units import LABELS_ONLY

REGULAR_SNAPSHOTS = 10
MANY_KINKS = 500
SAMPLED_KINKS = 100
SEARCHED_CYCLES = 3  # of loads whose form shows that they repeat
FITTED = 3  # the finest errors, through which an order is fitted
TIME_ORDER = {"euler": 1, "heun": 2, "rk4": 4, "adaptive": 5, "implicit": 3}
PLASTIC_ORDER = 2


@dataclass(frozen=True)
class Level:
    """One run of a case's study; number 0 is the case as written."""

    case: Case
    number: int = 0

    @property
    def refinements(self) -> int:
        """How often the mesh is halved."""
        return self.number if self.case.study.refine in ("space", "both") else 0

    def cells(self, coarse_cells: int, dimension: int) -> int:
        """Halving a mesh makes four triangles of one, and eight tetrahedra."""
        return coarse_cells * 2 ** (dimension * self.refinements)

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
        factor = 2**PLASTIC_ORDER if self.case.plasticity else 10  # there, the error is about the tolerance itself
        return max(self.case.method.tolerance / factor ** (self.number * (self.case.study.refine == "both")), 1e-9)

    @property
    def stops(self) -> np.ndarray:
        """The times that steps land on, from 0."""
        if not self.case.adapts_steps:
            return self._as_typed(self.end * np.arange(self.steps + 1) / self.steps)
        return self._with_kinks(self.snapshots, self.dense_table)

    @property
    def kinks(self) -> np.ndarray:
        """Those of all loads, from 0 to the end of the `span`."""
        return self._with_kinks(np.array([0, min(self.span, self.end)]), None)

    def _with_kinks(self, times: np.ndarray, dense: str | None) -> np.ndarray:
        kinks = [np.append(table.kinks, table.times[-1]) for name, table in self.tables.items() if name != dense]
        jumps = [times for _, times in self.cycles.values()]
        return np.union1d(merged(times, np.concatenate([[], *kinks])), np.concatenate([[], *jumps]))

    @cached_property
    def period(self) -> float | None:
        """That of the case. Where no stress moves within a cycle, many of them are jumped over without being asked."""
        case = self.case
        if case.time.period or not case.adapts_steps or not _is_static(case):
            return case.time.period
        if self._own_periods is not None:
            periods = self._own_periods
        else:
            periods = [shift for _, times in self._cycles_until(self.end).values() if (shift := repeat_of(times))]
        return max(periods) if periods and self.end > MANY_KINKS / 2 * max(periods) else None

    @cached_property
    def span(self) -> float:
        """The time from 0 that shows all that the loads do."""
        own, period, end = self._own_periods, self.period, self.case.time.end
        is_periodic = period and own is not None and all(divides(each, period) for each in own)
        return SEARCHED_CYCLES * period if period and is_periodic and end > (SEARCHED_CYCLES + 1) * period else end

    @cached_property
    def _own_periods(self) -> list[float] | None:
        """Of all that varies in time, if its form shows that it repeats."""
        found = [own_periods(f) for key, f in self.case.formulas if "t" in f.names and not only_ages(key, f)]
        if (given := self.case.temperature) and given.time is not None:
            found.append([given.period] if given.period else None)
        return None if None in found else [period for periods in found for period in periods or ()]

    @cached_property
    def tables(self) -> dict[str, Table]:
        """Those of time, with all of their rows in the `span`."""
        found = {}
        for name, table in self.case.histories.items():
            try:
                found[name] = table.unrolled(self.span)
            except ValueError as error:
                raise self.case.error(f"tables.{name}", str(error)) from None
        return found

    @cached_property
    def cycles(self) -> dict[str, tuple[Expression, np.ndarray]]:
        """The parts of the case's formulas that jump or have corners in time, with their breakpoints."""
        return self._cycles_until(min(self.span, self.end))

    def _cycles_until(self, end: float) -> dict[str, tuple[Expression, np.ndarray]]:
        found: dict[str, tuple[Expression, np.ndarray]] = {}
        for key, formula in self.case.formulas:
            try:
                found |= {
                    text: (part, breakpoints(part, end)) for text, part in formula.cycles.items() if text not in found
                }
            except ValueError as error:
                raise self.case.error(key, str(error)) from None
        return found

    @cached_property
    def timelines(self) -> dict[str, Table]:
        """The load tables, and the cycles that a table can stand for."""
        tables = {text: as_table(part, times, min(self.span, self.end)) for text, (part, times) in self.cycles.items()}
        return self.tables | {text: table for text, table in tables.items() if table}

    @property
    def dense_table(self) -> str | None:
        """The log, if any, that has too many kinks for adaptive steps to land on each."""
        if self.case.plasticity or self.case.solves_heat or self.period:  # each kink then leaves its trace
            return None
        counts = {name: (log.kinks < self.end).sum() for name, log in self.case.histories.items() if not log.period}
        return max((name for name in counts if counts[name] > MANY_KINKS), key=counts.__getitem__, default=None)

    @property
    def snapshots(self) -> np.ndarray:
        """The chosen times, and some steps of level 0, which all levels share.

        Those are regular but for one, or a cyclic load could be at rest at each of them.
        """
        coarse = 1000 if self.case.adapts_steps else min(self.steps, self.case.time.steps)
        irregular = next(step for step in itertools.count(round(0.382 * coarse)) if math.gcd(step, coarse) == 1)
        steps = np.append(np.round(np.linspace(0, coarse, REGULAR_SNAPSHOTS + 1)), irregular)
        chosen = [t for t in self._typed_times if t <= self.end]
        return np.unique(self._as_typed(np.sort(np.append(self.end * steps / coarse, chosen))))

    @property
    def samples(self) -> np.ndarray:
        """Times at which checks look at the loads. The snapshots may all fall in the pauses of a cycle."""
        return np.union1d(self.snapshots, self.kinks[:SAMPLED_KINKS]) if self.period else self.snapshots

    @property
    def marks(self) -> np.ndarray:
        """The snapshots whose cycles no jump passes over. A study with an accuracy chooses its own."""
        return np.unique([0, *self._typed_times, self.end]) if self.case.study.accuracy else self.snapshots

    @property
    def _typed_times(self) -> list[float]:
        until = self.case.study.until
        return [*self.case.output.snapshots, *([until] if until else [])]

    def _as_typed(self, times: np.ndarray) -> np.ndarray:
        """Sorted times, in which those that differ from one of the case's by round-off become that one."""
        for typed in (*self._typed_times, 0, self.end):
            times[slice(*np.searchsorted(times, [typed - 1e-12 * self.end, typed + 1e-12 * self.end]))] = typed
        return times

    def inputs(self) -> dict[str, Any]:
        """All keys that the run's numbers depend on, with digests in place of paths. The mesh is left to the caller."""
        data = {key: value for key, value in self.resolved().items() if key not in (*LABELS_ONLY, "study", "mesh")}
        data["tables"] = {name: table.digest for name, table in self.case.table_data.items()}
        if self.case.temperature and self.case.temperature.file:
            data["temperature"]["file"] = self.case.temperature.digest
        return data

    def resolved(self) -> dict[str, Any]:
        """The case with its defaults filled in and its time stepping as at this level."""
        data = self.case.model_dump(mode="json", by_alias=True)
        for key, section in self.case.material_sections.items():
            keys = reduce(dict.__getitem__, key.split("."), data)
            for name, own in keys["regions"].items():  # what a region leaves out is its section's, not a default
                whole = section.in_region(name).model_dump(mode="json", by_alias=True)
                own.update({constant: whole[constant] for constant in own})
        data["time"] |= {"end": self.end, "steps": self.steps}
        if self.case.adapts_steps:
            data["method"]["tolerance"] = self.tolerance
        return data


def _is_static(case: Case) -> bool:
    """Whether the stress follows from the loads and the damage alone."""
    creeps = (case.law or case.creep) and not (case.point and case.point.stress)
    return not (creeps or case.plasticity or case.variables or case.solves_heat)


def merged(stops: np.ndarray, more: np.ndarray) -> np.ndarray:
    """Add times that lie among the stops, and that differ from all others by more than round-off."""
    gap = 1e-12 * stops[-1]
    more = np.sort(more[(more > 0) & (more < stops[-1])])
    after = np.searchsorted(stops, more)
    room = np.min([stops[after] - more, more - stops[after - 1], np.diff(more, prepend=0)], axis=0)
    return np.union1d(stops, more[room > gap])


def time_order(case: Case) -> int:
    return PLASTIC_ORDER if case.plasticity else TIME_ORDER[case.method.integrator]


def expected_order(case: Case) -> float:
    """The order that the study states, or else the one that theory gives its method."""
    space, time = case.method.degree, time_order(case)
    theory = {"space": space, "time": time, "both": min(space, time), "step": time + 1}
    return case.study.order or theory[case.study.refine]


def check_study_size(case: Case, coarse_cells: int, dimension: int = 2) -> None:
    if case.study.accuracy:
        return  # it has a budget of its own
    try:
        limits.check_cells(Level(case, case.study.levels - 1).cells(coarse_cells, dimension))
    except ValueError as error:
        raise case.error("study.levels", f"the finest mesh {error}") from None
