"""What a formula can do over spans of time and boxes of places: bounds on its value and on its slope in time."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from kachanov.case.expression import Expression
from kachanov.case.intervals import EVERYTHING, ONE, ZERO, Interval, Numbers
from kachanov.case.tables.table import PropertyTable, Table

CONSTANT, LINEAR, MONOTONE, UNKNOWN = map(np.int8, range(4))


@dataclass(frozen=True, eq=False, slots=True)
class Bounds:
    """They hold at every time of a span and every place of a box. A jump has an infinite slope.

    Attributes:
        course: What is known of the history at each single place: CONSTANT, LINEAR, MONOTONE or UNKNOWN.
            It says more than the slope, as x t² is monotone though it rises at some places and falls at others.
    """

    value: Interval
    slope: Interval = ZERO
    course: np.ndarray | np.int8 = CONSTANT

    @classmethod
    def number(cls, value: Numbers | float) -> "Bounds":
        return cls(Interval.point(value))

    @classmethod
    def time(cls, start: Numbers | float, end: Numbers | float) -> "Bounds":
        return cls(Interval(np.asarray(start), np.asarray(end)), ONE, LINEAR)

    @classmethod
    def of(cls, value: Interval, slope: Interval, course: np.ndarray | np.int8) -> "Bounds":
        """With the course as far as the slope shows it too."""
        never_falls, never_rises = slope.low >= 0, slope.high <= 0
        shown = UNKNOWN - (never_falls | never_rises) - MONOTONE * (never_falls & never_rises)
        return cls(value, slope, np.minimum(course, shown))

    def overshoot(self, duration: np.ndarray) -> np.ndarray:
        """How far the value at a place can go beyond both of its values at the ends of the span."""
        there_and_back = duration / (1 / self.slope.high - 1 / self.slope.low)
        return np.where(self.course <= MONOTONE, 0, np.fmin(there_and_back, self.value.high - self.value.low))

    def through(self, value: Interval, derivative: Interval) -> "Bounds":
        """The chain rule, for a function that has these values and derivatives on this one's values."""
        least = np.where(derivative.is_point, LINEAR, np.where(derivative.has_one_sign, MONOTONE, UNKNOWN))
        return Bounds.of(value, derivative * self.slope, np.maximum(self.course, least))

    def where(self, condition: np.ndarray | np.bool_, other: "Bounds") -> "Bounds":
        value, slope = self.value.where(condition, other.value), self.slope.where(condition, other.slope)
        return Bounds(value, slope, np.where(condition, self.course, other.course))

    def __pos__(self) -> "Bounds":
        return self

    def __neg__(self) -> "Bounds":
        return Bounds(-self.value, -self.slope, self.course)

    def __add__(self, other: "Bounds") -> "Bounds":
        course = _joint_course(self, other, kept=LINEAR)
        return Bounds.of(self.value + other.value, self.slope + other.slope, course)

    def __sub__(self, other: "Bounds") -> "Bounds":
        return self + -other

    def __mul__(self, other: "Bounds") -> "Bounds":
        slope = self.slope * other.value + self.value * other.slope
        return Bounds.of(self.value * other.value, slope, _joint_course(self, other))

    def __truediv__(self, other: "Bounds") -> "Bounds":
        product = self * other ** Bounds.number(-1)
        return Bounds(self.value / other.value, product.slope, product.course)

    def __pow__(self, other: "Bounds") -> "Bounds":
        if np.ndim(other.value.low) or not other.value.is_point:
            return _exp(other * _log(self))
        exponent = float(other.value.low)
        derivative = other.value * self.value ** (exponent - 1)
        if exponent < 0:
            derivative = EVERYTHING.where(self.value.has_pole, derivative)
        return self.through(self.value**exponent, derivative)

    def __lt__(self, other: "Bounds") -> "Bounds":
        return (other - self).steps(
            1.0 * (self.value.high < other.value.low), 1.0 * (self.value.low < other.value.high)
        )

    def __le__(self, other: "Bounds") -> "Bounds":
        return Bounds(ONE) - (other < self)

    def steps(self, low: Numbers, high: Numbers) -> "Bounds":
        """Through a staircase that rises from `low` to `high` on its values."""
        return self.through(Interval(low, high), Interval(np.float64(0), np.where(low == high, 0, np.inf)))


class TableBounds:
    """A table as a function of bounds. Its rise and fall since the first row bound it, with no search of the rows."""

    def __init__(self, table: Table | PropertyTable):
        self._rows = table.times if isinstance(table, Table) else table.arguments
        self._is_logarithmic = isinstance(table, PropertyTable) and table.logarithmic
        self._values = np.log(table.values) if self._is_logarithmic else table.values
        changes = np.diff(self._values, prepend=self._values[0])
        self._rise, self._fall = np.cumsum(changes.clip(0)), np.cumsum((-changes).clip(0))
        self._slopes = np.concatenate([[0], changes[1:] / np.diff(self._rows), [0]])

    def __call__(self, argument: Bounds) -> Bounds:
        low, high, slopes = argument.value.low, argument.value.high, self._slopes
        ends = Interval.spanning(*(np.interp(end, self._rows, self._values) for end in (low, high)))
        rise, fall = (np.interp(high, self._rows, s) - np.interp(low, self._rows, s) for s in (self._rise, self._fall))
        beyond = np.minimum(rise, fall)
        value = (ends + Interval(-beyond, beyond)).clip(self._values.min(), self._values.max())
        first, last = np.searchsorted(self._rows, low, side="right"), np.searchsorted(self._rows, high)
        over_rows = Interval(slopes.min() * (fall > 0), slopes.max() * (rise > 0))
        read = argument.through(value, Interval.point(slopes[first]).where(first >= last, over_rows))
        return _exp(read) if self._is_logarithmic else read


