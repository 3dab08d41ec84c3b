"""Finding the blocks of numbers in a test machine's export, and the headings above each."""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property

from kachanov.case.tables.cells import DATE, is_number, is_word
from kachanov.case.tables.lines import SAMPLE, Line, sample, shapes_of, split

# Between headings that hold spaces themselves: a wide gap, a space before anything but a unit, the end of a unit.
HEADING_GAPS = (r"\s{2,}", r"(?<!/)\s+(?![\s(\[/])", r"(?<=[)\]])\s+")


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
        return max(len(shape.cells) for shape in shapes_of(self.rows))

    @cached_property
    def dated(self) -> list[int]:
        """The columns that start with a date and no time of day. It is the time only where no other column is."""
        return [column for column, cell in enumerate(self.rows[0].cells) if DATE.fullmatch(cell)]

    def _split_heading(self, text: str) -> list[str]:
        if self.delimiter == " " and '"' not in text:
            text = text.removeprefix("% ") if len(text.split()) > self.width else text  # COMSOL's mark of a comment
            for gap in HEADING_GAPS:
                if len(cells := re.split(gap, text.strip())) == self.width:
                    return cells
            if re.search(r"\s[(\[/]", text):
                return re.split(HEADING_GAPS[1], text.strip())
        cells = split(text, self.delimiter)
        while cells and not cells[-1]:
            cells.pop()
        return cells


def find_blocks(lines: list[Line], delimiter: str, comments: bool = True) -> list[RowBlock]:
    """A block ends at a heading, unless that repeats the block's own. Without `comments`, # is a letter."""
    blocks: list[RowBlock] = []
    end = 0  # of the last block
    for run in _runs([line for line in lines if not (comments and line.shape.is_comment)]):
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
        if not line.shape.numeric and not line.shape.is_dated_pair:
            texts.append(line)
            continue
        if texts:
            numeric = line.shape.numeric or [1]
            if any(sum(is_word(text.cell(c)) for c in numeric) >= min(2, len(numeric)) for text in texts):
                runs.append([])
        runs[-1].append(line)
        texts = []
    return runs


def numeric_columns(run: list[Line]) -> list[int]:
    """The columns with more numbers than words. Lines like `Gauge length,25` count only if there are no others."""
    voters = sample(run)
    voters = [line for line in voters if len(line.shape.numeric) > 1] or voters
    voters = [line for line in voters if not line.shape.starts_with_word] or voters
    balance: Counter[int] = Counter()
    for line in voters:
        for column, cell in enumerate(line.cells):
            balance[column] += is_number(cell) - is_word(cell)
    return sorted(column for column, excess in balance.items() if excess > 0)


def _trimmed(run: list[Line], numeric: list[int]) -> tuple[list[Line], list[Line]]:
    """The rows, and the labelled values at either end. Between rows, such a line is more likely a damaged row."""

    def is_row(line: Line) -> bool:
        if line.shape.is_dated_pair and numeric == [1]:
            return True
        first = line.cell(numeric[0])
        is_label = is_word(first) and bool(re.match(r"(?!inf(inity)?$)[^\W\d]", first, re.IGNORECASE))
        return not is_label and any(is_number(line.cell(column)) for column in numeric)

    start = next((index for index, line in enumerate(run) if is_row(line)), len(run))
    stop = next((index + 1 for index in reversed(range(len(run))) if is_row(run[index])), 0)
    return run[start:stop], run[:start] + run[stop:]
