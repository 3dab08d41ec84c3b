"""Finding the blocks of numbers in a test machine's export, and the headings above each."""

import csv
import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property

from kachanov.case.tables.cells import is_number, is_word

SAMPLE = 400  # lines, from which the delimiter and the columns of numbers are told
MOST_LINES_IN_A_CELL = 20
OPEN_QUOTE = re.compile(r'(?:^|[,;\t])"(?:[^",;\t]|"")(?:[^"]|"")*$')  # not a ditto mark, and not inches
# Between headings that hold spaces themselves: a wide gap, a space before anything but a unit, the end of a unit.
HEADING_GAPS = (r"\s{2,}", r"(?<!/)\s+(?![\s(\[/])", r"(?<=[)\]])\s+")


@dataclass(slots=True, eq=False)
class Line:
    number: int
    text: str
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    def numeric_columns(self) -> list[int]:
        return [column for column, cell in enumerate(self.cells) if is_number(cell)]

    @property
    def is_comment(self) -> bool:
        """A spreadsheet's #REF! or #N/A is none."""
        return self.cells[0].startswith("#") and is_word(self.cells[0]) and not self.cells[0].endswith(("!", "?"))

    @property
    def quoted(self) -> str:
        return "'" + "".join(filter(str.isprintable, " ".join(" ".join(self.cells).split())))[:40] + "'"


@dataclass
class RowBlock:
    """Rows of numbers, and the lines between them and the block before.

    Attributes:
        numeric: The columns that hold numbers.
        labelled: Lines next to the first or last row that have a word in place of their first number. Whether they
            are rows depends on the columns that are wanted.
    """

    above: list[Line]
    rows: list[Line]
    numeric: list[int]
    delimiter: str
    labelled: list[Line] = field(default_factory=list)

    @cached_property
    def titles(self) -> list[list[str]]:
        """The cells of the lines above, the nearest first, whether or not they fit the columns."""
        return [self._split_heading(re.sub(r"^#+(?![,;\t])", "", line.text)) for line in reversed(self.above)]

    @cached_property
    def headings(self) -> list[list[str]]:
        """The titles that have one cell for each column. In others, a name's place does not tell its column."""
        most = max(self.width, 2) if self.width != 2 or self.delimiter == " " else SAMPLE
        return [cells for cells in self.titles if max(self.numeric, default=0) < len(cells) <= most]

    def continues(self, earlier: "RowBlock") -> bool:
        """Whether its names and units only repeat those of the earlier block."""
        worded = [cells for cells in self.headings if not any(map(is_number, cells))] or self.headings
        return bool(worded) and all(cells in earlier.headings for cells in worded[:2])

    @cached_property
    def width(self) -> int:
        return max(len(row.cells) for row in self.rows)

    def _split_heading(self, text: str) -> list[str]:
        if self.delimiter == " " and '"' not in text:
            for gap in HEADING_GAPS:
                if len(cells := re.split(gap, text.strip())) == self.width:
                    return cells
            if re.search(r"\s[(\[/]", text):
                return re.split(HEADING_GAPS[1], text.strip())
        cells = _split(text, self.delimiter)
        while cells and not cells[-1]:
            cells.pop()
        return cells


def split_lines(text: str, delimiter: str | None = None) -> tuple[list[Line], str]:
    """The lines that hold anything, and the delimiter."""
    texts = [(number, line) for number, line in enumerate(_joined(text.replace("−", "-")), 1) if line.strip()]
    delimiter = delimiter or _delimiter([line for _, line in _sample(texts)])
    lines = [Line(number, line, _split(line, delimiter)) for number, line in texts]
    return [line for line in lines if any(line.cells)], delimiter


def _joined(text: str) -> list[str]:
    """The lines. A quoted cell that goes on over several is moved to its first, and leaves the others empty."""
    lines = text.split("\n")
    for start, line in enumerate(lines):
        if '"' in line and line.count('"') % 2 and OPEN_QUOTE.search(line):
            following = range(start + 1, min(start + MOST_LINES_IN_A_CELL, len(lines)))
            end = next((later for later in following if lines[later].count('"') % 2), None)
            if end and re.match(r'(?:[^"]|"")*"(?:$|[,;\t])', lines[end]):
                lines[start : end + 1] = [" ".join(lines[start : end + 1])] + [""] * (end - start)
    return lines


