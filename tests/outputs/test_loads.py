"""Loads as values, from the run file alone."""

from pathlib import Path

import pytest
import xarray as xr
from creep_helpers import block, solved
from helpers import ROOT

from kachanov.plots.histories import force_figure
from kachanov.plots.loads import Condition, conditions
from kachanov.plots.style import save

KEYS = {
    "units": {"length": "mm", "stress": "MPa", "time": "h"},
    "parameters": {"p": 12},
    "tables": {"day": {"time": [0, 0.1, 0.3, 0.7], "value": [0, 1, -0.5, 0], "period": 0.7}},
    "time": {"end": 5, "steps": 2},  # no step meets a peak
}


@pytest.mark.parametrize(
    ("top", "value", "varies"),
    [
        ({"pressure": "p/8"}, "1.5 MPa", ""),
        ({"force": [0, "p*pi"]}, "(0, 37.69911) MPa·mm²", ""),
        ({"displacement": [None, "1e-3*t"]}, "(free, 0 to 0.005) mm", "in time"),
        ({"pressure": "p*day(t)"}, "-6 to 12 MPa", "in time, with a period of 0.7 h"),
        ({"pressure": "p*(2 + sin(pi*t + 1))"}, "12 to 36 MPa", "in time, with a period of 2 h"),
        ({"traction": [0, "p*(x + y)"]}, "(0, 12 to 24) MPa", "with x, y"),
        ({"pressure": "p*x*(1.1 < t < 1.1001)"}, "0 to 12 MPa", "with x and in time"),
    ],
)
def test_a_load_has_its_value_or_its_range(top, value, varies):
    (found,) = conditions(solved(block("stress", top=top, **KEYS)))["top"]
    assert (found.value, found.varies) == (value, varies) and found.formula


def test_a_table_counts_up_to_the_end_and_its_file_may_be_gone():
    Path("log.csv").write_text("t,p\n0,1\n1,3\n4,2\n6,8\n")
    run = solved(block("stress", top={"pressure": "2*logged(t)"}, **KEYS | {"tables": {"logged": {"file": "log.csv"}}}))
    Path("log.csv").unlink()
    assert conditions(run)["top"] == [Condition("pressure", "2 to 10 MPa", "in time", "2*logged(t)")]


def test_the_first_release_kept_no_table_and_gets_no_guess():
    found = conditions(xr.load_dataset(ROOT / "tests/release/run.nc"))
    assert [str(own) for own in found["top"][:2]] == [
        "stiffness of springs 100",
        "displacement of the springs' ends (0, load(t))",
    ]
    assert found["left"] == [Condition("pressure", "0 to 5", "in time", "t")] and None not in found


def test_the_labels_of_large_forces_are_not_clipped():
    figure = force_figure(solved(block("stress", top={"force": [0, "-4e5 * (1 + 1e-5*t)"]}, **KEYS)))
    save(figure, Path("forces.png"))
    left, right = figure.axes
    assert left.yaxis.get_tightbbox().x0 >= 0 and right.yaxis.get_tightbbox().x0 >= left.bbox.x1
