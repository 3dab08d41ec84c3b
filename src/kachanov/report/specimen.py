"""What a specimen's report says beside its answer. All of it comes from the run file."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from kachanov.answer import case_of, caveats, cell_nodes, conditions, last_valid, units_of
from kachanov.plots.choice import portrait_kinds

SECTIONS = ("point", "material", "law", "creep", "damage", "temperature")
NO_CONSTANTS = ("regions", "plane", "large_strain")


@dataclass(frozen=True)
class Description:
    """A specimen's model and inputs.

    Attributes:
        constants: By dotted key, its value in the whole body and then in each of `regions`, where it differs.
        peaks: By region, the largest value of each field in the last valid state.
        kinds: The figures of its run.
    """

    body: str
    case: dict[str, Any]
    units: dict[str, str]
    caveats: list[str]
    regions: list[str]
    constants: dict[str, list[str]]
    loads: dict[str, str]
    peaks: dict[str, dict[str, float]]
    kinds: list[str]

    @classmethod
    def of(cls, run: xr.Dataset) -> "Description":
        case = case_of(run)
        sections = {name: case[name] for name in SECTIONS if case.get(name)}
        regions = list(dict.fromkeys(name for keys in sections.values() for name in keys.get("regions", {})))
        loads = {name: conditions(keys) for name, keys in case.get("boundaries", {}).items()}
        if case.get("body_force"):
            loads["the whole body"] = conditions({"body force": case["body_force"]})
        return cls(
            body=run.attrs.get("body", f"plane {case['material']['plane']}"),
            case=case,
            units={kind: unit for kind, unit in units_of(run).items() if unit},
            caveats=caveats(run),
            regions=regions,
            constants=_constants(sections, regions) | _named_inputs(case),
            loads=loads,
            peaks=_peaks(run),
            kinds=portrait_kinds(run),
        )


def _constants(sections: dict[str, Any], regions: list[str]) -> dict[str, list[str]]:
    rows = {}
    for section, keys in sections.items():
        columns = [keys, *(keys.get("regions", {}).get(region, {}) for region in regions)]
        unused = [*NO_CONSTANTS, *(["exponent"] if keys.get("rate") else [])]
        for key in (key for key in keys if key not in unused):
            whole, *own = (_text(column.get(key)) for column in columns)
            if whole or any(own):
                rows[f"{section}.{key}"] = [whole, *("" if value == whole else value for value in own)]
    return rows


def _named_inputs(case: dict[str, Any]) -> dict[str, list[str]]:
    rows = {f"parameters.{name}": [_text(value)] for name, value in case.get("parameters", {}).items()}
    return rows | {f"tables.{name}": [_text(table.get("file"))] for name, table in case["tables"].items()}


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{key}: {_text(item)}" for key, item in value.items())
    if isinstance(value, list):
        return ", ".join(map(_text, value))
    return "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def _peaks(run: xr.Dataset) -> dict[str, dict[str, float]]:
    peaks = {}
    for number, region in enumerate(run.region.values.tolist() if "region" in run else []):
        nodes = np.unique(cell_nodes(run)[run.cell_region.values == number])
        fields = (name for name in ("damage", "creep_strain") if name in run)
        peaks[region] = {name: float(run[name][last_valid(run)].values[nodes].max()) for name in fields}
    return peaks
