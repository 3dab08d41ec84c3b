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
            start = file.read(1000).removeprefix(codecs.BOM_UTF8).lstrip()
    except OSError as error:
        raise ValueError(f"cannot be read ({error.strerror}). Check the path") from None
    return "inp" if named == "msh" and start.startswith(b"*") else named
