"""Bounds on formulas, held against their values at many times and places."""

import numpy as np
import pytest

from kachanov.case.bounds import CONSTANT, LINEAR, MEANINGS, MONOTONE, Bounds, bounds_of
from kachanov.case.cycles import as_table, breakpoints
from kachanov.case.expression import NUMPY, Expression
from kachanov.case.intervals import Interval
from kachanov.case.tables.table import PropertyTable, Table

ROWS, VALUES = np.array([-2, -1, 0, 0.1, 0.2, 1, 3]), np.array([1, 2, 2, 9, 0.5, 3, 1])
TABLES = {"load": Table(ROWS, VALUES), "C": PropertyTable(ROWS, VALUES), "L": PropertyTable(ROWS, VALUES, True)}
FORMULAS = [
    *(f"{name}(x*t - 0.3)" for name in NUMPY.keys() - {"pi", "number", "truth", "atan2", "mod", "min", "max", "where"}),
    *(f"(t - x)^{power}" for power in (0, 1, 2, 3, -1, -2, 0.5, -0.5, 2.5)),
    *("2^(x*t)", "abs(t)^x", "x/t", "t/(x + t)", "t*t - x*t", "+t - pi*t", "atan2(t, x)", "atan2(x - t, t)"),
    *("mod(t, 0.7)", "mod(t - x, -0.7)", "min(t, x, 1 - t)", "max(t, 2*t - x)", "max(x, sin(t))"),
    *("t < x", "t >= x*t", "-1 < t <= x", "(t > x)*(1 - t)", "where(x > 0, t, -t^3)", "where(t > x, t, 1 - t)"),
    *("where(t - x, 1, 2)", "where(floor(t), x, t)", "where(abs(t - x) < 0.2, 5, x)"),
    *("x*load(t)", "C(temperature)", "L(temperature)", "C(2*x)*t"),
]


def formula_of(text):
    return Expression(text, ["t", "x", "temperature"], TABLES)


def test_every_function_has_bounds():
    assert MEANINGS.keys() == NUMPY.keys()


@pytest.mark.parametrize("text", sorted(FORMULAS))
def test_bounds_hold(text):
    """On random spans and boxes of all sizes. The temperature is the time."""
    random, formula = np.random.default_rng(0), formula_of(text)
    start, left = random.uniform(-3, 3, (2, 400)).round(1)
    duration, width = 10 ** random.uniform(-2, 0.7, (2, 400))
    span = Bounds.time(start, start + duration)
    bounds = bounds_of(formula, {"t": span, "temperature": span, "x": Bounds(Interval(left, left + width))})
    t = start + np.linspace(0, 1, 101)[:, None, None] * duration
    x = left + np.linspace(0, 1, 5)[:, None] * width
    values = formula(t=t, x=x, temperature=t) + 0 * t * x
    values[:, ~np.isfinite(values).all(axis=0)] = np.nan  # a run refuses these, and NaN passes below
    margin, changes, dt = 1e-9 * (1 + abs(values).max(axis=0)), np.diff(values, axis=0), duration / 100
    rises, falls = (changes > margin).any(axis=0), (changes < -margin).any(axis=0)
    assert not ((values < bounds.value.low - margin) | (values > bounds.value.high + margin)).any()
    assert not ((changes < bounds.slope.low * dt - margin) | (changes > bounds.slope.high * dt + margin)).any()
    assert not ((bounds.course <= MONOTONE) & rises & falls).any()
    assert not ((bounds.course <= LINEAR) & (np.ptp(changes, axis=0) > margin)).any()
    assert not ((bounds.course == CONSTANT) & (rises | falls)).any()
    with np.errstate(all="ignore"):
        assert not (values - values[[0, -1]].max(axis=0) > bounds.overshoot(duration) + margin).any()


@pytest.mark.parametrize("text", ["x*t^2", "exp(-3e4/(800 + x*t - t))", "max(x, t)", "x*tanh(t - 5)", "t^-0.5"])
def test_monotone_formulas_are_known_as_such_at_once(text):
    variables = {"t": Bounds.time(0, 10), "x": Bounds(Interval(np.float64(-1), np.float64(2)))}
    assert bounds_of(formula_of(text), variables).course <= MONOTONE


@pytest.mark.parametrize("days", [10, 40_000])
def test_every_jump_of_short_pulses_is_found(days):
    times = breakpoints(formula_of("where(sin(2*pi*t/24) > 0.9999, 2, 1)"), 24 * days)
    exact = np.add.outer(24 * np.arange(days) + 6, np.arccos(0.9999) * 12 / np.pi * np.array([-1, 1])).ravel()
    np.testing.assert_allclose(times, exact.repeat(2), rtol=1e-10)


def test_formula_with_a_pulse_between_its_corners_is_no_table():
    formula = formula_of("min(t, 5) + where(t > 5, exp(-(t - 700)^2), 0)")
    assert as_table(formula, breakpoints(formula, 1000), 1000) is None
