"""What a specimen's report says beside its answer. All of it comes from the run file."""

import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from kachanov.answer import case_of, caveats, last_valid, state_names, units_of
from kachanov.plots.choice import portrait_kinds
from kachanov.plots.loads import Condition, conditions

SECTIONS = ("material", "law", "creep", "plasticity", "damage", "temperature")
NO_CONSTANTS = (
    "regions",
    "plane",
    "large_strain",
    "at_limit",
    "description",
    "scale",
    "decimal",
    "date_order",
    "coordinate_scale",
    "time_unit",
)
POWER_KEYS = ("exponent", "time_exponent", "hardening")  # their defaults mean nothing without a `coefficient`
SET_BY_LAW = ("coefficient", "exponent", "alpha")


@dataclass(frozen=True)
class Description:
    """A specimen's model and inputs.

    Attributes:
        constants: By dotted key, its value in the whole body and then in each of `regions`.
        loads: By boundary, and under None those of the whole body.
        peaks: By region, the largest damage and then that of each of `state`, in the last valid state.
        state: The descriptions of the variables that the run shows besides the damage, by name.
        kinds: The figures of its run.
    """

    body: str
    case: dict[str, Any]
    units: dict[str, str]
    caveats: list[str]
    regions: list[str]
    constants: dict[str, list[str]]
    loads: dict[str | None, list[Condition]]
    peaks: dict[str, list[float]]
    state: dict[str, str]
    kinds: list[str]

    @classmethod
    def of(cls, run: xr.Dataset) -> "Description":
        case = case_of(run)
        sections = {name: case[name] for name in SECTIONS if case.get(name)}
        sections |= {f"variables.{name}": keys for name, keys in case.get("variables", {}).items()}
        regions = list(dict.fromkeys(name for keys in sections.values() for name in keys.get("regions", {})))
        return cls(
            body=run.attrs.get("body", f"plane {case['material']['plane']}"),
            case=case,
            units={kind: unit for kind, unit in units_of(run).items() if unit},
            caveats=caveats(run),
            regions=regions,
            constants=_constants(sections, regions) | _named_inputs(case),
            loads=conditions(run),
            peaks=_peaks(run),
            state={name: run[name].attrs["long_name"] for name in state_names(run)},
            kinds=portrait_kinds(run),
        )


def _constants(sections: dict[str, Any], regions: list[str]) -> dict[str, list[str]]:
    rows = {}
    for section, keys in sections.items():
        columns = [keys, *(keys | keys.get("regions", {}).get(region, {}) for region in regions)]
        for key in keys:
            if key in NO_CONSTANTS or (section == "damage" and "law" in sections and key in SET_BY_LAW):
                continue
            texts = [
                "" if key in POWER_KEYS and column.get("coefficient") is None else _text(column[key])
                for column in columns
            ]
            if any(texts):
                rows[f"{section}.{key}"] = texts
    return rows


def _named_inputs(case: dict[str, Any]) -> dict[str, list[str]]:
    rows = {f"parameters.{name}": [_text(value)] for name, value in case.get("parameters", {}).items()}
    for name, keys in case["tables"].items():
        rows |= {f"tables.{name}": [_table(keys)]}
        rows |= {f"tables.{name}.after": [_text(keys["after"])]} if keys.get("after") is not None else {}
    return rows


def _table(keys: dict[str, Any]) -> str:
    """Its file, or the start of the columns that were typed."""
    columns = (f"{key}: {_text(value)}" for key, value in keys.items() if value and isinstance(value, list))
    return keys["file"] or "; ".join(textwrap.shorten(text, 100, placeholder=" …") for text in columns)


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{key}: {_text(item)}" for key, item in value.items() if _text(item))
    if isinstance(value, list):
        return ", ".join(f"({_text(item)})" if isinstance(item, dict) else _text(item) for item in value)
    return "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def _peaks(run: xr.Dataset) -> dict[str, list[float]]:
    if "region_damage_max" not in run:
        return {}
    columns = [run[f"region_{name}_max"][last_valid(run)].values for name in ("damage", *state_names(run))]
    return dict(zip(run.region.values.tolist(), np.transpose(columns).tolist(), strict=True))
