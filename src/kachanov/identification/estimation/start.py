"""From the user's first guess to a trial that is about right, by the logarithms of lives and of the curves' sizes.

Far from the data, the readings do not feel the law, or the trial ruptures before they begin. These logarithms still
show the way, and are nearly linear in the coordinates. A curve is read at the same shares of its life as the specimen
was, so that its size and its life do not disturb each other.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares

from kachanov.failures import SolveError
from kachanov.identification.data.experiment import FIELD, LIFE
from kachanov.identification.estimation.misfit import Misfit
from kachanov.identification.estimation.spline import Spline
from kachanov.identification.estimation.unknowns import FACTOR_WIDTH, UnknownConstant
from kachanov.identification.runs.material import uniaxial_rate
from kachanov.identification.runs.request import Request, RunOutcome
from kachanov.identification.schema import LAW, Unknown

CLOSE = 0.5  # in the logarithm of a life or of a curve's size
GUESSED = 1.0  # the same for a life that is guessed to be twice as long as its curve, where none was measured
PROBE = 0.04  # the relative change of a constant that shows its bend above the errors of the steps
RETREAT = 12  # by which the logarithms of all factors are lowered, where the start overflows
NEVER = 200  # the logarithm of a life that is extrapolated from no damage at all, relative to the data
TRIALS = 25


class RoughMisfit:
    """Its residuals compare each life, and the size of each history."""

    def __init__(self, misfit: Misfit):
        self._misfit, lives = misfit, misfit.data.measured_lives()
        self._any_life = bool(lives)
        self._series = [[s for s in misfit.data.series if s.setup == n] for n in range(len(misfit.tested))]
        self._lives = [tuple(lives.get(s.reading.specimen, np.nan) for s in own) for own in self._series]

    def requests(self, x: np.ndarray, haste: float = 0) -> list[Request]:
        return [replace(request, lives=self._lives[request.setup]) for request in self._misfit.requests(x, haste)]

    def response(self, request: Request, outcome: RunOutcome) -> np.ndarray:
        """Two residuals for each series in turn: of its life and of its size."""
        own = self._series[request.setup]
        residuals = np.zeros((len(own), 2))
        for pair, series, known in zip(residuals, own, request.lives, strict=True):
            reading = series.reading
            with np.errstate(divide="ignore"):
                excess = np.log(outcome.life / reading.times.max())
            if not excess < NEVER:  # without damage there is no life to compare
                pass
            elif reading.quantity != LIFE and not self._any_life:
                pair[0] = (excess - np.log(2)) / GUESSED / np.sqrt(len(own))
            elif not known > 0:
                pair[0] = min(excess, 0) / CLOSE
            elif reading.quantity == LIFE:
                pair[0] = excess / CLOSE
            if reading.quantity not in (LIFE, FIELD):
                model, measured = outcome.values[series.rows - own[0].rows[0]], self._misfit.data.measured[series.rows]
                sizes = np.median(abs(model)), np.median(abs(measured))
                pair[1] = np.log(sizes[0] / sizes[1]) / CLOSE if min(sizes) > 0 else 0
        return residuals.ravel()

    def __call__(self, requests: list[Request]) -> np.ndarray:
        return np.concatenate(list(map(self.response, requests, self._misfit.runner(requests))))


def first_trial(misfit: Misfit, unknowns: dict[str, Unknown]) -> np.ndarray:
    """It also gives the misfit its coordinates, and a free law as a power law."""
    rough = RoughMisfit(misfit)
    x = np.array([constant.coordinate(constant.start) for constant in misfit.unknowns.constants])
    x = np.pad(x, (0, misfit.unknowns.paces))
    if LAW in unknowns:
        x = _as_power_law(misfit, x, str(unknowns[LAW].of))
    x = _solvable(misfit, rough, x)
    x = _straightened(misfit, rough, x, unknowns)
    return _with_paces(misfit, _scaled_to_data(misfit, rough, x))


def _as_power_law(misfit: Misfit, x: np.ndarray, measure: str) -> np.ndarray:
    """Begin a free law as the power law next to the first case's own."""
    undamaged = {LAW: None, "damage.coefficient": 0}
    requests = [replace(r, changes=r.changes | undamaged, measure=measure) for r in misfit.requests(x)]
    case, peak = misfit.tested[0].case, max(outcome.stresses[1] for outcome in misfit.runner(requests))
    if not peak > 0:
        raise case.error("boundaries", f"{measure} is nowhere positive, so no law of it can be found. Check the loads")
    law = Spline(measure, peak / 3, peak, 2)
    rates = uniaxial_rate(case, law.stresses * (3 if measure == "hydrostatic" else 1))
    if not (np.isfinite(rates).all() and 0 < rates[0] < rates[1]):
        rates = (law.stresses / peak) ** 3 / case.time.end
    misfit.unknowns = replace(misfit.unknowns, law=law)
    return np.insert(x, len(misfit.unknowns.constants), law.through(law.stresses, np.log(rates)))


