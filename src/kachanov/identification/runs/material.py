"""What a fit asks of a case, without a run."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from kachanov.case.load import changed
from kachanov.case.ranges import range_of
from kachanov.case.schema import Case
from kachanov.problem.material.bar import bar_conditions
from kachanov.problem.material.constitutive import build_material

INSIDE = 0.01  # of a range, by which an end that it leaves out is kept off
OF_THE_BODY = {"damage.length": (0, np.inf), "damage.initial": (0, 0.99), "damage.limit": (0.01, 0.9999)}


def allowed_range(key: str) -> tuple[float, float]:
    """What a case accepts."""
    low, high, _, ends = range_of(key)
    gap = INSIDE * (high - low) if np.isfinite(high - low) else 0
    return OF_THE_BODY.get(key, (low + gap * (ends[0] == "("), high - gap / 10 * (ends[1] == ")")))


def applies(key: str, case: Case) -> bool:
    """Whether the case has the parameter, boundary, variable or region that the key names, if it names one."""
    section, *rest = key.split(".")
    entries = case.document.get(section) or {}
    if section == "variables":
        return _has_variable(rest, case)
    if rest[:1] == ["regions"]:
        entries, rest = entries.get("regions") or {}, rest[1:]
    elif section not in ("parameters", "boundaries"):
        is_shadowed = section == "damage" and case.law and key not in (*OF_THE_BODY, "damage.per_plastic_strain")
        return not is_shadowed and (section in case.document or section == "damage")
    return any(f"{'.'.join(rest)}.".startswith(f"{name}.") for name in entries)


def _has_variable(words: list[str], case: Case) -> bool:
    match words:
        case ["regions", region, name, *_] | [name, "regions", region, *_]:
            return name in case.variables and region in case.variables[name].regions
    return bool(words) and words[0] in case.variables


def following(case: Case, changes: Mapping[str, Any]) -> Case:
    return changed(case, {key: value for key, value in changes.items() if applies(key, case)})


def uniaxial_rate(case: Case, stresses: np.ndarray, temperature: float = np.nan) -> np.ndarray:
    """The g of undamaged material in uniaxial tension, at t = 1. If only regions have a law, it is the first one's."""
    regions = {key: next(iter(given.regions)) for key, given in case.material_sections.items() if given.missing()}
    place = {"x": 0, "y": 0, "z": 0} | ({"temperature": temperature} if np.isfinite(temperature) else {})
    with np.errstate(all="ignore"):
        material = build_material(case, regions, varied={})
        return bar_conditions(material, "stress", stresses, t=1.0, **place)["drive"] + np.zeros_like(stresses)
