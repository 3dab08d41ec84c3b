"""From the start to the best fit: scale the law to the data, approach them, then settle the weights."""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize_scalar

from kachanov.identification.data.experiment import LIFE
from kachanov.identification.estimation import noise
from kachanov.identification.estimation.law import Spline, uniaxial_rate
from kachanov.identification.estimation.linear import Linearisation
from kachanov.identification.estimation.misfit import Misfit
from kachanov.identification.estimation.optimiser import minimise, newton_step, polished
from kachanov.identification.estimation.unknowns import following
from kachanov.identification.runs.forward import Request

MARGINS = (0.05, 0.007, Request.margin)  # of a life; from afar, a history near rupture is too steep to show the way
SPLINE_SIZES = (6, 16)  # while the range of stress is still uncertain, and in the end
STIFFEST = 0.0  # ln of the largest strength; even there, data that cannot show a bend leave room for one
SCALINGS = 12
ROUNDS = 10
SETTLED = 0.01  # in the sum of squares, which is a tenth of a standard error


def search(misfit: Misfit, measure: str | None) -> tuple[np.ndarray, bool]:
    """The best x, and whether it has settled. The misfit is left with its final law, weights and defect."""
    x = np.array([number.coordinate(number.start) for number in misfit.unknowns.numbers])
    misfit.noise = np.array([noise.first_guess(group) for group in misfit.groups])
    misfit.margin, misfit.bench.stage = MARGINS[0], "approaching the data"
    if measure:
        x = _as_power_law(misfit, x, measure)
    x = _scaled_to_data(misfit, x)
    for misfit.margin in MARGINS:
        x = minimise(misfit, x, np.ones(len(x), bool), gain=0.1, tether=0.03)
        if measure or all(outcome.lasts == 1 for outcome in misfit.outcomes(x)):
            break
    misfit.margin = Request.margin
    if measure:
        x = _settle(misfit, _with_spline(misfit, x, SPLINE_SIZES[0]), rounds=2, gain=10)[0]
        x = _with_spline(misfit, x, SPLINE_SIZES[1])
    return _settle(misfit, x, ROUNDS, SETTLED)


def _as_power_law(misfit: Misfit, x: np.ndarray, measure: str) -> np.ndarray:
    """Begin a free law as the power law next to the first case's own."""
    undamaged = {"damage.rate": None, "damage.coefficient": 0}
    outcomes = misfit.run([replace(r, changes=r.changes | undamaged, measure=measure) for r in misfit.requests(x)])
    case, peak = misfit.tested[0].case, max(outcome.stresses[1] for outcome in outcomes)
    if not peak > 0:
        raise case.error("boundaries", f"{measure} is nowhere positive, so no law of it can be found. Check the loads")
    law = Spline(measure, peak / 3, peak, 2)
    rates = uniaxial_rate(case, law.stresses * (3 if measure == "hydrostatic" else 1))
    if not (np.isfinite(rates).all() and 0 < rates[0] < rates[1]):
        rates = (law.stresses / peak) ** 3 / case.time.end
    misfit.unknowns = replace(misfit.unknowns, law=law)
    return np.append(x, law.through(law.stresses, np.log(rates)))


def _scaled_to_data(misfit: Misfit, x: np.ndarray) -> np.ndarray:
    """Scale g until the lives are about right, or twice as long as the histories and fields last.

    Far from there the data do not feel the law, or the trial ruptures before they begin.
    """
    lives = {
        index: np.log(reading.times).mean()
        for index, specimen in enumerate(misfit.tested)
        for reading in specimen.readings
        if reading.quantity == LIFE
    }
    durations = {index: specimen.latest(lives=False) for index, specimen in enumerate(misfit.tested)}
    targets = lives or {index: np.log(2 * duration) for index, duration in durations.items() if duration}
    levers = _levers(misfit, x)
    if not (targets and levers.any()):
        return x
    lever, x = int(abs(levers).argmax()), x.copy()
    lowest, highest = (bound[lever] for bound in misfit.unknowns.bounds)
    # Under a steady load a life is inversely proportional to g. Under a rising one it depends less on it.
    boldness = 1 if all(specimen.steady for specimen in misfit.tested) else 2
    too_slow, too_fast = -np.inf, np.inf  # the level of ln g lies between these
    for _ in range(SCALINGS):
        outcomes = misfit.outcomes(x, whole=not lives)
        excess = np.mean([np.log(outcomes[index].life) - target for index, target in targets.items()])
        if abs(excess) < 0.3:
            break
        level = x[lever] * levers[lever]
        too_slow, too_fast = (level, too_fast) if excess > 0 else (too_slow, level)
        level += boldness * np.clip(excess, -50, 50)
        level = level if too_slow < level < too_fast else (too_slow + too_fast) / 2
        x[lever] = np.clip(level / levers[lever], lowest, highest)
    return x


