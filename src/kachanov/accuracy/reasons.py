"""Why a study has not reached its accuracy, and what would help."""

import numpy as np

from kachanov.accuracy.rounds import OF_DAMAGE, Rounds
from kachanov.accuracy.stability import BANDS_FROM, Ridge, time_to_reach
from kachanov.answer import position
from kachanov.case.schema import Case
from kachanov.case.study import LOOSEST_ACCURACY
from kachanov.problem.temperature.heat import THIN_LAYER

LOWER_LIMITS = (BANDS_FROM, 0.4, 0.3, 0.2, 0.1)  # of damage
AGREEMENT = 0.02  # of the time to such a limit in the last two rounds


def why_mesh_dependent(name: str, rounds: Rounds) -> str:
    case, run = rounds.case, rounds.runs[-1]
    if point := rounds.singular_cause(name):
        place = position(point.point, run.points)
        cause = f"{name} follows the singular point at {place}, and changes with every refinement"
        return f"{cause}. Remedies: {_one_of(_for_singular_point(name, case))}"
    values = ", ".join(f"{value:.5g}" for value in rounds.values(name)[-4:])
    drift = f"{name} drifts one way with every refinement ({values}), and shows no limit"
    if rounds.is_unstable or not rounds.has_fixed_hot_spot:
        cause = f"damage is unstable, so {name} follows the mesh's own error, as a real part's life follows its flaws"
        evidence = _lag_in_words(rounds.ridge) if rounds.ridge and rounds.is_unstable else drift
        return f"{cause}: {evidence}. {_lower_limit(rounds) or _longer_length(case).capitalize()}"
    if name not in OF_DAMAGE or not len(spots := rounds.indicators.life.hot_spot):
        return f"{drift}. Name another quantity in study.quantities"
    return (
        f"{drift}. Damage gathers in ever smaller cells at {position(spots[0], run.points)}, as it does on a joint "
        f"of two materials. To spread it over a width of the material's own, {_longer_length(case)}"
    )


def _lag_in_words(ridge: Ridge) -> str:
    return (
        f"the mesh's error is worth {100 * ridge.mesh_error:.2g} % of the life, but places that began alike "
        f"end {100 * ridge.lag:.2g} % of it behind the first to fail"
    )


def why_bands_limit_it(rounds: Rounds) -> str:
    assert rounds.ridge
    remedies = ["ask for no more than was reached", "lower damage.limit", _longer_length(rounds.case)]
    return (
        f"damage is slightly unstable, and finer meshes do not help: {_lag_in_words(rounds.ridge)}. "
        f"Remedies: {_one_of(remedies)}"
    )


def why_stalled(rounds: Rounds, reached: float) -> str:
    if (bends := rounds.temperature_bends).max() > THIN_LAYER:
        mesh = rounds.meshes[-1]
        place = position(mesh.points[mesh.corners[bends.argmax()]].mean(axis=0), mesh.points)
        return f"no mesh resolves the temperature near {place}. Where it jumps, give a ramp or convection in its place"
    remedies = ["name another quantity in study.quantities"]
    if set(rounds.targets) & set(OF_DAMAGE):
        remedies.append(_longer_length(rounds.case))
    if reached < LOOSEST_ACCURACY:
        remedies.insert(0, "ask for no more than was reached")
    return f"finer meshes have stopped settling it. Remedies: {_one_of(remedies)}"


def _for_singular_point(name: str, case: Case) -> list[str]:
    remedies = ["round the corner there", "spread the load or soften the support there, as `robin` does"]
    if case.mesh.file.suffix.lower() != ".geo":
        remedies.append("give the geometry as a .geo if the corner only stands for a curve")
    length_would_help = name in (*OF_DAMAGE, "equivalent_stress_max") and not case.damage.length
    return [*remedies, "set damage.length" if length_would_help else "name another quantity in study.quantities"]


def _lower_limit(rounds: Rounds) -> str:
    """The highest of the limits that the last two rounds reach at about the same time."""
    for limit in LOWER_LIMITS:
        before, last = (time_to_reach(run, limit) for run in rounds.runs[-2:])
        if limit < rounds.case.damage.limit and np.isclose(before, last, rtol=AGREEMENT, atol=0):
            return (
                f"The last two rounds agree that max d reaches {limit} at about t = {last:.3g}. "
                f"For that time with an error bar, set damage.limit: {limit}"
            )
    return ""


def _longer_length(case: Case) -> str:
    return "raise damage.length" if case.damage.length else "set damage.length"


def _one_of(remedies: list[str]) -> str:
    return "; or ".join(filter(None, ["; ".join(remedies[:-1]), remedies[-1]]))
