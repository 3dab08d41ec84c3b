"""What makes a fit's numbers doubtful, however well they match the data."""

import itertools
from collections.abc import Iterator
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
    distinct = {(setup.case_name, bool(setup.readings)): setup for setup in setups}.values()
    warnings, cases = [], [following(setup.case, changes) for setup in distinct]
    for setup, case in zip(distinct, cases, strict=True):
        if setup.meshes:
            # A fit takes its own steps. It does not refine a specimen to an accuracy, but it does refine a part.
            method = case.method.model_copy(update={"integrator": "adaptive"})
            study = case.study.model_copy(update={"accuracy": None if setup.readings else 0.01})
            as_run = case.model_copy(update={"method": method, "study": study})
            remarks = cautions(Problem(as_run, setup.meshes[-1]), Level(as_run))
            warnings += [f"{case.source}: {warning}" for warning in remarks.warnings]
    return [*warnings, *_disagreements(cases)]


def _disagreements(cases: list[Case]) -> Iterator[str]:
    """A plain bar may be of any one region of a weld, and the weld then links the bars of its metals."""
    laws = [_laws_as_typed(case) for case in cases]
    linked = laws[0]
    for _ in cases:
        linked = [law for own in laws if any(law in linked for law in own) for law in own]
    for case, own in zip(cases, laws, strict=True):
        if own[0] not in linked:
            pairs = itertools.product(laws[0], own)
            different = min(([key for key in a | b if a.get(key) != b.get(key)] for a, b in pairs), key=len)
            yield (
                f"{case.source}: differs from {cases[0].source.name} in {' and '.join(different)}. The fitted values "
                "hold only with the rest of the law that they were fitted with. Make the cases agree"
            )


def _laws_as_typed(case: Case) -> list[dict[str, Any]]:
    """That of the whole body, and that of each region."""
    regions = dict.fromkeys(name for given in case.material_sections.values() for name in given.regions)
    return [_law_as_typed(case, region) for region in (None, *regions)]


def _law_as_typed(case: Case, region: str | None) -> dict[str, Any]:
    """By dotted key. A formula of parameters is the same law, whatever their values."""
    found: dict[str, Any] = {}
    for section, given in case.material_sections.items():
        if section == "material":
            continue
        typed = case.document.get(section, {})
        own = given.in_region(region if region in given.regions else None).model_dump(exclude={"description", "scale"})
        typed = {
            key: value for key, value in (typed | typed.get("regions", {}).get(region, {})).items() if own.get(key)
        }
        for key, value in (own | typed).items():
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
            setup = misfit.tested[series.setup]
            may_be_singular = bool(setup.meshes) and not setup.case.damage.length
            warnings.append(
                f"{series.reading.specimen}: the fitted law ruptures at {life:.5g}, before the data end at {end:.5g}. "
                f"Try other starts or another law{', or look for a singular corner' * may_be_singular}"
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
                f"{setup.name}: a finer mesh changes the life by {change:+.0%}, so the mesh error may exceed "
                "the shift. Lower mesh.size; at a sharp corner or a clamp, give damage.length"
            )
    return warnings
