"""Abaqus's input syntax rules: keyword lines, each with its parameters and its lines of data."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from kachanov import limits
from kachanov.failures import InputError
from kachanov.files import read_text

# The keywords that define the mesh, with all the parameters that are understood.
MESH_KEYWORDS = {
    "NODE": ("NSET", "INPUT", "SYSTEM"),
    "ELEMENT": ("TYPE", "ELSET", "INPUT"),
    "NSET": ("NSET", "ELSET", "GENERATE", "INSTANCE", "INTERNAL", "UNSORTED", "FREQUENCY"),
    "ELSET": ("ELSET", "GENERATE", "INSTANCE", "INTERNAL", "UNSORTED"),
    "PART": ("NAME",),
    "INSTANCE": ("NAME", "PART"),
    "INCLUDE": ("INPUT",),
}
# Those that make, move or remove nodes or elements, and are not read.
MESH_CHANGES = (
    *("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "SYSTEM", "IMPORT", "IMPERFECTION", "ADJUST"),
    *("MODEL CHANGE", "SYMMETRIC MODEL GENERATION", "PARAMETER SHAPE VARIATION", "PERIODIC MEDIA"),
)
JOINTS = (
    *("TIE", "MPC", "EQUATION", "COUPLING", "KINEMATIC COUPLING", "DISTRIBUTING COUPLING", "RIGID BODY", "CONTACT"),
    *("CONTACT PAIR", "EMBEDDED ELEMENT", "FASTENER", "SHELL TO SOLID COUPLING", "PRE-TENSION SECTION"),
)
SECTIONS = ("SOLID SECTION", "SHELL SECTION", "MEMBRANE SECTION", "BEAM SECTION", "NODAL THICKNESS")
_LOOKALIKES = ("PARAMETER", "PERIODIC", "KINEMATIC", "DISTRIBUTING")  # whole keywords, not the start of one above
_KEYWORDS = (
    *MESH_KEYWORDS,
    *MESH_CHANGES,
    *JOINTS,
    *SECTIONS,
    *_LOOKALIKES,
    "SURFACE",
    "DLOAD",
    "END PART",
    "END INSTANCE",
)
_PARAMETERS = ("NAME", "TYPE", "ELSET", "MATERIAL", "INTERNAL", "COMBINE", "CROP", "CYCLIC SYMMETRY")  # of the rest

_KEYWORD_LINE = re.compile(r"^[ \t]*\*(?!\*)(.*)", re.MULTILINE)
_COMMENT_LINE = re.compile(r"^[ \t]*\*\*.*", re.MULTILINE)
_NEXT_LINE = re.compile(r"\s*([A-Za-z].*)")
_FIELD = re.compile(r'(?:"[^"]*"|[^,\n])+')


@dataclass
class Card:
    """The keyword and the options' names are in capitals, and in full if known. `place` names the file and line."""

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
        """A row for each line. As in Abaqus, an entry that is blank or missing is 0, and 1.5-3 is 1.5E-3."""
        text = self.data.upper().replace("D", "E").replace(" ", "").replace("\t", "")
        lines = [line + "," * width for line in re.sub(r"(?<=[\d.])(?=[+-])", "E", text).split() if line.strip(",")]
        try:
            rows = [[float(entry or 0) for entry in line.split(",")[:width]] for line in lines]
        except ValueError:
            raise self.error("has an entry that is not a number. Write numbers out, with commas between") from None
        return np.array(rows).reshape(-1, width)


def key(name: str) -> str:
    """Abaqus ignores case and blanks."""
    return "".join(name.split()).upper()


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
        card = _card(head, data, f"{path.name}, line {line}" if including else f"line {line}")
        line += data.count("\n")
        if card.keyword != "INCLUDE":
            yield card
        if card.keyword == "INCLUDE" or (card.keyword in MESH_KEYWORDS and "INPUT" in card.options):
            name = card.option("INPUT").replace("\\", "/")
            start = folder if (folder / name).exists() else path.parent  # Abaqus starts from the job's folder
            yield from _cards(start / name, folder, files, (*including, path.resolve()))
        if card.keyword == "INCLUDE":
            yield Card("", {}, card.data, "")


def _card(head: str, data: str, place: str) -> Card:
    typed = head.partition(",")[0]
    keywords = _meanings(typed, _KEYWORDS) or [key(typed) or "*"]
    card = Card(keywords[0], {}, data, place)
    if not all(keyword.startswith(card.keyword) for keyword in keywords):
        raise ValueError(f"{place}: *{typed.strip()} could be *{' or *'.join(keywords)}. Write it out")
    known = MESH_KEYWORDS.get(card.keyword, _PARAMETERS)
    # A comma continues the line. CalculiX also allows one before the data, so the next line must look like parameters.
    while head.rstrip().endswith(",") and (following := _NEXT_LINE.match(card.data)):
        if "=" not in following[1] and not _meanings(following[1].partition(",")[0], known):
            break
        head, card.data = head + following[1], card.data[following.end() :]
    for name, _, value in (field.partition("=") for field in _FIELD.findall(head)[1:] if field.strip()):
        meanings = _meanings(name, known)
        if len(meanings) != 1 and card.keyword in MESH_KEYWORDS:
            raise card.error(f"has the parameter {name.strip()}, which is not read. Use only {', '.join(known)}")
        card.options[meanings[0] if len(meanings) == 1 else key(name)] = value.strip().strip('"')
    return card


def _meanings(typed: str, words: Collection[str]) -> list[str]:
    """The words that it may be short for, the shortest first."""
    start = key(typed)
    return sorted((word for word in words if start and key(word).startswith(start)), key=len)


def _fields(line: str) -> list[str]:
    return [field for found in _FIELD.findall(line) if (field := found.strip().replace('"', ""))]
