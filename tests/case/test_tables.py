from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import write_case
from hypothesis import given
from hypothesis import strategies as st

from kachanov import InputError, load_case
from kachanov.case.load import changed
from kachanov.case.tables.sheet import Sheet
from kachanov.case.tables.table import TableSource

CLEAN = [[0, 0.5, 10], [0, -1.25, 2000]]


def table_of(text, encoding="utf-8", **options):
    Path("load.csv").write_bytes(text.encode(encoding))
    return TableSource.model_validate({"file": "load.csv", **options}, context={"folder": Path()}).read()


def read(text, encoding="utf-8", **options):
    table = table_of(text, encoding, **options)
    return [table.times.tolist(), table.values.tolist()]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings(encoding, newline):
    assert read(newline.join(["Zeit;Kraft", "µs;N", "0;0", "0,5;-1,25", "10;2000", ""]), encoding) == CLEAN


@pytest.mark.parametrize(
    "text",
    [
        "0,0\n0.5,-1.25\n10,2e3",
        "Creep test, 12 March\nSpecimen,7\n\ntime,force\ns,N\n0,0\n\n0.5,-1.25\n10,2000\n,\n\n",
        'sep=,\n"time","force"\n"0","0"\n"0,5","-1,25"\n"10","2000"\n',
        "t\tF\t\n0\t0\t\n0,5\t−1,25\t\n10\t2E+03\t\n",
        "# t F\n  0    0\n  .5  -1.25\n# pause\n 10.  +2000\n",
        "0 0\n0,5 -1,25\n10,0 2000,0\n",
        ";t;F\n;0;0\n;0.5;-1.25\n;10;2000\n",
    ],
)
def test_layouts(text):
    assert read(text) == CLEAN


def test_choices():
    text = "n;Force;Time\n1;0;0\n2;-1,25;0,5\n3;2.000;10\n"
    assert read(text, time="Time", value=2, decimal=",") == CLEAN


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0;0\n1;2.000\n", "decimals or thousands"),
        ("0\t0\n1\t2,000\n", "decimals or thousands"),
        ("0;0,5\n1;2.5\n", "different decimal marks"),
        ('0,0.00718\n1,"1,000"\n', "'1,000' may set off"),
        ("0,0,0,0\n0,5,1,25\n", "4 columns of numbers"),
        ("0,0\n0,5,1\n1,2\n", "line 2: 3 columns"),
        ("Force,Time\n0,0\n1,2\n", "not headed as the time"),
        ("Force_N,Time_s\n0,0\n1,2\n", "not headed as the time"),
        ("0\t0\n1\t1.500\n", "decimals or thousands"),
        ("0,0\n1,oops\n2,2\n", "line 2: no number"),
        ("0,\n1,1\n2,2\n", "line 1: no number"),
        ("0,0\n1,1\n2,nan\n", "line 3: no number"),
        ("0,0\n1,1e999\n", "line 2: .* not a finite number"),
        ("0,0\n1,1\n0.5,2\n", "line 3: time goes back"),
        ("t,F\n0,0\n1,1\nt,F\n0,0\n1,2\n", "line 5: time goes back"),
        ("t,F\ns,N\n0,0\n1,1\nt,F\ns,kN\n2,2\n3,3\n", "different headings start on lines 3 and 7"),
        ("t,F\n0,0\n1,1\npaused,by operator\n2,2\n3,3\n", "different headings"),
        ("0,0\nl.5,1\n2,2\n", "line 2: no number"),
        ("Load (N) Test time (s)\n0 0\n1 2\n", "not headed as the time"),
        ("Load,Hours\n0,0\n1,2\n", "not headed as the time"),
        ("00:00,0\n00:30,1\n", "hours or minutes"),
        ("01/02/2024 08:00:00,0\n01/03/2024 08:00:00,1\n", "day and month"),
        ("0,0\n", "only one row"),
        ("0 s;0 N\n1 s;2 N\n", "without units"),
        ("Time,Load\n0,0\n1,20\n2,40\n\nSummary\n40,12.5\n", "line 7: the numbers below 'Summary' may be results"),
        ("", "the file is empty"),
        ("t,F\n", "no row with two numbers"),
    ],
)
def test_refused(text, message):
    with pytest.raises(InputError, match=f"load.csv: .*{message}"):
        read(text)


