"""Digests that tell whether a stored result still belongs to its input and to this code."""

import hashlib
import os
from functools import cache
from importlib import metadata
from pathlib import Path

PACKAGE = Path(__file__).parent
SOLVER_CODE = ("case", "mesh", "physics", "problem", "fem", "solver")
SUFFIXES = (".py", ".c", ".j2")
# The PyPI wheel and conda-forge name their distributions differently; absent ones are skipped.
NUMERICS = ("dolfinx-solver-real", "fenics-dolfinx", "fenics-ffcx", "fenics-ufl", "petsc4py", "gmsh", "numpy")
# If Snakemake deploys the libraries, this variable holds a digest of their list. It plans without their versions.
DEPLOYED = "KACHANOV_DEPLOYED"


def digest(*parts: object) -> str:
    hashed = hashlib.sha256()
    for part in parts:
        hashed.update(part if isinstance(part, bytes) else repr(part).encode())
    return hashed.hexdigest()[:16]


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@cache
def versions(*distributions: str) -> dict[str, str]:
    found = {}
    for name in distributions:
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    return found


@cache
def code_digest(*folders: str) -> str:
    """Identify the source in these folders of the package, and the numerical libraries under it."""
    sources = [path for folder in folders for path in sorted(PACKAGE.glob(f"{folder}/**/*")) if path.suffix in SUFFIXES]
    return digest(os.environ.get(DEPLOYED) or versions(*NUMERICS), *(path.read_bytes() for path in sources))