def _levers(misfit: Misfit, x: np.ndarray) -> np.ndarray:
    """The derivative of ln g by each coordinate that may serve to scale it: a factor if there is one, or else any."""
    unknowns, case = misfit.unknowns, misfit.tested[0].case
    if unknowns.powers.any():
        return unknowns.powers
    stress = np.array([misfit.reach(x)[0]])
    with np.errstate(all="ignore"):
        slopes = misfit.gradient(
            x, lambda point: np.log(uniaxial_rate(following(case, unknowns.changes(point)), stress))
        )
    return np.where(np.isfinite(slopes), slopes, 0).ravel()


def _with_spline(misfit: Misfit, x: np.ndarray, size: int) -> np.ndarray:
    """The same law, on a spline that spans the stresses that the data now reach."""
    old, count = misfit.unknowns.law, len(misfit.unknowns.numbers)
    assert old
    low, high = misfit.reach(x)
    new = Spline(old.measure, min(max(low, high / 30), high / 1.2), high, size)
    misfit.unknowns = replace(misfit.unknowns, law=new)
    return np.append(x[:count], new.through(new.stresses, old.basis(new.stresses) @ x[count:]))


def _settle(misfit: Misfit, x: np.ndarray, rounds: int, gain: float) -> tuple[np.ndarray, bool]:
    """The defect, the noise and the smoothing depend on the fit, and the fit on them. Alternate until none moves."""
    for number in range(rounds):
        misfit.bench.stage = f"solving the finer level, round {number + 1}"
        misfit.correct(x)
        misfit.bench.stage = f"fitting, round {number + 1}"
        free = _reweigh(misfit, x).free
        if not free.any():
            return x, True
        if newton_step(misfit, x, free, misfit.jacobian(x, free), misfit(x))[1] < 10 * gain:
            return polished(misfit, x, free), True
        x, before = minimise(misfit, x, free, gain), x
        if np.array_equal(x, before):
            return x, True  # no step helps: the least squares lie on a kink, or within the runs' own errors
    return x, False


def _reweigh(misfit: Misfit, x: np.ndarray) -> Linearisation:
    """Set each noise to the scatter of its residuals, unless one is given that they agree with."""
    deviations = misfit.deviations(misfit.outcomes(x)) + misfit.defect
    for _ in range(8):
        if misfit.unknowns.roughness.any():
            misfit.strength = _most_likely_strength(misfit, x)
        linear, before = Linearisation(misfit, x, misfit.jacobian(x)), misfit.noise.copy()
        for index, (group, free) in enumerate(zip(misfit.groups, linear.freedoms, strict=True)):
            found = noise.scatter(group, deviations, free) if free >= noise.FEW else before[index]
            trusted = group.given and not noise.exceeds_given(group, found, free)
            misfit.noise[index] = max(group.given or 0, noise.RESOLUTION * group.size) if trusted else found
        if np.allclose(misfit.noise, before, rtol=0.01, atol=0):
            break
    return linear


def _most_likely_strength(misfit: Misfit, x: np.ndarray) -> float:
    """The strength under which the data, with their noise, are most probable (the marginal likelihood).

    The roughness is read as a Gaussian prior, and the model is linearised about x.
    """
    roughness = misfit.unknowns.roughness
    jacobian, residuals = misfit.jacobian(x)[: -len(x)], misfit(x)[: -len(x)]
    orthogonal, triangle = np.linalg.qr(jacobian)
    anchor = 1 / misfit.unknowns.widths(x)  # keeps what the data do not fix from making the system singular

    def surprise(log_strength: float) -> float:
        weights = np.exp(log_strength / 2) * roughness
        system = np.vstack([triangle, np.diag(weights), np.diag(anchor)])
        target = np.concatenate([orthogonal.T @ residuals, weights * x, 0 * x])
        basis, factor = np.linalg.qr(system)
        least = np.sum((target - basis @ (basis.T @ target)) ** 2)
        return least + 2 * np.log(abs(np.diag(factor))).sum() - np.count_nonzero(roughness) * log_strength

    grid = np.arange(-14.0, STIFFEST + 1)
    best = grid[np.argmin([surprise(value) for value in grid])]
    return float(np.exp(minimize_scalar(surprise, bounds=(best - 1, min(best + 1, STIFFEST)), method="bounded").x))
