"""Columns by their headings, and the one block of a file that has them. No column is picked on a guess."""

import re

from kachanov.case.tables.cells import normalised
from kachanov.case.tables.layout import RowBlock
from kachanov.failures import suggestion

UNIT = re.compile(r"\s*(\(.*\)|\[.*\]|/.*)$")
TIME = re.compile(
    r"time|zeit|temps|tiempo|clock|^t(\b|_)|^[(\[]?(s|secs?|seconds|min|minutes|h|hrs?|hours|days)[)\]]?$", re.I
)


def headed(headings: list[list[str]], name: str) -> list[int]:
    """The columns of this name, with or without its unit, in the nearest line that has it."""
    for plain in (str, lambda text: normalised(text).lower()):
        for cells in filter(None, headings):
            bare = [cells[0].removeprefix("%").lstrip(), *cells[1:]]  # COMSOL's headings are a comment
            for names in (cells, bare, *([UNIT.sub("", cell) for cell in line] for line in (cells, bare))):
                if found := [index for index, cell in enumerate(names) if plain(cell) == plain(name)]:
                    return found
    return []


def time_columns(titles: list[list[str]]) -> list[int]:
    """The columns that are headed as a time, in the farthest of two lines: names stand above units."""
    for cells in reversed(titles[:2]):
        if found := [index for index, cell in enumerate(cells) if TIME.search(cell)]:
            return found
    return []


def choose_block(blocks: list[RowBlock], names: list[str], least_columns: int) -> RowBlock:
    """The one block that has these headings. Without any, the one that looks like a history."""
    candidates = blocks if names else [block for block in blocks if len(block.numeric) >= least_columns]
    candidates = candidates or [block for block in blocks if block.dated]
    if not candidates:
        raise ValueError("no row with two numbers. Give plain numbers without units, split by comma, semicolon or tab")
    for name in names:
        if not (found := [block for block in candidates if headed(block.headings, name)]):
            raise ValueError(why_not_headed(candidates, name))
        candidates = found
    candidates = [block for block in candidates if len(block.rows) > 1] or candidates
    candidates = [block for block in candidates if time_columns(block.headings)] or candidates
    chosen = candidates[0]
    later = blocks[blocks.index(chosen) + 1 :]
    lookalikes = [block for block in later if block.numeric == chosen.numeric and len(block.rows) > 1]
    if rivals := candidates[1:] or lookalikes:
        fix = "Remove one" if names or not candidates[1:] else "Choose the columns by their headings, or remove one"
        titles = " and ".join(block.above[-1].quoted for block in (chosen, rivals[0]) if block.above)
        raise ValueError(
            f"tables with different headings start on lines {chosen.rows[0].number} and {rivals[0].rows[0].number}, "
            f"below {titles}. {fix}; if they are one table, remove the text between them"
        )
    return chosen


def why_not_headed(blocks: list[RowBlock], name: str) -> str:
    block = max(reversed(blocks), key=lambda block: len(block.rows))
    if headed(block.headings, name):
        return f"several columns are headed '{name}'. Give the heading with its unit, or the column's number"
    for line, cells in zip(reversed(block.above), block.titles[:3], strict=False):
        if name in line.text and cells not in block.headings:
            return (
                f"line {line.number}: the headings do not match the columns one to one, so '{name}' cannot be "
                "placed. Give the column's number, or one heading in quotes for each column"
            )
    return f"no column is headed '{name}'. {suggestion(name, filter(None, sum(block.headings[:3], [])))}"
