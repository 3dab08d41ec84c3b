"""`kachanov report`: all that the workflow shows of a study, from one run file."""

from pathlib import Path

from kachanov.answer import case_of, is_bar, units_of
from kachanov.files import write_text
from kachanov.plots.choice import open_run, plot, portrait_kinds
from kachanov.plots.convergence import convergence_figure
from kachanov.plots.fields import fields_figure
from kachanov.plots.histories import force_figure
from kachanov.plots.paraview import write_series
from kachanov.plots.style import save
from kachanov.report.page import render_report
from kachanov.report.spreadsheet import write_csv
from kachanov.report.tables import error_bar_table, history_table
from kachanov.verification.refined import analyse_run


def write_report(run_file: Path, folder: Path) -> None:
    run, name = open_run(run_file), run_file.stem
    errors, findings = analyse_run(run)
    figures = {kind: plot(run, kind) for kind in portrait_kinds(run)}
    if findings.accuracy:
        figures["convergence"] = convergence_figure(errors, findings, units_of(run))
    if not is_bar(run):
        figures |= {"forces": force_figure(run), "fields": fields_figure(run, case_of(run)["output"]["snapshots"])}
        write_series(run, folder / "fields.pvd")
    for kind, figure in figures.items():
        save(figure, folder / f"{kind}.png")
    write_csv(error_bar_table({name: findings}), folder / "error_bars.csv")
    write_csv(history_table(run), folder / "history.csv")
    write_text(folder / "report.html", render_report(name, {name: findings}, {name: run}, {name: folder}))
