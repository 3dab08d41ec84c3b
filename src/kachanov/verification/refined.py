"""The findings of a study that lies in one run file: one refined to an accuracy, or a single solve."""

from dataclasses import replace

import numpy as np
import xarray as xr

from kachanov.answer import answer, case_of, is_bar, is_capped, state_names
from kachanov.verification.bars import study_answer
from kachanov.verification.errors import NORMS
from kachanov.verification.findings import Assessment, Estimate, Findings, LevelResult, Refinement
from kachanov.verification.measures import study_measures
from kachanov.verification.quantities import study_quantities


def analyse_run(run: xr.Dataset) -> tuple[xr.Dataset, Findings]:
    return analyse_refined(run) if "refinement" in run.attrs else analyse_single(run)


def analyse_refined(run: xr.Dataset) -> tuple[xr.Dataset, Findings]:
    """As `study.analyse`, with rounds for levels. Their meshes are graded, so they give no errors in the norms."""
    refinement = Refinement.from_json(run.refinement)
    *earlier, last = refinement.rounds
    rounds, at = [*earlier, replace(last, warnings=run.warnings.splitlines())], refinement.at
    errors = _errors(rounds, refinement.values, study_quantities([run], at).magnitude.values, at)
    findings = _findings(run, rounds, refinement.error_bars, at, study_answer(run, refinement.error_bars, at))
    return errors, replace(findings, measures=study_measures([run], errors, {}), accuracy=refinement.accuracy)


def analyse_single(run: xr.Dataset) -> tuple[xr.Dataset, Findings]:
    """Of a run that was not refined, such as a plain bar's. It has no verdict and no error bar."""
    at, life = float(run.time[-1]), float(run.rupture_time)
    names = {"damage_max": "damage", "creep_strain_max": "creep_strain", "stress": "stress"} if is_bar(run) else {}
    names |= {name: name for name in state_names(run) if is_bar(run) and name not in names.values()}
    values = {"rupture_time": [life]} | {name: [float(run[variable][-1])] for name, variable in names.items()}
    cells, steps = run.sizes.get("cell", 0), run.sizes["time"] - 1
    level = LevelResult(cells, steps, np.nan, np.nan, [np.nan] * len(NORMS), life, run.warnings.splitlines())
    bars = {name: Estimate(value, "single solve") for name, (value,) in values.items() if np.isfinite(value)}
    text = answer(run) if is_bar(run) else f"{answer(run)} (a single solve: no error bar)"
    return _errors([level], values, np.full(len(values), np.nan), at), _findings(run, [level], bars, at, text)


def _errors(rounds: list[LevelResult], values: dict[str, list[float]], magnitudes: np.ndarray, at: float) -> xr.Dataset:
    return xr.Dataset(
        {
            "error": (("level", "norm"), [found.errors for found in rounds]),
            "scale": ("norm", np.full(len(NORMS), np.nan)),
            "h": ("level", [found.h for found in rounds]),
            "dt": ("level", [found.dt for found in rounds]),
            "reference": "next round",
            "until": at,
            "value": (("quantity", "level"), list(values.values())),
            "magnitude": ("quantity", magnitudes),
            "at": at,
        },
        {"level": np.arange(len(rounds)), "norm": list(NORMS), "quantity": list(values)},
    )


def _findings(run: xr.Dataset, rounds: list[LevelResult], bars: dict[str, Estimate], at: float, text: str) -> Findings:
    return Findings(
        description=case_of(run)["description"],
        refine="accuracy",
        size="h",
        reference="next round",
        until=at,
        at=at,
        rates={},
        error_bars=bars,
        measures={},
        levels=rounds,
        notes=run.notes.splitlines(),
        outside_model=is_capped(run),
        case=run.attrs["case"],
        versions=run.versions,
        answer=text,
        assessment=Assessment.from_json(run.assessment) if "assessment" in run.attrs else None,
    )
