"""In Gmsh's process: what it reads is noted, and what it writes goes to a scratch folder, where it finds it again."""

import ctypes
import os
import shutil
import sys
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NoReturn

import gmsh
import numpy as np

from kachanov import limits
from kachanov.failures import InputError
from kachanov.files import read_text
from kachanov.mesh import cache
from kachanov.mesh.formats.msh import Elements, MshFile, RareFormat
from kachanov.provenance import digest

LOOK, READ, WRITE, UPDATE = range(4)  # as in file_hooks.c
_SCRIPTS = (".geo", ".pro", ".geo_unrolled")
_REPEATS = 500  # Gmsh keeps each included file open, so it could not read one much more often


class FileHooks:
    """`read` has the contents of all files that Gmsh has read or looked for. Scripts are added to `texts`."""

    def __init__(
        self, scratch: Path, texts: list[str], on_exit: Callable[[], None], fail: Callable[[Exception], NoReturn]
    ):
        self.read: cache.Contents = {}
        self._texts = texts
        self._scratch, self._fail = scratch, fail
        self._written: set[Path] = set()
        self._opened: Counter[Path] = Counter()
        self._hooks = {
            "kachanov_redirect": ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_char_p, ctypes.c_int, ctypes.c_void_p)(
                self._redirect
            ),
            "kachanov_exit": ctypes.CFUNCTYPE(None)(on_exit),
        }
        for name, hook in self._hooks.items():
            ctypes.c_void_p.in_dll(ctypes.CDLL(None), name).value = ctypes.cast(hook, ctypes.c_void_p).value

    def _redirect(self, name: bytes, use: int, other: int) -> int:
        caller = sys._getframe().f_back
        if (caller and caller.f_globals is not vars(gmsh)) or name.startswith((b"/proc/", b"/sys/", b"/dev/null")):
            return 0  # Python's own files, and the system's
        try:
            path = self._stand_in(Path(os.fsdecode(name)).absolute(), use)
        except Exception as error:  # ctypes would swallow it, and Gmsh would go on with the user's own file
            self._fail(error)
        ctypes.memmove(other, text := os.fsencode(path)[:4095] + b"\0", len(text))
        return 1

    def _stand_in(self, path: Path, use: int) -> Path:
        copy = self._scratch / f"{digest(os.path.realpath(path))}{path.suffix}"
        if copy in self._written:
            return copy
        if use in (WRITE, UPDATE):
            self._written.add(copy)
            if use == UPDATE and path.is_file():
                shutil.copyfile(path, copy)
            return copy
        self.read.setdefault(path, cache.content(path))
        if use == LOOK or not path.is_file():
            return path
        self._opened[path] += 1
        if self._opened[path] > _REPEATS:
            raise ValueError(f"{path.name} includes itself, or is included over {_REPEATS} times. Remove that line")
        copy = copy.with_stem(f"{copy.stem}-read")
        if self._opened[path] == 1:
            if path.suffix.lower() in _SCRIPTS:
                self._decode(path, copy)
            elif path.suffix.lower() == ".msh":
                _part_entities(path, copy)
        return copy if copy.exists() else path

    def _decode(self, path: Path, copy: Path) -> None:
        """Gmsh reads neither UTF-16 nor a byte order mark, and may skip a last line that has no end."""
        try:
            self._texts.append(read_text(path, limits.GEO_MEGABYTES))
        except InputError as error:
            raise ValueError(str(error).replace(f"{path.parent}/", "")) from None
        copy.write_text(self._texts[-1] + "\n", encoding="utf-8")


def _part_entities(path: Path, copy: Path) -> None:
    """Gmsh keeps groups by entity. If a file in MSH 2 has one entity for several groups, give each its own."""
    try:
        file = MshFile(path)
    except RareFormat:
        return
    except ValueError as error:
        raise ValueError(f"{path.name} {error}") from None
    parts = []
    seen: dict[tuple[int, int], Elements] = {}
    spare = max((elements.entity for elements in file.elements), default=0)
    for elements in file.elements if file.is_old else []:
        first = seen.setdefault((elements.dimension, elements.entity), elements)
        if first.groups != elements.groups and not np.array_equal(first.nodes, elements.nodes):
            elements = replace(elements, entity=(spare := spare + 1))
        parts.append(elements)
    if all(part.entity == elements.entity for part, elements in zip(parts, file.elements, strict=False)):
        return
    with copy.open("w", encoding="utf-8") as out:
        out.write(f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n{len(file.names)}\n")
        out.writelines(f'{dimension} {tag} "{name}"\n' for (dimension, tag), name in file.names.items())
        out.write(f"$EndPhysicalNames\n$Nodes\n{len(file.points)}\n")
        np.savetxt(out, np.column_stack([file.numbers, file.points]), "%.17g")
        out.write(f"$EndNodes\n$Elements\n{sum(len(part.nodes) for part in parts)}\n")
        written = 0
        for part in parts:
            numbers = written + 1 + np.arange(len(part.nodes))
            tags = np.tile([part.kind, 2, sum(part.groups), part.entity], (len(numbers), 1))
            np.savetxt(out, np.column_stack([numbers, tags, part.nodes]), "%d")
            written += len(numbers)
        out.write("$EndElements\n")