def _solvable(misfit: Misfit, rough: RoughMisfit, x: np.ndarray) -> np.ndarray:
    """The start, or one with smaller factors if its rates overflow."""
    constants, failures = misfit.unknowns.constants, []
    small = np.pad([not c.unit and c.start < 1 for c in constants], (0, len(x) - len(constants)))
    for retreats in range(4 if small.any() else 1):
        trial = (x - retreats * RETREAT * small).clip(*misfit.unknowns.bounds)
        try:
            rough(rough.requests(trial))
            return trial
        except SolveError as error:
            failures.append(error)
    raise SolveError(f"{failures[0]}. These are the start values: try others")


def _straightened(misfit: Misfit, rough: RoughMisfit, x: np.ndarray, unknowns: dict[str, Unknown]) -> np.ndarray:
    """Choose each constant's coordinate by how the response bends with it."""
    base, x, constants = rough.requests(x), x.copy(), list(misfit.unknowns.constants)
    centre = rough(base)
    for index, constant in enumerate(constants):
        key, value = constant.key, constant.value(x[index])
        probes = (value * np.exp([-PROBE, PROBE])).tolist()
        if not max(constant.lowest, 0) < probes[0] < probes[1] < constant.highest:
            continue
        try:
            trials = [replace(request, changes=request.changes | {key: probe}) for probe in probes for request in base]
            below, above = rough(trials).reshape(2, -1)
        except SolveError:
            continue
        slopes, curvatures = (above - below) / (2 * PROBE), (above - 2 * centre + below) / PROBE**2
        for kind in range(2):  # a size also follows the life, so it counts only for what lives do not feel
            slope, curvature = slopes[kind::2], curvatures[kind::2]
            if slope @ slope > 1e-4:
                chosen = UnknownConstant.of(key, unknowns[key], slope @ curvature / (slope @ slope))
                x[index] = chosen.coordinate(value)
                constants[index] = replace(chosen, leverage=CLOSE * abs(slope).max() * chosen.slope(x[index]) / value)
                break
    misfit.unknowns = replace(misfit.unknowns, constants=tuple(constants))
    return x


def _scaled_to_data(misfit: Misfit, rough: RoughMisfit, start: np.ndarray) -> np.ndarray:
    """Factors may move freely. The other unknowns are held near their start, unless the data pull hard."""
    unknowns, count = misfit.unknowns, misfit.unknowns.shared
    scales = [1 if c.unit or abs(c.bend) > 0.5 or c.leverage < 0.45 else FACTOR_WIDTH for c in unknowns.constants]
    scale = np.array(scales + [FACTOR_WIDTH, 1] * bool(unknowns.law), float)
    # SciPy's first trust radius is the norm of its start, so its variables begin at 1.
    lower, upper = (unknowns.bounds[:, :count] - start[:count]) / scale + 1

    def placed(variables: np.ndarray) -> np.ndarray:
        return start + np.pad((variables - 1) * scale, (0, unknowns.paces))

    first = rough(rough.requests(start))

    def residuals(variables: np.ndarray) -> np.ndarray:
        try:
            return np.append(rough(rough.requests(placed(variables))), variables - 1)
        except SolveError:
            return np.full(len(first) + count, np.inf)  # SciPy then tries a shorter step

    def jacobian(variables: np.ndarray) -> np.ndarray:
        if abs(residuals(variables)[:-count]).max() < 1:
            return np.zeros((len(first) + count, count))  # close enough, and SciPy stops where there is no slope
        slopes = misfit.derivatives(placed(variables), rough.response, rough.requests, pace=False)
        return np.vstack([slopes[:, :-1] * scale, np.eye(count)])

    return placed(least_squares(residuals, np.ones(count), jacobian, (lower, upper), ftol=0.05, max_nfev=TRIALS).x)


def _with_paces(misfit: Misfit, x: np.ndarray) -> np.ndarray:
    """Each specimen with a curve and a life gets the pace that gives it that life."""
    linked = [series for series in misfit.data.lives if series.pace >= 0 and not series.reading.survived.all()]
    if not linked:
        return x
    tangent, x = misfit.tangent(x), x.copy()
    for series in linked:
        row = series.rows[0]
        x[misfit.unknowns.shared + series.pace] = tangent.deviations[row] / max(-tangent.slopes[row, -1], 0.2)
    return x
