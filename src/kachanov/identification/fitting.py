"""A fit from its file to its results."""

import os
import shutil
import tempfile
from collections.abc import Mapping
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from loky import cpu_count

from kachanov.assessment.solves import Solves
from kachanov.failures import InputError, SolveError
from kachanov.fem.parallel import Ranks
from kachanov.identification.data.measurements import WARNING
from kachanov.identification.estimation.linear import Linearisation
from kachanov.identification.estimation.misfit import Misfit
from kachanov.identification.estimation.noise import Noise
from kachanov.identification.estimation.search import approach, search
from kachanov.identification.estimation.start import first_trial
from kachanov.identification.estimation.unknowns import UnknownConstant, Unknowns
from kachanov.identification.output import files, tables
from kachanov.identification.result import FitResult
from kachanov.identification.runs.runner import Runner
from kachanov.identification.runs.setups import prepare
from kachanov.identification.schema import LAW, Fit, Unknown, load_fit
from kachanov.identification.uncertainty import chances, prediction
from kachanov.identification.uncertainty.band import law_table
from kachanov.identification.uncertainty.cautions import about_cases, about_runs
from kachanov.identification.uncertainty.intervals import Intervals
from kachanov.solver.progress import say, silenced

UNFINISHED = ".unfinished"  # in the output folder, for what a killed fit can go on from


def fit(
    path: str | os.PathLike[str] | Mapping[str, Any],
    output: str | os.PathLike[str] | None = None,
    cores: int | None = None,
    quiet: bool = False,
) -> FitResult:
    """Find the unknowns of a fit from its measurements.

    Args:
        path: A fit file, or a dict with the same keys. In a dict, a `file` may be a DataFrame and a `case` a dict.
        output: A folder for the tables, the report and the fitted cases. A fit that was killed goes on from there.
        cores: How many runs to make at once. The default is all cores that this process may use.
        quiet: Print nothing. The warnings are in the result.

    Raises:
        InputError: The fit, a case or the data cannot be used. The message names the key and the fix.
        SolveError: The cases cannot be solved at the start values.

    Example:
        >>> import kachanov, pandas as pd
        >>> tests = pd.DataFrame({"MPa": [100, 100, 200, 200], "Hours": [800, 1250, 50, 78.125]})
        >>> bar = {
        ...     "point": {"stress": 100},
        ...     "material": {"young": 150000, "poisson": 0.3},
        ...     "damage": {"coefficient": 1e-12, "exponent": 3},
        ... }
        >>> lives = {"case": bar, "file": tests, "set": {"point.stress": "MPa"}, "measured": {"rupture_time": "Hours"}}
        >>> unknowns = {"damage.coefficient": {"start": 1e-12}, "damage.exponent": {"start": 3}}
        >>> result = kachanov.fit({"unknowns": unknowns, "experiments": {"lives": lives}})
        >>> result.parameters.set_index("key").loc["damage.exponent", ["value", "low", "high"]].astype(float).round(1)
        value    4.0
        low      2.0
        high     6.0
        Name: damage.exponent, dtype: float64
    """
    if cores is not None and cores < 1:
        raise InputError(f"cores: got {cores}. Give 1 or more")
    if Ranks().comm.size > 1:
        raise InputError("a fit spreads its runs over the cores by itself. Start it without mpiexec")
    folder = None if output is None else Path(output)
    with silenced(quiet):
        return run_fit(load_fit(path), folder, folder and folder / UNFINISHED, cores or cpu_count())


def fit_to_folder(path: Path, folder: Path, cores: int | None = None) -> None:
    """Fit, write the results, and end with the answer."""
    result = fit(path, folder, cores)
    print(f"{folder / 'report.html'}: from {result.runs} runs", *result.answer(), sep="\n", flush=True)


def check(path: Path) -> list[str]:
    """Refuse all that a fit would refuse before its first solve, and else describe it."""
    spec = load_fit(path)
    setups, notes = prepare(spec)
    specimens = len({reading.specimen for setup in setups for reading in setup.readings})
    lines = [f"{path}: unknowns: {', '.join(spec.unknowns)}; specimens: {specimens}"]
    for name in spec.experiments:
        readings = [reading for setup in setups for reading in setup.readings if reading.experiment == name]
        rows = max(sum(len(r.times) for r in readings if r.quantity == one.quantity) for one in readings)
        lines.append(f"  experiments.{name}: {rows:,} rows used")
    for name in dict.fromkeys(setup.name for setup in setups):
        alike = [setup for setup in setups if setup.name == name]
        readings = [reading for setup in alike for reading in setup.readings]
        numbers, own = sum(np.isfinite(r.values).sum() for r in readings), len({r.specimen for r in readings})
        role = f"{numbers:,} measured on {own} specimen{'s' * (own > 1)}" if numbers else "to predict"
        cells = " and ".join(f"{len(mesh.cells):,}" for mesh in alike[0].meshes)
        lines.append(f"  {name}: {role}, {f'{cells} cells' if cells else 'a point'}")
    lines += [note if note.startswith(WARNING) else f"note: {note}" for note in notes]
    return [*lines, *(WARNING + warning for warning in about_cases(setups, {}))]


