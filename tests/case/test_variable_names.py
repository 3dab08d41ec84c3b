"""What is refused of a case's own `variables`, and which names keep their meaning beside them."""

import pytest
from creep_helpers import ELASTIC, NORTON, block, solved, tube

from kachanov import InputError
from kachanov.case.outputs import TAKEN

ONE = {"rate": 1}


def bar(**keys):
    return {"point": {"stress": 100}, "material": ELASTIC, "time": {"end": 2}} | keys


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"variables": {"d": ONE}}, "variables.d: this is also a name that formulas have already. Rename"),
        ({"variables": {"exp": ONE}}, "variables.exp: this is also a name that formulas have"),
        ({"variables": {"h": ONE}}, "variables.h: this is also a name in the results"),
        ({"variables": {"notes": ONE}}, "variables.notes: this is also a name in the results"),
        ({"variables": {"creep": ONE}}, "variables.creep: `creep_rate`, its rate, is also a name that formulas"),
        ({"variables": {"a": ONE}, "parameters": {"a": 1}}, "variables.a: this is also a parameter"),
        ({"variables": {"a": ONE}, "parameters": {"a_rate": 1}}, "`a_rate`, its rate, is also a parameter"),
        ({"variables": {"a": ONE}, "tables": {"a": {"time": [0, 2], "value": [0, 1]}}}, "a: this is also a table"),
        ({"variables": {"a": ONE, "a_rate": ONE}}, "variables.a_rate: this is also the rate of variables.a"),
        ({"variables": {"a_max": ONE, "a": ONE}}, "variables.a: `a_max`, .* is also the name of variables.a_max"),
        ({"variables": {"../a": ONE}}, "a formula cannot call this name"),
        ({"variables": {"a": {"rate": "a_rate"}}}, "variables.a.rate: .* circle: a_rate needs a_rate"),
        (
            {"variables": {"a": {"rate": "b_rate"}, "b": {"rate": "creep_rate"}}, "creep": {"rate": "a_rate"}},
            "creep.rate: .* circle: creep_rate needs a_rate, which needs b_rate, which needs creep_rate",
        ),
        ({"variables": {"a": {"initial": 1}}}, "variables.a: give rate"),
        ({"variables": {"a": "2*t"}}, "variables.a: expected `key: value` pairs, with keys from: rate"),
        ({"variables": ["a"]}, "variables: got"),
        ({"variables": {"a": {"rate": "b"}}}, "variables.a.rate: unknown name 'b'"),
        ({"variables": {"a": {"rate": "creep_rate"}}}, "variables.a.rate: uses creep_rate, but nothing creeps"),
        ({"variables": {"a": {"rate": "1/a"}}}, "variables.a.rate: is inf at t = 0. .* small `initial` value"),
        ({"variables": {"a": {"rate": "-1/t"}}}, "variables.a.rate: is infinite at t = 0, and too steeply"),
        ({"variables": {"a": ONE | {"initial": "t"}}}, "variables.a.initial: unknown name 't'"),
        ({"variables": {"a": ONE}, "creep": NORTON | {"coefficient": "a"}}, "creep.coefficient: unknown name 'a'"),
        ({"variables": {"a": ONE | {"regions": {"weld": ONE}}}}, "variables.a.regions: a `point` is a plain bar"),
        ({"variables": {"regions": {"weld": {"a": ONE}}}}, "variables.regions.weld.a: is no variable. Declare it"),
    ],
)
def test_refused(keys, message):
    with pytest.raises(InputError, match=message):
        solved(bar(**keys))


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"a": ONE | {"regions": {"skin": {"rate": "a_rate"}}}}, "variables.a.regions.skin.rate: .* circle"),
        ({"a": {"regions": {"skin": ONE}}}, "variables.a: some cells lie in no listed region. For them, give rate"),
        ({"a": ONE | {"regions": {"weld": ONE}}}, "variables.a.regions.weld: .* has no such"),
        ({"a": ONE | {"initial": "log(x - 15)"}}, "variables.a.initial: is nan at x = "),
    ],
)
def test_refused_on_a_mesh(variables, message):
    with pytest.raises(InputError, match=message):
        solved(tube(variables=variables))


def test_a_manufactured_solution_takes_none():
    keys = block("stress", top={}, variables={"a": ONE}, manufactured={"displacement": ["x", "y"]}, time={"end": 1})
    with pytest.raises(InputError, match="variables: cannot be combined with `manufactured`"):
        solved(keys)


def test_a_parameter_keeps_the_name_of_a_rate_or_of_a_result():
    variables = {"a": {"rate": "creep_rate * a_max"}}
    run = solved(bar(parameters={"creep_rate": 3, "a_max": 5}, variables=variables, creep={"rate": "a_rate/1e4"}))
    assert (run.a[-1], run.creep_strain[-1]) == pytest.approx((30, 3e-3))


def test_every_name_in_a_run_file_is_taken():
    run = solved(tube(time={"end": 1}, output={"probes": {"bore": [10, 0]}}))
    assert {*run.variables, *run.dims} <= TAKEN
