"""The files that analysis reads and writes: for a study, for a sweep, and for a target."""

import json
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from kachanov.case.load import sweep_name
from kachanov.failures import KachanovError
from kachanov.files import atomic, write_text
from kachanov.report.tables import error_bar_table, rate_table, verdict_text
from kachanov.workflow import paths
from kachanov.workflow.plan import Plan


def open_runs(plan: Plan, study: str) -> list[xr.Dataset]:
    """Lazily. Snakemake's record of what is current can be lost, so each run's fingerprint is checked."""
    runs = []
    for run in plan.runs(study):
        runs.append(xr.open_dataset(path := paths.RUN.format(run=run), engine="netcdf4", cache=False))
        if runs[-1].attrs.get("fingerprint") != plan.fingerprint(run):
            raise KachanovError(f"{path}: is from another case or solver version. Delete it, and run again")
    return runs


def read_errors(study: str) -> xr.Dataset:
    return xr.load_dataset(paths.ERRORS.format(study=study), engine="netcdf4")


def read_findings(study: str) -> dict[str, Any]:
    return json.loads(Path(paths.FINDINGS.format(study=study)).read_text(encoding="utf-8"))


def analyse_study(plan: Plan, study: str) -> None:
    from kachanov.verification.study import analyse  # imports much of SciPy

    errors, findings = analyse(plan.case(study), open_runs(plan, study))
    _write_netcdf(errors, Path(paths.ERRORS.format(study=study)))
    _write_csv(rate_table({study: findings}), Path(paths.RATES.format(study=study)))
    write_text(Path(paths.FINDINGS.format(study=study)), json.dumps(findings, indent=1))


def gather_sweep(plan: Plan, name: str) -> tuple[xr.Dataset, str]:
    """The studies' results along the swept key, and the name of that dimension."""
    studies = plan.studies([name])
    sweep = next(iter(studies.values())).study.sweep
    assert sweep
    parts = [read_errors(study) for study in studies]
    dimension = sweep_name(sweep) + "_swept" * (sweep_name(sweep) in parts[0].variables)
    numeric = all(isinstance(value, int | float) for value in sweep.values)
    values = pd.Index(sweep.values if numeric else map(str, sweep.values), name=dimension)
    gathered = xr.concat(parts, values, join="outer", data_vars="all")
    _write_netcdf(gathered, Path(paths.SWEEP.format(case=name)))
    return gathered, dimension


def summarise_target(plan: Plan, folder: Path, template: Path) -> None:
    from kachanov.report.page import render_page

    target = paths.summary_target(folder.as_posix())
    findings = {study: read_findings(study) for study in plan.studies(plan.targets[target])}
    parts = [read_errors(study).drop_dims("quantity").drop_vars("at") for study in findings]
    errors = xr.concat(parts, pd.Index(findings, name="study"), join="outer", data_vars="all")
    _write_netcdf(errors, folder / "errors.nc")
    _write_csv(rate_table(findings), folder / "rates.csv")
    _write_csv(error_bar_table(findings), folder / "error_bars.csv")
    claims = plan.claims_of(target)
    measures = {study: found["measures"] for study, found in findings.items()}
    page = render_page(
        template,
        target=target,
        findings=findings,
        claims=[claim.evaluate(measures) for claim in claims.claims],
        unknown=sorted(plan.claims.strangers(set(findings), set(plan.studies(plan.files)))),
        comparisons={paths.COMPARISON.format(comparison=n): c.caption for n, c in claims.comparisons.items()}
        | {paths.SWEEP_FIGURE.format(case=name): f"The sweep of {name}." for name in plan.sweeps(target)},
        figures={s: {kind: paths.FIGURE.format(study=s, kind=kind) for kind in paths.FIGURE_KINDS} for s in findings},
        settings=plan.settings.model_dump_json(indent=2),
    )
    write_text(folder / "report.html", page)
    write_text(folder / "verdicts.txt", f"{verdict_text(findings)}\nReport: {folder / 'report.html'}\n")


def _write_netcdf(dataset: xr.Dataset, path: Path) -> None:
    with atomic(path) as partial:
        dataset.drop_encoding().to_netcdf(partial, engine="netcdf4")


def _write_csv(table: pd.DataFrame, path: Path) -> None:
    write_text(path, table.to_csv(index=False, float_format="%.10g"))
