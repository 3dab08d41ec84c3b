"""The analysis of one study, from its run files to its errors and findings."""

from dataclasses import asdict, replace
from typing import Any

import xarray as xr

from kachanov.case.level import expected_order
from kachanov.case.schema import Case
from kachanov.verification.errors import NORMS, study_errors
from kachanov.verification.measures import study_measures
from kachanov.verification.quantities import error_bars, study_quantities
from kachanov.verification.rates import Rate, judge
from kachanov.verification.window import shared_snapshots

NOTHING_SHARED = "too few times: a level ruptures before the levels can be compared. Lower time.end or add steps"


def analyse(case: Case, runs: list[xr.Dataset]) -> tuple[xr.Dataset, dict[str, Any]]:
    """The errors and scalar results of each level, and the findings as JSON values."""
    errors = study_errors(case, runs)
    quantities = study_quantities(runs, shared_snapshots(runs, case.study.until)[-1])
    size = "h" if case.study.refine in ("space", "both") else "dt"
    rates = {norm: _rate(case, errors, size, norm) for norm in NORMS}
    comparable = quantities if quantities["at"] > 0 else quantities.sel(quantity=["rupture_time"])
    bars = error_bars(comparable, runs, errors[size].values, expected_order(case))
    findings = {
        "description": case.description,
        "refine": case.study.refine,
        "size": size,
        "reference": errors.reference.item(),
        "until": float(errors.until),
        "at": float(quantities["at"]),
        "rates": {norm: asdict(rate) for norm, rate in rates.items()},
        "error_bars": {name: asdict(bar) for name, bar in bars.items()},
        "measures": study_measures(runs, quantities, rates),
        "levels": [_level(run, errors.sel(level=number)) for number, run in enumerate(runs)],
        "notes": runs[0].notes.splitlines(),
        "outside_model": not runs[-1].within_model.all(),
        "case": runs[0].case,
        "versions": runs[-1].versions,
    }
    return xr.merge([errors, quantities]), findings


def _rate(case: Case, errors: xr.Dataset, size: str, norm: str) -> Rate:
    chosen = errors.sel(norm=norm)
    if errors.reference == "next level":
        chosen = chosen.isel(level=slice(-1))
    outside = case.study.outside_theory
    rate = judge(chosen[size].values, chosen.error.values, float(chosen.scale), expected_order(case), outside)
    return rate if errors.until > 0 or outside else replace(rate, verdict="fail", reason=NOTHING_SHARED)


def _level(run: xr.Dataset, errors: xr.Dataset) -> dict[str, Any]:
    return {
        "cells": run.sizes["cell"],
        "steps": run.sizes["time"] - 1,
        "h": float(errors.h),
        "dt": float(errors["dt"]),
        "errors": errors.error.values.tolist(),
        "rupture_time": float(run.rupture_time),
        "warnings": run.warnings.splitlines(),
    }
