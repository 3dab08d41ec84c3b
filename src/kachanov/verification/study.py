"""The analysis of one study, from its run files to its errors and findings."""

import json
from dataclasses import replace

import numpy as np
import xarray as xr

from kachanov.answer import position
from kachanov.case.level import FITTED, Level, expected_order
from kachanov.case.schema import Case
from kachanov.verification.bars import error_bars, study_answer
from kachanov.verification.errors import NORMS, body_of, level_difference, study_errors
from kachanov.verification.findings import Estimate, Findings, LevelResult, Rate
from kachanov.verification.measures import study_measures
from kachanov.verification.quantities import study_quantities
from kachanov.verification.rates import judge
from kachanov.verification.refined import analyse_run
from kachanov.verification.window import shared_snapshots, surviving_time

AT_REST = 1e-3  # of the largest displacement


def analyse(case: Case, runs: list[xr.Dataset]) -> tuple[xr.Dataset, Findings]:
    """The errors and scalar results of each level, and the findings."""
    if case.point or case.study.accuracy:
        return analyse_run(runs[-1])
    errors = study_errors(case, runs)
    size = "h" if case.study.refine in ("space", "both") else "dt"
    rates = _rates(case, runs, errors, size)
    quantities, bars = _quantities(case, runs, errors[size].values)
    at = float(quantities["at"])
    findings = Findings(
        description=case.description,
        refine=case.study.refine,
        size=size,
        reference=errors.reference.item(),
        until=float(errors.until),
        at=at,
        rates=rates,
        error_bars=bars,
        measures=study_measures(runs, quantities, rates),
        levels=[_level(run, errors.sel(level=number)) for number, run in enumerate(runs)],
        notes=runs[0].notes.splitlines(),
        outside_model=not runs[-1].within_model.all(),
        case=json.dumps(Level(case).resolved()),
        versions=runs[-1].versions,
        answer=study_answer(runs[-1], bars, at),
    )
    return xr.merge([errors, quantities]), findings


def _quantities(case: Case, runs: list[xr.Dataset], sizes: np.ndarray) -> tuple[xr.Dataset, dict[str, Estimate]]:
    """At the last shared snapshot that the body is sure to reach: within the bar of its life, it may have broken."""
    times = shared_snapshots(runs, case.study.until)
    life = error_bars(case, study_quantities(runs, 0).sel(quantity=["rupture_time"]), runs, sizes).get("rupture_time")
    if life and np.isfinite(life.error_bar) and len(sure := times[(times > 0) & (times < life.value - life.error_bar)]):
        times = sure
    quantities = study_quantities(runs, times[-1])
    bars = error_bars(case, quantities if times[-1] > 0 else quantities.sel(quantity=["rupture_time"]), runs, sizes)
    if not _resolves_load(runs[-1]):
        bars = {name: Estimate(bar.value, "load not resolved") for name, bar in bars.items()}
    return quantities, bars


def _rates(case: Case, runs: list[xr.Dataset], errors: xr.Dataset, size: str) -> dict[str, Rate]:
    judged = errors.isel(level=slice(-1)) if errors.reference == "next level" else errors
    outside, order = case.study.outside_theory, expected_order(case)
    rates = {
        norm: judge(judged[size].values, judged.error.values[:, i], float(judged.scale[i]), order, outside)
        for i, norm in enumerate(NORMS)
    }
    if not outside and (blind := _blind_spot(case, runs, float(errors.until))):
        return {norm: replace(rate, verdict="fail", reason=blind) for norm, rate in rates.items()}
    failed = [norm for norm, rate in rates.items() if rate.verdict == "fail"]
    places = _largest_differences(case, runs, float(errors.until)) if failed else {}
    advice = _advice(case, runs) if judged.sizes["level"] >= FITTED else ""
    for norm in failed:
        rates[norm] = replace(rates[norm], reason=". ".join(filter(None, [rates[norm].reason, places[norm], advice])))
    return rates


def _largest_differences(case: Case, runs: list[xr.Dataset], until: float) -> dict[str, str]:
    """By norm, a sentence on where the two finest levels differ most."""
    if len(runs) < 2 or case.study.refine == "step":  # single steps of different lengths share no time
        return dict.fromkeys(NORMS, "")
    found = level_difference(runs[-2], runs[-1], shared_snapshots(runs, until), body_of(case, runs[-1]))
    return {
        norm: f"The largest difference lies near {position(point, runs[-1].points)}, at t = {t:.6g}"
        for norm, (_, t, point) in zip(NORMS, found, strict=True)
    }


def _advice(case: Case, runs: list[xr.Dataset]) -> str:
    """Only what the case does not do already."""
    ruptures = any(np.isfinite(run.rupture_time) for run in runs)
    earlier = ", or set study.until well before the rupture" if ruptures and not case.study.until else ""
    if case.exact or case.manufactured or case.study.refine == "time":
        return f"Add a level{earlier}"
    return f"Grade the mesh there or add a level{earlier}. For a result with an error bar, set study.accuracy"


def _resolves_load(run: xr.Dataset) -> bool:
    return bool(run.attrs.get("load_resolved", 1))


def _blind_spot(case: Case, runs: list[xr.Dataset], until: float) -> str | None:
    """Why the levels could agree without being right."""
    if not _resolves_load(runs[-1]):
        return "load not resolved: even the finest level may miss a peak of the load. Its warning says what to do"
    if until == 0:
        return "too few times: no snapshot lies before the first rupture. Add an earlier one to output.snapshots"
    sizes = runs[-1].displacement_h1.to_series().loc[: surviving_time(runs, case.study.until)]
    compared = np.interp(shared_snapshots(runs, until), sizes.index, sizes)
    if not (case.exact or case.manufactured) and compared.max() < AT_REST * sizes.max():
        return f"too few times: the body rests at every snapshot. Add {sizes.idxmax():.6g} to output.snapshots"
    return None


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
