"""`study.service_time`: the life that is used by then, and the life that is left."""

import math

import numpy as np
import xarray as xr

from kachanov.answer import is_bar, unit_of, with_bar
from kachanov.verification.findings import Answer, Assessment


def life_left(run: xr.Dataset, served: float) -> Assessment:
    """Both are of time, under the case's own loads. Damage is no measure of them: it grows late, and then fast."""
    life, error, unit = float(run.rupture_time), float(run.rupture_time_error), unit_of(run, "time")
    used, used_error = (served / life, served / life * error / (life - error)) if life > 0 else (math.nan, math.nan)
    answers = [Answer("life_used", used, used_error, served), Answer("life_left", life - served, error, served)]
    reason, after = "", f"after {served:g}{unit} in service"
    if math.isnan(life):
        end = float(run.time[-1])
        reason = "the part outlasts time.end. Raise that for the life itself"
        line = (
            f"{after}, less than {100 * served / end:.3g} % is used, and over {end - served:g}{unit} is left: {reason}"
        )
    elif life <= served:
        doubt = ", though that lies within its error bar" * (served - life < error)
        line = f"{after}, no life is left: it ended {with_bar(served - life, error)}{unit} earlier{doubt}"
    else:
        damage = np.interp(served, run.time, run.damage if is_bar(run) else run.damage_max)
        share, left = with_bar(100 * used, 100 * used_error), with_bar(life - served, error)
        line = f"{after}, {share} % of the life is used, and {left}{unit} is left; max d = {damage:.2g}"
    if life > 0 and math.isnan(error):
        reason = "the life has no error bar"
        line += " (no error bar)"
    return Assessment(answers, [line], [], reason)
