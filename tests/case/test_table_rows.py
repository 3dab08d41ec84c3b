"""Which rows of a sheet of tests are used, and what is said of the others."""

import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from kachanov import InputError
from kachanov.case.tables.sheet import Sheet

LIVES = ["80,3255.2", "80,5086.3", "120,643.0", "120,1004.7"]
HOURS = [3255.2, 5086.3, 643, 1004.7]


def sheet_of(*lines, heading="Specimen,Stress,Life"):
    Path("lives.csv").write_text("\n".join([heading, *lines]))
    sheet = Sheet(Path("lives.csv"), ["Stress", "Life"])
    return sheet.numbers("Life").tolist(), "\n".join(sheet.notes), "\n".join(sheet.warnings)


def labelled(*labels):
    return [f"{label},{row}" for label, row in zip(labels, LIVES, strict=True)]


@pytest.mark.parametrize(
    "labels",
    [
        ("P1", 2, 3, 4),
        (1, 2, 3, "4b"),
        (1, 2, "retest", "spare"),
        ("A", "B", 3, "D"),
        ("STD1", "STD2", "AVE3", "B"),
        ("#1", "#2", "#3", "#4"),
        ("", "%2", "-", "#N/A"),
        ("S", "N", "CV", "Maxi"),
        ('"two\nlines"', 2, '"a, b"', '1/2"'),
    ],
)
def test_no_label_costs_a_row(labels):
    lives, _, warnings = sheet_of(*labelled(*labels))
    assert lives == HOURS and not warnings


@given(st.lists(st.text("#%/ 1-.aMinxs>:", max_size=4), min_size=4, max_size=4))
def test_a_row_is_used_or_its_line_is_named(labels):
    try:
        lives, notes, _ = sheet_of(*labelled(*labels))
    except InputError:
        return
    named = {int(n) for a, b in re.findall(r"(\d)(?: to (\d))?[, ]", notes) for n in range(int(a), int(b or a) + 1)}
    assert {line for line, life in enumerate(HOURS, 2) if life not in lives} <= named


@pytest.mark.parametrize(
    ("first", "said"),
    [("A,about 60,9000", "left out line 2"), ("#A,60,9000", "left out line 2"), ("A,60 MPa,9000 h", "skipped line 2")],
)
def test_a_first_row_that_cannot_be_used_is_named(first, said):
    lives, notes, warnings = sheet_of(first, *labelled(*"BCDE"))
    assert lives == HOURS and said in notes + warnings


@pytest.mark.parametrize(
    "summary",
    [
        ["Mean,80,4170.8", "Std dev,80,1294.8"],
        ["Average (80 MPa),80,4170.8", "SD,,1294.8", "Min,80,3255.2", "n,,2"],
        ["Mittelwert,80,4170.8"],
        [",80,4170.8,mean"],
        [",Avg.,4170.8"],
    ],
)
def test_summary_rows_are_no_tests(summary):
    rows = labelled(1, 2, 3, 4)
    lives, notes, warnings = sheet_of(*rows[:2], *summary, *rows[2:], *summary, heading="Specimen,Stress,Life,")
    assert lives == HOURS and not warnings
    assert notes.startswith(f"4 of {4 + 2 * len(summary)} rows are used. Left out: lines 4")


def test_a_row_below_text_that_looks_like_headings_is_named():
    lives, notes, warnings = sheet_of(*labelled(*"ABCD"), "E,not tested,not tested", "F,90,500")
    assert lives == HOURS and "4 of 5 rows" in notes and "left out line 7 ('F 90 500')" in warnings


def test_what_only_looks_like_a_summary_is_used():
    lives, _, warnings = sheet_of(*labelled("A", "Max", "C", "D"))
    assert lives == HOURS and "used line 3 ('Max 80 5086.3') as data" in warnings
    assert sheet_of(*labelled(*["Mean"] * 4))[0] == HOURS


@pytest.mark.parametrize("repeated", [[], ["Specimen,Stress,Life"]])
@pytest.mark.parametrize("title", ["Alloy {}", "{} C,,", "# at {} C", "Temperature,{},"])
def test_blocks_under_different_titles_draw_a_warning(title, repeated):
    rows = labelled(*"ABCD")

    def read_under(second):
        heading = f"{title.format(600)}\nSpecimen,Stress,Life"
        return sheet_of(*rows[:2], title.format(second), *repeated, *rows[2:], heading=heading)

    lives, _, warning = read_under(650)
    assert lives == HOURS and re.search(r"different titles.*600.*\(line 1\).*650.*\(line 5\)", warning)
    assert not read_under(600)[2]
