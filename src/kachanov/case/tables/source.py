"""Where a table comes from: a file, or a DataFrame in its place."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator, ValidationInfo

from kachanov.provenance import digest

NEEDS_QUOTES = re.compile(r'[,"]')


@dataclass(frozen=True, repr=False)
class Frame:
    """Rows in memory, kept as the text of a CSV file. A DataFrame's name holds a digest of that text."""

    name: str
    text: str
    has_headings: bool = False

    def __repr__(self) -> str:
        return self.name

    @classmethod
    def of_data_frame(cls, data: Any) -> "Frame":
        """A named index counts as a column. Later changes to the DataFrame have no effect."""
        if any(name is not None and name not in data.columns for name in data.index.names):
            data = data.reset_index()
        headings = [" ".join(map(str, name)) if isinstance(name, tuple) else name for name in data.columns]
        text = csv_text([headings, *data.itertuples(index=False, name=None)])
        return cls(f"<DataFrame {digest(text)}>", text, has_headings=True)


def csv_text(rows: Iterable[Iterable[Any]]) -> str:
    return "".join(",".join(map(_cell, row)) + "\n" for row in rows)


def _cell(value: Any) -> str:
    if isinstance(value, float | int):
        return str(value)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    text = " ".join(str(value).split())
    return '"' + text.replace('"', '""') + '"' if NEEDS_QUOTES.search(text) else text


def existing_file(folder: Path, name: str | Path) -> Path:
    found = folder / Path(name).expanduser()
    if not os.path.isfile(found):  # noqa: PTH113 (Path.is_file raises on an overlong name)
        raise ValueError(f"there is no file {found}. Give the path relative to the file that names it")
    return found


def _source(value: Any, info: ValidationInfo) -> Path | Frame:
    if isinstance(value, Frame):
        return value
    if not isinstance(value, str | Path):
        raise ValueError("expected the path of a file, or in Python a DataFrame")
    return existing_file((info.context or {})["folder"], value)


Source = Annotated[Path | Frame, PlainValidator(_source), PlainSerializer(str)]
