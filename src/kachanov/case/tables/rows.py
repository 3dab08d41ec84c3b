"""Which lines in and around a block are rows of data, and what to tell the user about the others."""

import re
from itertools import groupby
from operator import itemgetter

from kachanov.case.tables.cells import is_number, is_word
from kachanov.case.tables.layout import Line, RowBlock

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
LETTER = re.compile(r"[^\x00-@eE]")  # or the like, but none that a number holds
MOST_SPANS = 20


def summary_rows(rows: list[Line]) -> list[Line]:
    """Those labelled as a statistic, in any column. A minor one counts next to a major one, or at the end."""
    words = _words(rows)
    major, minor = (set(filter(pattern.fullmatch, words)) for pattern in (STATISTIC, MINOR_STATISTIC))
    if not (labels := major | minor):
        return []
    found = []
    for column in {column for row in rows for column, cell in enumerate(row.cells) if cell in labels}:
        summaries = []
        for is_labelled, group in groupby(((row.cell(column) in labels, row) for row in rows), itemgetter(0)):
            series = [row for _, row in group]
            names = {row.cell(column) for row in series}
            closes = column == 0 and series[-1] is rows[-1] and max(map(len, names)) > 2
            if is_labelled and (closes or names & major):
                summaries += series
        if len(summaries) <= MOST_SUMMARIES * len(rows):  # or else it is a column of units or of kinds
            found += summaries
    return found


def like_summaries(rows: list[Line]) -> list[Line]:
    """Those whose first cell, or any cell that is a statistic's name, leaves a doubt."""
    words = _words(rows)
    named = set(filter(STATISTIC.fullmatch, words))
    mentions = set(filter(MENTION.search, words))
    if not mentions | named:
        return []
    return [row for row in rows if row.cells[0] in mentions or not named.isdisjoint(row.cells)]


def count_numbers(line: Line, columns: list[int]) -> int:
    """In these columns, even if the line is commented out."""
    return sum(is_number(line.cell(column).lstrip("# ")) for column in columns)


def _words(rows: list[Line]) -> set[str]:
    return {cell for row in rows if LETTER.search(row.text) for cell in row.cells if LETTER.search(cell)}


def repeated_titles(rows: list[Line], above: list[Line]) -> set[Line]:
    """Lines like `Temperature,650` among the rows, whose like stands above the headings."""

    def shape(line: Line) -> tuple[str, int]:
        return line.cells[0], sum(map(bool, line.cells))

    shapes = {shape(line) for line in above if is_word(line.cells[0]) and len(line.numeric_columns()) == 1}
    return {row for row in rows if shape(row) in shapes} if shapes else set()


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
        if len(row.cells) != len(first.cells):
            shorter, longer = sorted((row.cells, first.cells), key=len)
            if any(is_number(longer[index]) for index in range(len(shorter), len(longer)) if index not in optional):
                raise ValueError(
                    f"line {row.number}: {len(row.cells)} columns, but {len(first.cells)} on line {first.number}. "
                    "Mend or remove the line. If numbers contain commas or spaces, split the columns by semicolons"
                )


def describe(lines: list[Line]) -> str:
    """As in `lines 4 to 5, 8 ('Mean 80 5086')`, with the text of the first."""
    spans = []
    for _, group in groupby(enumerate(lines), lambda pair: pair[1].number - pair[0]):
        first, *rest = (line.number for _, line in group)
        spans.append(f"{first} to {rest[-1]}" if rest else str(first))
    more = f" and {len(spans) - MOST_SPANS} more places" if spans[MOST_SPANS:] else ""
    return f"line{'s' * (len(lines) > 1)} {', '.join(spans[:MOST_SPANS])}{more} ({lines[0].quoted})"


def skipped_text(lines: list[Line], used: set[Line]) -> list[str]:
    """A note on the lines that are neither used nor comments."""
    shown = (line for line in lines if line in used or not line.is_comment)
    gaps = [list(group) for is_used, group in groupby(shown, used.__contains__) if not is_used]
    places = []
    for first, *rest in gaps[:3]:
        span = f"lines {first.number} to {rest[-1].number}" if rest else f"line {first.number}"
        places.append(f"{span} ({first.quoted})")
    more = f" and {len(gaps) - 3} more places" if gaps[3:] else ""
    return [f"skipped {', '.join(places)}{more}"] if gaps else []
