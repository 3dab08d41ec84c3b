"""Which lines in and around a block are rows of data, and what to tell the user about the others."""

import re
from collections.abc import Callable
from itertools import groupby
from operator import itemgetter

from kachanov.case.tables.cells import is_number
from kachanov.case.tables.layout import RowBlock
from kachanov.case.tables.lines import Line, column_of, shapes_of

_AVERAGE = r"means?|averages?|avg|median|geomean|mittelwert|mittel|moyenne|promedio|x̄|x-?bar"
_SPREAD = (
    r"std?\.? ?dev(iation)?s?|standard (deviation|error)|variance|co?eff?(icient|\.)? of var(iation|\.)?"
    r"|standardabweichung|stabw|[ée]cart[- ]type|desviaci[óo]n( \w+)?"
)
_KIND = r"((group|overall|arithmetic|geometric|geo\.?|log|sample|\d\S*( \w{1,3})?) )?"  # as in `80 MPa mean`
_OF = r"\.?( (value|life))?(:.*|[ _-]?[(\[\d].*| (of|at|for) .*|[ _-]\w{1,4})?"  # as in `Mean (80 MPa)`
STATISTIC = re.compile(f"{_KIND}({_AVERAGE}|{_SPREAD}){_OF}", re.IGNORECASE)
# These could also be the name of a specimen or of a part of a cycle.
MINOR_STATISTIC = re.compile(
    r"(min(imum)?|max(imum)?|(sub|grand )?total|summe?|count|range|ave|media|std|s\.?d|co?v|s|n|σ|ν)\.?:?( ?[(\[].*)?",
    re.IGNORECASE,
)
MENTION = re.compile(
    rf"\b({_AVERAGE}|{_SPREAD}|min(imum)?|max(imum)?|total|sum|summary|ave|media|st?\.?d)\b", re.IGNORECASE
)
MOST_SUMMARIES = 0.8  # of the rows. Two tests with their mean, deviation, least, largest and count make 0.71.
TIME_STAMP = re.compile(r"\d:\d\d:\d\d")
MOST_SPANS = 20


def summary_rows(rows: list[Line]) -> list[Line]:
    """Those labelled as a statistic, in any column. A minor one counts next to a major one, or at the end."""
    found: list[Line] = []
    for column in _columns_with(rows, lambda cell: STATISTIC.fullmatch(cell) or MINOR_STATISTIC.fullmatch(cell)):
        cells = column_of(rows, column)
        major = set(filter(STATISTIC.fullmatch, set(cells)))
        labels = major | set(filter(MINOR_STATISTIC.fullmatch, set(cells)))
        summaries: list[Line] = []
        marked = zip(map(labels.__contains__, cells), cells, rows, strict=True)
        for is_labelled, group in groupby(marked, itemgetter(0)):
            _, names, series = zip(*group, strict=True)
            closes = column == 0 and series[-1] is rows[-1] and max(map(len, names)) > 2
            if is_labelled and (closes or not major.isdisjoint(names)):
                summaries += series
        if len(summaries) <= MOST_SUMMARIES * len(rows):  # or else it is a column of units or of kinds
            found += summaries
    return found


def like_summaries(rows: list[Line]) -> list[Line]:
    """Those whose first cell, or any cell that is a statistic's name, leaves a doubt."""
    doubtful: set[Line] = set()
    for column in _columns_with(rows, lambda cell: STATISTIC.fullmatch(cell) or MENTION.search(cell)):
        cells = column_of(rows, column)
        doubts = {cell for cell in set(cells) if STATISTIC.fullmatch(cell) or (column == 0 and MENTION.search(cell))}
        doubtful.update(row for row, cell in zip(rows, cells, strict=True) if cell in doubts)
    return [row for row in rows if row in doubtful]


def count_numbers(line: Line, columns: list[int]) -> int:
    """In these columns, even if the line is commented out."""
    return sum(is_number(line.cell(column).lstrip("# ")) for column in columns)


