"""Finding the blocks of numbers in a test machine's export, and the headings above each."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from kachanov.case.tables.cells import is_number, is_word

SAMPLE = 400  # lines, from which the delimiter and the columns of numbers are told
STATISTIC = re.compile(
    r"(mean|average|median|min(imum)?|max(imum)?|sum|total|std\.?( ?dev)?|standard deviation):?", re.I
)
# Between headings that hold spaces themselves: a wide gap, a space before anything but a unit, the end of a unit.
HEADING_GAPS = (r"\s{2,}", r"(?<!/)\s+(?![\s(\[/])", r"(?<=[)\]])\s+")


@dataclass(frozen=True, slots=True)
class Line:
    number: int
    text: str
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    def numeric_columns(self) -> list[int]:
        return [column for column, cell in enumerate(self.cells) if is_number(cell)]


@dataclass
class Block:
    """Rows of numbers, and the lines between them and the block before."""

    above: list[Line]
    rows: list[Line]
    numeric: list[int]
    delimiter: str

    @cached_property
    def titles(self) -> list[list[str]]:
        """The cells of the lines above, the nearest first, whether or not they fit the columns."""
        return [self._split_heading(line.text.lstrip("#")) for line in reversed(self.above)]

    @cached_property
    def headings(self) -> list[list[str]]:
        """The titles that have one cell for each column. In others, a name's place does not tell its column."""
        most = max(self._width, 2) if self._width != 2 or self.delimiter == " " else SAMPLE
        return [cells for cells in self.titles if self.numeric[-1] < len(cells) <= most]

    def continues(self, earlier: "Block") -> bool:
        """Whether its names and units only repeat those of the earlier block."""
        return bool(self.headings) and all(cells in earlier.headings for cells in self.headings[:2])

    @cached_property
    def _width(self) -> int:
        return max(len(row.cells) for row in self.rows)

    def _split_heading(self, text: str) -> list[str]:
        if self.delimiter == " " and '"' not in text:
            for gap in HEADING_GAPS:
                if len(cells := re.split(gap, text.strip())) == self._width:
                    return cells
            if re.search(r"\s[(\[/]", text):
                return re.split(HEADING_GAPS[1], text.strip())
        cells = _split(text, self.delimiter)
        while cells and not cells[-1]:
            cells.pop()
        return cells


def split_lines(text: str) -> tuple[list[Line], str]:
    """The lines that hold anything, and the delimiter."""
    texts = [(number, line) for number, line in enumerate(text.replace("−", "-").split("\n"), 1) if line.strip()]
    delimiter = _delimiter([line for _, line in _sample(texts) if not line.startswith("#")])
    lines = [Line(number, line, _split(line, delimiter)) for number, line in texts]
    return [line for line in lines if any(line.cells)], delimiter


def find_blocks(lines: list[Line], delimiter: str) -> list[Block]:
    """A block ends at a heading, unless that repeats the block's own."""
    blocks: list[Block] = []
    position = {line.number: index for index, line in enumerate(lines)}
    end = 0  # of the last block
    for run in _runs(lines):
        if not (numeric := _numeric_columns(run)) or not (rows := _trimmed(run, numeric)):
            continue
        block = Block(lines[end : position[rows[0].number]], rows, numeric, delimiter)
        end = position[rows[-1].number] + 1
        if earlier := next((earlier for earlier in blocks if block.continues(earlier)), None):
            earlier.rows += rows
        else:
            blocks.append(block)
    return blocks


def _runs(lines: list[Line]) -> list[list[Line]]:
    """The lines that hold numbers, cut wherever words stand above two numbers of the next such line."""
    runs: list[list[Line]] = [[]]
    texts: list[Line] = []
    for line in lines:
        if line.cells[0].startswith("#") and is_word(line.cells[0]) and not line.cells[0].endswith(("!", "?")):
            continue  # a comment, and not a spreadsheet's #REF!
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


def _numeric_columns(run: list[Line]) -> list[int]:
    """The columns with more numbers than words. Lines like `Gauge length,25` count only if there are no others."""
    sample = _sample(run)
    sample = [line for line in sample if len(line.numeric_columns()) > 1] or sample
    sample = [line for line in sample if not is_word(line.cells[0])] or sample
    balance: Counter[int] = Counter()
    for line in sample:
        for column, cell in enumerate(line.cells):
            balance[column] += is_number(cell) - is_word(cell)
    return sorted(column for column, excess in balance.items() if excess > 0)


def _trimmed(run: list[Line], numeric: list[int]) -> list[Line]:
    """Without the labelled values at either end. Between rows, such a line is more likely a damaged row."""

    def is_row(line: Line) -> bool:
        first = line.cell(numeric[0])
        is_label = is_word(first) and bool(re.match(r"(?!inf(inity)?$)[^\W\d]", first, re.IGNORECASE))
        in_columns = any(is_number(line.cell(column)) for column in numeric)
        return in_columns and not is_label and not STATISTIC.fullmatch(line.cells[0])

    start = next((index for index, line in enumerate(run) if is_row(line)), len(run))
    stop = next((index + 1 for index in reversed(range(len(run))) if is_row(run[index])), 0)
    return run[start:stop]


def _delimiter(texts: list[str]) -> str:
    """The one that gives most lines two numbers, or else one. Later lines win a tie, since titles come first."""
    for least in (2, 1):
        votes: Counter[str] = Counter()
        for text in reversed(texts):
            decimal_commas = re.search(r"\d +[-+]?\d+,", text) and not re.search(r"\d:\d", text)  # as in 0,5 1,25
            for mark in [mark for mark in ";\t|" if mark in text] or ([" "] if decimal_commas else [",", " "]):
                if sum(map(is_number, _split(text, mark))) >= least:
                    votes[mark] += 1
                    break
        if votes:
            return votes.most_common(1)[0][0]
    return ","


def _split(text: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        text = " ".join(text.split())
    cells = (
        next(csv.reader([text], delimiter=delimiter, skipinitialspace=True)) if '"' in text else text.split(delimiter)
    )
    return [cell.strip() for cell in cells]


def _sample[Item](items: list[Item]) -> list[Item]:
    return items[:: 1 + len(items) // SAMPLE]
