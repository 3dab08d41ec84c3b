"""The temperature of a case, and what it makes doubtful."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from kachanov.case.headed_units import check_temperature_scale
from kachanov.case.heat import Temperature
from kachanov.case.schema import Case
from kachanov.failures import InputError
from kachanov.physics.elasticity import LARGE_STRAIN
from kachanov.physics.material import Conditions, Material, Rule

if TYPE_CHECKING:
    from kachanov.problem.temperature.file import TemperatureCloud

THIN_LAYER = 0.05  # of the range of temperature. A cell in which it is further from linear does not resolve it
COLDEST_KELVIN = 100  # no metal creeps below it, and no part is stress-free there; 20 is a room in Celsius


def file_temperature(case: Case) -> Rule:
    def rule(at: Conditions) -> np.ndarray:
        places = np.array([at[axis] for axis in "xyz" if axis in at], float)
        frames = _interpolated(cloud := _cloud(case), places.tobytes(), len(places))
        return cloud.in_time(frames, at["t"]).reshape(places.shape[1:])

    return rule


def first_temperature(case: Case) -> Rule:
    """Of one that is solved for. Without an initial one, that of a boundary stands in until a run gives its own."""
    assert case.temperature
    chosen = case.manufactured.temperature if case.manufactured else case.temperature.initial
    of_boundaries = (formula for key, formula in case.formulas if key.endswith(".temperature"))
    formula = chosen or next(of_boundaries)
    return lambda at: formula.at(at.replace(t=0.0))


def frame_times(case: Case, end: float) -> np.ndarray:
    """Those of a file of temperatures, up to the end."""
    if not (case.temperature and case.temperature.time is not None):
        return np.zeros(0)
    times, period = _cloud(case).times, case.temperature.period
    if period:
        return np.add.outer(period * np.arange(-1, end / period + 1), times % period).ravel()
    if times[0] > 0 or times[-1] < case.time.end * (1 - 1e-12):
        raise case.error(
            "temperature.time",
            f"{_cloud(case).name} covers t = {times[0]:.12g} to {times[-1]:.12g}, the run 0 to {case.time.end:.12g}. "
            "Nothing is extrapolated: extend the file or change time.end. If it repeats, give it a `period`",
        )
    return times


def frame_extremes(case: Case) -> np.ndarray:
    return np.array([_cloud(case).values.min(), _cloud(case).values.max()])


def frame_history(case: Case) -> list[Callable[[np.ndarray], np.ndarray]]:
    """If a file has several times: (1, time), a mixture of all its points in which a change at any one shows."""
    if not (case.temperature and case.temperature.time is not None):
        return []
    cloud = _cloud(case)
    mixture = np.random.default_rng(0).random(len(cloud.points)) @ cloud.values
    return [lambda t: cloud.in_time(mixture, t)[None]]


def check_cover(case: Case, nodes: np.ndarray) -> tuple[list[str], list[str]]:
    """Notes and warnings on a file of temperatures. One that does not cover the (axis, node) nodes is refused."""
    if not (case.temperature and case.temperature.file):
        return [], []
    cloud = _cloud(case)
    check_temperature_scale(case, cloud.heading)
    try:
        notes, warnings = cloud.check_covers(nodes)
    except InputError as error:
        raise case.error("temperature.file", str(error)) from None
    own = ([f"{cloud.name}: {text}" for text in texts] for texts in (cloud.notes, cloud.warnings))
    notes, warnings = (
        [f"temperature.file: {text}" for text in a + b] for a, b in zip(own, (notes, warnings), strict=True)
    )
    return notes, warnings


def heat_warnings(case: Case, material: Material, at: Conditions) -> Iterator[str]:
    """On the formulas of a material, under conditions that hold all the temperatures that it meets."""
    used = set(material.keys.values())
    is_watched = "thermal_strain" in material.rules and not case.manufactured and case.material.large_strain == "warn"
    if is_watched and (strain := np.abs(at["thermal_strain"]).max()) > LARGE_STRAIN:
        yield (
            f"{material.keys['material.expansion']}: the thermal strain reaches {100 * strain:,.0f} %. A handbook's "
            "13.5 stands for 13.5e-6 per degree. If it is meant, set material.large_strain: expected"
        )
    for key, formula in case.formulas:
        for name, argument in formula.lookups if key in used else ():
            if "plastic_strain" in argument.variables:
                continue  # only the finished run can tell how far it is read
            values = np.ravel(argument.at(at))
            if key == material.keys.get("material.expansion") and "material.expansion_from" in material.rules:
                values = np.append(values, argument.at(at.replace(temperature=at["temperature.reference"])))
            if beyond := case.table_data[name].beyond(float(np.min(values)), float(np.max(values))):  # type: ignore[union-attr]
                yield f"tables.{name}: {beyond}"
        if key in used and case.temperature and formula.is_arrhenius:
            reference = case.temperature.reference
            least = min(np.min(at["temperature"]), np.inf if reference is None else reference or np.inf)
            if least < COLDEST_KELVIN:
                yield (
                    f"{key}: divides by the temperature within exp, as Arrhenius's law does in kelvin, but a "
                    f"temperature of {least:g} looks like Celsius. If it is, write (temperature + 273.15) there"
                )


def _cloud(case: Case) -> "TemperatureCloud":
    assert case.temperature
    try:
        return _read(case.temperature, case.temperature.digest)
    except InputError as error:
        raise case.error("temperature.file", str(error)) from None


@lru_cache(2)
def _read(given: Temperature, _digest: str) -> "TemperatureCloud":
    from kachanov.problem.temperature.file import TemperatureCloud  # imports SciPy

    return TemperatureCloud.read(given)


@lru_cache(8)
def _interpolated(cloud: Any, places: bytes, dimension: int) -> np.ndarray:
    """The checks and the solver ask for the same nodes."""
    return cloud(np.frombuffer(places).reshape(dimension, -1)).T if places else np.zeros((len(cloud.times), 0))
