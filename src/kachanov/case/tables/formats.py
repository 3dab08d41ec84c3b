"""Tables that are not plain columns of text: a workbook's sheets, and the *AMPLITUDE cards of an input deck."""

import io
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from kachanov import limits
from kachanov.case.tables.headings import headed
from kachanov.case.tables.lines import Line, split_lines
from kachanov.case.tables.source import csv_text
from kachanov.failures import suggestion
from kachanov.files import read_bytes

WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
HEADING_ROWS = 100  # of a sheet, in which to look for the wanted headings
AMPLITUDE = re.compile(r"\* *AMPLITUDE *(?:,|$)", re.IGNORECASE | re.MULTILINE)
PLAIN_AMPLITUDE = re.compile(r"NAME=.*|TIME=.*|VALUE=.*|SMOOTH=.*|DEFINITION=TABULAR|")  # its pairs are the history


def workbook_text(path: Path, name: str | None, headings: list[str]) -> tuple[str, str | None]:
    """A sheet as CSV, each row on the line of its number, and its name if there are others."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(read_bytes(path, limits.TABLE_MEGABYTES)))
        names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        if name is not None and name not in names:
            raise ValueError(f"there is no sheet '{name}'. {suggestion(name, names)}")
        sheets = {each: book.get_sheet_by_name(each) for each in names if name in (None, each)}
    except CalamineError:
        raise ValueError("cannot be read as a workbook. Save it again without a password, or as CSV") from None
    filled = [each for each, sheet in sheets.items() if sheet.height]
    fitting = [each for each in filled if _has(sheets[each].to_python(nrows=HEADING_ROWS), headings)] or filled
    if len(fitting) > 1:
        raise ValueError(f"several sheets may hold the table: {', '.join(fitting)}. Name one under the key `sheet`")
    rows = sheets[fitting[0]].to_python(skip_empty_area=False) if fitting else []
    return csv_text(map(_as_shown, row) for row in rows), fitting[0] if fitting and len(names) > 1 else None


def _has(rows: Iterable[list[Any]], headings: list[str]) -> bool:
    cells = [[str(_as_shown(cell)).strip() for cell in row] for row in rows]
    return all(headed(cells, heading) for heading in headings)


def _as_shown(cell: Any) -> Any:
    return int(cell) if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15 else cell


def amplitude_lines(text: str) -> list[Line]:
    """Headings and a row for each pair, of which a card has up to four on a line. Empty if there is no such card."""
    if not AMPLITUDE.search(text):
        return []
    rows: list[tuple[int, list[str]]] = []
    name = None
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if not line or line.startswith("**"):
            continue
        if line.startswith("*"):
            name = _amplitude_name(number, line) if AMPLITUDE.match(line) else None
        elif name is not None:
            if len(cells := line.replace(",", " ").split()) % 2:
                raise ValueError(f"line {number}: a time without its value. Give pairs of them")
            rows += [(number, [*cells[start : start + 2], name]) for start in range(0, len(cells), 2)]
    rows.insert(0, (0, ["Time", "Value", "Name"]))
    lines, _ = split_lines(csv_text(cells for _, cells in rows), ",")
    return [Line(number, line.text, line.shape) for (number, _), line in zip(rows, lines, strict=True)]


def _amplitude_name(number: int, keyword: str) -> str:
    parameters = [re.sub(r"\s*=\s*", "=", part.strip()) for part in keyword.split(",")[1:]]
    for parameter in parameters:
        if not PLAIN_AMPLITUDE.fullmatch(parameter.upper()):
            raise ValueError(f"line {number}: an amplitude with {parameter} is not read. Give plain times and values")
    return next((part[5:].strip('"') for part in parameters if part.upper().startswith("NAME=")), "")
