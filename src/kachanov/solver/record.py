"""What is kept of a run: a few numbers for each step, and fields at the snapshots."""

from array import array
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from kachanov.mesh.element import locate, shape_values
from kachanov.solver.model import Model, State
from kachanov.solver.stopwatch import Stopwatch


@dataclass
class Record:
    """Flat histories, and snapshots in the mesh's order, whose fields are empty except on rank 0."""

    history: dict[str, array[float]] = field(default_factory=dict)
    snapshots: list[dict[str, Any]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    rupture_time: float = np.nan
    notes: list[str] = field(default_factory=list)
    load_resolved: bool = True  # no step passes over a peak of the load
    jumped: bool = False  # a jump of damage has been warned of


class Recorder:
    def __init__(self, model: Model, record: Record, stopwatch: Stopwatch):
        self._model, self._record, self._stopwatch = model, record, stopwatch
        mesh, space = model.problem.mesh, model.space
        self._probes = []
        for point in model.problem.case.output.probes.values():
            cell, reference = locate(mesh, point)
            owned = space.owned_among(mesh.cells[cell])
            self._probes.append((space.local[mesh.cells[cell][owned]], shape_values(mesh.degree, reference)[owned]))
        self._errors = None
        if model.problem.known:
            from kachanov.solver.errors import ErrorMeter  # imports SymPy

            with stopwatch("errors"):
                self._errors = ErrorMeter(model.problem, space)

    def step(self, state: State) -> None:
        ranks = self._model.ranks
        peaks = ranks.max([nodal.max(initial=0) for nodal in (state.damage, state.rate, state.equivalent)])
        values: dict[str, Any] = dict(
            zip(("damage_max", "damage_rate_max", "equivalent_stress_max"), peaks, strict=True)
        )
        values |= {"time": state.t, "displacement_h1": self._model.h1_norm(state.deformation.displacement)}
        if len(totals := ranks.sum(state.deformation.boundaries)):
            values |= {"reaction_force": totals[:, 0], "boundary_displacement": totals[:, 1]}
        if self._probes:
            for name, nodal in self._fields(state).items():
                if name != "damage_rate":
                    values[f"probe_{name}"] = ranks.sum([weights @ nodal[nodes] for nodes, weights in self._probes])
        if self._errors:
            with self._stopwatch("errors"):
                values |= self._errors(state)
        for name, value in values.items():
            self._record.history.setdefault(name, array("d")).extend(np.ravel(value))

    def snapshot(self, state: State) -> None:
        snapshots = self._record.snapshots
        if not snapshots or snapshots[-1]["snapshot"] < state.t:
            fields = {name: self._model.space.gather(nodal) for name, nodal in self._fields(state).items()}
            snapshots.append({"snapshot": state.t} | fields)

    def _fields(self, state: State) -> dict[str, np.ndarray]:
        return {
            "displacement": state.deformation.displacement,
            "damage": state.damage,
            "damage_rate": state.rate,
            "stress": self._model.nominal_stress(state).T,
        }
