"""In Gmsh's process: what it reads is noted, and what it writes goes to a scratch folder, where it finds it again."""

import ctypes
import os
import shutil
import sys
from collections import Counter
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any, NoReturn

import gmsh

from kachanov import limits
from kachanov.failures import InputError
from kachanov.files import read_text
from kachanov.mesh import cache
from kachanov.mesh.gmsh.client import GmshProcess
from kachanov.mesh.gmsh.job import MeshingJob
from kachanov.mesh.gmsh.msh import has_groups_by_element
from kachanov.mesh.gmsh.step import changed_unit
from kachanov.mesh.gmsh.trials import trial_script
from kachanov.provenance import digest

LOOK, READ, WRITE, UPDATE = range(4)  # as in file_hooks.c
_SCRIPTS = (".geo", ".pro", ".geo_unrolled")
_REPEATS = 500  # Gmsh keeps each included file open, so it could not read one much more often


def _install(name: str, hook: Any) -> None:
    ctypes.c_void_p.in_dll(ctypes.CDLL(None), name).value = ctypes.cast(hook, ctypes.c_void_p).value


class FileHooks:
    """`read` has the contents of all files that Gmsh has read or looked for. Scripts are added to `texts`."""

    def __init__(
        self,
        job: MeshingJob,
        scratch: Path,
        texts: list[str],
        on_exit: Callable[[], None],
        fail: Callable[[Exception], NoReturn],
    ):
        self.read: cache.Contents = {}
        self.warnings: list[str] = []
        self._job, self._texts = job, texts
        self._scratch, self._fail = scratch, fail
        self._written: set[Path] = set()
        self._opened: Counter[Path] = Counter()
        self._redirector = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_char_p, ctypes.c_int, ctypes.c_void_p)(
            self._redirect
        )
        self._on_exit = ctypes.CFUNCTYPE(None)(on_exit)
        _install("kachanov_redirect", self._redirector)
        _install("kachanov_exit", self._on_exit)

    def _redirect(self, name: bytes, use: int, other: int) -> int:
        caller = sys._getframe().f_back
        if (caller and caller.f_globals is not vars(gmsh)) or name.startswith((b"/proc/", b"/sys/", b"/dev/null")):
            return 0  # Python's own files, and the system's
        _install("kachanov_redirect", None)  # a child of vfork, as in `_regroup`, must not call back into Python
        try:
            path = self._stand_in(Path(os.fsdecode(name)).absolute(), use)
        except Exception as error:  # ctypes would swallow it, and Gmsh would go on with the user's own file
            self._fail(error)
        _install("kachanov_redirect", self._redirector)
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
                self._regroup(path, copy)
            self.warnings += changed_unit(path)
        return copy if copy.exists() else path

    def _decode(self, path: Path, copy: Path) -> None:
        """Gmsh reads neither UTF-16 nor a byte order mark, and may skip a last line that has no end."""
        try:
            self._texts.append(read_text(path, limits.GEO_MEGABYTES))
        except InputError as error:
            raise ValueError(str(error).replace(f"{path.parent}/", "")) from None
        share, text = self._job.trial_share, self._texts[-1]
        copy.write_text((text if share is None else trial_script(text, share)) + "\n", encoding="utf-8")

    def _regroup(self, path: Path, copy: Path) -> None:
        """In another process, since this Gmsh is busy with the script."""
        with path.open("rb") as file:
            start = file.read(100_000)
        if start.startswith(b"$") and has_groups_by_element(start):
            with closing(GmshProcess(MeshingJob(path, "msh"))) as process:
                process.ask("regroup", path, copy)
