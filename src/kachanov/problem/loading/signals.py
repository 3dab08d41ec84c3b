"""The formulas of a case as functions of the time and the place alone."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from kachanov.case.bounds import MONOTONE, Bounds, bounds_of
from kachanov.case.expression import Expression
from kachanov.case.intervals import Interval
from kachanov.case.schema import Case
from kachanov.case.values import STRESS_MEASURES
from kachanov.physics.body import AXES
from kachanov.problem.material.constitutive import build_material
from kachanov.problem.problem import Problem

TEMPERATURE = "temperature.value"
START = 1e-12  # of the end. A rate may be infinite at t = 0, so it is looked at from here on
STRESS_LEVELS = np.geomspace(1e-5, 0.1, 7)  # of the shear modulus: every likely size, as a rate may have a threshold
OTHER_STATE = 1e-3  # for damage, strains and all else that a rate uses. Zero could blank the rate


@dataclass(frozen=True, eq=False)
class Signal:
    """One formula, with the case's temperature put into it.

    Attributes:
        temperature: The case's formula for it, if this one uses it.
        places: (coordinate, place), where it acts. A rate's stress is a coordinate too, and so is the first value
            of a temperature that is no formula.
        coordinates: For each variable that is one, its row.
        cells: (cell, node), by the numbers of their places: the cells or sides on which it acts.
        nodes: The same by their numbers in the mesh.
        corners: How many of a cell's nodes are its corners. They come first.
        held: Tables of time and `cycles` that stay at one value.
    """

    key: str
    formula: Expression
    temperature: Expression | None
    places: np.ndarray
    coordinates: Mapping[str, int]
    cells: np.ndarray
    nodes: np.ndarray
    corners: int
    held: Mapping[str, float] = field(default_factory=dict)

    @property
    def names(self) -> set[str]:
        """Its variables, and its tables of time and `cycles` but for those that are held."""
        formulas = filter(None, (self.formula, self.temperature))
        return {name for formula in formulas for name in (*formula.names, *formula.cycles)} - self.held.keys()

    @property
    def section(self) -> str:
        """Such as boundaries.top."""
        return ".".join(self.key.split(".")[:2])

    @cached_property
    def extent(self) -> Interval:
        """(coordinate,): the box round its places."""
        return Interval(self.places.min(axis=1), self.places.max(axis=1))

    def holding(self, name: str, value: float) -> "Signal":
        return replace(self, held={name: value})

    def values(self, t: np.ndarray, places: np.ndarray) -> np.ndarray:
        """The times broadcast against the places of one coordinate."""
        given = dict.fromkeys(self.formula.variables, OTHER_STATE) | {"t": t}
        given |= {name: places[row] for name, row in self.coordinates.items()}
        if self.temperature:
            given["temperature"] = self.temperature(readings=self.held, **given)
        return self.formula(readings=self.held, **given) + np.zeros(np.broadcast_shapes(t.shape, places.shape[1:]))

    def bounds(self, t: Bounds, boxes: Interval, readings: Mapping[str, Bounds] | None = None) -> Bounds:
        """`readings` stand for some tables of time and `cycles`."""
        known = {**(readings or {}), **{name: Bounds.number(value) for name, value in self.held.items()}}
        return bounds_of(self.formula, self._variables(t, boxes, known), known)

    def reach(self, end: float, boxes: Interval) -> Interval:
        """The values that it can have in each box, at any time."""
        return self.bounds(Bounds.time(START * end, end), boxes).value + Interval.point(np.zeros(boxes.low.shape[1:]))

    def telling_places(self, end: float) -> np.ndarray:
        """(coordinate, place): those at which it can be least, be largest, and vary most."""
        reach = self.reach(end, Interval.point(self.places))
        with np.errstate(invalid="ignore"):
            return self.places[
                :, np.unique([reach.low.argmin(), reach.high.argmax(), (reach.high - reach.low).argmax()])
            ]

    def follows_temperature(self, end: float) -> bool:
        """Whether it turns only where the temperature does, as Arrhenius's law and most moduli do."""
        if not self.temperature or "t" in self.formula.names:
            return False
        variables = self._variables(Bounds.time(0, end), self.extent, {})
        reached = variables["temperature"].value
        ramp = Bounds.time(reached.low, reached.high)
        return bool(bounds_of(self.formula, variables | {"temperature": ramp}).course <= MONOTONE)

    def _variables(self, t: Bounds, boxes: Interval, readings: Mapping[str, Bounds]) -> dict[str, Bounds]:
        given = dict.fromkeys(self.formula.variables, Bounds.number(OTHER_STATE)) | {"t": t}
        given |= {name: Bounds(boxes[row]) for name, row in self.coordinates.items()}
        if self.temperature:
            given["temperature"] = bounds_of(self.temperature, given, readings)
        return given


def signals(case: Case, problem: Problem | None) -> list[Signal]:
    """Those that vary at all, but for known solutions. A plain bar has no problem."""
    data = ((key, formula) for key, formula in case.formulas if not key.startswith(("exact.", "manufactured.")))
    found = (_signal(case, problem, key, formula) for key, formula in data if formula.names)
    return [signal for signal in found if signal.places.size or "t" in signal.names]


def _signal(case: Case, problem: Problem | None, key: str, formula: Expression) -> Signal:
    heat = case.temperature if "temperature" in formula.variables else None
    temperature = heat.value if heat else None
    variables = formula.variables | (temperature.variables if temperature else set())
    columns: dict[str, np.ndarray] = {}
    cells, nodes, corners = np.zeros((1, 1), int), np.zeros((1, 1), int), 1
    if problem and (variables & set(AXES) or (heat and not heat.value)):
        nodes, corners = _cells(problem, key)
        own, cells = np.unique(nodes, return_inverse=True)
        at = problem.zones[0].conditions(0, problem.mesh.points.T)
        used = [axis for axis in AXES if axis in variables and axis in at] + ["temperature"] * bool(
            heat and not heat.value
        )
        columns = {name: (at[name] + np.zeros(len(problem.mesh.points)))[own] for name in used}
    places = np.array(list(columns.values())) if columns else np.zeros((0, 1))
    rows = {name: row for row, name in enumerate(columns)}
    if measures := variables.intersection(STRESS_MEASURES):
        mu = problem.typical_modulus if problem else build_material(case, {}).conditions(t=0.0)["mu"]
        count = places.shape[1]
        places = np.vstack([np.tile(places, len(STRESS_LEVELS)), np.repeat(mu * STRESS_LEVELS, count)])
        rows |= dict.fromkeys(measures, len(columns))
        cells = cells + count * (len(STRESS_LEVELS) // 2)
    return Signal(key, formula, temperature, places, rows, cells, nodes, corners)


def _cells(problem: Problem, key: str) -> tuple[np.ndarray, int]:
    """(cell, node) of where the formula acts, and the number of corners."""
    mesh = problem.mesh
    for part in problem.parts:
        if part.name and key.startswith(f"boundaries.{part.name}."):
            return (mesh.side_nodes(part.sides), mesh.dimension) if len(part.sides) else (part.nodes[:, None], 1)
    own = [zone.cells for zone in problem.zones if key in zone.material.keys.values()]
    return mesh.cells[np.any(own, axis=0)] if own else mesh.cells, mesh.dimension + 1
