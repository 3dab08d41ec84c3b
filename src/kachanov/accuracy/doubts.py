"""Five reasons not to give an error bar, however well the rounds agree. Each is one test, with its remedy."""

from typing import NamedTuple

import numpy as np

from kachanov.accuracy.error_bars import SLOWEST_RATIO, drifts
from kachanov.accuracy.ridge import BANDS_FROM, time_to_reach
from kachanov.accuracy.rounds import OF_DAMAGE, Rounds
from kachanov.answer import position
from kachanov.case.schema import Case
from kachanov.problem.temperature.heat import THIN_LAYER
from kachanov.verification.richardson import SETTLED

MESH_DEPENDENT = "mesh-dependent"
DRIFT = 4  # changes in a row that end a study; two may be chance, and only put off the error bar
POINT_LOAD = 0.8  # a growth of stress beyond that of any corner, at which even the energy has no limit
AMPLIFIED = 3  # a lag of so many times the mesh's error is more than that error alone leaves
TRUSTED_LAG = 0.01  # of the life; an amplified lag beyond it says little of what the error has cost
AGREEMENT = 0.02  # of the time to a lower damage in the last two rounds


class Doubt(NamedTuple):
    """If it is `certain`, no finer mesh will remove it."""

    reason: str
    certain: bool = False


def doubt_about(name: str, rounds: Rounds) -> Doubt | None:
    tests = _singular_place, _crushed_layer, _bands, _drift, _thermal_layer
    found = [doubt for test in tests if (doubt := test(name, rounds))]
    return max(found, key=lambda doubt: doubt.certain, default=None)


def _singular_place(name: str, rounds: Rounds) -> Doubt | None:
    """The quantity is taken where stress has no bound: at a singular point, or at the end of a joint.

    Its cells shrink by the same factor in every round, so the quantity changes by the same factor, for ever. That is
    certain once two changes have shown it. Only a quantity that no longer changes is trusted there.
    """
    case, run, values = rounds.case, rounds.runs[-1], rounds.values(name)
    points = rounds.singular_points
    if name in OF_DAMAGE:
        points = [point for point in points if point.leads]
    elif (probe := rounds.probe_of(name)) is not None:
        points = [point for point in points if np.linalg.norm(probe - point.point) <= 1e-6 * rounds.meshes[-1].extent]
    elif not rounds.is_of_worst_node(name) or (name == "equivalent_stress_max" and case.damage.length):
        points = [point for point in points if point.growth > POINT_LOAD]
    at_joint = name in OF_DAMAGE and rounds.rounds_at_joint > 0
    if not (points or at_joint) or np.allclose(values[-2:], values[-1], rtol=SETTLED, atol=0):
        return None
    with np.errstate(all="ignore"):
        changes = np.diff(np.log(abs(values[-3:])))
    goes_on = len(changes) == 2 and changes[1] / (changes[0] or np.inf) > 1 / 2
    if points:
        cause = f"{name} follows the singular point at {position(points[0].point, run.points)}"
        remedies = one_of(_for_singular_point(name, case))
        return Doubt(f"{cause}, and changes with every refinement. Remedies: {remedies}", goes_on)
    return Doubt(
        f"{name} changes with every refinement ({_last_values(values)}). Damage gathers in ever smaller cells at "
        f"{_hot_spot(rounds)}, where a joint of two materials meets the surface. To spread it over a width of the "
        f"material's own, {longer_length(case)}",
        goes_on and rounds.rounds_at_joint >= 3,
    )


def _crushed_layer(name: str, rounds: Rounds) -> Doubt | None:
    """The hot spot bears a pressure that would halt its damage, in a layer too thin for any mesh. See crushing.py.

    The rounds then settle on a life that is too short. A length thickens the layer, so finer cells will find it.
    """
    if not rounds.follows_rupture(name) or rounds.crushing_delay <= SETTLED:
        return None
    return Doubt(
        f"the pressure crushes the damaged surface at {_hot_spot(rounds)}, which halts its damage in a layer that "
        f"the mesh cannot follow, so {name} is not to be trusted. {_lower_limit(rounds)}",
        len(rounds.runs) >= 3 and not rounds.case.damage.length,
    )


