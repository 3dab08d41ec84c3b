"""The files of a fit."""

import os
from pathlib import Path

import yaml

from kachanov.case.load import load_case
from kachanov.failures import InputError
from kachanov.files import write_text
from kachanov.identification.estimation.unknowns import following
from kachanov.identification.result import FitResult
from kachanov.identification.schema import Fit
from kachanov.report.spreadsheet import write_csv

TABLES = ("parameters", "predictions", "residuals", "law")


def case_names(spec: Fit) -> dict[Path, str]:
    """By resolved path. Cases from different folders that share a name are numbered."""
    names: dict[Path, str] = {}
    for number, path in enumerate(spec.cases, 1):
        names[path.resolve()] = f"{path.stem}-{number}" if path.stem in names.values() else path.stem
    return names


def check(spec: Fit, folder: Path) -> None:
    """Find out before the fit that its results could not be kept, or would replace its input."""
    written = [*(f"{name}.csv" for name in TABLES), *(f"cases/{name}.yaml" for name in case_names(spec).values())]
    inputs = {path.resolve() for path in (spec.source, *spec.cases, *spec.data_files)}
    for path in (folder / name for name in written):
        if path.resolve() in inputs:
            raise InputError(f"{path}: is an input, and the results would replace it. Name a new folder")
    write_text(probe := folder / ".writable", "")
    probe.unlink()


def write(spec: Fit, result: FitResult, folder: Path) -> None:
    from kachanov.identification.output.page import fit_page  # Matplotlib takes a second to import

    for name in TABLES:
        if name != "law" or result.measure:
            write_csv(getattr(result, name), folder / f"{name}.csv")
        else:
            (folder / "law.csv").unlink(missing_ok=True)  # of an earlier fit
    for path, name in case_names(spec).items():
        _write_case(path, result, folder / "cases" / f"{name}.yaml")
    write_text(folder / "report.html", fit_page(spec.source.stem, result))


def _write_case(source: Path, result: FitResult, path: Path) -> None:
    """The case as its author wrote it, but for the fitted values and the way to its files."""
    case = following(load_case(source), result.changes)
    document = dict(case.document)
    document["mesh"] = document["mesh"] | {"file": _seen_from(path, case.mesh.file)}
    if case.tables:
        document["tables"] = {
            name: document["tables"][name] | {"file": _seen_from(path, table.file)}
            for name, table in case.tables.items()
        }
    text = yaml.safe_dump(document, sort_keys=False, default_flow_style=None, allow_unicode=True, width=110)
    doubts = "".join(f"# warning: {' '.join(warning.split())}\n" for warning in result.warnings)
    write_text(path, f"# {source.name}, with fitted values.\n{doubts}{text}")


def _seen_from(path: Path, target: Path) -> str:
    return os.path.relpath(target.parent.resolve() / target.name, path.parent.resolve())
