"""Creep and damage of a part under a lasting load. The names in `__all__` are the whole Python API.

Example:
    >>> import kachanov
    >>> dir(kachanov)
    ['InputError', 'SolveError', 'fit', 'load_case', 'plot', 'solve']
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from kachanov.network import choose_network

if TYPE_CHECKING:
    from kachanov.api import solve
    from kachanov.case.load import load_case
    from kachanov.failures import InputError, SolveError
    from kachanov.identification.fitting import fit
    from kachanov.plots.choice import plot

__all__ = ["InputError", "SolveError", "fit", "load_case", "plot", "solve"]
_ON_DEMAND = {  # keeps `--help` quick
    "InputError": "kachanov.failures",
    "SolveError": "kachanov.failures",
    "fit": "kachanov.identification.fitting",
    "load_case": "kachanov.case.load",
    "plot": "kachanov.plots.choice",
    "solve": "kachanov.api",
}

choose_network()


def __dir__() -> list[str]:
    return __all__


def __getattr__(name: str) -> Any:
    if name not in _ON_DEMAND:
        raise AttributeError(f"module 'kachanov' has no attribute '{name}'")
    return getattr(import_module(_ON_DEMAND[name]), name)
