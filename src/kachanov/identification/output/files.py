"""The files of a fit."""

import os
from pathlib import Path
from typing import Any

import yaml

from kachanov.case.schema import Case
from kachanov.case.tables.source import Frame
from kachanov.failures import InputError
from kachanov.files import write_text
from kachanov.identification.result import FitResult
from kachanov.identification.runs.material import following
from kachanov.identification.runs.setups import timed
from kachanov.identification.schema import Fit
from kachanov.report.spreadsheet import write_csv

TABLES = ("parameters", "predictions", "residuals", "law", "probabilities", "covariance")
TO_SPARE = 3  # a case without a `time` is written with this many times the longest life or test


def check(spec: Fit, folder: Path) -> None:
    """Find out before the fit that its results could not be kept, or would replace its input."""
    written = [*(f"{name}.csv" for name in TABLES), *(f"cases/{name}.yaml" for name in spec.cases)]
    inputs = {path.resolve() for path in (spec.source, *(c.source for c in spec.cases.values()), *spec.data_files)}
    for path in (folder / name for name in written):
        if path.resolve() in inputs:
            raise InputError(f"{path}: is an input, and the results would replace it. Name a new folder")
    write_text(probe := folder / ".writable", "")
    probe.unlink()


def write(spec: Fit, result: FitResult, folder: Path) -> None:
    from kachanov.identification.output.page import fit_page  # Matplotlib takes a second to import

    tables = {name: getattr(result, name) for name in TABLES} | {"covariance": result.covariance.reset_index()}
    for name, table in tables.items():
        if {"law": result.measure, "probabilities": spec.by}.get(name, True):
            write_csv(table, folder / f"{name}.csv")
        else:
            (folder / f"{name}.csv").unlink(missing_ok=True)  # of an earlier fit
    longest = max([result.residuals.time.max(), *result.predictions.value.dropna()])
    for name, case in spec.cases.items():
        _write_case(timed(case, float(f"{TO_SPARE * longest:.2g}")), result, folder / "cases" / f"{name}.yaml")
    units = next(iter(spec.cases.values())).units.model_dump()
    write_text(folder / "report.html", fit_page(spec.source.stem.strip("<>"), result, units))


def _write_case(case: Case, result: FitResult, path: Path) -> None:
    """The case as its author wrote it, but for the fitted values and the way to its files."""

    def relocated(value: Any, place: str) -> Any:
        if not isinstance(value, dict):
            return value
        found = {key: relocated(item, f"{place}.{key}".lstrip(".")) for key, item in value.items()}
        if not found.get("file") or place in ("parameters", "boundaries", "tables"):
            return found
        if isinstance(found["file"], Frame):
            write_text(target := path.with_suffix(f".{place}.csv"), found["file"].text)
        else:
            target = case.source.parent / Path(found["file"]).expanduser()
        return found | {"file": os.path.relpath(target.parent.resolve() / target.name, path.parent.resolve())}

    document = relocated(following(case, result.changes).document, "")
    text = yaml.safe_dump(document, sort_keys=False, default_flow_style=None, allow_unicode=True, width=110)
    warnings = "".join(f"# warning: {' '.join(warning.split())}\n" for warning in result.warnings)
    write_text(path, f"# {case.source.name}, with fitted values.\n{warnings}{text}")