def _bands(name: str, rounds: Rounds) -> Doubt | None:
    """Damage is level, and its lag is far more than the mesh's error is worth. See ridge.py.

    Then that error has grown into bands. It is certain if two rounds have hardly lessened the lag. A part that
    survives with mild damage has none, and its lag only widens the error bar.
    """
    ridge, is_mild = rounds.ridge, rounds.answer == "damage_max" and rounds.values("damage_max")[-1] < BANDS_FROM
    if not ridge or is_mild or not rounds.follows_rupture(name):
        return None
    if not ridge.lag > max(TRUSTED_LAG, AMPLIFIED * ridge.mesh_error):
        return None
    earlier = rounds.ridges[-3] if len(rounds.ridges) >= 3 else None
    return Doubt(
        f"damage is unstable, so {name} follows the mesh's own error, as a real part's life follows its flaws: that "
        f"error is worth {100 * ridge.mesh_error:.2g} % of the life, but places that began alike end "
        f"{100 * ridge.lag:.2g} % of it behind the first to fail. {_lower_limit(rounds)}",
        earlier is not None and ridge.lag > SLOWEST_RATIO * earlier.lag,
    )


def _drift(name: str, rounds: Rounds) -> Doubt | None:
    """The changes go one way, hardly shrink, and are larger than the indicators foresaw.

    One small change after that may be luck. A length has its effect only once the cells resolve it, so until then a
    drift may yet end.
    """
    values, case = rounds.values(name), rounds.case
    indicated = np.array([errors.get(name, 0) for errors in rounds.indicated_errors])
    if not (drifts(values, 2, indicated) or drifts(values[:-1], 2, indicated[:-1])):
        return None
    remedy = longer_length(case).capitalize() if name in OF_DAMAGE else "Name another quantity in study.quantities"
    return Doubt(
        f"{name} drifts one way with every refinement ({_last_values(values)}), and shows no limit. {remedy}",
        drifts(values, DRIFT, indicated) and not rounds.indicators.misses_length,
    )


def _thermal_layer(name: str, rounds: Rounds) -> Doubt | None:
    """A temperature that is solved for bends within a cell. Rounds that all miss such a layer would agree."""
    if (bends := rounds.temperature_bends).max() <= THIN_LAYER:
        return None
    mesh = rounds.meshes[-1]
    place = position(mesh.points[mesh.corners[bends.argmax()]].mean(axis=0), mesh.points)
    return Doubt(
        f"no mesh resolves the temperature near {place}. Where it jumps, give a ramp or convection in its place"
    )


def _for_singular_point(name: str, case: Case) -> list[str]:
    remedies = ["give the corner a radius", "spread the load or soften the support there, as `robin` does"]
    if case.mesh.file.suffix.lower() != ".geo":
        remedies.append("give the geometry as a .geo if the corner only stands for a curve")
    length_would_help = name in (*OF_DAMAGE, "equivalent_stress_max") and not case.damage.length
    return [*remedies, "set damage.length" if length_would_help else "name another quantity in study.quantities"]


def _lower_limit(rounds: Rounds) -> str:
    """The highest damage, in tenths, that the last two rounds reach at about the same time."""
    for limit in np.arange(round(10 * BANDS_FROM), 0, -1) / 10:
        times = [time_to_reach(run, limit) for run in rounds.runs[-2:]]
        if limit < rounds.case.damage.limit and len(times) == 2 and abs(times[0] / times[1] - 1) <= AGREEMENT:
            return (
                f"The last two rounds agree that max d reaches {limit} at about t = {times[1]:.3g}. "
                f"For that time with an error bar, set damage.limit: {limit}"
            )
    return f"Lower damage.limit, or {longer_length(rounds.case)}"


def _hot_spot(rounds: Rounds) -> str:
    return position(rounds.indicators.life.hot_spot[0], rounds.runs[-1].points)


def _last_values(values: np.ndarray) -> str:
    return ", ".join(f"{value:.5g}" for value in values[-DRIFT:])


def longer_length(case: Case) -> str:
    return "raise damage.length" if case.damage.length else "set damage.length"


def one_of(remedies: list[str]) -> str:
    return "; or ".join(filter(None, ["; ".join(remedies[:-1]), remedies[-1]]))