@given(
    st.lists(st.floats(-1e9, 1e9), min_size=2, max_size=8),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", "."), (" ", ".")]),
    st.lists(st.sampled_from(["", "Tensile test", "time{}force", "[s]{}[kN]"]), max_size=3),
)
def test_any_dialect_gives_the_numbers_back_or_names_the_ambiguity(values, dialect, titles):
    delimiter, mark = dialect
    rows = [f"{i / 4!r}{delimiter}{value!r}".replace(".", mark) for i, value in enumerate(values)]
    table = table_of("\n".join([title.format(delimiter) for title in titles] + rows))
    assert table.values.tolist() == values
    assert table.times.tolist() == [i / 4 for i in range(len(values))]


@given(st.lists(st.sampled_from([*'012,.;\t\n\n "-e#:', "x"]), max_size=40).map("".join))
def test_any_text_is_refused_or_gives_a_function(text):
    try:
        table = table_of(text)
    except InputError:
        return
    assert (np.diff(table.times) > 0).all() and np.isfinite(table.values).all()


@pytest.mark.parametrize("heading", ["Scan,Time_s,Force", "Index,Elapsed time,Force", "Scan,Hours,Force"])
def test_a_counter_is_not_taken_for_the_time(heading):
    text = f"{heading}\n0,0,5\n1,0.5,6\n"
    with pytest.raises(InputError, match="key `time`"):
        table_of(text, value="Force")
    assert table_of(text, time=2, value="Force").times.tolist() == [0, 0.5]


# Synthetic files, laid out as each program exports. All hold the history CLEAN.
BLUEHILL = """Results Table 1
,Specimen label,Maximum Force,Time at Break,Modulus
,,(N),(s),(MPa)
"1","A","2000.0","10.0","71,200.5"
"2","B","2100.0","11.0","70,950.1"
"3","C","1900.0","12.0","70,100.0"
"4","D","1950.0","13.0","70,300.0"
Mean,,"1987.5","11.5","70,637.7"

Dimension : Width,"12.5",mm
Text Inputs : Operator,"none"

Raw Data
,Time,Displacement,Force
,(s),(mm),(N)
"","0.0000","0.0000","0.0000"
"","0.5000","0.0100","-1.2500"
"","10.0000","0.2000","2,000.0000"
"""
TESTSUITE = """"File Path: C:\\Tests\\run 7.txt"
"Test: Tension 3"
"Test Run: Test Run 1"
"Date: 3/12/2024 9:15:02 AM"

"Crosshead "\t"Load "\t"Time "
"mm"\t"N"\t"sec"
0\t0\t0
0.01\t-1.25\t0.5
0.2\t2000\t10
"""
MTS_793 = """MTS793|MPT|ENU|1|2|.|/|:|1|0|0|A

Data Header:\t\t\tTime:\t0.51\tSec\t3/12/2024 9:15:02 AM
Data Acquisition:\tTimed
Station Name:\tframe2.cfg
Time\tAxial Displacement\tAxial Force
Sec\tmm\tN
0\t0\t0
0.5\t0.01\t-1.25

Data Header:\t\t\tTime:\t10.02\tSec\t3/12/2024 9:15:12 AM
Data Acquisition:\tTimed
Station Name:\tframe2.cfg
Time\tAxial Displacement\tAxial Force
Sec\tmm\tN
0.5\t0.01\t-1.25
10\t0.2\t2000
"""
TESTXPERT = """"Prüfer";"Labor 2"
"Probendicke a0";2,01;"mm"
"Probenbreite b0";12,48;"mm"
"Fmax";2000;"N"

"Probe 1";"Probe 1";"Probe 1"
"Prüfzeit";"Dehnung";"Standardkraft"
"s";"%";"N"
0;0;0
5,000000e-001;1,2e-002;-1,250000e+000
1,000000e+001;2,5e-001;2,000000e+003
Ende der Prüfung
"""


@pytest.mark.parametrize(
    ("text", "options", "note"),
    [
        (BLUEHILL, {"time": "Time", "value": "Force"}, "skipped lines 1 to 13 ('Results Table 1')"),
        (TESTSUITE, {"time": "Time", "value": "Load"}, "skipped lines 1 to 4"),
        (MTS_793, {"value": "Axial Force"}, "lines 11 to 15 ('Data Header:"),
        (MTS_793, {"time": 1, "value": 3}, "copies of a row at t = 0.5"),
        (TESTXPERT, {"value": "Standardkraft"}, "line 12 ('Ende der Prüfung')"),
        (TESTXPERT, {"value": 3, "encoding": "cp1252"}, "read as Windows-1252"),
        (TESTXPERT, {"time": "Prüfzeit", "value": 3, "encoding": "utf-16"}, "read as UTF-16"),
        ("Time,Load\n0,0\n0.5,-1.25\n10,2000\nMaximum,2000\nRows: 3\n", {}, "line 5 ('Maximum 2000'), as summary"),
        ("Time,Load\n0,0\n0.5,-1.25\n10,2000\n\nPeak,Time at peak\n2000,10\n", {}, "line 7 ('2000 10'), below other"),
        ("Time,Load\n0,0\nPaused\n0.5,-1.25\n10,2000\n", {}, "line 3 ('Paused')"),
        ("Step,Load\n0,0\n0.5,-1.25\n10,2000\n", {}, "'Step' is taken as the time"),
    ],
)
def test_exports_give_their_numbers_and_a_note(text, options, note):
    assert read(text, **options) == CLEAN
    assert note in "\n".join(table_of(text, **options).notes)


