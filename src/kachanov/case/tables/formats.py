"""Tables that are not plain columns of text: a workbook's sheets, and the *AMPLITUDE cards of an input deck."""

import io
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from kachanov import limits
from kachanov.case.tables.headings import headed
from kachanov.case.tables.lines import Line, split_lines
from kachanov.case.tables.source import csv_text
from kachanov.failures import suggestion
from kachanov.files import read_bytes

WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # Some loggers give plain text the ending .xls
HEADING_ROWS = 100  # of a sheet, in which to look for the wanted headings
AMPLITUDE = re.compile(
    r"^ *\* *AMPLITUDE(?P<parameters> *(?:,(?:\s*[A-Z][^,\n]*)?)*) *$"  # they may go on in the next line
    r"(?P<data>(?:\n(?! *\*[^*]).*)*)(?P<include>\n *\* *INCLUDE)?",
    re.IGNORECASE | re.MULTILINE,
)
PLAIN_AMPLITUDE = re.compile(r"NAME=.*|TIME=.*|VALUE=.*|SMOOTH=.*|DEFINITION=TABULAR|")  # its pairs are the history


def is_workbook(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:  # reading it will tell why not
        return file.read(4) in WORKBOOK_STARTS
    return False


def workbook_text(path: Path, name: str | None, headings: list[str], decimal: str) -> tuple[str, str | None]:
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
    text = csv_text([_as_shown(cell, decimal) for cell in row] for row in rows)
    return text, fitting[0] if fitting and len(names) > 1 else None


def _has(rows: Iterable[list[Any]], headings: list[str]) -> bool:
    cells = [[str(_as_shown(cell)).strip() for cell in row] for row in rows]
    return all(headed(cells, heading) for heading in headings)


def _as_shown(cell: Any, decimal: str = ".") -> Any:
    if not isinstance(cell, float):
        return cell
    return int(cell) if cell.is_integer() and abs(cell) < 1e15 else repr(cell).replace(".", decimal)


def amplitude_lines(text: str) -> list[Line]:
    """Headings and a row for each pair, of which a card has up to four on a line. Empty if there is no such card."""
    if "*" not in text or not (cards := list(AMPLITUDE.finditer(text))):
        return []
    rows = [(0, ["Time", "Value", "Amplitude name"])]
    for card in cards:
        number = text.count("\n", 0, card.start()) + 1
        parameters = [re.sub(r"\s*=\s*", "=", part.strip()) for part in card["parameters"].split(",")]
        name = next((part[5:].strip('"') for part in parameters if part.upper().startswith("NAME=")), "")
        unread = [part for part in parameters if not PLAIN_AMPLITUDE.fullmatch(part.upper())]
        if unread := unread + ["*INCLUDE"] * bool(card["include"]):
            if len(cards) == 1:
                raise ValueError(f"line {number}: an amplitude with {unread[0]} is not read. Give plain pairs")
            rows.append((number, ["0", unread[0], name]))  # refused if chosen
            continue
        first = number + card["parameters"].count("\n") + 1
        for number, line in enumerate(card["data"].split("\n")[1:], first):
            pairs = line.partition("**")[0].strip().rstrip(", ")
            cells = re.split(r"\s*,\s*|\s+", pairs) if pairs else []
            if len(cells) % 2:
                raise ValueError(f"line {number}: a time without its value. Give pairs of them")
            rows += [(number, [*cells[start : start + 2], name]) for start in range(0, len(cells), 2)]
    lines, _ = split_lines(csv_text(cells for _, cells in rows), ",")
    return [Line(number, line.text, line.shape) for (number, _), line in zip(rows, lines, strict=False)]
