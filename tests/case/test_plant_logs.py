"""Records as a plant's historian, a spreadsheet or another solver writes them."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from kachanov import InputError, load_case, solve
from kachanov.case.tables.table import TableSource

START = datetime(2023, 5, 15)


def table(text=None, file="log.csv", **keys):
    if text is not None:
        Path(file).write_text(text, encoding="utf-8")
    return TableSource.model_validate({"file": file, **keys}, context={"folder": Path()}).read()


def log(heading, rows, stamp="%Y-%m-%d %H:%M:%S", hours=1):
    """A stamp, and the cells of each row."""
    lines = (f"{START + timedelta(hours=hours * n):{stamp}},{cells}" for n, cells in enumerate(rows))
    return "\n".join([heading, *lines])


def advised(refusal):
    """The key that a message ends on, as a user would copy it."""
    return yaml.safe_load("where: " + str(refusal.value).rpartition("where: ")[2])


def creep_strain(**keys):
    """Of a linear law, which is 1e-7 times the area under the load."""
    bar = {"point": {"stress": "load(t)"}, "material": {"young": 180000}, "creep": {"coefficient": 1e-7, "exponent": 1}}
    end = keys.pop("end")
    return float(solve(load_case(bar | {"tables": {"load": keys}, "time": {"end": end}}), quiet=True).creep_strain[-1])


@pytest.mark.parametrize("code", [3276.7, 32767, -327.68, 6553.5, 9999, -9999.9, -999, -999.25, 9.9e37])
@pytest.mark.parametrize("rows", [slice(12, 13), slice(0, 80)], ids=["once", "stuck"])
def test_a_sensors_code_is_refused_until_where_gives_the_range(code, rows):
    kelvin = np.full(200, 873.0)
    kelvin[rows] = code
    with pytest.raises(InputError, match=rf"line {rows.start + 2}: .* code .* where: {{Kelvin: {{min"):
        table("Hours,Kelvin\n" + "\n".join(f"{hour},{value}" for hour, value in enumerate(kelvin)))
    assert set(table(where={"Kelvin": {"min": 300, "max": 1000}}).values) == {873}
    assert code in table(where={"Kelvin": {"min": -1e38, "max": 1e38}}).values


@pytest.mark.parametrize(("value", "count"), [(1645.15, 1), (0, 3), (273.15, 5)])
def test_a_reading_far_off_its_neighbours_draws_a_warning(value, count):
    kelvin = 800 + np.linspace(0, 60, 200) + np.random.default_rng(0).normal(0, 2, 200)
    kelvin[50 : 50 + count] = value
    (warning,) = table(log("Time,K", kelvin)).warnings
    assert warning.startswith("used line" + (" 52 " if count == 1 else f"s 52 to {51 + count} "))
    assert not table(where={"K": {"min": 700, "max": 900}}).warnings


@pytest.mark.parametrize(
    "values",
    [
        np.tile([573] * 8 + [873] * 16, 10),
        np.tile([0, 100, 100, 0], 20),
        np.random.default_rng(0).normal(0, 1, 5000),
        np.append(np.linspace(0, 9990, 50), 9999),
        [0, *[100] * 50, 0],
        np.exp(np.linspace(0, 10, 60)),
    ],
    ids=["daily starts", "pulses", "noise", "a ramp to 9999", "loading and rupture", "growth"],
)
def test_true_readings_pass_without_a_word(values):
    found = table(log("Time,Value", values))
    assert not found.warnings and found.values.tolist() == list(values)


@pytest.mark.parametrize(
    ("heading", "good", "bad"),
    [("Quality", "Good", "Bad"), ("Status", "OK", "BadNotConnected"), ("Quality", 192, 0), ("Q", "ok", "Uncertain")],
)
def test_rows_of_bad_quality_are_refused_and_the_advice_leaves_them_out(heading, good, bad):
    text = log(f"Time,Value,{heading}", [f"0,{bad}" if 20 <= n < 45 else f"110,{good}" for n in range(61)])
    keys = {"time": "Time", "value": "Value", "time_unit": 3600}
    with pytest.raises(InputError, match=f"the column {heading} is not read") as refusal:
        table(text, **keys)
    assert creep_strain(file="log.csv", end=60, **keys, **advised(refusal)) == pytest.approx(1e-7 * 110 * 60)


def test_a_flag_that_the_value_follows_draws_a_warning():
    text = log("Time,Value,Status", ["0,3" if 20 <= n < 45 else "110,0" for n in range(61)])
    (warning,) = table(text, time="Time", value="Value").warnings
    assert "Status is not read" in warning
    assert not table(time="Time", value="Value", where={"Status": [0, 3]}).warnings


def test_a_word_in_place_of_a_reading_fails_a_limit():
    with pytest.raises(InputError, match="line 3: no number in 'I/O Timeout'.*`where`"):
        table(log("Time,MPa", [1, "I/O Timeout", 3, 4]))
    assert table(where={"MPa": {"min": 0}}).values.tolist() == [1, 3, 4]


@pytest.mark.parametrize("heading", ["Tag", "Measurement"])
@pytest.mark.parametrize("in_blocks", [False, True])
def test_several_tags_are_refused_and_where_chooses_one(heading, in_blocks):
    rows = [
        f"{tag},{START + timedelta(hours=n)},{value}" for n in range(49) for tag, value in (("PI:2", 90), ("TI:3", 545))
    ]
    keys = {"time": "Time", "value": "Value", "time_unit": 3600}
    with pytest.raises(InputError, match=f"the column {heading} is not read, and says 'PI:2', 'TI:3'"):
        table("\n".join([f"{heading},Time,Value", *(sorted(rows) if in_blocks else rows)]), **keys)
    assert creep_strain(file="log.csv", end=48, **keys, where={heading: "PI:2"}) == pytest.approx(1e-7 * 90 * 48)
    with pytest.raises(InputError, match="0 of 98 rows are used.*Check `where`"):
        table(**keys, where={heading: "PI:3"})


def test_tags_that_never_share_a_time_draw_a_warning():
    (warning,) = table(log("Time,Name,Value", ["PI-2,90", "TI-3,545"] * 20)).warnings
    assert "Name is not read" in warning


def test_the_phases_of_a_test_are_one_series():
    found = table("Time,Load,Phase\n0,0,a\n10,0,a\n10,50,b\n20,50,b\n20,80,c\n30,80,c\n")
    assert not found.warnings and found([5, 15, 25]).tolist() == [0, 50, 80]


@pytest.mark.parametrize("stamp", ["%y/%m/%d", "%y.%m.%d", "%y-%b-%d", "%d/%m/%y", "%m/%d/%y", "%d.%m.%y", "%Y.%m.%d"])
def test_a_year_of_two_digits_may_come_first(stamp):
    found = table(log("Time,MPa", 50 + 6 * np.arange(17), f"{stamp} %H:%M:%S", hours=6), time_unit=3600)
    assert found.times.tolist() == list(range(0, 97, 6))


def test_dates_that_may_be_days_or_years_apart_need_their_order():
    with pytest.raises(InputError, match="Set date_order: dmy or date_order: ymd"):
        table(log("Date,MPa", [1, 2, 3], "%y/%m/%d", hours=24))
    assert table(date_order="ymd", time_unit=86400).times.tolist() == [0, 1, 2]
    assert table(date_order="dmy", time_unit=86400).times.tolist() == [0, 366, 731]  # 23 May of 2015, 2016 and 2017
    with pytest.raises(InputError, match="no calendar has. Check date_order: mdy"):
        table(date_order="mdy")


@given(
    st.lists(st.datetimes(datetime(1971, 1, 1), datetime(2068, 1, 1)), min_size=2, max_size=8, unique=True), st.data()
)
def test_stamps_give_the_seconds_that_python_counts(stamps, data):
    stamps = sorted(stamps)
    order, day = data.draw(st.sampled_from([("ymd", "%y-%m-%d"), ("dmy", "%-d %b %Y"), ("mdy", "%-m/%-d/%y")]))
    clock = data.draw(st.sampled_from(["%H:%M:%S.%f", "%-I:%M:%S,%f %p"]))
    found = table("Time;F\n" + "\n".join(f"{stamp:{day} {clock}};1" for stamp in stamps), date_order=order)
    np.testing.assert_allclose(found.times, [(stamp - stamps[0]).total_seconds() for stamp in stamps], 0, 2e-6)


@pytest.mark.parametrize(
    ("heading", "more", "keys"), [("Date,MPa", "", {}), ("Date,MPa,K", ",873", {"value": "MPa", "time": "Date"})]
)
def test_dates_alone_are_midnights(heading, more, keys):
    Path("log.csv").write_text(log(heading, [f"{80 + n}{more}" for n in range(15)], "%Y-%m-%d", hours=24))
    assert creep_strain(file="log.csv", time_unit=3600, end=336, **keys) == pytest.approx(1e-7 * 87 * 336)


def test_a_midnight_may_lack_its_time_and_a_date_may_be_a_remark():
    assert table("Time,F\n2024-01-10,1\n2024-01-10 12:00,2\n2024-01-11,3\n").times.tolist() == [0, 43200, 86400]
    assert table("Date,Hours,F\n2024-01-10,0,1\n2024-01-10,5,2\n").times.tolist() == [0, 5]


def test_a_long_gap_in_a_log_draws_a_warning():
    lines = log("Time,MPa", [100] * 300).splitlines()
    (warning,) = table("\n".join(lines[:51] + lines[250:])).warnings
    assert warning.startswith("lines 51 and 52 lie 200 h apart")


PAIRS = "0., 100., 10., 100., 11., 100., 12., 200.\n20., 200., 30., 200., 38., 200., 39., 200.\n40., 100.,\n"


@pytest.mark.parametrize("keys", [{}, {"time": 1, "value": 2}])
def test_all_pairs_of_an_amplitude_are_read(keys):
    Path("amp.inp").write_text(
        f"*Node\n1, 0., 0.\n*Amplitude, name=DUTY, time=TOTAL TIME\n** hours\n{PAIRS}*Step\n1, 2\n"
    )
    assert creep_strain(file="amp.inp", end=40, **keys) == pytest.approx(1e-7 * (1100 + 150 + 27 * 200 + 150))


def test_amplitudes_that_leave_a_doubt():
    with pytest.raises(InputError, match="says 'DUTY', 'TRIP'"):
        table(f"*AMPLITUDE, NAME=DUTY\n{PAIRS}*AMPLITUDE, NAME=TRIP\n0, 1, 5, 2\n")
    assert table(where={"Amplitude name": "trip"}).values.tolist() == [1, 2]
    with pytest.raises(InputError, match="line 1: an amplitude with DEFINITION=SMOOTH STEP is not read"):
        table(f"*AMPLITUDE, NAME=DUTY, DEFINITION = SMOOTH STEP\n{PAIRS}")
    with pytest.raises(InputError, match="line 3: a time without its value"):
        table("*AMPLITUDE, NAME=DUTY\n0, 1\n2, 3, 4\n")
    (warning,) = table(PAIRS.rpartition("40.")[0], time=1, value=2).warnings
    assert "several pairs" in warning


def test_fortran_exponents():
    found = table("time stress\n0.000000D+00  1.000000D+02\n2.5d1  -1.4D-02\n.5D+02  14.D1\n")
    assert (found.times.tolist(), found.values.tolist()) == ([0, 25, 50], [100, -0.014, 140])
    assert table("Specimen,Time,F\n12D3,0,1\n12D3,1,2\n").values.tolist() == [1, 2]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save("log.xlsx")


def test_a_workbook_is_read_as_its_csv_would_be():
    rows = [[None, START + timedelta(hours=12 * n), value] for n, value in enumerate([1.125, 2, "3.5"])]
    unit = [["Unit 3, April"], [], [None, "Time", "Load\n(MPa)"], *rows]
    workbook(Notes=[["Exported", 2023]], Empty=[], First=unit)
    found = table(file="log.xlsx", time="Time", value="Load", time_unit=3600)
    assert (found.times.tolist(), found.values.tolist()) == ([0, 12, 24], [1.125, 2, 3.5])
    assert "the sheet 'First' is read" in " ".join(found.notes)

    workbook(First=unit, Second=[*unit, [None, START + timedelta(hours=36), "#DIV/0!"]])
    for keys, message in [
        ({}, "several sheets may hold the table: First, Second"),
        ({"sheet": "Secnd"}, "Did you mean 'Second'"),
        ({"sheet": "Second"}, "line 7: no number"),
    ]:
        with pytest.raises(InputError, match=message):
            table(file="log.xlsx", **keys)
    Path("log.xlsx").write_bytes(Path("log.xlsx").read_bytes()[:500])
    with pytest.raises(InputError, match="log.xlsx: cannot be read as a workbook"):
        table(file="log.xlsx")
    assert table("0\t1\n1\t2\n", file="log.xls").values.tolist() == [1, 2]


def test_a_decimal_mark_is_for_the_cells_that_a_workbook_stores_as_text():
    workbook(Log=[["Time", "F"], [0, 1.125], [1, "1,5"], [2, "1.200"]])
    with pytest.raises(InputError, match="stored as text.*`decimal`"):
        table(file="log.xlsx")
    assert table(file="log.xlsx", decimal=",").values.tolist() == [1.125, 1.5, 1200]


@pytest.mark.parametrize(
    ("text", "keys", "hours"),
    [
        ("Date,Time,F\n2024-01-10,01:00:00,1\n2024-01-11,03:00:00,2", {"time": "Date"}, [0, 26]),
        ("F,Stamp\n1,2024-01-10 01:00:00 UTC\n2,2024-01-10 03:00:00 UTC", {}, [0, 2]),
        ("Date,F\n10 January 2024,1\n12 January 2024,2", {}, [0, 48]),
        ('Date,F\n"May 15, 2023 1:00:00 AM",1\n"Jun 1, 2023 1:00:00 PM",2', {}, [0, 17 * 24 + 12]),
        (log("Time,F,Q", ["0,Bad", "1,Good", "2,Good"]), {"where": {"Q": "Good"}}, [1, 2]),
        ("Date,F\n2024-01-10,n/a\n2024-01-11,1\n2024-01-12,\n2024-01-13,2", {"where": {"F": {"min": 0}}}, [24, 72]),
        (log("Time,F", [1, "[-11059] No Good Data", 2]), {"where": {"F": {"min": 0}}}, [0, 2]),
        (log("Time,F,P", ["1,160", "2,Bad Input", "3,162"]), {"value": "F"}, [0, 1, 2]),
        (log("Time,F,F Quality,P,P Quality", ["1,Good,5,Good", "2,Good,0,Bad"]), {"value": "F"}, [0, 1]),
        (log("Time,F,Plant,Steam quality", ["1,Bad Ems,0.98", "2,Bad Ems,0.99"]), {"value": "F"}, [0, 1]),
        (
            "*Amplitude, name=MEAN,\n time=TOTAL TIME\n0, 1, 3600, 2\n*Amplitude, name=B, definition=PERIODIC\n1, 2, 3",
            {"where": {"Amplitude name": "MEAN"}},
            [0, 1],
        ),
    ],
)
def test_read_without_a_warning(text, keys, hours):
    found = table(text, time_unit=3600, **keys)
    assert (found.times.tolist(), found.warnings) == (hours, ())


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (log("Time,F,Quality", ["0,0", "5,192"]), {"value": "F"}, "where: {Quality: 192}"),
        (
            log("Time,F,Q", ["5,Good", "0,Uncertain", "0,Bad"]),
            {"where": {"Q": {"not": "Bad"}}},
            "line 3: .*'Uncertain'",
        ),
        (log("Time,F,Validity", ["5,1", "0,2"]), {"value": "F"}, "Validity is not read"),
        ("Time,Ch,F\n0,1,540\n0,2,160\n1,1,540\n1,2,160", {"value": "F"}, "Ch is not read"),
        ("Time,F\n01.01.19 00:00,5\n01.01.19 12:00,6\n01.01.20 00:00,6\n01.01.21 00:00,6", {}, "Set date_order"),
        ("Date,F\n23/01/01,1\n23/02/01,1\n24/01/01,1", {}, "Set date_order"),
        ("Date,F\n20230531,1\n20230601,1", {}, "times like 20230531 are dates"),
        (log("Time,F", [1, 2]), {"where": {"Time": {"min": 0}}}, "clock times take no limits"),
        (log("Time,K", [*np.linspace(293, 870, 90), *[3276.699951] * 9]), {}, "3276.7 is a logger's code"),
        (log("Time,Pa", [*np.linspace(0, 1.6e7, 90), *[-999] * 9]), {}, "-999 is a logger's code"),
        ("*Amplitude, name=P\n0, 0, 10, 1\n*Amplitude, name=T\n10, 20, 20, 500", {}, "says 'P', 'T'"),
        ("*Amplitude, name=P\n0., , 1., 1., 10., , 20., 30.", {}, "line 2: no number"),
        ("*Amplitude, name=P\n0, 0, 1, 1\n*Include, input=more.inp", {}, "with .INCLUDE is not read"),
    ],
)
def test_refused(text, keys, message):
    with pytest.raises(InputError, match=message):
        table(text, **keys)


@pytest.mark.parametrize(
    ("text", "keys", "warning"),
    [
        ("Date,T (degC),P\n2023-05-15,500,160\n2023-05-16,520,161", {"value": "P"}, "and not the dates"),
        (log("Time,F,Status", ["540,Online"] * 20 + ["0,Comm Fail"] * 9), {}, "Status is not read"),
        (log("Time,F", [540] * 60 + [1372] * 5), {}, "used lines 62 to 66"),
        ("Date,F\n15/06/10,1\n17/09/12,2\n20/03/14,3", {}, "could also be read with date_order: ymd"),
    ],
)
def test_read_with_a_warning(text, keys, warning):
    assert warning in table(text, **keys).warnings[0]