def find_blocks(lines: list[Line], delimiter: str, comments: bool = True) -> list[RowBlock]:
    """A block ends at a heading, unless that repeats the block's own. Without `comments`, # is a letter."""
    blocks: list[RowBlock] = []
    end = 0  # of the last block
    for run in _runs([line for line in lines if not (comments and line.is_comment)]):
        if not (numeric := numeric_columns(run)):
            continue
        rows, labelled = _trimmed(run, numeric)
        if not rows:
            continue
        block = RowBlock(lines[end : lines.index(rows[0], end)], rows, numeric, delimiter, labelled)
        end = lines.index(rows[-1], end) + 1
        if earlier := next((earlier for earlier in blocks if block.continues(earlier)), None):
            earlier.rows += rows
            earlier.labelled += labelled
        else:
            blocks.append(block)
    return blocks


def _runs(lines: list[Line]) -> list[list[Line]]:
    """The lines that hold numbers, cut wherever words stand above two numbers of the next such line."""
    runs: list[list[Line]] = [[]]
    texts: list[Line] = []
    for line in lines:
        if not any(map(is_number, line.cells)):
            texts.append(line)
            continue
        if texts:
            numeric = line.numeric_columns()
            if any(sum(is_word(text.cell(c)) for c in numeric) >= min(2, len(numeric)) for text in texts):
                runs.append([])
        runs[-1].append(line)
        texts = []
    return runs


def numeric_columns(run: list[Line]) -> list[int]:
    """The columns with more numbers than words. Lines like `Gauge length,25` count only if there are no others."""
    sample = _sample(run)
    sample = [line for line in sample if len(line.numeric_columns()) > 1] or sample
    sample = [line for line in sample if not is_word(line.cells[0])] or sample
    balance: Counter[int] = Counter()
    for line in sample:
        for column, cell in enumerate(line.cells):
            balance[column] += is_number(cell) - is_word(cell)
    return sorted(column for column, excess in balance.items() if excess > 0)


def _trimmed(run: list[Line], numeric: list[int]) -> tuple[list[Line], list[Line]]:
    """The rows, and the labelled values at either end. Between rows, such a line is more likely a damaged row."""

    def is_row(line: Line) -> bool:
        first = line.cell(numeric[0])
        is_label = is_word(first) and bool(re.match(r"(?!inf(inity)?$)[^\W\d]", first, re.IGNORECASE))
        return not is_label and any(is_number(line.cell(column)) for column in numeric)

    start = next((index for index, line in enumerate(run) if is_row(line)), len(run))
    stop = next((index + 1 for index in reversed(range(len(run))) if is_row(run[index])), 0)
    return run[start:stop], run[:start] + run[stop:]


def _delimiter(texts: list[str]) -> str:
    """The one that gives most lines two numbers, or else one. Later lines win a tie, since titles come first."""
    uncommented = [text for text in texts if not text.startswith("#")]
    for voters, least in ((uncommented, 2), (uncommented, 1), (texts, 1)):
        votes: Counter[str] = Counter()
        for text in reversed(voters):
            decimal_commas = re.search(r"\d +[-+]?\d+,", text) and not re.search(r"\d:\d", text)  # as in 0,5 1,25
            for mark in [mark for mark in ";\t|" if mark in text] or ([" "] if decimal_commas else [",", " "]):
                if sum(map(is_number, _split(text, mark))) >= least:
                    votes[mark] += 1
                    break
        if votes:
            return votes.most_common(1)[0][0]
    return max(",;\t", key="".join(texts).count)


def _split(text: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        text = " ".join(text.split())
    cells = (
        next(csv.reader([text], delimiter=delimiter, skipinitialspace=True)) if '"' in text else text.split(delimiter)
    )
    return list(map(str.strip, cells))


def _sample[Item](items: list[Item]) -> list[Item]:
    return items[:: 1 + len(items) // SAMPLE]
