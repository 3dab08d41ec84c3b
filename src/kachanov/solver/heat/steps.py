"""Implicit steps of the temperature from one kink of the loads to the next, with their error under control."""

from typing import NamedTuple

import numpy as np

from kachanov.case.cycles import INSTANT
from kachanov.failures import SolveError
from kachanov.fem.conduction import Conduction, Heat
from kachanov.fem.parallel import Ranks
from kachanov.solver.stepping import bdf

FIRST_STEP = 1 / 8  # of the time to the next kink, before its error is known
LEAST_RANGE = 1.0  # degree: errors count against the range that the temperature has had, or else this
SETTLING = 0.1  # of the allowed error, for that of the properties


class Piece(NamedTuple):
    """The temperature within one step, as the polynomial through its end and those of the steps before."""

    times: np.ndarray
    nodal: tuple[np.ndarray, ...]
    end: Heat

    def at(self, t: float) -> Heat:
        weights = bdf.weights(self.times, np.clip(t, self.times[1], self.times[0]), len(self.times))
        return self.end._replace(
            nodal=sum(w * (own - self.end.nodal) for w, own in zip(weights, self.nodal, strict=True)) + self.end.nodal
        )


class HeatSteps:
    """It is at the time `t`, with the temperature `heat`."""

    def __init__(self, conduction: Conduction, ranks: Ranks, tolerance: float, heat: Heat):
        self._conduction, self._ranks, self._tolerance = conduction, ranks, tolerance
        self.t, self.heat, self._range = 0.0, heat, (np.inf, -np.inf)

    @property
    def allowed(self) -> float:
        """The error of a step."""
        return self._allowed(self.heat)

    def largest(self, nodal: np.ndarray) -> np.ndarray:
        """Its size over all nodes, which are its last axis."""
        return np.asarray(self._ranks.max(abs(nodal).max(axis=-1, initial=0)))

    def at_once(self, t: float, duration: float) -> Heat:
        """After an instant, in which only the given temperatures change, and what the cells make of that."""
        return self._conduction.solve(t, self._bounds(), np.inf, 1 / duration, -self.heat.nodal / duration)

    def to(self, stop: float) -> list[Piece]:
        """The polynomials start anew, as they would not follow the kink."""
        if stop - self.t <= INSTANT * stop:
            end = self.at_once(stop, stop - self.t)
            return [self._accept(np.array([stop, self.t]), (end.nodal, self.heat.nodal), end)]
        start, past, pieces = self.t, bdf.Past.of(0.0, self.heat.nodal), list[Piece]()
        length, order, span, ends = FIRST_STEP * (stop - start), 1, stop - start, [(start, self.heat.nodal)]
        while (left := span - past.times[0]) > 0:
            length = left if 1.1 * length >= left else min(length, left / 2)
            now = span if length == left else past.times[0] + length
            slopes = bdf.slopes(np.append(now, past.times), order)
            guess, t = self._bounds()._replace(nodal=past.at(now, order)), stop if now == span else start + now
            end = self._conduction.solve(t, guess, SETTLING * self.allowed, slopes[0], slopes[1:] @ past.values)
            errors = [past.error(now, end.nodal, each) for each in range(1, bdf.HIGHEST_ORDER + 1)]
            errors[0] = errors[0] if pieces else (end.nodal - self.heat.nodal) / 2
            is_known = np.arange(len(errors)) < max(len(pieces), 1)
            excesses = np.where(is_known, self.largest(np.nan_to_num(errors)) / self._allowed(end), np.nan)
            is_accepted = excesses[order - 1] <= 1 or length <= INSTANT * t
            if is_accepted:
                past, ends = past.pushed(now, end.nodal), [(t, end.nodal), *ends[: bdf.HIGHEST_ORDER]]
                times, nodal = zip(*ends[: order + 1], strict=True)
                pieces.append(self._accept(np.array(times), nodal, end))
            elif not np.isfinite(excesses[order - 1]):
                raise SolveError(f"the temperature is not finite at t = {t:.6g}. Check the heat flow and its units")
            factor, order = (each.item() for each in bdf.next_step(excesses, order if is_accepted else order - 1))
            length *= factor if is_accepted else min(factor, 0.5) if pieces else bdf.AIM / excesses[0]
        return pieces

    def _accept(self, times: np.ndarray, nodal: tuple[np.ndarray, ...], end: Heat) -> Piece:
        self.t, self.heat, self._range = times[0], end, self._widened(end)
        return Piece(times, nodal, end)

    def _bounds(self) -> Heat:
        """The present temperature, with its own range."""
        return Heat(self.heat.nodal, *self._extremes(self.heat))

    def _extremes(self, heat: Heat) -> tuple[float, float]:
        shown = heat.bounded(heat.nodal)
        low, high = self._ranks.max([-shown.min(initial=np.inf), shown.max(initial=-np.inf)])
        return -low, high

    def _widened(self, heat: Heat) -> tuple[float, float]:
        low, high = self._extremes(heat)
        data = [bound for bound in (heat.low, heat.high) if np.isfinite(bound)]
        return min(low, self._range[0], *data), max(high, self._range[1], *data)

    def _allowed(self, heat: Heat) -> float:
        low, high = self._widened(heat)
        return self._tolerance * max(high - low, LEAST_RANGE)
