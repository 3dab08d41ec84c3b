"""Columns of a history that were left unread, and yet bear on it: a historian's tags and its quality flags."""

import re
from collections.abc import Collection

import numpy as np

from kachanov.case.tables.cells import as_yaml, is_gap, is_word
from kachanov.case.tables.lines import sample, shapes_of
from kachanov.case.tables.sheet import Sheet

SORTING = re.compile(r"tag.*|.*[ _]tag|sensor( ?(name|id))?|signal|quality.*|.*[ _]quality|qualität|güte", re.I)
FLAG = re.compile(r"(.*[ _])?(status|state|flags?|valid|channel|id)", re.IGNORECASE)  # of numbers that may be labels
BAD = re.compile(r"(?i:bad|uncertain|questionable|invalid|suspect|doubtful|schlecht|unsicher|ungültig)(?![a-z]).*")
MOST_LABELS = 1000
MOST_NUMBERS = 20  # that are labels. More of them are readings
JUMP = 10  # times the mean step among rows of the same label


def label_columns(sheet: Sheet, read: Collection[int]) -> list[int]:
    """The numbers of the columns that may tell rows apart, but for those at the places that are `read`."""
    return [index + 1 for index in range(sheet.block.width) if index not in read and _holds_labels(sheet, index)]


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
    if any(SORTING.fullmatch(name) or FLAG.fullmatch(name) for name in sheet.headings(index + 1)):
        return len({row.cell(index) for row in sample(sheet.rows)}) <= MOST_NUMBERS or index not in sheet.block.numeric
    cells = {shape.cells[index] if index < len(shape.cells) else "" for shape in shapes_of(sheet.rows)}
    may_differ = len(cells) > 1 or any(re.search(r"\d", cell) or BAD.fullmatch(cell) for cell in cells)
    return may_differ and any(map(is_word, cells)) and index not in sheet.block.dated


def _about(sheet: Sheet, column: int, labels: list[str]) -> tuple[str, str]:
    """What is the matter, and the fix."""
    key, good = sheet.key(column), next((label for label in labels if not BAD.fullmatch(label)), "Good")
    named = ", ".join(f"'{label[:30]}'" for label in labels[:4]) + " and more" * (len(labels) > 4)
    fix = f"Choose the rows to use, as in where: {{{key}: {as_yaml(good)}}}"
    return f"the column {key} is not read, and says {named}", fix


def refuse_bad_rows(sheet: Sheet, column: int) -> None:
    texts = sheet.texts(column)
    if bad := next(filter(BAD.fullmatch, labels := list(dict.fromkeys(texts))), None):
        raise sheet.error(f"line {sheet.rows[texts.index(bad)].number}: {'. '.join(_about(sheet, column, labels))}")


def check_one_series(sheet: Sheet, column: int, times: np.ndarray, values: np.ndarray) -> None:
    """Refuse rows that the labels sort into several series. Warn if the value only seems to follow the label."""
    texts = sheet.texts(column)
    labels = list(dict.fromkeys(texts))
    if not 1 < len(labels) <= MOST_LABELS:
        return
    about, fix = _about(sheet, column, labels)
    numbers = {label: number for number, label in enumerate(labels)}
    kinds = np.array([numbers[text] for text in texts])
    changes, steps = np.diff(kinds) != 0, np.diff(times)
    order = np.argsort(kinds, kind="stable")
    within = np.diff(kinds[order]) == 0
    is_sorting = any(map(SORTING.fullmatch, sheet.headings(column))) and sum(not is_gap(text) for text in labels) > 1
    are_in_turn = changes.mean() > 0.9 and (steps == 0).mean() > 0.4 and within.mean() > 0.5
    are_in_blocks = (steps < 0).any() and changes[steps < 0].all() and within.mean() > 0.5
    if is_sorting or are_in_turn or are_in_blocks:
        raise sheet.error(f"{about}, so its rows are not all of one kind. {fix}")
    comes_back = changes.sum() >= len(labels)
    jumps = np.abs(np.diff(values))[changes]
    if comes_back and np.median(jumps) > JUMP * np.abs(np.diff(values[order]))[within].mean():
        sheet.warnings.append(
            f"{about}. The value jumps where that changes. {fix}; if all belong together, list them all"
        )
