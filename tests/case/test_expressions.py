import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kachanov.case.expression import Expression
from kachanov.case.schema import Solution
from kachanov.problem.symbolic import KnownSolution

T = 0.7
# Pairs of a formula and its value at t = T, built side by side.
LEAVES = st.floats(0.1, 9).map(lambda v: (repr(v), v)) | st.sampled_from([("t", T), ("pi", math.pi)])


def branches(parts):
    def binary(form, function):
        return st.builds(lambda a, b: (form.format(a[0], b[0]), function(a[1], b[1])), parts, parts)

    return st.one_of(
        binary("({} + {})", lambda a, b: a + b),
        binary("({}) * -({})", lambda a, b: -a * b),
        binary("({} / (1 + ({})^2))", lambda a, b: a / (1 + b**2)),
        binary("max({}, {})", max),
        binary("where(t < 1, tanh({}), {})", lambda a, _: math.tanh(a)),
    )


@given(st.recursive(LEAVES, branches, max_leaves=10))
def test_formula_has_its_value(pair):
    assert Expression(pair[0], ["t"])(t=T) == pytest.approx(pair[1], rel=1e-9, abs=1e-9)


@given(st.text(max_size=30) | st.lists(st.sampled_from([*"t1.e(),^*-+/<[]'_ ", "sin", "max", "if"])).map("".join))
def test_any_text_is_refused_or_gives_a_number(text):
    try:
        formula = Expression(text, ["t"])
    except ValueError:
        return
    assert np.asarray(formula(t=T)).dtype == float


@pytest.mark.parametrize(
    ("text", "value"), [("-t^2", -9), ("2*t^2", 18), ("2^3^2", 512), ("1e-3", 0.001), ("(1 < t < 2) + (t > 2)", 1)]
)
def test_precedence(text, value):
    assert Expression(text, ["t"])(t=3) == value


@pytest.mark.parametrize(
    "text",
    ["open('f')", "t.real", "[t]", "lambda: 1", "'t'", "1j", "True", "t if t else 1", "sin(t, t)", "max(t)", "sin(x=t)",
     "t == 1", "1,5", "2 t", "t # 2", "1e999", "-" * 100 + "t", "(" * 300 + "t" + ")" * 300, "t+" * 2000 + "t"],
)  # fmt: skip
def test_refused(text):
    with pytest.raises(ValueError):
        Expression(text, ["t"])


def test_huge_power_overflows_at_once():
    assert Expression("9^9^9^9", [])() == np.inf


@pytest.mark.parametrize(
    "text",
    ["asin(t/2) + acos(t/3) + atan(t) + atan2(t, x)", "abs(x - 2*t) + sign(t)*floor(3*t)", "log10(t) + sqrt(t)*cosh(t)",
     "min(t, x) + max(t, x, y)^2", "where(0 < x < t, t^2, -t) + (t > x)*t"],
)  # fmt: skip
def test_symbolic_rate_equals_a_difference_quotient(text):
    solution = Solution.model_validate({"displacement": [0, 0], "damage": text})
    x, y = np.array([0.2, 1.9]), np.array([0.1, 0.3])
    value, rate = KnownSolution(solution).damage_and_rate(T, np.array([x, y]))
    later, earlier = (solution.damage(t=T + dt, x=x, y=y) for dt in (1e-6, -1e-6))
    np.testing.assert_allclose(value, solution.damage(t=T, x=x, y=y))
    np.testing.assert_allclose(rate, (later - earlier) / 2e-6, atol=1e-7)
