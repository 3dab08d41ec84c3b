"""The files that sum up a target: its tables, its report and its text for the terminal."""

from pathlib import Path

import pandas as pd
import xarray as xr

from kachanov.files import write_text
from kachanov.report.page import render_report
from kachanov.report.spreadsheet import write_csv
from kachanov.report.tables import error_bar_table, rate_table
from kachanov.report.verdicts import terminal_text
from kachanov.verification.findings import Findings
from kachanov.workflow import paths
from kachanov.workflow.analysis import open_runs, read_errors, read_findings, write_netcdf
from kachanov.workflow.plan import Plan


def summarise_target(plan: Plan, folder_name: str) -> None:
    target, folder = paths.summary_target(folder_name), Path(folder_name)
    findings = {study: read_findings(study) for study in plan.studies(plan.targets[target])}
    parts = [read_errors(study).drop_dims("quantity").drop_vars("at") for study in findings]
    errors = xr.concat(parts, pd.Index(findings, name="study"), join="outer", data_vars="all")
    write_netcdf(errors, folder / "errors.nc")
    write_csv(rate_table(findings), folder / "rates.csv")
    write_csv(error_bar_table(findings), folder / "error_bars.csv")
    specimens = {study: open_runs(plan, study)[-1] for study in plan.specimens(target)}
    write_text(folder / "report.html", _report(plan, target, findings, specimens))
    write_text(folder / "verdicts.txt", terminal_text(findings, specimens, folder / "report.html"))


def _report(plan: Plan, target: str, findings: dict[str, Findings], specimens: dict[str, xr.Dataset]) -> str:
    claims = plan.claims_of(target)
    measures = {study: found.measures for study, found in findings.items()}
    captions = {paths.COMPARISON.format(comparison=name): item.caption for name, item in claims.comparisons.items()}
    captions |= {paths.SWEEP_FIGURE.format(case=name): f"The sweep of {name}." for name in plan.sweeps(target)}
    return render_report(
        target,
        findings,
        specimens,
        {study: Path(paths.FIGURE.format(study=study, kind="")).parent for study in findings},
        claims=[claim.evaluate(measures) for claim in claims.claims],
        unknown=sorted(plan.claims.strangers(set(findings), set(plan.studies(plan.files)))),
        comparisons=captions,
        settings=plan.settings.model_dump_json(indent=2),
    )
