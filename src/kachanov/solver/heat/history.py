"""The temperature at any time. It is stepped as far as it is asked for, and once it repeats, one cycle serves all."""

import bisect
import itertools
from collections.abc import Iterator

import numpy as np

from kachanov.case.cycles import INSTANT
from kachanov.case.tables.history import JUMP_WIDTH
from kachanov.fem.conduction import Conduction, Heat
from kachanov.fem.forms import Forms
from kachanov.mesh.triangulation import edge_nodes
from kachanov.problem.fields import coordinates
from kachanov.problem.loading.schedule import Schedule
from kachanov.problem.problem import Problem
from kachanov.solver.heat.steps import LEAST_RANGE, HeatSteps, Piece

SHARE = 0.1  # of the body's tolerance, since creep goes as about the 30th power of the temperature
STEADY_PRECISION = 1e-7  # degrees
SLOWEST = 1000  # cycles: a change from one to the next is taken to go on for so many
BEND = 0.1  # of its change between two kinks, by which the temperature may leave the lines between the body's stops
FADING = 0.97  # of the largest difference of temperature in the body between two kinks
NOISE = 30  # times the allowed error, below which it does not bend


class TemperatureHistory:
    """Every rank must ask it for the same times.

    Attributes:
        kept_from: No earlier time will be asked for.
        extremes: The least and the largest temperature so far.
    """

    def __init__(self, problem: Problem, forms: Forms, schedule: Schedule, tolerance: float):
        flow, case, space = problem.heat_flow, problem.case, forms.space
        assert flow
        self._problem, self._forms, self._schedule, self._space = problem, forms, schedule, space
        self._zones = [(zone.material, zone.cells[space.cells]) for zone in problem.zones]
        own = [formula for key, formula in case.formulas if key.endswith((".conductivity", ".heat_capacity"))]
        is_linear = not any("temperature" in formula.variables for formula in own)
        self.conduction = Conduction(forms, flow.parts, self._properties, is_linear, flow.source)
        holders = sum(
            np.isin(space.mesh.cells[space.cells], part.nodes).any(axis=1) for part in flow.parts if part.held
        )
        self._is_at_corner = np.asarray(holders) > 1  # two given temperatures may differ there, on any mesh
        self._pieces: list[Piece] = []
        self._stops: list[float] = []
        self._replays: list[tuple[float, float]] = []  # a cycle, and the one after the last that it stands for
        self._bends, self._last_span = np.zeros(len(space.cells)), 0.0
        self.kept_from, self.extremes = 0.0, (np.inf, -np.inf)
        with space.ranks.together():
            first = problem.zones[0].conditions(0, space.own_points)["temperature"] + np.zeros(space.owned)
        self._latest = 0.0, Heat(first, -np.inf, np.inf)
        if not (case.stores_heat and flow.initial):
            self._latest = 0.0, self._steady(0.0)
        self._steps = HeatSteps(self.conduction, space.ranks, SHARE * tolerance, self._latest[1])
        if case.stores_heat and flow.initial and any(part.held for part in flow.parts):
            self._steps.heat = self._steps.at_once(0.0, INSTANT * float(schedule.kink_after(0.0)))
        self._first = self._cycle_start = self._steps.heat
        self._latest = 0.0, self._first
        self._note_extremes(self._first)

    def at(self, t: float) -> Heat:
        if t != self._latest[0] and self._problem.case.temperature_varies:
            self._latest = float(t), self._transient(float(t)) if self._problem.case.stores_heat else self._steady(t)
        return self._latest[1]

    def stop_after(self, t: float, stop: float) -> float:
        """This one, unless a step to it could pass over a thermal shock, which dies away by itself."""
        if not self._problem.case.stores_heat or stop - t <= INSTANT * stop:
            return stop
        self._step_to((t + stop) / 2)
        shift = self._shift((t + stop) / 2)
        later = self._stops[bisect.bisect(self._stops, t * (1 + 10 * INSTANT) - shift) :][:1]
        return min([stop, *(own + shift for own in later if own + shift < stop * (1 - 10 * INSTANT))])

    def layer_errors(self) -> np.ndarray:
        """On rank 0, for each of the mesh's cells: how far the temperature has been from linear, over its range."""
        errors = np.zeros(len(self._problem.mesh.cells))
        for cells, bends in self._space.ranks.comm.gather((self._space.cells, self._bends)) or ():
            errors[cells] = bends
        return errors / max(np.ptp(self.extremes), LEAST_RANGE)

    def _steady(self, t: float) -> Heat:
        heat = self.conduction.solve(t, Heat(self._latest[1].nodal, np.inf, -np.inf), STEADY_PRECISION)
        self._note_bends(heat)
        self._note_extremes(heat)
        return heat

    def _transient(self, t: float) -> Heat:
        if t <= 0:
            return self._first
        self._step_to(t)
        if shift := self._shift(t):  # beside a jump of the loads, it must stay on its side of it
            is_after = self._schedule.kink_after(t * (1 - INSTANT)) < t
            t += 2 * INSTANT * t * (1 if is_after else -1) - shift
        return self._pieces[bisect.bisect_left(self._pieces, t, hi=len(self._pieces) - 1, key=_end)].at(t)

    def _shift(self, t: float) -> float:
        """From the cycle that stands for this time's own."""
        schedule = self._schedule
        for cycle, last in self._replays:
            if schedule.period and cycle < (own := np.ceil(t * (1 - 3 * INSTANT) / schedule.period) - 1) < last:
                return float((own - cycle) * schedule.period)
        return 0.0

    def _step_to(self, t: float) -> None:
        steps, schedule = self._steps, self._schedule
        while steps.t < min(t, schedule.end):
            start, first = steps.t, steps.heat
            pieces = steps.to(float(schedule.kink_after(start)))
            self._note(start, first, pieces)
            keep = min(self.kept_from - self._shift(self.kept_from), start) - 2 * (schedule.period or 0)
            self._pieces = self._pieces[bisect.bisect_left(self._pieces, keep, key=_end) :] + pieces
            self._stops = self._stops[bisect.bisect_left(self._stops, keep) :]
            if len(schedule.duties):
                self._repeat_if_settled()

    def _repeat_if_settled(self) -> None:
        steps, schedule = self._steps, self._schedule
        cycle = float(schedule.cycle_at(steps.t))
        first, last = schedule.duty_from(cycle)
        if not (first <= cycle and steps.t == schedule.start_of(cycle)):
            return
        change, self._cycle_start = steps.largest(steps.heat.nodal - self._cycle_start.nodal), steps.heat
        if cycle > first and change * min(last - cycle, SLOWEST) <= steps.allowed:
            self._replays.append((cycle - 1, last))
            steps.t = float(schedule.start_of(last))
            self._pieces.append(Piece(np.array([steps.t, _end(self._pieces[-1])]), (steps.heat.nodal,) * 2, steps.heat))

    def _note(self, start: float, first: Heat, pieces: list[Piece]) -> None:
        """The stops for the body. The cells' errors count at the end, and when the thermal stress is about to fade.

        Before that, a shock may have a layer as thin as one likes.
        """
        times, heats = np.array([start, *map(_end, pieces)]), [first, *(piece.end for piece in pieces)]
        nodal = [heat.bounded(heat.nodal) for heat in heats]
        change = max(self._steps.largest(own - nodal[0]) for own in nodal)
        corners = sorted(self._corners(times, nodal, 0, len(pieces), max(BEND * change, NOISE * self._steps.allowed)))
        self._stops += times[corners].tolist()
        is_jump, self._last_span = times[-1] - start <= 2 * JUMP_WIDTH * self._last_span, times[-1] - start
        spreads = self._space.ranks.max([[own.max(initial=-np.inf), -own.min(initial=np.inf)] for own in nodal]).sum(1)
        fading = np.flatnonzero(spreads[1:] >= FADING * spreads[1:].max())[-1]
        for piece in () if is_jump else (pieces[fading], pieces[-1]):
            self._note_bends(piece.end)
        for heat in heats:
            self._note_extremes(heat)

    def _corners(self, times: np.ndarray, nodal: list[np.ndarray], first: int, last: int, bend: float) -> Iterator[int]:
        """Douglas and Peucker's, between which straight lines keep near to the temperature at every node."""
        shares = (times[first:last] - times[first]) / (times[last] - times[first])
        chords = (nodal[first] + share * (nodal[last] - nodal[first]) for share in shares)
        gaps = [self._steps.largest(own - chord) for own, chord in zip(nodal[first:last], chords, strict=True)]
        if max(gaps) > bend:
            yield (worst := first + int(np.argmax(np.round(np.array(gaps) / bend, 6))))
            for pair in itertools.pairwise((first, worst, last)):
                yield from self._corners(times, nodal, *pair, bend)

    def _note_bends(self, heat: Heat) -> None:
        space = self._space
        if space.degree == 2:
            nodal = space.with_ghosts(heat.nodal)
            starts, middles, ends = (nodal[space.local[own[space.cells]]] for own in edge_nodes(space.mesh))
            self._bends = np.maximum(
                self._bends, abs(middles - (starts + ends) / 2).max(axis=1, initial=0) * ~self._is_at_corner
            )

    def _note_extremes(self, heat: Heat) -> None:
        shown = heat.bounded(heat.nodal)
        low, high = self._space.ranks.max([-shown.min(initial=self.extremes[0]), shown.max(initial=self.extremes[1])])
        self.extremes = -low, high

    def _properties(self, temperature: np.ndarray) -> np.ndarray:
        found = np.zeros((*temperature.shape, 2))
        for material, cells in self._zones:
            at = material.conditions(t=0.0, temperature=temperature[cells], **coordinates(self._forms.points[:, cells]))
            found[cells, :, 0] = at["material.heat_capacity"] if self._problem.case.stores_heat else 0
            found[cells, :, 1] = at["material.conductivity"]
        return found


def _end(piece: Piece) -> float:
    return float(piece.times[0])
