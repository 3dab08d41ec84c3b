"""A cache of compiled forms and loops that many jobs can share, and that a killed job cannot spoil.

FFCx marks a form as being compiled, and other processes wait for it, in vain if the compiler was
killed. Here each form compiles in a private folder, which is then renamed into place.
"""

import ctypes
import os
import platform
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from kachanov.failures import SolveError
from kachanov.provenance import NUMERICS, PACKAGE, digest, file_digest, versions

COMPILED = [PACKAGE / name for name in ("fem/forms.py", "fem/space.py", "fem/cells.c", "physics/body.py")]


def compiled[Form](name: str, compile_with: Callable[[dict[str, Path]], Form]) -> Form:
    """Call `compile_with(jit_options)`. The name must tell the form from all others in this code."""
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "kachanov"
    version = digest(*map(file_digest, COMPILED), versions(*NUMERICS), sys.version, _toolchain())
    folder = home / f"{name}-{version}"
    if any(folder.glob("*.cached")):
        return compile_with({"cache_dir": folder})
    with suppress(OSError):
        home.mkdir(parents=True, exist_ok=True)
    try:
        parent = home if os.access(home, os.W_OK) else None
        with tempfile.TemporaryDirectory(prefix="compiling-", dir=parent, ignore_cleanup_errors=True) as private:
            form = compile_with({"cache_dir": Path(private)})
            with suppress(OSError):  # another job was first
                Path(private).rename(folder)
    except Exception as error:
        raise SolveError(
            f"cannot compile the finite element forms ({error}). Check for a C compiler and for space in {home}"
        ) from None
    return form


def compiled_library(source: Path, **constants: int | str) -> ctypes.CDLL:
    """A C file, built by the compiler that FFCx uses."""

    def build(options: dict[str, Path]) -> ctypes.CDLL:
        library = options["cache_dir"] / f"{source.stem}.so"
        if not library.exists():
            compiler = _compiler()
            defines = [f"-D{name}={value}" for name, value in constants.items()]
            command = [*compiler, "-O3", "-shared", "-fPIC", *defines, str(source), "-o", str(library)]
            if (done := subprocess.run(command, capture_output=True, text=True)).returncode:
                raise OSError(f"{compiler[0]} failed: {done.stderr.strip()}")
            library.with_suffix(".cached").touch()
        return ctypes.CDLL(str(library))

    return compiled(f"{source.stem}-{digest(constants)}", build)


def _compiler() -> list[str]:
    return shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC"))


def _toolchain() -> list[object]:
    """What decides the machine code. A module system changes the compiler through PATH alone."""
    compiler = _compiler()
    program = Path(shutil.which(compiler[0]) or compiler[0]).resolve()
    flags = [sysconfig.get_config_var("CFLAGS"), *map(os.environ.get, ("CFLAGS", "LDFLAGS", "LDSHARED"))]
    return [compiler, program, flags, platform.machine()]
