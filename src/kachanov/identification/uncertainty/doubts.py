"""What makes a fit's numbers doubtful, however well they match the data."""

from typing import Any

import numpy as np

from kachanov.case.level import Level
from kachanov.case.schema import Case
from kachanov.identification.estimation.misfit import Misfit
from kachanov.identification.estimation.unknowns import following
from kachanov.identification.runs.specimens import Specimen
from kachanov.problem.cautions import cautions
from kachanov.problem.problem import Problem

LAW_KEYS = ("coefficient", "exponent", "rate", "alpha", "limit")
LARGE_CHANGE = 0.1  # of a life, between the two levels


def about_cases(specimens: list[Specimen], changes: dict[str, Any]) -> list[str]:
    """The warnings of `kachanov check` on each case, and whether all cases have the same law."""
    doubts, first = [], following(specimens[0].case, changes)
    for specimen in {(specimen.case.source, bool(specimen.readings)): specimen for specimen in specimens}.values():
        case = following(specimen.case, changes)
        # A fit takes its own steps. It does not refine a specimen to an accuracy, but it does refine a part.
        method = case.method.model_copy(update={"integrator": "adaptive"})
        study = case.study.model_copy(update={"accuracy": None if specimen.readings else 0.01})
        as_run = case.model_copy(update={"method": method, "study": study})
        remarks = cautions(Problem(as_run, specimen.meshes[-1]), Level(as_run))
        doubts += [f"{case.source}: {warning}" for warning in remarks.warnings]
        if different := [f"damage.{key}" for key in LAW_KEYS if _as_typed(case, key) != _as_typed(first, key)]:
            doubts.append(
                f"{case.source}: differs from {first.source.name} in {' and '.join(different)}. The fitted values "
                "hold only with the rest of the law that they were fitted with. Make the cases agree"
            )
    return doubts


def _as_typed(case: Case, key: str) -> Any:
    """A formula of parameters is the same law, whatever their values."""
    value = getattr(case.damage, key)
    typed = case.document.get("damage", {}).get(key, value)
    try:
        return float(typed)
    except (TypeError, ValueError):
        return "".join(str(typed).split())


def about_runs(misfit: Misfit, x: np.ndarray) -> list[str]:
    """Where the runs of the fitted law leave the model, or depend much on the mesh."""
    doubts = []
    for specimen, coarse, fine in zip(misfit.tested, misfit.outcomes(x), misfit.fine_outcomes, strict=True):
        if min(coarse.lasts, fine.lasts) < 0.998:
            doubts.append(
                f"{specimen.name}: the fitted law ruptures at {min(coarse.life, fine.life):.5g}, before the data end "
                f"at {specimen.latest(lives=False):.5g}. Drop the last readings, or look for a singular corner"
            )
        if not specimen.was_broken:
            continue
        if not coarse.ruptured:
            doubts.append(f"{specimen.name}: the fitted law does not lead to rupture, so its life is extrapolated")
        elif any(coarse.life > 1.001 * table.times[-1] for table in specimen.case.histories.values()):
            doubts.append(f"{specimen.name}: the fitted life outlasts a load table, whose last value is then kept")
        elif abs(change := fine.life / coarse.life - 1) > LARGE_CHANGE:
            doubts.append(
                f"{specimen.name}: the finer level changes the life by {change:+.0%}, so the mesh error may exceed "
                "the shift. Lower mesh.size; at a sharp corner or a clamp, give damage.length"
            )
    return doubts
