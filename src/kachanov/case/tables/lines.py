"""A text as lines of cells. A log has a million, so what lines have in common is worked out once."""

import csv
import gc
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import batched, zip_longest

from kachanov.case.tables.cells import DATE, is_number, is_word

SAMPLE = 400  # lines, from which the delimiter and the columns of numbers are told
MOST_LINES_IN_A_CELL = 20
OPEN_QUOTE = re.compile(r'(?:^|[,;\t])"(?:[^",;\t]|"")(?:[^"]|"")*$')  # not a ditto mark, and not inches
ONES = bytes.maketrans(b"023456789", b"111111111")


class Shape:
    """What the lines share that differ in their digits alone. It is told from the first of them.

    Attributes:
        cells: Of that line.
        numeric: The columns that hold numbers.
        is_dated_pair: A date and one more cell. It may be a row even if that is no number.
        ending: A quote, if the line leaves one open.
    """

    def __init__(self, text: str, delimiter: str):
        self.delimiter = delimiter
        self.ending = '"' if len(list(_split_all([text, "next"], delimiter))) == 1 else ""
        self.cells = split(text, delimiter)
        self.numeric = [column for column, cell in enumerate(self.cells) if is_number(cell)]
        self.is_dated_pair = len(self.cells) == 2 and bool(DATE.fullmatch(self.cells[0]))
        self.starts_with_word = is_word(first := self.cells[0])
        self.is_comment = first.startswith("#") and is_word(first) and not first.endswith(("!", "?"))  # as #REF! does


@dataclass(slots=True, eq=False)
class Line:
    number: int
    text: str
    shape: Shape

    @property
    def cells(self) -> list[str]:
        return split(self.text, self.shape.delimiter)

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.shape.cells) else ""

    @property
    def quoted(self) -> str:
        return "'" + "".join(filter(str.isprintable, " ".join(" ".join(self.cells).split())))[:40] + "'"


@contextmanager
def _without_collection() -> Iterator[None]:
    """Python would search the growing list of lines for garbage again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_without_collection()
def split_lines(text: str, delimiter: str | None = None) -> tuple[list[Line], str]:
    """The lines that hold anything, and the delimiter."""
    texts = _joined(text.replace("−", "-"))
    delimiter = delimiter or _delimiter(sample([line for line in texts if line.strip()]))
    lines: list[Line] = []
    shapes: dict[bytes, Shape | None] = {}
    for number, (line, pattern) in enumerate(zip(texts, _patterns(texts), strict=True), 1):
        if pattern not in shapes:
            shapes[pattern] = Shape(line, delimiter) if any(split(line, delimiter)) else None
        if shape := shapes[pattern]:
            lines.append(Line(number, line + shape.ending, shape))
    return lines, delimiter


def shapes_of(lines: Iterable[Line]) -> set[Shape]:
    return {line.shape for line in lines}


def column_of(lines: list[Line], column: int) -> list[str]:
    return columns_of(lines, [column])[column]


@_without_collection()
def columns_of(lines: list[Line], columns: list[int]) -> dict[int, list[str]]:
    """All in one pass. A short line has blanks."""
    found: dict[int, list[str]] = {column: [] for column in columns}
    for batch in batched(lines, 500):
        rows = _split_all([line.text for line in batch], batch[0].shape.delimiter, max(columns) + 1)
        cells = list(zip_longest(*rows, fillvalue=""))
        for column, kept in found.items():
            kept += map(str.strip, cells[column]) if column < len(cells) else [""] * len(batch)
    return found


def split(text: str, delimiter: str) -> list[str]:
    return [cell.strip() for cell in next(_split_all([text], delimiter))]


def sample[Item](items: list[Item], count: int = SAMPLE) -> list[Item]:
    return items[:: 1 + len(items) // count]


def _split_all(texts: list[str], delimiter: str, wanted: int = -1) -> Iterator[list[str]]:
    """What follows the first `wanted` cells may stay in one piece."""
    if delimiter == " ":
        texts = [" ".join(text.split()) for text in texts]
    if '"' not in "".join(texts):
        return (text.split(delimiter, wanted) for text in texts)
    return csv.reader(texts, delimiter=delimiter, skipinitialspace=True)


def _patterns(texts: list[str], batch: int = 50_000) -> Iterator[bytes]:
    """Each line with a 1 in place of each run of digits."""
    for start in range(0, len(texts), batch):
        patterns = "\n".join(texts[start : start + batch]).encode(errors="replace").translate(ONES)
        while len(shorter := patterns.replace(b"11", b"1")) < len(patterns):
            patterns = shorter
        yield from patterns.split(b"\n")


def _joined(text: str) -> list[str]:
    """The lines. A quoted cell that goes on over several is moved to its first, and leaves the others empty."""
    lines = text.split("\n")
    for start, line in enumerate(lines if '"' in text else ()):
        if line.count('"') % 2 and OPEN_QUOTE.search(line):
            following = range(start + 1, min(start + MOST_LINES_IN_A_CELL, len(lines)))
            end = next((later for later in following if lines[later].count('"') % 2), None)
            if end and re.match(r'(?:[^"]|"")*"(?:$|[,;\t])', lines[end]):
                lines[start : end + 1] = [" ".join(lines[start : end + 1])] + [""] * (end - start)
    return lines


def _delimiter(texts: list[str]) -> str:
    """The one that gives most lines two numbers, or else one. Later lines win a tie, since titles come first."""
    uncommented = [text for text in texts if not text.startswith("#")]
    for voters, least in ((uncommented, 2), (uncommented, 1), (texts, 1)):
        votes: Counter[str] = Counter()
        for text in reversed(voters):
            decimal_commas = re.search(r"\d +[-+]?\d+,", text) and not re.search(r"\d:\d", text)  # as in 0,5 1,25
            for mark in [mark for mark in ";\t|" if mark in text] or ([" "] if decimal_commas else [",", " "]):
                if sum(is_number(cell) or bool(DATE.fullmatch(cell)) for cell in split(text, mark)) >= least:
                    votes[mark] += 1
                    break
        if votes:
            return votes.most_common(1)[0][0]
    return max(",;\t", key="".join(texts).count)
