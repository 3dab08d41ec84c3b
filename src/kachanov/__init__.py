"""Kachanov-type damage in quasi-static elasticity. The names in `__all__` are the whole Python API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from kachanov.failures import InputError, SolveError

if TYPE_CHECKING:
    from kachanov.api import solve
    from kachanov.case.load import load_case
    from kachanov.identification.fitting import fit

__all__ = ["InputError", "SolveError", "fit", "load_case", "solve"]
_ON_DEMAND = {  # keeps `--help` quick
    "fit": "kachanov.identification.fitting",
    "load_case": "kachanov.case.load",
    "solve": "kachanov.api",
}


def __dir__() -> list[str]:
    return __all__


def __getattr__(name: str) -> Any:
    if name not in _ON_DEMAND:
        raise AttributeError(f"module 'kachanov' has no attribute '{name}'")
    return getattr(import_module(_ON_DEMAND[name]), name)
