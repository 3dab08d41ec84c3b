"""The files that the figures are drawn from, and saved to."""

from pathlib import Path

import xarray as xr

from kachanov.mesh.triangulation import Mesh
from kachanov.plots.comparisons import against_h_figure, domains_figure, sweep_figure
from kachanov.plots.convergence import convergence_figure
from kachanov.plots.fields import fields_figure
from kachanov.plots.histories import force_figure, history_figure
from kachanov.plots.paraview import write_series
from kachanov.plots.portrait import portrait_figures
from kachanov.plots.style import save
from kachanov.report.spreadsheet import write_csv
from kachanov.report.tables import history_table
from kachanov.workflow import paths
from kachanov.workflow.analysis import open_runs, read_errors, read_findings
from kachanov.workflow.plan import Plan


def draw_study(plan: Plan, study: str) -> None:
    runs, findings = open_runs(plan, study), read_findings(study)
    labelled = {"final round": runs[-1]} if findings.accuracy else {f"level {n}": run for n, run in enumerate(runs)}
    figures = {
        "convergence": convergence_figure(read_errors(study), findings),
        "history": history_figure(labelled, runs[-1]),
        "fields": fields_figure(runs[-1], plan.case(study).output.snapshots),
        "forces": force_figure(runs[-1]),
    }
    for kind, figure in figures.items():
        save(figure, Path(paths.FIGURE.format(study=study, kind=kind)))
    write_series(runs[-1], Path(paths.SERIES.format(study=study)))
    write_csv(history_table(runs[-1]), Path(paths.HISTORY.format(study=study)))


def draw_portrait(plan: Plan, study: str) -> None:
    for kind, figure in portrait_figures(open_runs(plan, study)[-1]).items():
        save(figure, Path(paths.FIGURE.format(study=study, kind=kind)))


def draw_comparison(plan: Plan, name: str) -> None:
    comparison = plan.claims.comparisons[name]
    studies = comparison.cases
    if comparison.plot == "domain":
        meshes = {plan.case(s).mesh.file.stem: paths.MESH.format(mesh=plan.mesh(f"{s}/0")) for s in studies}
        figure = domains_figure({title: Mesh.load(Path(path)) for title, path in meshes.items()})
    elif comparison.plot == "history":
        figure = history_figure({study: open_runs(plan, study)[-1] for study in studies})
    else:
        quantity = "rupture_time" if comparison.plot == "rupture_time" else "equivalent_stress_max"
        figure = against_h_figure({study: read_errors(study) for study in studies}, quantity)
    save(figure, Path(paths.COMPARISON.format(comparison=name)))


def draw_sweep(name: str, gathered: xr.Dataset, dimension: str) -> None:
    save(sweep_figure(gathered, dimension), Path(paths.SWEEP_FIGURE.format(case=name)))