def _columns_with(rows: list[Line], matches: Callable[[str], object]) -> set[int]:
    cells = {(column, cell) for shape in shapes_of(rows) for column, cell in enumerate(shape.cells)}
    return {column for column, cell in cells if matches(cell)}


def repeated_titles(rows: list[Line], above: list[Line]) -> set[Line]:
    """Lines like `Temperature,650` among the rows, whose like stands above the headings."""

    def likeness(line: Line) -> tuple[str, int]:
        return line.cells[0], sum(map(bool, line.cells))

    titles = {likeness(line) for line in above if line.shape.starts_with_word and len(line.shape.numeric) == 1}
    counts = {count for _, count in titles}
    shapes = {shape for shape in shapes_of(rows) if shape.starts_with_word and sum(map(bool, shape.cells)) in counts}
    return {row for row in rows if row.shape in shapes and likeness(row) in titles}


def merged_titles(above: list[Line], among: list[Line], headings: list[list[str]]) -> list[str]:
    """A warning, if lines of text among the rows say something that those above the first row do not."""
    known = [line.cells for line in above]
    # Some machines repeat their header with the time of day.
    titles = [line for line in among if line.cells not in known and not TIME_STAMP.search(line.text)]
    if not titles:
        return []
    repeated = [line.cells for line in among]
    own = [line for line in above if line.cells not in repeated]
    own = [line for line in own if line.cells[0] == titles[0].cells[0] or line.cells not in headings]
    quoted = ", ".join(f"{line.quoted} (line {line.number})" for line in own[-2:] + titles[:4])
    return [
        f"rows under different titles are read as one table: {quoted}{' and more' if titles[4:] else ''}. If their "
        "material or conditions differ, give each part a file of its own, or add a column that tells them apart"
    ]


def check_widths(block: RowBlock, chosen: list[int]) -> None:
    """A delimiter inside a number would shift the columns after it. Cells of chosen columns may just be left off."""
    if block.delimiter not in ", ":
        return
    first = block.rows[0]
    optional = chosen if block.delimiter == "," and block.headings else []
    for row in block.rows:
        if len(row.shape.cells) != len(first.shape.cells):
            shorter, longer = sorted((row.cells, first.cells), key=len)
            if any(is_number(longer[index]) for index in range(len(shorter), len(longer)) if index not in optional):
                raise ValueError(
                    f"line {row.number}: {len(row.cells)} columns, but {len(first.cells)} on line {first.number}. "
                    "Mend or remove the line. If numbers contain commas or spaces, split the columns by semicolons"
                )


def describe(lines: list[Line]) -> str:
    """As in `lines 4 to 5, 8 ('Mean 80 5086')`, with the text of the first."""
    spans = []
    for _, group in groupby(enumerate(dict.fromkeys(line.number for line in lines)), lambda pair: pair[1] - pair[0]):
        first, *rest = (number for _, number in group)
        spans.append(f"{first} to {rest[-1]}" if rest else str(first))
    more = f" and {len(spans) - MOST_SPANS} more places" if spans[MOST_SPANS:] else ""
    return f"line{'s' * (len(lines) > 1)} {', '.join(spans[:MOST_SPANS])}{more} ({lines[0].quoted})"


def skipped_text(lines: list[Line], used: set[Line]) -> list[str]:
    """A note on the lines that are neither used nor comments."""
    shown = (line for line in lines if line in used or not line.shape.is_comment)
    gaps = [list(group) for is_used, group in groupby(shown, used.__contains__) if not is_used]
    places = []
    for first, *rest in gaps[:3]:
        span = f"lines {first.number} to {rest[-1].number}" if rest else f"line {first.number}"
        places.append(f"{span} ({first.quoted})")
    more = f" and {len(gaps) - 3} more places" if gaps[3:] else ""
    return [f"skipped {', '.join(places)}{more}"] if gaps else []
