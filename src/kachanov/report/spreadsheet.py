"""The one writer of CSV files. People open them in spreadsheets, which run text that looks like a formula."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from kachanov.files import write_text

# A spreadsheet may skip blanks and quotes before a formula. Where its separator is not a comma,
# a cell also starts after a semicolon, a tab or a line break, whatever the quoting.
_FORMULA_START = re.compile(r"""(?:^|(?<=[;\t\r\n]))(?=[\s"]*[=+\-@＝＋－＠])""")
_NUMBERS = re.compile(r"(?:(?:-?\d+(?:\.\d+)?(?:e[-+]?\d+)?|nan|inf)(?: |$))+")


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write the columns with ten digits. Text that would open as a formula gets an apostrophe before it."""
    safe = table.rename(columns=_as_text)
    for position, dtype in enumerate(safe.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            safe.isetitem(position, safe.iloc[:, position].map(_as_text))
    write_text(path, safe.to_csv(index=False, float_format="%.10g", lineterminator="\n"))


def _as_text(cell: Any) -> Any:
    if not isinstance(cell, str) or _NUMBERS.fullmatch(cell):
        return cell
    return _FORMULA_START.sub("'", cell.replace("\r", "\n"))