def bounds_of(
    formula: Expression, variables: Mapping[str, Bounds], readings: Mapping[str, Bounds] | None = None
) -> Bounds:
    """`readings` stand for some of its tables of time and its `cycles`."""
    tables = {name: _table_bounds(table) for name, table in formula.tables.items()}
    with np.errstate(all="ignore"):
        return formula.interpret({**MEANINGS, **variables, **tables}, readings)


_table_bounds = functools.lru_cache(16)(TableBounds)


def _joint_course(a: Bounds, b: Bounds, kept: np.int8 = CONSTANT) -> np.ndarray:
    """A constant leaves the other's course as it is, and two courses up to `kept` stay so."""
    worse = np.maximum(a.course, b.course)
    return np.where((np.minimum(a.course, b.course) == CONSTANT) | (worse <= kept), worse, UNKNOWN)


def _increasing(
    function: np.ufunc, derivative: Callable[[Interval], Interval], least: float = -np.inf, most: float = np.inf
) -> Callable[[Bounds], Bounds]:
    def bounded(x: Bounds) -> Bounds:
        domain = x.value.clip(least, most)
        return x.through(domain.image(function), derivative(domain))

    return bounded


_exp = _increasing(np.exp, lambda x: x.image(np.exp))
_log = _increasing(np.log, lambda x: ONE / x, least=0)
_asin = _increasing(np.asin, lambda x: (ONE - x**2) ** -0.5, least=-1, most=1)
_atan = _increasing(np.atan, lambda x: ONE / (ONE + x**2))
_HALF_PI = Bounds.number(np.pi / 2)


def _sin(x: Bounds) -> Bounds:
    return x.through(x.value.sin(), x.value.cos())


def _cos(x: Bounds) -> Bounds:
    return x.through(x.value.cos(), -x.value.sin())


def _abs(x: Bounds) -> Bounds:
    low = np.where(x.value.low >= 0, 1.0, -1.0)
    return x.through(abs(x.value), Interval(low, np.where(x.value.high > 0, 1.0, low)))


def _sign(x: Bounds) -> Bounds:
    return x.steps(np.sign(x.value.low), np.sign(x.value.high))


def _floor(x: Bounds) -> Bounds:
    return x.steps(np.floor(x.value.low), np.floor(x.value.high))


def _mod(x: Bounds, period: Bounds) -> Bounds:
    rest, reach = x - period * _floor(x / period), period.value.hull(ZERO)
    return Bounds(rest.value.clip(reach.low, reach.high), rest.slope, rest.course)


def _max(a: Bounds, b: Bounds) -> Bounds:
    value = Interval(np.maximum(a.value.low, b.value.low), np.maximum(a.value.high, b.value.high))
    either = Bounds.of(value, a.slope.hull(b.slope), np.maximum(_joint_course(a, b), MONOTONE))
    return a.where(a.value.low >= b.value.high, b.where(b.value.low >= a.value.high, either))


def _where(condition: Bounds, a: Bounds, b: Bounds) -> Bounds:
    holds = _sign(_abs(condition))
    slope = a.slope.hull(b.slope) + (a.value - b.value) * holds.slope
    worse = np.maximum(a.course, b.course)
    course = np.where(holds.course == CONSTANT, worse, np.where(worse == CONSTANT, holds.course, UNKNOWN))
    either = Bounds.of(a.value.hull(b.value), slope, course)
    return a.where(holds.value.low == 1, b.where(holds.value.high == 0, either))


def _atan2(y: Bounds, x: Bounds) -> Bounds:
    zero, angle = Bounds(ZERO), _atan(y / x)
    behind = angle + _where(y < zero, Bounds.number(-np.pi), Bounds.number(np.pi))
    off_axis = _sign(y) * _HALF_PI - _atan(x / y)
    return off_axis.where(abs(y.value).low > 0, _where(x < zero, behind, angle))


MEANINGS = {
    "sin": _sin,
    "cos": _cos,
    "tan": lambda x: _sin(x) / _cos(x),
    "asin": _asin,
    "acos": lambda x: _HALF_PI - _asin(x),
    "atan": _atan,
    "sinh": _increasing(np.sinh, lambda x: abs(x).image(np.cosh)),
    "cosh": lambda x: x.through(abs(x.value).image(np.cosh), x.value.image(np.sinh)),
    "tanh": _increasing(np.tanh, lambda x: abs(x).image(np.cosh) ** -2),
    "exp": _exp,
    "log": _log,
    "log10": _increasing(np.log10, lambda x: Interval.point(1 / np.log(10)) / x, least=0),
    "sqrt": lambda x: x ** Bounds.number(0.5),
    "abs": _abs,
    "sign": _sign,
    "floor": _floor,
    "atan2": _atan2,
    "mod": _mod,
    "min": lambda *values: -functools.reduce(_max, (-value for value in values)),
    "max": lambda *values: functools.reduce(_max, values),
    "where": _where,
    "pi": Bounds.number(np.pi),
    "number": Bounds.number,
    "truth": lambda condition: condition,
}
