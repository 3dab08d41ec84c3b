"""Gmsh, in a process of its own, with a user's file open.

Gmsh's parser keeps state that no call resets, and a script may end the process or crash it. So each file gets a new
process, and the caller's own Gmsh session is left alone. server.py is the other end.
"""

import os
import pickle
import select
import shlex
import subprocess
import sys
import sysconfig
import tempfile
import time
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

from kachanov.failures import KachanovError
from kachanov.files import atomic
from kachanov.mesh import cache
from kachanov.mesh.formats.raw import decoded
from kachanov.mesh.gmsh.job import SIZE_IS_CHECKED, GmshCrash, GmshResult, MeshingJob
from kachanov.mesh.gmsh.trials import refuse_if_too_large
from kachanov.provenance import digest

PATIENCE = 2.0  # CPU seconds: most meshes are done by then, and need no trials of their size


class GmshProcess:
    """Gmsh starts when it is first needed. The methods raise ValueError for what is wrong with the file."""

    def __init__(self, job: MeshingJob):
        self.job = job
        self.activity = "reading" if job.format in ("msh", "inp") else "meshing"  # for a line of progress
        self._process: subprocess.Popen[bytes] | None = None
        self._resources = ExitStack()

    def mesh(self, **changes: Any) -> GmshResult:
        """Open the file afresh and mesh it, with these changes to the job."""
        job = replace(self.job, **changes)
        if job.format != "msh":
            with suppress(GmshCrash):
                return self._guarded_mesh(job)
            self.close()  # it has met the first cap on its memory, or the user's
            self._check_size(job)
        self._start(job, "mesh")
        return self._answer()

    def ask(self, question: str, *arguments: Any) -> Any:
        """Of `GmshServer.answer`."""
        if self._process:
            self._send((question, arguments))
        else:
            self._start(replace(self.job, quickly=self.job.trial_share is None), question, *arguments)
        return self._answer()

    def close(self) -> None:
        if self._process:
            self._process.kill()
            self._process = None
        with suppress(BrokenPipeError):
            self._resources.close()

    def _guarded_mesh(self, job: MeshingJob) -> GmshResult:
        self._start(replace(job, is_capped=True), "mesh")
        start = time.monotonic()
        while not self._has_answered(0.1):
            if self._cpu_seconds(time.monotonic() - start) > PATIENCE:
                self._check_size(job)
                break
        (self._scratch / SIZE_IS_CHECKED).touch()
        return self._answer()

    def _check_size(self, job: MeshingJob) -> None:
        """The true meshing goes on meanwhile, and ends the trials if it is done first."""

        def count(share: float) -> tuple[int, float]:
            with closing(GmshProcess(replace(job, trial_share=share))) as process:
                answer = process.ask("count")
            if self._process and self._has_answered(0):
                raise ValueError
            return answer

        refuse_if_too_large(count)

    def _cpu_seconds(self, default: float) -> float:
        """Known on Linux only. A busy machine makes no mesh suspect."""
        assert self._process
        if not (status := Path(f"/proc/{self._process.pid}/stat")).exists():
            return default
        user, system = status.read_text().rpartition(")")[2].split()[11:13]
        return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")

    def _has_answered(self, seconds: float) -> bool:
        assert self._process and self._process.stdout
        return bool(select.select([self._process.stdout], [], [], seconds)[0])

    def _start(self, job: MeshingJob, question: str, *arguments: Any) -> None:
        self.close()
        keep = self._resources.enter_context
        self._scratch = Path(keep(tempfile.TemporaryDirectory(prefix="kachanov-", ignore_cleanup_errors=True)))
        log = keep((self._scratch / "log").open("ab"))
        environment, descriptors = os.environ | {"OPENBLAS_NUM_THREADS": "1"}, []
        if job.format == "geo":
            descriptors.append(keep(_file_hooks(self._scratch).open("rb")).fileno())
            # The loader splits LD_PRELOAD at spaces, which a path may have and a descriptor's has not.
            environment["LD_PRELOAD"] = f"{os.environ.get('LD_PRELOAD', '')} /proc/self/fd/{descriptors[0]}"
        self._process = keep(_spawn(log, environment, descriptors))
        self._send((replace(job, path=job.path.absolute()), self._scratch))
        self._send((question, arguments))

    def _send(self, message: tuple[Any, ...]) -> None:
        assert self._process and self._process.stdin
        with suppress(BrokenPipeError):  # the answer will tell why
            pickle.dump(message, self._process.stdin)
            self._process.stdin.flush()

    def _answer(self) -> Any:
        assert self._process and self._process.stdout
        try:
            answer = pickle.load(self._process.stdout)
        except (EOFError, pickle.UnpicklingError):
            last_words = decoded((self._scratch / "log").read_bytes()).strip().rpartition("\n")[2]
            raise GmshCrash(
                f"Gmsh crashed or ran out of memory (exit code {self._process.wait()}) after '{last_words}'. "
                "Open the file in Gmsh and mend it, or ask for fewer cells"
            ) from None
        if isinstance(answer, Exception):
            raise answer
        return answer


def _spawn(log: IO[bytes], environment: dict[str, str], descriptors: list[int]) -> subprocess.Popen[bytes]:
    command, pipe = [sys.executable, "-P", "-m", "kachanov.mesh.gmsh.server"], subprocess.PIPE
    return subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=log, env=environment, pass_fds=descriptors)


def _file_hooks(scratch: Path) -> Path:
    """file_hooks.c, compiled: in the cache if that can be written."""
    if sys.platform != "linux":  # only there can a script's files be watched
        raise ValueError("needs Linux to be run by Gmsh. Mesh it in Gmsh yourself, and give the .msh")
    source = Path(__file__).with_name("file_hooks.c")
    version = digest(source.read_bytes(), os.confstr("CS_GNU_LIBC_VERSION"), os.uname().machine)
    if (cached := cache.folder() / f"hooks-{version}.so").exists():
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
