"""Reading text as people save it, and writing files that appear whole or not at all."""

import codecs
import glob
import json
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from kachanov.failures import InputError, KachanovError

_ARRAY = "<array>"
_DOS_END_OF_FILE = "\x1a"


def read_bytes(path: Path, max_megabytes: int) -> bytes:
    try:
        if path.stat().st_size > max_megabytes * 1e6:
            raise InputError(f"{path}: larger than the limit of {max_megabytes} MB. Shorten it")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path") from None


def read_text(path: Path, max_megabytes: int) -> str:
    return read_noted_text(path, max_megabytes)[0]


def read_noted_text(path: Path, max_megabytes: int) -> tuple[str, list[str]]:
    """Decode Unicode or a Western code page, with any line ending. Unless it is UTF-8, a note says how."""
    data = read_bytes(path, max_megabytes)
    encoding = _unicode_encoding(data)
    try:
        text = data.decode(encoding)
        notes = [] if encoding == "utf-8-sig" else [f"read as {encoding.upper()}"]
    except UnicodeDecodeError:
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
        notes = ["not UTF-8, so read as Windows-1252. If names look wrong, save it as UTF-8"]
    if "\0" in text:
        raise InputError(f"{path}: not a text file. Save it as UTF-8 text")
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix(_DOS_END_OF_FILE), notes


def _unicode_encoding(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8-sig"


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a temporary path that replaces `path` once the block has written it in full."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        for leftover in path.parent.glob(f".{glob.escape(path.name)}.*.partial"):
            with suppress(OSError):
                if leftover.stat().st_mtime < time.time() - 600:  # its writer was killed
                    leftover.unlink()
        try:
            yield partial
            with partial.open("rb") as written:
                os.fsync(written.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except (OSError, RuntimeError) as error:  # netCDF reports a full disk as a RuntimeError
        reason = getattr(error, "strerror", None) or error
        raise KachanovError(f"{path}: cannot be written ({reason}). Check space and permissions") from None


def write_text(path: Path, text: str) -> None:
    with atomic(path) as partial:
        partial.write_text(text, encoding="utf-8")


def write_arrays(path: Path, contents: dict[str, Any], compressed: bool = False) -> None:
    """Store JSON values with NumPy arrays anywhere among them as one .npz file, without pickling."""
    arrays: dict[str, Any] = {}

    def set_aside(array: np.ndarray) -> list[str]:
        arrays[name := f"array{len(arrays)}"] = array
        return [_ARRAY, name]

    layout = json.dumps(contents, default=set_aside)
    with atomic(path) as partial, partial.open("wb") as file:
        save = np.savez_compressed if compressed else np.savez
        save(file, layout=layout, **arrays)


def read_arrays(path: Path) -> dict[str, Any]:
    def restored(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: restored(item) for key, item in value.items()}
        if isinstance(value, list):
            return stored[value[1]] if value[:1] == [_ARRAY] else [restored(item) for item in value]
        return value

    with np.load(path) as stored:
        return restored(json.loads(stored["layout"].item()))
