"""Gmsh, in a process of its own, with a user's script open.

Gmsh's parser keeps state that no call resets, and a script may end the process or crash it. So each script gets a new
process, and the caller's own Gmsh session is left alone. server.py is the other end.
"""

import os
import pickle
import shlex
import subprocess
import sys
import sysconfig
import tempfile
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from kachanov.case.geometry import MeshSource
from kachanov.failures import KachanovError
from kachanov.files import atomic
from kachanov.mesh import cache
from kachanov.mesh.formats.raw import RawMesh, decoded
from kachanov.provenance import digest


@dataclass(frozen=True)
class GmshResult:
    """Gmsh's answer.

    Attributes:
        files: All that it read or looked for.
        coarsening: By how much the cells are larger than was asked for, if the mesh was to be made quickly.
        is_repeatable: Whether the files alone decide the mesh, and not the environment or another program too.
    """

    raw: RawMesh
    files: cache.Contents
    coarsening: float
    is_repeatable: bool


class GmshProcess:
    """Gmsh starts when it is first needed. The methods raise ValueError for what is wrong with the script."""

    def __init__(self, source: MeshSource):
        self.source, self.path, self.size = source, source.file, source.size
        self._process: subprocess.Popen[bytes] | None = None
        self._resources = ExitStack()

    def mesh(self, edges_per_turn: int = 0, quickly: bool = False) -> GmshResult:
        """Run the script afresh, and mesh it."""
        self.close()
        self._start(edges_per_turn, quickly)
        return self.ask("mesh")

    def ask(self, question: str, *arguments: Any) -> Any:
        if not self._process:
            self._start(0, True)
        return self._exchange((question, arguments))

    def close(self) -> None:
        if self._process:
            self._process.kill()
            self._process = None
        with suppress(BrokenPipeError):
            self._resources.close()

    def _start(self, edges_per_turn: int, quickly: bool) -> None:
        if sys.platform != "linux":  # only there can its files be watched
            raise ValueError("needs Linux to be run by Gmsh. Mesh it in Gmsh yourself, and give an MSH 2.2 or 4.1 file")
        keep = self._resources.enter_context
        self._scratch = Path(keep(tempfile.TemporaryDirectory(prefix="kachanov-", ignore_cleanup_errors=True)))
        log = keep((self._scratch / "log").open("ab"))
        library = keep(_file_hooks(self._scratch).open("rb"))
        # The loader splits LD_PRELOAD at spaces, which a path may have and a descriptor's has not.
        preloads = f"{os.environ.get('LD_PRELOAD', '')} /proc/self/fd/{library.fileno()}"
        self._process = keep(
            subprocess.Popen(
                [sys.executable, "-P", "-m", "kachanov.mesh.gmsh.server"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env=os.environ | {"LD_PRELOAD": preloads, "OPENBLAS_NUM_THREADS": "1"},
                pass_fds=[library.fileno()],
            )
        )
        self._exchange((self.path.absolute(), self._scratch, self.size, edges_per_turn, quickly))

    def _exchange(self, message: tuple[Any, ...]) -> Any:
        assert self._process and self._process.stdin and self._process.stdout
        try:
            pickle.dump(message, self._process.stdin)
            self._process.stdin.flush()
            answer = pickle.load(self._process.stdout)
        except (EOFError, BrokenPipeError, pickle.UnpicklingError):
            last_words = decoded((self._scratch / "log").read_bytes()).strip().rpartition("\n")[2]
            raise ValueError(
                f"Gmsh crashed or ran out of memory (exit code {self._process.wait()}) after '{last_words}'. "
                "Open the file in Gmsh and mend it, or raise mesh.size"
            ) from None
        if isinstance(answer, Exception):
            raise answer
        return answer


def _file_hooks(scratch: Path) -> Path:
    """file_hooks.c, compiled: in the cache if that can be written."""
    source = Path(__file__).with_name("file_hooks.c")
    cached = (
        cache.folder()
        / f"hooks-{digest(source.read_bytes(), os.confstr('CS_GNU_LIBC_VERSION'), os.uname().machine)}.so"
    )
    if cached.exists():
        return cached
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC"))
    library = scratch / "hooks.so"
    try:
        subprocess.run([*compiler, "-shared", "-fPIC", source, "-o", library, "-ldl"], capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        reason = decoded(getattr(error, "stderr", b"")).strip() or error
        raise KachanovError(f"cannot compile {source.name} ({reason}). Check for a C compiler") from None
    with suppress(KachanovError), atomic(cached) as partial:
        partial.write_bytes(library.read_bytes())
    return cached if cached.exists() else library  # the scratch folder may forbid running code
