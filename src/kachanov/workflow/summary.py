"""The files that sum up a target: its tables, its report and its text for the terminal."""

from pathlib import Path

import pandas as pd
import xarray as xr

from kachanov.files import write_text
from kachanov.report.page import render_page
from kachanov.report.spreadsheet import write_csv
from kachanov.report.tables import error_bar_table, rate_table, verdict_text
from kachanov.workflow import paths
from kachanov.workflow.analysis import read_errors, read_findings, write_netcdf
from kachanov.workflow.plan import Plan


def summarise_target(plan: Plan, folder: Path, template: Path) -> None:
    target = paths.summary_target(folder.as_posix())
    findings = {study: read_findings(study) for study in plan.studies(plan.targets[target])}
    parts = [read_errors(study).drop_dims("quantity").drop_vars("at") for study in findings]
    errors = xr.concat(parts, pd.Index(findings, name="study"), join="outer", data_vars="all")
    write_netcdf(errors, folder / "errors.nc")
    write_csv(rate_table(findings), folder / "rates.csv")
    write_csv(error_bar_table(findings), folder / "error_bars.csv")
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
