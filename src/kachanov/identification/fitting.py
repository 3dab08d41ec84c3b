"""A fit from its file to its results."""

import os
import shutil
import tempfile
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
import pandas as pd

from kachanov.failures import InputError, SolveError
from kachanov.fem.parallel import Ranks
from kachanov.identification.estimation.linear import Linearisation
from kachanov.identification.estimation.misfit import Misfit
from kachanov.identification.estimation.search import search
from kachanov.identification.estimation.unknowns import Number, Unknowns, applies
from kachanov.identification.output import files as output
from kachanov.identification.result import FitResult
from kachanov.identification.runs.bench import Bench, Journal
from kachanov.identification.runs.specimens import Specimen, prepare
from kachanov.identification.schema import LAW, Fit, load_fit
from kachanov.identification.uncertainty.adequacy import Adequacy
from kachanov.identification.uncertainty.doubts import about_cases, about_runs
from kachanov.identification.uncertainty.intervals import Intervals
from kachanov.identification.uncertainty.prediction import Prediction
from kachanov.problem.identity import mesh_fingerprint
from kachanov.provenance import SOLVER_CODE, code_digest, digest
from kachanov.solver.progress import say

UNFINISHED = ".unfinished"  # in the output folder, for what a killed fit can go on from


def fit(
    path: str | os.PathLike[str], output: str | os.PathLike[str] | None = None, cores: int | None = None
) -> FitResult:
    """Find the unknowns of a fit file from its measurements.

    Args:
        output: A folder for the tables, the report and the fitted cases. A fit that was killed goes on from there.
        cores: How many runs to make at once. The default is all cores that this process may use.

    Raises:
        InputError: The fit file, a case or the data cannot be used. The message names the key and the fix.
        SolveError: The cases cannot be solved at the start values.

    Example:
        >>> import kachanov
        >>> result = kachanov.fit("config/fits/steel.yaml")  # doctest: +SKIP
        >>> result.parameters[["key", "value", "low", "high", "status"]]  # doctest: +SKIP
    """
    if cores is not None and cores < 1:
        raise InputError(f"cores: got {cores}. Give 1 or more")
    if Ranks().comm.size > 1:
        raise InputError("a fit spreads its runs over the cores by itself. Start it without mpiexec")
    return _fit(load_fit(path), None if output is None else Path(output), cores or _available_cores())


def fit_to_folder(path: Path, folder: Path, cores: int | None = None) -> None:
    """Fit, write the results, and end with the answer."""
    result = fit(path, folder, cores)
    print(f"{folder / 'report.html'}: from {result.runs} runs", *result.answer(), sep="\n", flush=True)


def check(path: Path) -> list[str]:
    """Refuse all that a fit would refuse before its first solve, and else describe it."""
    spec = load_fit(path)
    specimens, notes = prepare(spec)
    lines = [f"{path}: unknowns: {', '.join(spec.unknowns)}"]
    for specimen in specimens:
        numbers = sum(np.isfinite(reading.values).sum() for reading in specimen.readings)
        cells = " and ".join(f"{len(mesh.cells):,}" for mesh in specimen.meshes)
        lines.append(f"  {specimen.name}: {f'{numbers:,} measured' if numbers else 'to predict'}, {cells} cells")
    doubts = about_cases(specimens, {})
    return [*lines, *(f"note: {note}" for note in notes), *(f"warning: {doubt}" for doubt in doubts)]


def _fit(spec: Fit, folder: Path | None, cores: int) -> FitResult:
    specimens, notes = prepare(spec)
    if folder:
        output.check(spec, folder)
    for note in notes:
        say(f"note: {note}")
    with ExitStack() as stack:
        scratch = folder / UNFINISHED if folder else Path(stack.enter_context(tempfile.TemporaryDirectory()))
        scratch.mkdir(exist_ok=True)
        journal = stack.enter_context(closing(Journal(scratch / "runs")))
        bench = stack.enter_context(closing(Bench(specimens, _fingerprint(specimens), journal, cores)))
        if len(journal):
            say(f"note: {folder} holds {len(journal)} runs of a fit that did not end. Those that still apply are used")
        try:
            result = _identify(spec, bench, notes, scratch if folder else None)
        except SolveError as error:
            raise SolveError(f"{spec.source}: {error}") from None
    for warning in result.warnings:
        say(f"warning: {spec.source}: {warning}")
    if folder:
        output.write(spec, result, folder)
        shutil.rmtree(scratch, ignore_errors=True)
    return result


def _identify(spec: Fit, bench: Bench, notes: list[str], scratch: Path | None) -> FitResult:
    cases = [specimen.case for specimen in bench.specimens]
    numbers = tuple(
        Number.of(key, unknown, next(case for case in cases if applies(key, case)))
        for key, unknown in spec.unknowns.items()
        if key != LAW
    )
    measure = spec.unknowns[LAW].of if LAW in spec.unknowns else None
    misfit = Misfit(spec, bench, Unknowns(numbers))
    x, settled = search(misfit, measure)

    bench.stage = "estimating the uncertainty"
    linear = Linearisation(misfit, x, misfit.jacobian(x, kind="central" if numbers else "forward"), vague=True)
    adequacy = Adequacy(linear)
    intervals = Intervals(linear, adequacy.spread)
    law = intervals.law()
    parameters = intervals.parameters(law)
    warnings = [] if settled else ["the fit has not settled. Start again from these values, or with fewer unknowns"]
    changes = misfit.unknowns.changes(x)
    warnings += [
        *about_cases(bench.specimens, changes),
        *about_runs(misfit, x),
        *adequacy.warnings,
        *intervals.warnings,
    ]
    names = output.case_names(spec)
    predicted = [
        Prediction(intervals, len(misfit.tested) + index, names[path.resolve()], scratch)
        for index, path in enumerate(spec.predict)
    ]
    warnings += [warning for prediction in predicted for warning in prediction.warnings]
    return FitResult(
        description=spec.description,
        parameters=parameters,
        law=law,
        measure=measure,
        strength=misfit.strength,
        predictions=pd.DataFrame([prediction.row for prediction in predicted], columns=Prediction.COLUMNS),
        experiments=adequacy.table,
        residuals=adequacy.residuals(),
        correlations=intervals.correlations(parameters, law),
        profiles=pd.DataFrame(intervals.profiles, columns=["key", "value", "rise", "threshold", "linear"]),
        changes=changes,
        warnings=list(dict.fromkeys(warnings)),
        notes=notes,
        runs=bench.runs,
    )


def _fingerprint(specimens: list[Specimen]) -> str:
    """Covers all that a run depends on, so that the journal of another fit is never believed."""
    parts: list[object] = [code_digest(*SOLVER_CODE, "identification")]
    for specimen in specimens:
        case = specimen.case
        arrays = [array for table in case.histories.values() for array in (table.times, table.values)]
        arrays += [
            array for reading in specimen.readings for array in (reading.times, reading.points, reading.survived)
        ]
        parts += [case.document, mesh_fingerprint(case), [reading.quantity for reading in specimen.readings]]
        parts += map(np.ndarray.tobytes, arrays)
    return digest(*parts)


def _available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
