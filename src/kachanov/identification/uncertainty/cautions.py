"""What makes a fit's numbers doubtful, however well they match the data."""

from typing import Any

import numpy as np

from kachanov.case.level import Level
from kachanov.case.schema import Case
from kachanov.identification.estimation.misfit import Misfit
from kachanov.identification.runs.material import following
from kachanov.identification.runs.setups import Setup
from kachanov.problem.checks.cautions import cautions
from kachanov.problem.problem import Problem

OF_THE_BODY = ("regions", "initial", "length", "at_limit")  # their keys in which cases of one material may differ
EARLY = 0.99  # of the duration of the data, before which a rupture is more than the fit's own error
LARGE_CHANGE = 0.1  # of a life, between the two levels


def about_cases(setups: list[Setup], changes: dict[str, Any]) -> list[str]:
    """The warnings of `kachanov check` on each case, and whether all cases have the same law."""
    warnings, first = [], following(setups[0].case, changes)
    for setup in {(setup.case_name, bool(setup.readings)): setup for setup in setups}.values():
        case = following(setup.case, changes)
        if setup.meshes:
            # A fit takes its own steps. It does not refine a specimen to an accuracy, but it does refine a part.
            method = case.method.model_copy(update={"integrator": "adaptive"})
            study = case.study.model_copy(update={"accuracy": None if setup.readings else 0.01})
            as_run = case.model_copy(update={"method": method, "study": study})
            remarks = cautions(Problem(as_run, setup.meshes[-1]), Level(as_run))
            warnings += [f"{case.source}: {warning}" for warning in remarks.warnings]
        own, wanted = _law_as_typed(case), _law_as_typed(first)
        if different := [key for key in wanted | own if own.get(key) != wanted.get(key)]:
            warnings.append(
                f"{case.source}: differs from {first.source.name} in {' and '.join(different)}. The fitted values "
                "hold only with the rest of the law that they were fitted with. Make the cases agree"
            )
    return warnings


def _law_as_typed(case: Case) -> dict[str, Any]:
    """By dotted key. A formula of parameters is the same law, whatever their values."""
    found: dict[str, Any] = {}
    for section, given in case.material_sections.items():
        if section == "material":
            continue
        for key, value in (given.model_dump(exclude={"description", "scale"}) | case.document.get(section, {})).items():
            if key not in OF_THE_BODY:
                try:
                    found[f"{section}.{key}"] = float(value)
                except (TypeError, ValueError):
                    found[f"{section}.{key}"] = value and "".join(str(value).split())
    return found


def about_runs(misfit: Misfit, x: np.ndarray) -> list[str]:
    """Where the runs of the fitted law leave the model, or depend much on the mesh."""
    warnings = []
    lives = np.minimum(misfit.lives(x), misfit.lives(x, misfit.fine_outcomes))
    for series, life in zip(misfit.data.series, lives, strict=True):
        if series in misfit.data.curves and life < EARLY * (end := series.reading.times.max()):
            warnings.append(
                f"{series.reading.specimen}: the fitted law ruptures at {life:.5g}, before the data end at {end:.5g}. "
                "Drop the last readings, or look for a singular corner"
            )
    for setup, coarse, fine in zip(misfit.tested, misfit.outcomes(x), misfit.fine_outcomes, strict=True):
        if not setup.was_broken:
            continue
        if not coarse.ruptured:
            warnings.append(f"{setup.name}: the fitted law does not lead to rupture, so its life is extrapolated")
        elif any(coarse.life > 1.001 * table.end for table in setup.case.histories.values()):
            warnings.append(f"{setup.name}: the fitted life outlasts a load table, whose last value is then kept")
        elif abs(change := fine.life / coarse.life - 1) > LARGE_CHANGE:
            warnings.append(
                f"{setup.name}: the finer level changes the life by {change:+.0%}, so the mesh error may exceed "
                "the shift. Lower mesh.size; at a sharp corner or a clamp, give damage.length"
            )
    return warnings
