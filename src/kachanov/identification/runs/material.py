"""What a fit asks of a case, without a run."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from pydantic import BaseModel

from kachanov.case.expression import Expression
from kachanov.case.load import changed
from kachanov.case.schema import Case
from kachanov.case.values import STRESS_MEASURES

ALLOWED = {
    "alpha": (0, 40),
    "exponent": (0, np.inf),
    "length": (0, np.inf),
    "initial": (0, 0.99),
    "limit": (0.01, 0.9999),
    "poisson": (-0.99, 0.499),
}


def allowed_range(key: str) -> tuple[float, float]:
    return ALLOWED.get("" if key.startswith("parameters.") else key.split(".")[-1], (-np.inf, np.inf))


def applies(key: str, case: Case) -> bool:
    """Whether the case has the parameter, boundary or region that the key names, if it names one."""
    section, *rest = key.split(".")
    entries = case.document.get(section) or {}
    if rest[:1] == ["regions"]:
        entries, rest = entries.get("regions") or {}, rest[1:]
    elif section not in ("parameters", "boundaries"):
        return section in case.document or section == "damage"
    return any(f"{'.'.join(rest)}.".startswith(f"{name}.") for name in entries)


def following(case: Case, changes: Mapping[str, Any]) -> Case:
    return changed(case, {key: value for key, value in changes.items() if applies(key, case)})


def uniaxial_rate(case: Case, stresses: np.ndarray) -> np.ndarray:
    """The case's g in uniaxial tension, where all measures but the hydrostatic one equal the stress."""
    law = case.damage
    if not law.rate:
        with np.errstate(all="ignore"):
            return (law.coefficient or 0) * stresses**law.exponent
    measures = dict.fromkeys(STRESS_MEASURES, stresses) | {"hydrostatic": stresses / 3}
    return law.rate(t=case.time.end / 2, x=0, y=0, z=0, **measures) + np.zeros_like(stresses)


def has_steady_load(case: Case) -> bool:
    return not any(formula.names & {"t", *case.histories} for formula in _formulas(case))


def is_steady(case: Case) -> bool:
    return has_steady_load(case)


def _formulas(value: Any) -> Iterator[Expression]:
    if isinstance(value, Expression):
        yield value
    elif isinstance(value, BaseModel | dict | tuple):
        for item in value if isinstance(value, tuple) else dict(value).values():
            yield from _formulas(item)
