"""Columns of a history that were left unread, and yet bear on it: a historian's tags and its quality flags."""

import re
from collections.abc import Collection

import numpy as np

from kachanov.case.tables.cells import as_yaml, is_gap, is_word
from kachanov.case.tables.headings import UNIT
from kachanov.case.tables.lines import column_of, sample, shapes_of
from kachanov.case.tables.sheet import Sheet

# Headings under which each label is a kind of row of its own, and those under which it may be.
SORTING = re.compile(
    r"(tag|var|point|sensor|amplitude)[ _]?(name|id)|tag|.*quality|qualität|validity|status ?code", re.I
)
TELLING = re.compile(r".*(status|state|flags?|valid|good|name)|.*[ _]id|id|ch|channel", re.IGNORECASE)
GOOD = re.compile(r"good|ok|valid|true|gut|192", re.IGNORECASE)  # 192 is OPC's
BAD = re.compile(
    r"(?i:bad|uncertain|questionable|invalid|suspect|schlecht|unsicher|ungültig)([A-Z_]\S*|(?P<more>\W.*))?"
)
WHOLE = re.compile(r"(\d+([.,]0*)?)?")
MOST_LABELS = 1000
JUMP = 10  # times the mean step among rows of the same label


class Labels:
    """The cells of an unread column, by its number."""

    def __init__(self, sheet: Sheet, column: int):
        self._sheet, self._key, texts = sheet, sheet.key(column), sheet.texts(column)
        self._names = list(dict.fromkeys(texts))
        numbers = {name: number for number, name in enumerate(self._names)}
        self._kinds = np.array([numbers[text] for text in texts])
        self._good = next(filter(GOOD.fullmatch, self._names), None)
        self._is_sorting = any(map(SORTING.fullmatch, sheet.headings(column)))
        self._is_telling = any(map(TELLING.fullmatch, sheet.headings(column)))

    def refuse_flagged(self) -> None:
        """If a label calls its rows bad, or the heading says that the labels are kinds of rows."""
        is_flag = self._good or self._is_sorting or self._is_telling  # else `Bad Ems` may be a place
        for number, name in enumerate(self._names):
            if (bad := BAD.fullmatch(name)) and (is_flag or not bad["more"]):
                message = f"the column {self._key} is not read, and says '{name}'. {self._choose}"
                self._sheet.require(self._kinds != number, message)
        if self._is_sorting and sum(not is_gap(name) for name in self._names) > 1:
            self._refuse()

    def check_one_series(self, times: np.ndarray, values: np.ndarray) -> None:
        """Refuse rows that the labels sort into several series. Warn if the value only seems to follow the label."""
        if not 1 < len(self._names) <= min(MOST_LABELS, len(times) / 2):
            return
        changes, steps = np.diff(self._kinds) != 0, np.diff(times)
        are_in_turn = changes.mean() > 0.9 and (steps == 0).mean() > 0.4
        if are_in_turn or ((steps < 0).any() and changes[steps < 0].all()):
            self._refuse()
        order = np.argsort(self._kinds, kind="stable")
        usual = np.abs(np.diff(values[order]))[np.diff(self._kinds[order]) == 0].mean()
        comes_back = changes.sum() >= len(self._names)  # the phases of a test do not
        if (comes_back or self._is_telling) and np.median(np.abs(np.diff(values))[changes]) > JUMP * usual:
            self._sheet.warnings.append(
                f"{self._says}. The value jumps where that changes. List the labels whose rows are true readings of "
                f"this one quantity, as in where: {{{self._key}: [...]}}"
            )

    def _refuse(self) -> None:
        raise self._sheet.error(f"{self._says}, so its rows are not all of one kind. {self._choose}")

    @property
    def _says(self) -> str:
        named = ", ".join(f"'{name[:30]}'" for name in self._names[:4]) + " and more" * (len(self._names) > 4)
        return f"the column {self._key} is not read, and says {named}"

    @property
    def _choose(self) -> str:
        return f"Choose the rows to use, as in where: {{{self._key}: {as_yaml(self._good) if self._good else '...'}}}"


def label_columns(sheet: Sheet, value: int, settled: Collection[int]) -> list[int]:
    """The numbers of the columns that may tell the rows of a value apart. The arguments are places, from 0."""
    names = [UNIT.sub("", "".join(sheet.headings(index + 1)[:1])) for index in range(sheet.block.width)]

    def is_of_another_value(index: int) -> bool:
        """As `Pressure quality` is beside `Pressure`."""
        owners = [
            other for other in sheet.block.numeric if re.match(rf"{re.escape(names[other])}[ ._]\w", names[index])
        ]
        return bool(owners) and value not in owners

    unread = (index for index in range(sheet.block.width) if index != value and index not in settled)
    return [index + 1 for index in unread if _holds_labels(sheet, index) and not is_of_another_value(index)]


def warn_of_pairs(sheet: Sheet, times: np.ndarray) -> None:
    """Without headings, the third column may hold times that lie between those of the first."""
    if sheet.block.numeric[:4] != [0, 1, 2, 3] or sheet.headings(3) or sheet.is_clock(1) or sheet.is_clock(3):
        return
    third = sheet.numbers(3)[:-1]  # the last line may be short
    if ((times[:-1] <= third) & (third <= times[1:])).all() and (third > times[:-1]).any():
        sheet.warnings.append(
            "column 3 is not read, but looks like further times. If each line holds several pairs, put the line "
            "*AMPLITUDE above them, and else a line of headings"
        )


def _holds_labels(sheet: Sheet, index: int) -> bool:
    """Words, or whole numbers under a heading that says so."""
    is_headed = any(SORTING.fullmatch(name) or TELLING.fullmatch(name) for name in sheet.headings(index + 1))
    if index in sheet.block.numeric:
        return is_headed and all(map(WHOLE.fullmatch, column_of(sample(sheet.rows), index)))
    cells = {shape.cells[index] if index < len(shape.cells) else "" for shape in shapes_of(sheet.rows)}
    may_differ = len(cells) > 1 or any(re.search(r"\d", cell) or BAD.fullmatch(cell) for cell in cells)
    return may_differ and any(map(is_word, cells)) and index not in sheet.block.dated
