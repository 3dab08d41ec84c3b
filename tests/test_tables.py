from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kachanov import InputError
from kachanov.case.table import parse_table, read_table

CLEAN = [[0, 0.5, 10], [0, -1.25, 2000]]


def read(text, encoding="utf-8", **options):
    Path("load.csv").write_bytes(text.encode(encoding))
    table = read_table(Path("load.csv"), **options)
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
        ("0;0,5\n1;2.5\n", "decimals or thousands"),
        ("0,0,0,0\n0,5,1,25\n", "4 columns of numbers"),
        ("0,0\n0,5,1\n1,2\n", "line 2: 3 columns"),
        ("Force,Time\n0,0\n1,2\n", "not headed as the time"),
        ("Force_N,Time_s\n0,0\n1,2\n", "not headed as the time"),
        ("0\t0\n1\t1.500\n", "decimals or thousands"),
        ("0,0\n1,oops\n2,2\n", "line 2: no number"),
        ("0,\n1,1\n2,2\n", "line 1: no number"),
        ("0,0\n1,1\n2,nan\n", "line 3: no number"),
        ("0,0\n1,1e999\n", "line 2: .* not a finite number"),
        ("0,0\n1,1\n1,2\n", "line 3: time does not increase"),
        ("0,0\n", "only one row"),
        ("", "no row with two numbers"),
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
    table = parse_table("\n".join([title.format(delimiter) for title in titles] + rows), None, None, None)
    assert table.values.tolist() == values
    assert table.times.tolist() == [i / 4 for i in range(len(values))]


@given(st.lists(st.sampled_from([*'012,.;\t\n\n "-e#', "x"]), max_size=40).map("".join))
def test_any_text_is_refused_or_gives_a_function(text):
    try:
        table = parse_table(text, None, None, None)
    except ValueError:
        return
    assert (np.diff(table.times) > 0).all() and np.isfinite(table.values).all()


@pytest.mark.parametrize("heading", ["Scan,Time_s,Force", "Index,Elapsed time,Force", "Scan,Hours,Force"])
def test_a_counter_is_not_taken_for_the_time(heading):
    text = f"{heading}\n0,0,5\n1,0.5,6\n"
    with pytest.raises(ValueError, match="key `time`"):
        parse_table(text, None, "Force", None)
    assert parse_table(text, 2, "Force", None).times.tolist() == [0, 0.5]