def test_a_plain_file_gets_no_note():
    assert table_of("# measured\nTime,Load\ns,N\n0,0\n\n1,1\n").notes == ()


@pytest.mark.parametrize(
    "heading",
    [
        "Time (s)   Load (N)   Stroke (mm)",
        "Time (s) Load (N) Stroke (mm)",
        "# Time [s] Load [N] Ram stroke [mm]",
        "Time / s Load / N Stroke / mm",
        'Time Load "Ram stroke"',
        "Time Load Stroke\n(s) (N) (mm)",
    ],
)
def test_units_in_headings_that_are_split_by_spaces(heading):
    assert read(f"{heading}\n0 0 0\n0.5 -1.25 0.1\n10 2000 0.2\n", time="Time", value="Load") == CLEAN


@pytest.mark.parametrize(
    ("heading", "delimiter"),
    [("Time s Load N Stroke mm", " "), ("Time, s,Load, N,Stroke, mm", ","), ("Time\t\tLoad\tStroke", "\t")],
)
def test_headings_that_do_not_fit_the_columns_are_refused_with_a_fix(heading, delimiter):
    text = heading + "\n0 0 0\n0.5 -1.25 0.1\n10 2000 0.2\n".replace(" ", delimiter)
    with pytest.raises(InputError, match="line 1: .* Give the column's number"):
        read(text, time=1, value="Load")
    assert read(text, time=1, value=2) == CLEAN


@pytest.mark.parametrize(
    "times",
    [
        ("00:00:00", "00:00:00.5", "00:00:10"),
        ("23:59:55,0", "23:59:55,5", "00:00:05,0"),
        ("11:59:55 AM", "11:59:55.5 AM", "12:00:05 PM"),
        ("2024-02-29T23:59:55", "2024-02-29T23:59:55.5", "2024-03-01T00:00:05"),
        ("31-Jan-2024 23:59:55", "31-Jan-2024 23:59:55.5", "01-Feb-2024 00:00:05"),
        ("1/31/2024 23:59:55", "1/31/2024 23:59:55.5", "2/1/2024 0:00:05"),
    ],
)
def test_clock_times(times):
    assert read("Time;Load\n" + "\n".join(f"{t};{value}" for t, value in zip(times, CLEAN[1], strict=True))) == CLEAN


def test_dates_and_clocks_beside_other_columns():
    assert read("Datum;Zeit;F\n01.03.2024;08:00:00;1\n03.03.2024;09:00:00;2\n")[0] == [0, 49 * 3600]
    assert read("Clock,Time,Load\n08:00:00,0,1\n09:00:00,1,2\n") == [[0, 1], [1, 2]]


def test_time_stamps_across_a_change_to_summer_time():
    assert read("2024-03-31T01:30:00+01:00,1\n2024-03-31T03:30:00+02:00,2\n")[0] == [0, 3600]


@pytest.mark.parametrize("between", ["# hold", "Time,Load"])
def test_a_long_hold_after_a_comment_or_the_headings_is_a_row(between):
    assert read(f"Time,Load\n0,0\n1,20\n{between}\n1000,20\n")[0] == [0, 1, 1000]


def test_rows_that_share_a_time():
    stairs = table_of("0,0\n0,10\n1,10\n1,20\n2,20\n2,30\n3,30\n")
    assert stairs([0, 0.999, 1, 1.999, 2.5]).tolist() == [10, 10, 20, 20, 30]
    rounded = table_of("".join(f"{row // 4},{row}\n" for row in range(12)))
    assert rounded.times.tolist() == [row / 4 for row in range(12)]


@pytest.mark.parametrize("start", [60, "first"])
def test_a_late_start_can_be_shifted(start):
    Path("load.csv").write_text("Time,Load\n60,0\n65,20\n")
    case = load_case(write_case(tables={"load": {"file": "load.csv", "start": start}}))
    assert case.histories["load"](2) == 8


