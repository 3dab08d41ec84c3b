"""What a cell of a table holds: a number in some country's notation, a clock time, a word, or nothing."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np

GROUPED = r"[1-9]\d{0,2}(?:[ '’\u00a0\u202f]\d{3})+(?:[.,]\d*)?"  # as in 12 000,5
EXPONENT = r"[eE][+-]?\d+|[dD][+-]\d+"  # Fortran writes D. Without a sign it needs a point, since 12D3 is a label
NUMBER = re.compile(rf"[+-]?(?:(?:\d[\d.,]*|[.,]\d+|{GROUPED})(?:{EXPONENT})?|\d+\.\d*[dD]\d+)", re.ASCII)
MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
_YEAR = r"(?:\d{4}|\d\d)"
_MONTH = rf"(?i:{'|'.join(f'{name[:3]}(?:{name[3:]})?' for name in MONTHS)})"
DATE = re.compile(
    rf"\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?[./-]\d\d?[./-]{_YEAR}|\d\d?[ /-]{_MONTH}[ /-]{_YEAR}|{_MONTH} \d\d?,? \d{{4}}",
    re.ASCII,
)
CLOCK = re.compile(
    rf"(?:(?P<date>{DATE.pattern}),?[ T]+)?(?P<fields>\d+(?::\d\d){{1,2}}(?:[.,]\d+)?) ?(?P<half>[AP]M)?"
    r"(?:Z| ?UTC| ?GMT| ?(?P<zone>[+-]\d\d):?(?P<zone_minutes>\d\d))?",
    re.IGNORECASE | re.ASCII,
)
_AMOUNT = rf"({NUMBER.pattern}|\d+:\d\d:\d\d)"
BOUND = re.compile(rf"(?:>=?|≥) ?{_AMOUNT}|{_AMOUNT} ?(?:\+|→|\(?run[- ]?out\)?)", re.IGNORECASE)
BLANKS = {"", "-", "--", "---", "–", "—", "...", ". . .", "…"}
GAPS = BLANKS | {"nan", "-nan", "na", "n/a", "n.a.", "#n/a", "<na>", "nat", "null", "none"}
SHAPE = str.maketrans("023456789", "111111111")


def is_number(cell: str) -> bool:
    """Clock times count, and so do bounds like >5000. A date like 01.03.2024 does not."""
    if NUMBER.fullmatch(cell):
        return cell.count(".") != 2 or not DATE.fullmatch(cell)
    return is_clock(cell) or bool(BOUND.fullmatch(cell))


def is_clock(cell: str) -> bool:
    return ":" in cell and bool(CLOCK.fullmatch(cell))


def is_gap(cell: str) -> bool:
    return cell.lower() in GAPS


def is_word(cell: str) -> bool:
    return not is_gap(cell) and not is_number(cell)


def normalised(text: str) -> str:
    """The same for all texts that look the same, whatever their kind of space or accent."""
    return " ".join(unicodedata.normalize("NFKC", text).split())


def as_yaml(text: str) -> str:
    """As a user would type it within braces."""
    return text if re.fullmatch(r"\w[\w .-]*", text) else "'" + text.replace("'", "''") + "'"


def without_bound(cell: str) -> str:
    return bound[1] or bound[2] if (bound := BOUND.fullmatch(cell)) else cell


def samples(cells: list[str]) -> list[str]:
    """The first cell of each shape. A long column has a handful, and they show all that its notation can.

    A leading zero is part of the shape, since 0,125 cannot be thousands.
    """
    text = ("\n" + "\n".join(cells)).replace("\n0", "\no").replace("-0", "-o").replace("+0", "+o")
    shapes = text.translate(SHAPE).split("\n")[1:]
    firsts = dict(zip(reversed(shapes), reversed(range(len(cells))), strict=False))
    return [cells[row] for row in sorted(firsts.values())]


def decimal_mark(cells: list[str], others: Iterable[str], delimiter: str) -> str:
    """The mark that the cells themselves settle, or else the `others` in the same rows, or else the delimiter."""
    marked = [cell for cell in cells if ("." in cell or "," in cell) and NUMBER.fullmatch(cell)]
    unclear = [cell for cell in marked if MAYBE_THOUSANDS.fullmatch(cell)]
    settled = _settled_marks(marked) or (_settled_marks(others) if unclear else {})
    if len(settled) > 1:
        raise ValueError(f"'{settled['.']}' and '{settled[',']}' have different decimal marks. Use one of them")
    mark = next(iter(settled), {";": ",", ",": "."}.get(delimiter))
    has_groups = any("." in cell and "," in cell for cell in marked)
    for cell in unclear:
        if mark is None or (mark not in cell and not has_groups):
            raise ValueError(
                f"the mark in '{cell}' may set off decimals or thousands. "
                "Say which mark is decimal, with decimal: ',' or decimal: '.'"
            )
    return mark or "."


def _settled_marks(cells: Iterable[str]) -> dict[str, str]:
    """Each decimal mark that some cell proves, with such a cell."""
    found = {}
    for cell in cells:
        position = max(cell.rfind("."), cell.rfind(","))
        if position >= 0 and NUMBER.fullmatch(cell) and not MAYBE_THOUSANDS.fullmatch(cell):
            last = cell[position]
            found[last if cell.count(last) == 1 else _other_mark(last)] = cell
    return found


def _other_mark(mark: str) -> str:
    return "." if mark == "," else ","


def to_numbers(cells: list[str], lines: list[int], decimal: str) -> np.ndarray:
    """Gaps become NaN."""
    thousands = _other_mark(decimal)
    whole = rf"\d*|[1-9]\d{{0,2}}(?:[{thousands} '’\u00a0\u202f]\d{{3}})+"
    valid = re.compile(rf"[+-]?(?:{whole})(?:\{decimal}\d*)?(?:[eEdD][+-]?\d+)?")
    plain = str.maketrans(decimal + "dD", ".ee", thousands + " '’\u00a0\u202f")
    for cell in (kinds := samples(cells)):
        if not is_gap(cell) and not (NUMBER.fullmatch(cell) and valid.fullmatch(cell)):
            fault = f"'{cell}' is no number with the decimal mark '{decimal}'" if NUMBER.fullmatch(cell) else ""
            fault = fault or f"no number in '{cell[:40]}'"
            raise ValueError(f"line {lines[cells.index(cell)]}: {fault}. Mend it, or leave such rows out by `where`")
    filled = ["nan" if is_gap(cell) else cell for cell in cells] if any(map(is_gap, kinds)) else cells
    numbers = np.array("\n".join(filled).translate(plain).splitlines(), float)
    if (row := np.isinf(numbers)).any():
        raise ValueError(f"line {lines[row.argmax()]}: '{cells[row.argmax()]}' is not a finite number. Mend it")
    return numbers
