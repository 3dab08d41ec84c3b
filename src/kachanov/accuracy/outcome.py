"""The final run of a study, with its rounds, its bars and its verdict."""

import json
from dataclasses import dataclass

import numpy as np
import xarray as xr

from kachanov.accuracy.doubts import MESH_DEPENDENT, doubt_about
from kachanov.accuracy.error_bars import relative
from kachanov.accuracy.rounds import Rounds
from kachanov.accuracy.singular import worth_naming
from kachanov.accuracy.stepping import in_words
from kachanov.answer import position
from kachanov.case.schema import Case
from kachanov.case.units import LABELS_ONLY
from kachanov.verification.errors import NORMS
from kachanov.verification.findings import Accuracy, Estimate, LevelResult, Refinement, SingularPoint
from kachanov.verification.quantities import study_quantities


@dataclass(frozen=True, eq=False)
class Outcome:
    """The best run so far and its case, the bars, and what kept the study from going on, if anything did."""

    case: Case
    run: xr.Dataset
    bars: dict[str, Estimate]
    limit: str


def final_run(rounds: Rounds, outcome: Outcome) -> xr.Dataset:
    at = float(rounds.quantities["at"])
    warnings = [*rounds.elastic[-1].mesh.warnings, *outcome.run.warnings.splitlines()]
    run = outcome.run.assign_attrs(warnings="\n".join(warnings))
    runs = [*rounds.runs[:-1], run]
    quantities = study_quantities(runs, at)
    values = dict(zip(quantities.quantity.values.tolist(), quantities.value.values.tolist(), strict=True))
    # The mesh was not refined for the others, so their changes between rounds prove nothing.
    others = {name: Estimate(found[-1], "not asked for") for name, found in values.items() if np.isfinite(found[-1])}
    refinement = Refinement(
        accuracy=_accuracy(rounds, outcome),
        at=at,
        error_bars=others | outcome.bars,
        rounds=list(map(_round, runs)),
        values=values,
    )
    notes = [*run.notes.splitlines(), *(_note(point, run) for point in refinement.accuracy.singular_points)]
    error = outcome.bars["rupture_time"].error_bar if "rupture_time" in outcome.bars else np.nan
    return as_result(run, outcome.case, error).assign_attrs(refinement=refinement.to_json(), notes="\n".join(notes))


def as_result(run: xr.Dataset, case: Case, life_error: float) -> xr.Dataset:
    """With the error bar of its life, and the labels and the study of this case. A stored run may stem from another."""
    result = run.assign(rupture_time_error=((), life_error, {"long_name": "error bar of the rupture time"}))
    as_asked = json.loads(run.attrs["case"]) | case.model_dump(mode="json", include={*LABELS_ONLY, "study"})
    result.attrs = {name: value for name, value in run.attrs.items() if name != "reused"} | {
        "case": json.dumps(as_asked)
    }
    return result


def _accuracy(rounds: Rounds, outcome: Outcome) -> Accuracy:
    asked, targets = outcome.case.study.accuracy, rounds.targets
    assert asked
    worst = max(targets, key=lambda name: (outcome.bars[name].status == MESH_DEPENDENT, relative(outcome.bars[name])))
    reached = relative(outcome.bars[worst])
    verdict, reason = "pass", ""
    doubt = doubt_about(worst, rounds)
    if doubt and doubt.certain:
        verdict, reason = MESH_DEPENDENT, doubt.reason
    elif reached > asked:
        known = f"is known to {100 * reached:.3g} %" if np.isfinite(reached) else "has no error bar yet"
        verdict, reason = "fail", f"{worst} {known}, where {100 * asked:g} % is asked for: {outcome.limit}"
        if doubt and len(rounds.runs) >= 3:
            reason += f". So far, {doubt.reason}"
    return Accuracy(
        asked=asked,
        reached=reached if np.isfinite(reached) else np.nan,
        quantities=targets,
        verdict=verdict,  # type: ignore[arg-type]
        reason=reason,
        method=in_words(outcome.case),
        singular_points=worth_naming(rounds.singular_points, rounds.elastic[-1].mesh.extent),
    )


def _note(point: SingularPoint, run: xr.Dataset) -> str:
    role = "Damage is largest there" if point.leads else "It does not decide the damage on any mesh solved"
    return f"singular point at {position(point.point, run.points)}: stress grows as h^-{point.growth:.2f}. {role}"


def _round(run: xr.Dataset) -> LevelResult:
    return LevelResult(
        cells=run.sizes["cell"],
        steps=run.sizes["time"] - 1,
        h=float(run.h),
        dt=np.nan,
        errors=[np.nan] * len(NORMS),
        rupture_time=float(run.rupture_time),
        warnings=run.warnings.splitlines(),
    )
