"""The search for the value that gives a life, where each trial is dear, and may be refused or give no life at all.

SciPy's methods need a bracket or a smooth function, and keep nothing from one call for the next.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

FIRST_STEP = 0.03  # of the start. A temperature in kelvin can bear that, and it moves a life by more than its noise
LONGEST_STEP = 30  # as a factor
MOST_SECANTS, MOST_BESIDE, MOST_WITHIN = 6, 3, 40
FAR = (10, 0.1, 1e3, 1e-3, 0, -1, -10)  # times the start, where the slope leads nowhere
NARROW = 0.02  # of the tolerance. A bracket so narrow, for its place, holds a jump of the life
STRAIGHT = 0.3  # of ln life, over which a smooth one has much the same slope


@dataclass(frozen=True)
class Root:
    """If `is_reached`, the value gives the life. Else it is the nearest, or the long-lived side of a jump."""

    value: float
    is_reached: bool
    beyond_jump: float | None = None


class Search:
    """It keeps its trials, so that a second target near the first costs hardly any more.

    Args:
        noise: Two logarithms of lives that differ by less give no slope.

    Attributes:
        known: The logarithm of the life by value: infinite without damage or without any life, and NaN if refused.
    """

    def __init__(self, log_life: Callable[[float], float], start: float, noise: float):
        self._log_life, self._start, self._noise = log_life, start, noise
        self.known: dict[float, float] = {}
        self._target = 0.0

    def root(self, target: float, tolerance: float) -> Root:
        """Where the logarithm of the life is within the tolerance of the target, and then one secant step nearer."""
        self._target = target
        for value in self._exploration():
            if len(self._finite) > 1 and (self._bracket() or abs(self._miss(self._nearest)) <= tolerance):
                break
            self._try(value)
        has_gained = True
        for _ in range(MOST_WITHIN):
            if not (bracket := self._bracket()) or (before := abs(self._miss(self._nearest))) <= tolerance:
                break
            low, high = bracket
            if high - low <= NARROW * tolerance * max(abs(low), abs(high)):
                return Root(max(bracket, key=self._miss), False, min(bracket, key=self._miss))
            value = self._secant() if has_gained else math.nan
            self._try(value if low < value < high and value not in self.known else _middle(low, high))
            has_gained = abs(self._miss(self._nearest)) < before / 2
        if not abs(self._miss(nearest := self._nearest)) <= tolerance:
            return Root(nearest, False)
        is_close = abs((value := self._secant()) - nearest) <= abs(self._partner - nearest)
        return Root(value if is_close else nearest, True)

    def slope(self, span: float, is_smooth: bool) -> float:
        """The size of that of the logarithm of the life at the last root.

        Unless the life is smooth, it may have a corner within the span, so the flatter side counts.
        """
        nearest = self._nearest
        if is_smooth and abs(self._miss(self._partner)) <= STRAIGHT:
            values = [nearest, self._partner]
        else:
            values = [nearest, *(self._secant(side * min(span, STRAIGHT)) for side in (-1, 1)[: 2 - is_smooth])]
            for value in values:
                self._try(value)
        values = [value for value in values if value in self._finite]
        width = max(values, default=0) - min(values, default=0)
        pairs = [(a, b) for a, b in itertools.combinations(values, 2) if abs(a - b) > width / 4]
        return min((abs((self.known[a] - self.known[b]) / (a - b)) for a, b in pairs), default=0)

    def _exploration(self) -> Iterator[float]:
        """Values to try, until the life is bracketed: down the slope, beside the nearest, and then far and wide."""
        start, unit = self._start, self._start or 1.0
        yield start
        yield start + FIRST_STEP * unit
        if len(self._finite) < 2:
            yield start - FIRST_STEP * unit
        for _ in range(MOST_SECANTS):
            yield (value := self._secant())
            if value != self._nearest:
                break
        for factors in ((), FAR):
            yield from (factor * unit for factor in factors)
            for _ in range(MOST_BESIDE):
                values = sorted(self.known)
                place = values.index(nearest := self._nearest)
                yield _middle(
                    nearest, max(values[max(place - 1, 0) : place + 2], key=lambda other: _gap(nearest, other))
                )

    def _try(self, value: float) -> None:
        if math.isfinite(value) and value not in self.known:
            self.known[value] = self._log_life(value)

    def _miss(self, value: float) -> float:
        return self.known[value] - self._target

    @property
    def _finite(self) -> list[float]:
        """The values that give a life, the nearest to the target first."""
        return sorted((v for v, life in self.known.items() if math.isfinite(life)), key=lambda v: abs(self._miss(v)))

    @property
    def _nearest(self) -> float:
        return next(iter(self._finite), self._start)

    @property
    def _partner(self) -> float:
        """The next after the nearest whose life differs from that by more than noise, or else just the next."""
        nearest, *others = self._finite
        distinct = [value for value in others if abs(self.known[value] - self.known[nearest]) >= self._noise]
        return [*distinct, *others, nearest][0]

    def _bracket(self) -> tuple[float, float] | None:
        """Neighbours with lives on either side of the target: of several such pairs, that next to the start."""
        values = sorted(value for value, life in self.known.items() if not math.isnan(life))
        pairs = [(a, b) for a, b in itertools.pairwise(values) if (self._miss(a) < 0) != (self._miss(b) < 0)]
        return min(pairs, key=lambda pair: min(_gap(self._start, end) for end in pair), default=None)

    def _secant(self, miss: float = 0) -> float:
        """Through the nearest lives. In the logarithm of the value where it has one, for that suits power laws."""
        if not self._finite or self.known[(a := self._nearest)] == self.known[(b := self._partner)]:
            return math.nan
        share = (miss - self._miss(a)) / (self._miss(b) - self._miss(a))
        if a * b <= 0:
            return a + share * (b - a)
        longest = math.log(LONGEST_STEP)
        return a * math.exp(min(max(share * math.log(b / a), -longest), longest))


def _middle(a: float, b: float) -> float:
    return math.copysign(math.sqrt(a * b), a) if a * b > 0 else (a + b) / 2


def _gap(a: float, b: float) -> float:
    """Relative, and at most 2."""
    return abs(a - b) / max(abs(a), abs(b)) if a != b else 0
