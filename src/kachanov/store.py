"""Results that outlast a kill: the rounds of a study with an accuracy, and the runs of a fit."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from zipfile import BadZipFile


@dataclass(frozen=True)
class Store[Value]:
    """A folder with a file for each key. A key is a digest of all that its value depends on, so none is ever stale.

    Attributes:
        write: Makes its file appear whole or not at all, as `files.atomic` does.
    """

    folder: Path
    suffix: str
    read: Callable[[Path], Value]
    write: Callable[[Path, Value], None]

    def path(self, key: str) -> Path:
        return self.folder / f"{key}{self.suffix}"

    def get(self, key: str) -> Value | None:
        """A file that cannot be read counts as absent, so that its value is computed again."""
        try:
            return self.read(self.path(key))
        except (OSError, EOFError, KeyError, ValueError, RuntimeError, BadZipFile):
            return None

    def __setitem__(self, key: str, value: Value) -> None:
        self.write(self.path(key), value)

    def __len__(self) -> int:
        return len(list(self.folder.glob(f"*{self.suffix}")))
