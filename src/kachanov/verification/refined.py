"""The findings of a study that was refined to an accuracy. Its final run carries the rounds."""

import numpy as np
import xarray as xr

from kachanov.answer import answer, case_of, is_capped
from kachanov.verification.bars import study_answer
from kachanov.verification.errors import NORMS
from kachanov.verification.findings import Findings, LevelResult, Refinement
from kachanov.verification.measures import study_measures
from kachanov.verification.quantities import study_quantities


def analyse_refined(run: xr.Dataset) -> tuple[xr.Dataset, Findings]:
    """As `study.analyse`, with rounds for levels. Their meshes are graded, so they give no errors in the norms."""
    refinement = Refinement.from_json(run.refinement)
    rounds, at = refinement.rounds, refinement.at
    errors = xr.Dataset(
        {
            "error": (("level", "norm"), [found.errors for found in rounds]),
            "scale": ("norm", np.full(len(NORMS), np.nan)),
            "h": ("level", [found.h for found in rounds]),
            "dt": ("level", [found.dt for found in rounds]),
            "reference": "next round",
            "until": at,
            "value": (("quantity", "level"), list(refinement.values.values())),
            "magnitude": ("quantity", study_quantities([run], at).magnitude.values),
            "at": at,
        },
        {"level": np.arange(len(rounds)), "norm": list(NORMS), "quantity": list(refinement.values)},
    )
    findings = Findings(
        description=case_of(run)["description"],
        refine="accuracy",
        size="h",
        reference="next round",
        until=at,
        at=at,
        rates={},
        error_bars=refinement.error_bars,
        measures=study_measures([run], errors, {}),
        levels=rounds,
        notes=run.notes.splitlines(),
        outside_model=not run.within_model.all(),
        case=run.attrs["case"],
        versions=run.versions,
        answer=study_answer(run, refinement.error_bars, at),
        accuracy=refinement.accuracy,
    )
    return errors, findings


def analyse_single(run: xr.Dataset) -> tuple[xr.Dataset, Findings]:
    """Of a run that was not refined. It has no verdict and no error bar."""
    at, life = float(run.time[-1]), float(run.rupture_time)
    level = LevelResult(
        run.sizes.get("cell", 0), run.sizes["time"] - 1, np.nan, np.nan, [], life, run.warnings.splitlines()
    )
    findings = Findings(
        description=case_of(run)["description"],
        refine="nothing",
        size="h",
        reference="none",
        until=at,
        at=at,
        rates={},
        error_bars={},
        measures={},
        levels=[level],
        notes=run.notes.splitlines(),
        outside_model=is_capped(run),
        case=run.attrs["case"],
        versions=run.versions,
        answer=f"{answer(run)} (a single solve: no error bar)",
    )
    return xr.Dataset(), findings
