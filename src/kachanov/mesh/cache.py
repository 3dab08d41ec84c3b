"""A cache of what was learnt from a mesh file, valid while every file that went into it is unchanged."""

import os
import pickle
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kachanov.failures import KachanovError
from kachanov.files import atomic
from kachanov.provenance import code_digest, digest, file_digest

if TYPE_CHECKING:  # Gmsh's process starts sooner without the case's schema
    from kachanov.case.geometry import MeshSource

type Contents = dict[Path, str]  # what `content` gave for each file
KEPT_ENTRIES, KEPT_BYTES = 2000, 300e6  # the meshes of many studies, within a small home quota
_unwritten: dict[Path, bytes] = {}  # entries that last only as long as the process


def content(path: Path) -> str:
    """A script may depend on a file that is not there, so that is a content too."""
    try:
        status = path.stat()
        return _digest(path, status.st_ino, status.st_size, status.st_ctime_ns) if path.is_file() else "no file"
    except OSError:
        return "missing"


def load(topic: str, source: "MeshSource") -> tuple[Contents, Any] | None:
    entry = _entry(topic, source)
    try:
        files, value = pickle.loads(_unwritten.get(entry) or entry.read_bytes())
    except (OSError, EOFError, pickle.UnpicklingError):
        return None
    return (files, value) if all(content(file) == known for file, known in files.items()) else None


def store(topic: str, source: "MeshSource", files: Contents, value: Any, on_disk: bool = True) -> None:
    entry = _entry(topic, source)
    _unwritten[entry] = pickle.dumps((files, value))
    if not on_disk:
        return
    with suppress(KachanovError, OSError):
        with atomic(entry) as partial:
            partial.write_bytes(_unwritten[entry])
        del _unwritten[entry]
        _prune(entry.parent)


def _prune(cache: Path) -> None:
    """The oldest entries go first."""
    entries = [(found.stat(), found.path) for found in os.scandir(cache)]
    total = 0
    for count, (status, path) in enumerate(sorted(entries, key=lambda entry: -entry[0].st_mtime)):
        total += status.st_size
        if count >= KEPT_ENTRIES or total > KEPT_BYTES:
            Path(path).unlink()


def folder() -> Path:
    return (Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "kachanov" / "meshes").absolute()


def _entry(topic: str, source: "MeshSource") -> Path:
    return folder() / f"{topic}-{digest(str(source.file.absolute()), source.options, code_digest('mesh'))}"


@cache
def _digest(path: Path, *_version: int) -> str:
    return file_digest(path)