def run_fit(spec: Fit, folder: Path | None, unfinished: Path | None, cores: int) -> FitResult:
    """Write the results into `folder`. Until then, `unfinished` holds the runs."""
    setups, notes = prepare(spec)
    if folder:
        files.check(spec, folder)
    warnings = [note.removeprefix(WARNING) for note in notes if note.startswith(WARNING)]
    notes = [note for note in notes if not note.startswith(WARNING)]
    for note in notes:
        say(f"note: {note}")
    with ExitStack() as stack:
        scratch = unfinished or Path(stack.enter_context(tempfile.TemporaryDirectory()))
        runner = stack.enter_context(closing(Runner(setups, scratch / "runs", cores)))
        if kept := len(runner.store):
            say(f"note: {scratch.parent} holds {kept} runs of a fit that did not end. Those that still apply are used")
        try:
            with np.errstate(all="ignore"):  # a wild trial may overflow, and is then stepped back from
                result = _identify(spec, runner, notes, warnings, unfinished, cores)
        except SolveError as error:
            raise SolveError(f"{spec.source}: {error}") from None
    for warning in result.warnings:
        say(f"{WARNING}{spec.source}: {warning}")
    if folder:
        files.write(spec, result, folder)
        shutil.rmtree(scratch, ignore_errors=True)
    return result


def _misfit(spec: Fit, runner: Runner, unknowns: dict[str, Unknown]) -> tuple[Misfit, Noise]:
    constants = tuple(UnknownConstant.of(key, unknown) for key, unknown in unknowns.items() if key != LAW)
    misfit = Misfit(spec, runner, Unknowns(constants))
    return misfit, Noise(misfit)


def _identify(
    spec: Fit, runner: Runner, notes: list[str], warnings: list[str], scratch: Path | None, cores: int
) -> FitResult:
    runner.stage = "approaching the data"
    unknowns, points = spec.unknowns, [setup for setup in runner.setups if setup.readings and not setup.meshes]
    if points and any(setup.readings and setup.meshes for setup in runner.setups) and LAW not in unknowns:
        # A body is slow to run far from the truth, so the points alone give it its start.
        misfit = _misfit(spec, Runner(points, runner.store.folder, 1), unknowns)[0]
        x = approach(misfit, first_trial(misfit, unknowns))
        found = misfit.unknowns.changes(x)
        unknowns = {key: unknown.model_copy(update={"start": found[key]}) for key, unknown in unknowns.items()}
    misfit, noise = _misfit(spec, runner, unknowns)
    x, settled = search(misfit, noise, first_trial(misfit, unknowns))
    if not settled:
        warnings = [*warnings, "the fit has not settled. Start again from these values, or with fewer unknowns"]

    runner.stage = "estimating the uncertainty"
    linear = Linearisation(
        misfit, x, misfit.tangent(x, central=bool(misfit.unknowns.constants and misfit.data.curves)), vague=True
    )
    adequacy = (intervals := Intervals(linear, noise)).adequacy
    law, changes = law_table(intervals), misfit.unknowns.changes(x)
    warnings = [*warnings, *about_cases(runner.setups, changes), *about_runs(misfit, x), *adequacy.warnings]
    residuals, specimens = tables.residuals(misfit, noise, x), tables.specimens(misfit, x)
    predicted = range(len(misfit.tested), len(runner.setups))
    parts = [prediction.Prediction(intervals, index, spec.by, Solves(scratch, cores=cores)) for index in predicted]
    parameters = intervals.parameters(law)
    warnings += [*intervals.warnings, *(warning for part in parts for warning in part.warnings)]
    return FitResult(
        description=spec.description,
        parameters=parameters,
        law=law,
        measure=spec.unknowns[LAW].of if LAW in spec.unknowns else None,
        strength=misfit.strength,
        predictions=pd.DataFrame([part.row for part in parts], columns=prediction.COLUMNS),
        probabilities=pd.DataFrame([row for part in parts for row in part.probabilities], columns=chances.COLUMNS),
        probability_curves={part.name: part.curve for part in parts if len(part.curve)},
        experiments=adequacy.table,
        residuals=residuals,
        specimens=specimens,
        correlations=intervals.correlations(parameters, law),
        profiles=pd.DataFrame(intervals.profiles, columns=["key", "value", "rise", "threshold", "linear"]),
        changes=changes,
        warnings=list(dict.fromkeys(warnings)),
        notes=notes,
        runs=runner.runs,
    )
