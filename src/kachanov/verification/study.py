"""The analysis of one study, from its run files to its errors and findings."""

import json
from dataclasses import replace

import numpy as np
import xarray as xr

from kachanov.case.level import Level, expected_order
from kachanov.case.schema import Case
from kachanov.problem.loading import UNRESOLVED
from kachanov.verification.errors import NORMS, study_errors
from kachanov.verification.findings import Estimate, Findings, LevelResult, Rate
from kachanov.verification.measures import hot_spot, study_measures
from kachanov.verification.quantities import error_bars, study_quantities
from kachanov.verification.rates import judge
from kachanov.verification.window import shared_snapshots, surviving_time

AT_REST = 1e-3  # of the largest displacement


def analyse(case: Case, runs: list[xr.Dataset]) -> tuple[xr.Dataset, Findings]:
    """The errors and scalar results of each level, and the findings."""
    errors = study_errors(case, runs)
    quantities = study_quantities(runs, shared_snapshots(runs, case.study.until)[-1])
    size = "h" if case.study.refine in ("space", "both") else "dt"
    blind = _blind_spot(case, runs, float(errors.until))
    rates = {norm: _rate(case, errors, size, norm, blind) for norm in NORMS}
    comparable = quantities if quantities["at"] > 0 else quantities.sel(quantity=["rupture_time"])
    bars = error_bars(comparable, runs, errors[size].values, expected_order(case))
    if UNRESOLVED in runs[-1].warnings:
        bars = {name: Estimate(bar.value, "load not resolved") for name, bar in bars.items()}
    covers = {"both": "mesh and steps", "space": "mesh only"}.get(case.study.refine, "steps only")
    findings = Findings(
        description=case.description,
        refine=case.study.refine,
        size=size,
        reference=errors.reference.item(),
        until=float(errors.until),
        at=float(quantities["at"]),
        rates=rates,
        error_bars={name: replace(bar, covers=covers) for name, bar in bars.items()},
        measures=study_measures(runs, quantities, rates),
        levels=[_level(run, errors.sel(level=number)) for number, run in enumerate(runs)],
        notes=runs[0].notes.splitlines(),
        outside_model=not runs[-1].within_model.all(),
        case=json.dumps(Level(case).resolved()),
        versions=runs[-1].versions,
        hot_spot=hot_spot(runs[-1]),
    )
    return xr.merge([errors, quantities]), findings


def _blind_spot(case: Case, runs: list[xr.Dataset], until: float) -> str | None:
    """Why the levels could agree without being right."""
    if UNRESOLVED in runs[-1].warnings:
        return f"load not resolved: even at the finest level, {UNRESOLVED}. Raise time.steps, or use adaptive steps"
    if until == 0:
        return "too few times: no snapshot lies before the first rupture and study.until. Add to output.snapshots"
    sizes = runs[-1].displacement_h1.to_series().loc[: surviving_time(runs, case.study.until)]
    compared = np.interp(shared_snapshots(runs, until), sizes.index, sizes)
    if not (case.exact or case.manufactured) and compared.max() < AT_REST * sizes.max():
        return f"too few times: the body rests at every snapshot. Add {sizes.idxmax():.6g} to output.snapshots"
    return None


def _rate(case: Case, errors: xr.Dataset, size: str, norm: str, blind: str | None) -> Rate:
    chosen = errors.sel(norm=norm)
    if errors.reference == "next level":
        chosen = chosen.isel(level=slice(-1))
    outside = case.study.outside_theory
    rate = judge(chosen[size].values, chosen.error.values, float(chosen.scale), expected_order(case), outside)
    return replace(rate, verdict="fail", reason=blind) if blind and not outside else rate


def _level(run: xr.Dataset, errors: xr.Dataset) -> LevelResult:
    return LevelResult(
        cells=run.sizes["cell"],
        steps=run.sizes["time"] - 1,
        h=float(errors.h),
        dt=float(errors["dt"]),
        errors=errors.error.values.tolist(),
        rupture_time=float(run.rupture_time),
        warnings=run.warnings.splitlines(),
    )
