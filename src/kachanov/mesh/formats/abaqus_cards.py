"""The syntax of an Abaqus .inp: keyword lines, each with its options and its lines of data."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from kachanov import limits
from kachanov.failures import InputError
from kachanov.files import read_text

_KEYWORD_LINE = re.compile(r"^[ \t]*\*(?!\*)((?:.*,[ \t]*\n(?=[ \t]*[A-Za-z][\w ]*=))*.*)", re.MULTILINE)
_COMMENT_LINE = re.compile(r"^[ \t]*\*\*.*", re.MULTILINE)
_FIELD = re.compile(r'(?:"[^"]*"|[^,\n])+')


@dataclass
class Card:
    """The keyword and the options' names are in capitals, without blanks. `place` names the file and line."""

    keyword: str
    options: dict[str, str]
    data: str
    place: str

    def error(self, problem: str) -> ValueError:
        return ValueError(f"{self.place}: *{self.keyword} {problem}")

    def option(self, name: str) -> str:
        if not self.options.get(name):
            raise self.error(f"has no {name}=. Add it")
        return self.options[name]

    def rows(self) -> list[list[str]]:
        return [row for line in self.data.splitlines() if (row := _fields(line))]

    def integers(self) -> np.ndarray:
        """All the data, whatever the line breaks."""
        try:
            return np.array(self.data.replace(",", " ").split(), np.int64)
        except (ValueError, OverflowError):
            raise self.error("has an entry that is not a whole number. Mend it") from None

    def table(self, width: int) -> np.ndarray:
        """A row for each line. As in Abaqus, an entry that is blank or missing is 0."""
        lines = self.data.upper().replace("D", "E").replace(" ", "").replace("\t", "").split()
        try:
            rows = [[float(entry or 0) for entry in (line + "," * width).split(",")[:width]] for line in lines]
        except ValueError:
            raise self.error("has an entry that is not a number. Write the numbers out") from None
        return np.array(rows).reshape(-1, width)


def read_cards(path: Path) -> tuple[list[Card], list[Path]]:
    """The cards, with what they include in place, and all the files that were read."""
    files: list[Path] = []
    cards: list[Card] = []
    for card in _cards(path, path.parent, files, ()):
        if card.keyword:
            cards.append(card)
        elif cards:
            cards[-1].data += "\n" + card.data
    return cards, files


def _cards(path: Path, folder: Path, files: list[Path], including: tuple[Path, ...]) -> Iterator[Card]:
    """Data at the start of a file, or after an *INCLUDE, come as a card without a keyword."""
    if path.resolve() in including:
        raise ValueError(f"{path.name} includes itself. Remove that line")
    files.append(path)
    try:
        text = _COMMENT_LINE.sub("", read_text(path, limits.INP_MEGABYTES))
    except InputError as error:
        raise ValueError(str(error) if including else str(error).removeprefix(f"{path}: ")) from None
    leading, *pieces = _KEYWORD_LINE.split(text)
    yield Card("", {}, leading, "")
    line = 1 + leading.count("\n")
    for head, data in zip(pieces[::2], pieces[1::2], strict=True):
        keyword, *settings = _FIELD.findall(head) or [""]
        options = {_word(name): value.strip().strip('"') for name, _, value in (s.partition("=") for s in settings)}
        card = Card(_word(keyword), options, data, f"{path.name}, line {line}" if including else f"line {line}")
        line += head.count("\n") + data.count("\n")
        if card.keyword != "INCLUDE":
            yield card
        if card.keyword in ("INCLUDE", "NODE", "ELEMENT") and (card.keyword == "INCLUDE" or "INPUT" in options):
            name = card.option("INPUT").replace("\\", "/")
            start = folder if (folder / name).exists() else path.parent  # Abaqus starts from the job's folder
            yield from _cards(start / name, folder, files, (*including, path.resolve()))
        if card.keyword == "INCLUDE":
            yield Card("", {}, data, "")


def _fields(line: str) -> list[str]:
    return [field for found in _FIELD.findall(line) if (field := found.strip().replace('"', ""))]


def _word(text: str) -> str:
    return "".join(text.split()).upper()
