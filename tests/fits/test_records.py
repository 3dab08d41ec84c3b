"""From a laboratory's files to readings."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import kachanov
from kachanov import InputError
from kachanov.case.document import as_typed, validate
from kachanov.identification.data.experiment import Experiment, with_shared_specimens
from kachanov.identification.data.measurements import WARNING, read_experiment

STRESS = {"parameters.stress": "MPa"}
CURVE = {"set": STRESS, "time": "Hours", "measured": {"strain": "E"}}
LIVES = {"set": STRESS, "measured": {"rupture_time": "Hours"}}
CAMERA = {"at": ["x", "y"], "measured": {"displacement": ["u", "v"]}}
TIMES = np.arange(0.0, 200, 10)


def experiment(**keys):
    Path("bar.yaml").touch()
    return validate(Experiment, as_typed({"case": "bar.yaml", **keys}), Path("fit.yaml"), folder=Path())


def written(text, name="test.csv"):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text if isinstance(text, str) else pd.DataFrame(text).to_csv(index=False), "cp1252")
    return name


def read(table, kind, **keys):
    """The readings, the notes and the warnings."""
    notes = []
    readings = read_experiment("a", experiment(**kind | keys, **({"file": written(table)} if table else {})), notes)
    return readings, "\n".join(notes), "\n".join(note for note in notes if note.startswith(WARNING))


def specimens(readings):
    """The stress and the number of rows of each."""
    counts = {}
    for reading in readings:
        counts.setdefault(reading.specimen, [dict(reading.setting).get("parameters.stress"), 0])[1] += len(
            reading.times
        )
    return list(counts.values())


def curves(stresses, times=None, **columns):
    """Tests one after the other, each of the same length."""
    times = np.tile(TIMES, len(stresses)) if times is None else times
    return {"MPa": np.concatenate([np.resize(s, len(TIMES)) for s in stresses]), "Hours": times, "E": 1, **columns}


@pytest.fixture
def index():
    for name, strain in {"A": "0,5", "B": "0,25", "C": "1"}.items():
        head = f"Test\t{name}\nDiameter\tmm\t6,00\n\n[data]\nTime\tCreep\tMPa\ns\t%\t°\n"
        written(f"{head}0\t0\t1\n1800\t{strain}\t2\n7200\t2\t3\n", f"lab/{name}.LIS")
    return {
        "file": written("File;MPa;Hours\nA.LIS;80;9\nB.LIS;80;8\nC.LIS;120,0;2\n", "lab/tests.csv"),
        "records": "File",
    }


def test_an_index_with_a_record_for_each_test(index):
    keys = {"index": index, "time": "Time", "time_unit": 3600, "measured": {"creep_strain": "Creep"}, "zeroed_at": 1800}
    keys["set"] = STRESS | {"parameters.kelvin": {"value": 1253}}
    readings, _, warnings = read(None, keys, scale=0.01)
    assert specimens(readings) == [[80, 3], [80, 3], [120, 3]] and not warnings
    second = readings[1]
    assert second.setting == (("parameters.kelvin", 1253), ("parameters.stress", 80)) and second.zeroed_at == 0.5
    assert second.times.tolist() == [0, 0.5, 2] and second.values.ravel().tolist() == [0, 0.0025, 0.02]
    assert [path.name for path in experiment(**keys).files] == ["tests.csv", "A.LIS", "B.LIS", "C.LIS"]
    assert "Add scale: 0.01" in read(None, keys)[2]
    readings, notes, _ = read(None, keys, where={"MPa": {"not": 120}, "Time": {"min": 1}})
    assert specimens(readings) == [[80, 2], [80, 2]] and "tests.csv: 2 of 3 rows are used. Left out: line 4" in notes


def test_a_life_in_the_index_belongs_to_its_record(index):
    both = {
        "curves": experiment(**CURVE | {"index": index, "time": "Time", "measured": {"strain": "Creep"}}),
        "lives": experiment(**LIVES, file=index["file"]),
    }
    for name, shared in with_shared_specimens(both).items():
        assert [reading.specimen for reading in read_experiment(name, shared, [])] == ["A.LIS", "B.LIS", "C.LIS"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("File,MPa\nA.LIS,80\nD.LIS,90\n", "line 3: there is no file lab/D.LIS"),
        ("File,MPa\nA.LIS,80\n./A.LIS,90\n", "line 3: an earlier line names the same record"),
        ("File,MPa,Heat\nA.LIS,80,1\nB.LIS,,1\n", "line 3: no number under 'MPa'"),
    ],
)
def test_bad_indexes(index, text, message):
    written(text, index["file"])
    with pytest.raises(InputError, match=f"tests.csv: {message}"):
        read(None, CURVE, index=index, time="Time", measured={"strain": "Creep"})


def test_an_index_without_numbers_or_in_memory(index):
    keys = {"time": "Time", "measured": {"strain": "Creep"}, "specimen": "Name"}
    written("Name;File\nfirst;A.LIS\nsecond;..\\lab\\B.LIS\n", index["file"])
    in_memory = pd.DataFrame({"Name": ["first", "second"], "File": ["lab/A.LIS", "lab/B.LIS"]})
    for file in (index["file"], in_memory):
        assert [r.specimen for r in read(None, keys, index=index | {"file": file})[0]] == ["first", "second"]


WAVERING = 90 + 0.05 * (-1) ** np.arange(20) * (np.arange(20) // 2 % 3)


@pytest.mark.parametrize(
    ("table", "keys", "expected"),
    [
        (curves([80, 80, 120]), {}, [[80, 20], [80, 20], [120, 20]]),
        (curves([[80] + [np.nan] * 19, [120] + [np.nan] * 19]), {}, [[80, 20], [120, 20]]),
        (curves([[80] + [np.nan] * 19, [120] + [np.nan] * 19]), {"where": {"MPa": {"not": 120}}}, [[80, 20]]),
        (curves([WAVERING, WAVERING + 20]), {}, [[90, 20], [110, 20]]),
        (curves([[873, 878]] * 2, np.repeat(TIMES, 2)), {}, [[873, 20], [878, 20]]),
        (curves([80], TIMES[::-1]), {}, [[80, 20]]),
        (curves([80], np.random.default_rng(0).permutation(TIMES)), {}, [[80, 20]]),
        (curves([80, 80], np.repeat(TIMES, 2), Bar=[7, 8] * 20), {"specimen": "Bar"}, [[80, 20], [80, 20]]),
        (curves([80, 80], Bar=(["A"] + [""] * 19) + (["B"] + [""] * 19)), {"specimen": "Bar"}, [[80, 20], [80, 20]]),
        (curves([80, 80]), {"specimen": {"value": "A"}}, [[80, 40]]),
        (curves([80, 90], Alloy=["a"] * 20 + ["b\xa0é"] * 20), {"where": {"Alloy": "B e\u0301"}}, [[90, 20]]),
    ],
)
def test_specimens(table, keys, expected):
    readings, _, warnings = read(table, CURVE, **keys)
    assert specimens(readings) == expected and not warnings
    assert all((np.diff(reading.times) >= 0).all() for reading in readings)


@pytest.mark.parametrize("load", [np.minimum(WAVERING, TIMES * 3), 90 + TIMES / 20])
def test_a_load_that_changes_is_no_setting(load):
    with pytest.raises(InputError, match="'MPa' varies from .* while time goes on.*table"):
        read(curves([load]), CURVE)


def test_a_second_test_does_not_take_the_setting_of_the_first():
    with pytest.raises(InputError, match="line 22: a test starts without its setting"):
        read(curves([80, np.nan]), CURVE)


def test_steps_of_load_draw_a_warning():
    assert "Each value is taken as a test of its own" in read(curves([np.repeat([80, 120], 10)]), CURVE)[2]


def test_a_number_under_set_is_a_column_and_says_so():
    table = {"Hours": TIMES, "E": 1, "Temperature": 23}
    assert "column 3 ('Temperature')" in read(table, CURVE, set={"parameters.stress": 3})[2]
    for constant in (80, 80.5):
        with pytest.raises(InputError, match=f"For a constant, write {{value: {constant}}}"):
            read(table, CURVE, set={"parameters.stress": constant})


@pytest.mark.parametrize(
    ("clock", "hours"),
    [(["2024-03-01T08:00:00", "2024-03-03T10:00:00"], [0, 50]), (["0:30:00", "50:00:00"], [0.5, 50])],
)
def test_clock_times(clock, hours):
    table = {"MPa": 80, "Hours": clock, "E": 1}
    readings, _, warnings = read(table, CURVE, time_unit=3600)
    assert readings[0].times.tolist() == hours and not warnings
    assert "Add time_unit: 3600" in read(table, CURVE)[2]


def test_serial_dates_draw_a_warning():
    assert "If they are dates" in read(curves([80], 45352 + TIMES), CURVE)[2]


def test_lives_as_durations():
    table = {"MPa": 80, "Hours": ["20:12:00", "3:30:00", ">5000:00:00"]}
    with pytest.raises(InputError, match="durations.*time_unit: 3600"):
        read(table, LIVES)
    in_memory = pd.DataFrame({"MPa": 80, "Hours": pd.to_timedelta([20.2, 3.5, 5000], "h")})
    for readings, *_ in (read(table, LIVES, time_unit=3600), read(None, LIVES, file=in_memory, time_unit=3600)):
        assert [reading.times[0] for reading in readings] == pytest.approx([20.2, 3.5, 5000])


@pytest.mark.parametrize("cell", [">5000", "> 5000,0", ">=5 000", "5000+", "5000 (run-out)"])
def test_a_run_out_in_the_cell_of_its_life(cell):
    readings, notes, _ = read(f"Hours\n{cell}\n310\n640\n".replace("\n", ";\n"), LIVES, set={})
    assert [(r.times[0], r.survived[0]) for r in readings] == [(5000, True), (310, False), (640, False)] and not notes
    assert len({reading.specimen for reading in readings}) == 3


@pytest.mark.parametrize(
    ("heading", "broken", "stopped"),
    [
        ("State", "Ruptured", "Run-out"),
        ("State", "failed", "not failed"),
        ("State", "", "test stopped at 5000 h"),
        ("State", "broken", "unbroken"),
        ("Ende", "Bruch", "Durchläufer"),
        ("Stopped", "no", "yes"),
        ("Censored", 0.0, 1.0),
        ("Failed", True, False),
    ],
)
def test_a_column_of_run_outs_is_read_or_pointed_out(heading, broken, stopped):
    table = {"MPa": [80, 60], "Hours": [3000, 5000], heading: [broken, stopped]}
    readings, _, warnings = read(table, LIVES, survived=heading)
    assert [reading.survived[0] for reading in readings] == [False, True] and "Add survived" not in warnings
    assert "run-out in line 3 " in (warnings := read(table, LIVES)[2]) and f"Add survived: {heading}" in warnings


@pytest.mark.parametrize("unclear", ["R", "not stopped", "stopped, then ruptured"])
def test_an_unclear_outcome_is_refused(unclear):
    with pytest.raises(InputError, match="line 3: 'State' must be"):
        read({"MPa": 80, "Hours": [3000, 5000], "State": ["no", unclear]}, LIVES, survived="State")


def test_doubtful_lives():
    table = {"Bar": ["A", "B", "Sred", "A"], "MPa": [80, 80, 80, 90]}
    warnings = read(table | {"Hours": [2034.5, 8138, 5086.3, 900]}, LIVES, specimen="Bar")[2]
    assert "line 4 ('Sred 80 5086.3') holds the mean" in warnings and "'A' has several lives" in warnings


def test_frames_with_units_of_their_own_and_lost_points():
    frame = "x [mm],y [mm],u [µm],v [µm],sigma\n1,2,3,4,0.01\n5,6,7,8,-1\n9,9,0,0,0.01\n"
    frames = {60: written(frame, "1.csv"), 120: written(frame, "2.csv")}
    warnings = read(None, CAMERA, frames=frames, scale=0.001)[2]
    assert "Add coordinate_scale" in warnings and "Add where: {sigma: {min: 0}}" in warnings
    keys = {"scale": 0.001, "coordinate_scale": 1, "where": {"sigma": {"min": 0}}, "time_unit": 60, "flip_y": True}
    index = {"file": written("Image,t\n1.csv,60\n2.csv,120\n"), "records": "Image"}
    for given in ({"frames": frames}, {"index": index, "time": "t"}):
        (first, second), notes, warnings = read(None, CAMERA, **given, **keys)
        assert (first.points.tolist(), first.values.tolist()) == ([[1, -2]], [[0.003, -0.004]]) and not warnings
        assert first.specimen == second.specimen and second.times.tolist() == [2] and "2 of the 6 rows" in notes


@pytest.mark.parametrize(("times", "count"), [(np.repeat([1, 2, 1, 2], 3), 2), ([1, 2] * 6, 1)])
def test_frames_in_one_file(times, count):
    readings = read({"t": times, "x": range(12), "y": 1, "u": 1, "v": 1}, CAMERA, time="t")[0]
    assert len(specimens(readings)) == count and len(readings) == 2 * count


def test_a_fit_subtracts_what_the_model_shows_when_the_gauge_is_zeroed():
    times = np.arange(100.0, 900, 100)
    strain = 0.01 * (1 - times / 1000) ** (-1 / 6)  # of a bar that lasts 1 / ((alpha + r + 1) c stress^r) = 1000
    case = {
        "point": {"stress": 100},
        "material": {"young": 1e4, "poisson": 0.3},
        "damage": {"coefficient": 1e-12, "exponent": 4, "alpha": 1},
    }
    gauge = {"case": case, "file": pd.DataFrame({"t": times, "e": strain - strain[1]}), "time": "t", "zeroed_at": 200}
    gauge |= {"measured": {"strain": "e"}, "noise": 1e-6}
    result = kachanov.fit({"unknowns": {"damage.coefficient": {"start": 1e-12}}, "experiments": {"a": gauge}}, cores=1)
    assert result.parameters.value[0] * 6e11 == pytest.approx(1, rel=1e-4)


def test_each_sheet_of_a_workbook_is_a_file_of_its_own():
    with pd.ExcelWriter("tests.xlsx") as book:
        for name, stress in {"A": 100, "B": 100}.items():
            pd.DataFrame(curves([stress])).to_excel(book, sheet_name=name, index=False)
        pd.DataFrame({"MPa": [100, 200], "Hours": [800, ">50"]}).to_excel(book, sheet_name="Lives", index=False)
    first, second = (read(None, CURVE, file="tests.xlsx", sheet=name)[0] for name in "AB")
    assert specimens(first + second) == [[100, len(TIMES)]] * 2
    np.testing.assert_array_equal(first[0].times, TIMES)
    assert specimens(read(None, LIVES, file="tests.xlsx", sheet="Lives")[0]) == [[100, 1], [200, 1]]
