"""Where a part to predict leaves the range that the experiments reached."""

import numpy as np

from kachanov.case.load import changed
from kachanov.case.schema import Case
from kachanov.identification.estimation.misfit import Misfit
from kachanov.identification.runs.material import uniaxial_rate
from kachanov.identification.runs.request import RunOutcome


def extrapolations(misfit: Misfit, x: np.ndarray, part: Case, base: RunOutcome) -> list[str]:
    """A warning each for its stress, its temperature, and any parameter that they set and the law depends on."""
    (low, high), (least, most), outside = base.stresses, misfit.reach(x), []
    if low < 0.98 * least or high > 1.02 * most:
        outside.append((f"the stress at its hot spot, from {low:.4g} to {high:.4g},", least, most))
    elif part.law and low > 1.02 * (heaviest := max(run.stresses[0] for run in misfit.outcomes(x))):
        outside.append((f"the stress of {low:.4g} at which its damage sets in", least, heaviest))
    tested = {"temperature": [run.temperature for run in misfit.outcomes(x) if np.isfinite(run.temperature)]}
    own = {"temperature": base.temperature} | {f"parameters.{k}": v for k, v in part.parameters.items()}
    for key, value in (pair for setup in misfit.tested for pair in setup.setting if pair[0] in own):
        tested.setdefault(key, []).append(value)

    def rate(case: Case) -> np.ndarray:
        return uniaxial_rate(case, np.array([high]), base.temperature)

    for key, values in ((key, values) for key, values in tested.items() if values):
        nearest = float(np.clip(own[key], min(values), max(values)))
        is_outside = abs(nearest - own[key]) > 1e-3 * abs(nearest)
        if is_outside and (key == "temperature" or rate(changed(part, {key: nearest})) != rate(part)):
            outside.append((f"its {key.removeprefix('parameters.')} of {own[key]:.4g}", min(values), max(values)))
    return [
        f"{what} lies outside the {least:.4g} to {most:.4g} that the experiments reached. "
        "The interval holds only if the law goes on as fitted"
        for what, least, most in outside
    ]
