"""The files that the figures are drawn from, and saved to."""

from pathlib import Path

from kachanov.answer import units_of
from kachanov.mesh.triangulation import Mesh
from kachanov.plots.choice import plot
from kachanov.plots.comparisons import against_h_figure, domains_figure, sweep_figure
from kachanov.plots.convergence import convergence_figure
from kachanov.plots.fields import fields_figure
from kachanov.plots.histories import force_figure, history_figure
from kachanov.plots.paraview import write_series
from kachanov.plots.style import save
from kachanov.workflow import paths
from kachanov.workflow.analysis import gather_sweep, open_runs, read_errors, read_findings
from kachanov.workflow.plan import Plan


def draw_study(plan: Plan, study: str) -> None:
    runs, findings = open_runs(plan, study), read_findings(study)
    labelled = {"final round": runs[-1]} if findings.accuracy else {f"level {n}": run for n, run in enumerate(runs)}
    figures = {
        "convergence": convergence_figure(read_errors(study), findings, units_of(runs[-1])),
        "history": history_figure(labelled),
        "fields": fields_figure(runs[-1], plan.case(study).output.snapshots),
        "forces": force_figure(runs[-1]),
    }
    for kind, figure in figures.items():
        save(figure, Path(paths.FIGURE.format(study=study, kind=kind)))
    write_series(runs[-1], Path(paths.SERIES.format(study=study)))


def draw_portrait(plan: Plan, study: str, kind: str) -> None:
    save(plot(open_runs(plan, study)[-1], kind), Path(paths.FIGURE.format(study=study, kind=kind)))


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


def draw_sweep(plan: Plan, name: str) -> None:
    units = next(iter(plan.studies([name]).values())).units.model_dump()
    save(sweep_figure(*gather_sweep(plan, name), units), Path(paths.SWEEP_FIGURE.format(case=name)))
