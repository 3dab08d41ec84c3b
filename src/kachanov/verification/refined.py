"""The findings of a study that was refined to an accuracy. Its final run carries the rounds."""

import numpy as np
import xarray as xr

from kachanov.answer import case_of
from kachanov.verification.bars import study_answer
from kachanov.verification.errors import NORMS
from kachanov.verification.findings import Findings, Refinement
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
