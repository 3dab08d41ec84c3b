"""From a case whose study asks for an accuracy, and perhaps for more, to its run file."""

import signal
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from kachanov.accuracy.conclusion import conclude
from kachanov.accuracy.identity import accuracy_fingerprint
from kachanov.accuracy.loop import solve_to_accuracy
from kachanov.accuracy.runs import write_run
from kachanov.assessment.allowable import find_value
from kachanov.assessment.probability import probabilities
from kachanov.assessment.scatter import scatter_of
from kachanov.assessment.service import life_left
from kachanov.assessment.solves import Solves
from kachanov.case.load import changed
from kachanov.case.outputs import ANSWERS
from kachanov.case.questions import loads_end
from kachanov.case.schema import Case
from kachanov.fem.parallel import Ranks
from kachanov.solver.driver import check_output
from kachanov.solver.results import stopping
from kachanov.verification.findings import Assessment, Findings

BEYOND_ASKED = 1.5  # times the latest time that a question names, to which a run goes at least, if its tables do


def solve_study(case: Case, output: Path, folder: Path, checkpoint_seconds: float, cores: int | None) -> Findings:
    """Write the run file, keep every solve in the folder for the next call, and end with the answers."""
    if not case.study.asks:
        return solve_to_accuracy(case, output, folder, checkpoint_seconds)
    ranks = Ranks()
    ranks.on_root(lambda: check_output(case, output))
    with (
        stopping.listening(signal.SIGTERM, signal.SIGINT),
        closing(Solves(folder, checkpoint_seconds, cores)) as solves,
    ):
        run = assess(case, solves)
        ranks.on_root(lambda: write_run(output, run))
    return conclude(run, output)


def assess(case: Case, solves: Solves) -> xr.Dataset:
    """The final run, with the answers to its study's questions. Every rank calls it, and every rank gets the result."""
    study, lasting, found = case.study, lasting_long_enough(case), list[Assessment]()
    if study.find:
        run, value = find_value(lasting, solves)
        found.append(value)
    else:
        run = (given := solves.refined(lasting)).run
    if study.service_time:
        found.append(life_left(run, study.service_time))
    if study.uncertain:
        scatter = scatter_of(lasting, given, solves, np.array(study.by))
        found.append(probabilities(lasting, scatter, solves.count))
    run = run.assign_attrs(fingerprint=Ranks().on_root(lambda: accuracy_fingerprint(case)))
    return _with_answers(run, _joined(found), study.by) if found else run


def lasting_long_enough(case: Case) -> Case:
    study = case.study
    latest = max([0, *study.by, study.service_time or 0, study.find.life if study.find else 0])
    end = min(BEYOND_ASKED * latest, loads_end(case))
    return changed(case, {"time.end": end}) if end > case.time.end else case


def _joined(parts: list[Assessment]) -> Assessment:
    lists = {
        name: [item for part in parts for item in getattr(part, name)] for name in ("answers", "lines", "warnings")
    }
    return replace(parts[-1], **lists, reason=next((part.reason for part in parts if part.reason), ""))  # type: ignore[arg-type]


def _with_answers(run: xr.Dataset, assessment: Assessment, dates: tuple[float, ...]) -> xr.Dataset:
    if dates:
        run = run.assign_coords(by=("by", np.array(dates, float), {"long_name": "time by which the part may fail"}))
    for name, (dimension, meaning) in ANSWERS.items():
        if found := [(answer.value, answer.error_bar) for answer in assessment.answers if answer.name == name]:
            values, errors = np.transpose(found) if dimension else found[0]
            run[name] = dimension.split(), values, {"long_name": meaning}
            run[f"{name}_error"] = dimension.split(), errors, {"long_name": f"error bar of {name}"}
    warnings = "\n".join([*run.warnings.splitlines(), *assessment.warnings])
    return run.assign_attrs(assessment=assessment.to_json(), warnings=warnings)
