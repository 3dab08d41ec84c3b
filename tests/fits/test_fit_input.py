"""A bad fit file is refused before any solve, with its key and a fix. A doubtful one draws a warning."""

from pathlib import Path

import numpy as np
import pytest
from fit_helpers import FITS, fit, history, lives, table, write_bar, write_fit

from kachanov import InputError
from kachanov.identification import fitting
from kachanov.identification.runs import bodies
from kachanov.identification.schema import load_fit

START = {"damage.coefficient": 1e-12}
CAMERA = {
    "case": "bar.yaml",
    "file": "field.csv",
    "time": "t",
    "at": ["X", "Y"],
    "measured": {"displacement": ["U", "V"]},
}


@pytest.fixture(autouse=True)
def no_solve(in_own_folder, monkeypatch):
    write_bar()
    table("field.csv", t=[1, 1], X=[100, 200], Y=[100, 200], U=[1, 2], V=[1, 2])
    monkeypatch.setattr(bodies.BodySimulator, "__call__", lambda *_: pytest.fail("it was solved"))


def refusal(starts, experiment, **options):
    with pytest.raises(InputError) as error:
        fit(starts, a=experiment, **options)
    assert "\n" not in str(error.value)
    return str(error.value)


@pytest.mark.parametrize(
    ("starts", "words"),
    [
        ({"damage.alpa": 1}, "'alpha'"),
        ({"parameters.stres": 1}, "unknowns.parameters.stres: there is no"),
        ({"parameters.stress": 1}, "is also an unknown"),
        ({"mesh.size": 1}, "'mesh' cannot be fitted"),
        ({"damage.alpha": {"min": 1}}, "unknowns.damage.alpha.start: missing"),
        ({"damage.alpha": {"start": 5, "max": 2}}, "lies outside min and max"),
        ({"damage.alpha": -1}, "damage.alpha"),
        ({"damage.length": 0}, "must be above 0"),
        ({"damage.rate": {"of": "mises"}}, "von_mises"),
        ({"damage.rate": {"of": "lemaitre"}, "damage.exponent": 3}, "takes its place"),
        ({"damage.rate": 1}, "is a free function"),
    ],
)
def test_bad_unknowns(starts, words):
    message = refusal(starts, lives([100], [10]))
    assert message.startswith("fit.yaml: ") and words in message


@pytest.mark.parametrize(
    ("hours", "keys", "words"),
    [
        ([10, 20], {"measured": {"rupture_time": "Hour"}}, "no column is headed 'Hour'"),
        ([10, 20], {"measured": {"rupture_time": 7}}, "there is no column 7"),
        ([10, 20], {"set": {"parameters.load": "MPa"}}, "there is no parameters.load"),
        ([10, 20], {"file": "gone.csv"}, "there is no file"),
        ([10, 20], {"time": "Hours"}, "has no meaning for rupture_time"),
        ([10, 20], {"survived": "Hours"}, "line 2: 'Hours' must be 1 or yes"),
        ([10, 20], {"noise": 5}, "their natural logarithm"),
        ([10, 0], {}, "line 3: a life must be positive"),
        ([10, "<20", 30], {}, "line 3"),
    ],
)
def test_bad_lives(hours, keys, words):
    message = refusal(START, lives([100] * len(hours), hours) | keys)
    assert message.startswith("fit.yaml: experiments.a") and words in message


def test_bad_histories_and_fields():
    assert "probe_displacement[end, y]" in refusal(START, history([0, 1], [1, 2], "probe_displacement[ned, y]"))
    assert "a negative time" in refusal(START, history([-1, 1], [1, 2]))
    assert "without its time" in refusal(START, history([0, np.nan, 2], [1, 2, 3]))
    assert "all its values are 0" in refusal(START, history([0, 1], [0, 0]))
    assert "Check scale, origin and flip_y" in refusal(START, CAMERA)
    assert "needs 2 components" in refusal(START, CAMERA | {"origin": [0, 0, 0]})


def test_results_never_replace_an_input():
    experiment = lives([100], [10])
    Path("lives.csv").rename("parameters.csv")
    assert "is an input" in refusal(START, experiment | {"file": "parameters.csv"}, output=".")


def test_a_part_with_another_law_or_mixed_units_draws_a_warning():
    part = write_bar(
        "part.yaml", damage={"coefficient": 1, "exponent": 5.0, "alpha": 1}, material={"young": 160, "poisson": 0.3}
    )
    text = "\n".join(fitting.check(write_fit(START, [part], a=lives([100], [10]))))
    assert "warning: part.yaml: differs from bar.yaml in damage.alpha. " in text
    assert "warning: part.yaml: material: strain reaches" in text


@pytest.mark.parametrize("path", sorted(FITS.glob("*.yaml")), ids=lambda path: path.stem)
def test_shipped_fits_are_sound_and_say_where_their_data_come_from(path):
    assert not [line for line in fitting.check(path) if line.startswith(("warning", "note"))]
    assert all(file.read_text().startswith(("# Synthetic", "# Modarres")) for file in load_fit(path).data_files)