def test_clock_times_in_a_case_that_counts_hours():
    Path("load.csv").write_text("Time,Load\n08:00:00,0\n13:00:00,20\n")
    case = load_case(write_case(tables={"load": {"file": "load.csv", "time_unit": 3600}}))
    assert case.histories["load"](2) == 8


def test_marks_that_other_cells_settle():
    assert read('Time,Load\n"0.0","0.0"\n"1,000.0","0.00718"\n') == [[0, 1000], [0, 0.00718]]
    assert read("0\t0\n0.5\t1.500\n")[1] == [0, 1.5]
    assert read("0;0\n1;12 000,5\n")[1] == [0, 12000.5]


def test_named_columns_with_gaps_and_words():
    Path("lives.csv").write_text(
        "Lab 2\nBar,MPa,Hours,Outcome\nA1,70,5000,survived\nA2,,,not tested\nA3,80,NaN,\nA4,90,310.5,\nMean,80,2655,\n"
    )
    sheet = Sheet(Path("lives.csv"), ["MPa", "Hours"], ["Outcome"])
    np.testing.assert_array_equal(sheet.numbers("Hours"), [5000, np.nan, 310.5])
    assert sheet.texts("Outcome") == ["survived", "", ""] and sheet.lines == [3, 5, 6]
    with pytest.raises(InputError, match="lives.csv: no column is headed 'Hour'. Did you mean 'Hours'"):
        sheet.numbers("Hour")


def test_min_and_max_in_a_history_are_no_summary():
    assert read("t,unit,F\n0,min,0\n0.5,min,-1.25\n10,min,2000\n") == CLEAN
    assert read("t,F,Peak\n0,0,\n0.5,-1.25,min\n10,2000,max\nMean,666,\n") == CLEAN


def test_a_data_frame_is_read_and_refused_like_its_file():
    def case_with(table):
        return load_case(write_case(), set={"tables.load": {"file": table}, "time.end": 1})

    data = pd.DataFrame({"Load": [0, -1.125, 2000]}, index=pd.Index([0, 0.5, 10], name="Time"))
    case = case_with(data)
    data.loc[0.5, "Load"] = np.nan
    assert changed(case, {"tables.load.time_unit": 2}).histories["load"](0.25) == -1.125
    assert case.model_dump_json() != case_with(data.fillna(7)).model_dump_json()
    data.to_csv("load.csv")
    for table in (data, "load.csv"):
        with pytest.raises(InputError, match=r"tables.load: (load.csv|<DataFrame \w+>): line 3: no number in column 2"):
            case_with(table)


HANDBOOK = "Steel\nT [°C];E;Poisson;A\n700;150000;—;1e-14\n600;160000;0,31;1e-16\n400;...;;-\n20;200000;0,29;-\n"


def test_constants_from_a_handbook():
    young, poisson = (table_of(HANDBOOK, temperature="T", value=name) for name in ("E", "Poisson"))
    assert young([20, 310, 650, 800]).tolist() == [200000, 180000, 155000, 150000]
    assert young.beyond(20, 700) is None and "from 20 to 600, but is read at 20 to 700" in poisson.beyond(20, 700)
    coefficient = table_of(HANDBOOK, temperature="T", value="A", interpolation="log")
    assert coefficient(650) * 1e15 == pytest.approx(1) and not coefficient.warnings
    assert "interpolation: log" in table_of(HANDBOOK, temperature="T", value="A").warnings[0]


def test_tables_typed_in_the_case():
    assert TableSource(temperature=[600, 400, 20], value=[1, None, 3]).read()(310) == 2
    assert TableSource(time=[0, 2, 2, 4], value=[1, 1, 5, 5]).read()([1.9, 2]).tolist() == [1, 5]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"temperature": [1, 2, 1], "value": [1, 2, 3]}, "line 3: the temperature repeats or turns back"),
        ({"temperature": [1, 2], "value": [1, 0], "interpolation": "log"}, "line 2: .* no logarithm"),
        ({"temperature": [1, 2], "value": [1, None]}, "fewer than two rows"),
        ({"temperature": [1, 2], "value": [1]}, "value: 1 numbers for 2"),
        ({"temperature": [1, 2], "value": [1, 2], "start": 1}, "start: has no meaning"),
        ({"time": "t", "value": [1, 2]}, "file: missing"),
    ],
)
def test_bad_tables_in_the_case(keys, message):
    with pytest.raises(InputError, match=f"tables.E.*{message}"):
        load_case(write_case(tables={"E": keys}))
