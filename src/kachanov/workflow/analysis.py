"""The files that analysis reads and writes: for a study and for a sweep."""

import json
from pathlib import Path

import pandas as pd
import xarray as xr

from kachanov.answer import case_of
from kachanov.case.load import sweep_name
from kachanov.case.units import LABELS_ONLY
from kachanov.failures import KachanovError
from kachanov.files import atomic, write_text
from kachanov.report.spreadsheet import write_csv
from kachanov.report.tables import history_table, rate_table
from kachanov.verification.findings import Findings
from kachanov.workflow import paths
from kachanov.workflow.plan import Plan


def open_runs(plan: Plan, study: str) -> list[xr.Dataset]:
    """Lazily. A case may have been edited while the workflow ran, so each run's fingerprint is checked."""
    runs, labels = [], plan.case(study).model_dump(mode="json", include=set(LABELS_ONLY))
    for run in plan.runs(study):
        runs.append(xr.open_dataset(path := paths.RUN.format(run=run), engine="netcdf4", cache=False))
        if runs[-1].attrs.get("fingerprint") != plan.fingerprint(run):
            raise KachanovError(f"{path}: its case or the solver has changed since it was solved. Run snakemake again")
        runs[-1].attrs["case"] = json.dumps(case_of(runs[-1]) | labels)  # they may have changed since the solve
    return runs


def read_errors(study: str) -> xr.Dataset:
    return xr.load_dataset(paths.ERRORS.format(study=study), engine="netcdf4")


def read_findings(study: str) -> Findings:
    return Findings.from_json(Path(paths.FINDINGS.format(study=study)).read_text(encoding="utf-8"))


def analyse_study(plan: Plan, study: str) -> None:
    from kachanov.verification.study import analyse  # imports much of SciPy

    runs = open_runs(plan, study)
    errors, findings = analyse(plan.case(study), runs)
    write_csv(history_table(runs[-1]), Path(paths.HISTORY.format(study=study)))
    write_netcdf(errors, Path(paths.ERRORS.format(study=study)))
    write_csv(rate_table({study: findings}), Path(paths.RATES.format(study=study)))
    write_text(Path(paths.FINDINGS.format(study=study)), findings.to_json())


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
    write_netcdf(gathered, Path(paths.SWEEP.format(case=name)))
    return gathered, dimension


def write_netcdf(dataset: xr.Dataset, path: Path) -> None:
    with atomic(path) as partial:
        dataset.drop_encoding().to_netcdf(partial, engine="netcdf4")
