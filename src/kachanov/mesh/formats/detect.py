"""Which format a mesh file has."""

import codecs
from pathlib import Path
from typing import Literal

type Format = Literal["geo", "step", "msh", "inp"]
SUFFIXES: dict[str, Format] = {".geo": "geo", ".step": "step", ".stp": "step", ".msh": "msh", ".inp": "inp"}


def format_of(path: Path) -> Format:
    """By its suffix, except that CalculiX's cgx calls an Abaqus file all.msh."""
    named = SUFFIXES[path.suffix.lower()]
    try:
        with path.open("rb") as file:
            start = unmarked(file.read(1000))
    except OSError as error:
        raise ValueError(f"cannot be read ({error.strerror}). Check the path") from None
    return "inp" if named == "msh" and start.startswith(b"*") else named


def unmarked(data: bytes) -> bytes:
    """As it was before an editor on Windows saved it with a byte order mark, which Gmsh's readers do not know."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16", errors="replace").encode()
    return data.removeprefix(codecs.BOM_UTF8).lstrip()
