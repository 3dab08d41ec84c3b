"""What is kept of a run: a few numbers for each step, and fields at the snapshots."""

import bisect
from array import array
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from kachanov.mesh.element import locate, shape_values
from kachanov.solver.models.structure import BodyState, Structure
from kachanov.solver.results.fields import Fields
from kachanov.solver.stepping.integrator import Ending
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
    unstable_from: float = np.nan  # the time from which the law is unstable
    jumped: bool = False  # a jump of damage has been warned of
    collapse_cause: str = ""
    carried_share: float = np.nan  # of a sudden load that has ended the life
    landings: list[float] = field(default_factory=list)  # the times at which jumps over cycles have ended
    jump_error: float = 0.0  # the time by which the jumps over cycles are estimated to have moved the damage

    def before(self, t: float) -> "Record":
        """Without the steps and the snapshots from this time on."""
        rows, kept = len(self.history["time"]), bisect.bisect_left(self.history["time"], t)
        history = {name: flat[: len(flat) // rows * kept] for name, flat in self.history.items()}
        snapshots = [own for own in self.snapshots if own["snapshot"] < t]
        return replace(self, history=history, snapshots=snapshots, landings=[own for own in self.landings if own < t])

    def end(self, ending: Ending | None) -> None:
        if ending:
            self.collapse_cause, self.carried_share = ending


class _Probe(NamedTuple):
    zone: int
    nodes: np.ndarray
    weights: np.ndarray


class Recorder:
    def __init__(self, model: Structure, record: Record, stopwatch: Stopwatch):
        self._model, self._record, self._stopwatch = model, record, stopwatch
        mesh, space = model.problem.mesh, model.space
        self._probes = []
        for point in model.case.output.probes.values():
            cell, reference = locate(mesh, point)
            owned = space.owned_among(mesh.cells[cell])
            zone = next(number for number, zone in enumerate(model.problem.zones) if zone.cells[cell])
            self._probes.append(
                _Probe(zone, space.local[mesh.cells[cell][owned]], shape_values(mesh.degree, reference)[owned])
            )
        self._errors = None
        if model.problem.known:
            from kachanov.solver.results.errors import ErrorMeter  # imports SymPy

            with stopwatch("errors"):
                self._errors = ErrorMeter(model.problem, space)

    def go_on_from(self, state: BodyState, has_jumped: bool) -> None:
        """After a jump over cycles, or one that is taken back."""
        record = self._record
        earlier = record.before(state.t)
        record.history, record.landings = earlier.history, earlier.landings + [state.t] * has_jumped
        record.snapshots = record.before(np.nextafter(state.t, np.inf)).snapshots
        self.step(state)

    def step(self, state: BodyState) -> None:
        ranks, fields = self._model.ranks, Fields(self._model, state)
        peaked = ["damage", "damage_rate", "equivalent_stress", *fields.state_names]
        peaks = ranks.max([[side.max(initial=-np.inf) for side in fields.sides(name)] for name in peaked]).max(axis=1)
        values: dict[str, Any] = {f"{name}_max": peak for name, peak in zip(peaked, peaks, strict=True)}
        values |= {"time": state.t, "displacement_h1": self._model.h1_norm(fields.displacement)}
        if len(totals := ranks.sum(state.deformation.boundaries)):
            values |= {"reaction_force": totals[:, 0], "boundary_displacement": totals[:, 1]}
        if self._probes:
            values["probe_displacement"] = ranks.sum([p.weights @ fields.displacement[p.nodes] for p in self._probes])
            for name in fields.probed_names:
                values[f"probe_{name}"] = ranks.sum([self._read(probe, fields, name) for probe in self._probes])
            if heat := self._model.temperature:  # a quadratic overshoots between its nodes
                values["probe_temperature"] = heat.at(state.t).bounded(values["probe_temperature"])
        if self._errors:
            with self._stopwatch("errors"):
                values |= self._errors(fields)
        for name, value in values.items():
            self._record.history.setdefault(name, array("d")).frombytes(np.asarray(value, float).tobytes())

    def snapshot(self, state: BodyState) -> None:
        snapshots, gather = self._record.snapshots, self._model.space.gather
        if snapshots and snapshots[-1]["snapshot"] >= state.t:
            return
        fields = Fields(self._model, state)
        snapshot = {"snapshot": state.t, "displacement": gather(fields.displacement)}
        snapshot |= {name: gather(fields[name]) for name in fields.names}
        for name in ("damage", *fields.state_names) if self._region_nodes else ():
            by_zone = [zip(fields.sides(name), masks, strict=True) for masks in self._region_nodes]
            peaks = [max(side[mask].max(initial=-np.inf) for side, mask in pairs) for pairs in by_zone]
            snapshot[f"region_{name}_max"] = self._model.ranks.max(peaks)
        snapshots.append(snapshot)

    def _read(self, probe: _Probe, fields: Fields, name: str) -> np.ndarray:
        """On the probe's own side of a joint, if the two have their own damage."""
        if self._model.problem.shares_damage:
            return probe.weights @ fields[name][probe.nodes]
        nodal = self._model.zones[probe.zone].subdomain.on_all_nodes(fields.sides(name)[probe.zone].T)
        return nodal[..., probe.nodes] @ probe.weights

    @cached_property
    def _region_nodes(self) -> list[list[np.ndarray]]:
        """For each region and each zone, a mask of the zone's nodes."""
        model, mesh, (names, numbers) = self._model, self._model.problem.mesh, self._model.problem.regions
        owned = model.space.nodes[: model.space.owned]
        return [
            [
                np.isin(owned[meshed.subdomain.nodes], mesh.cells[zone.cells & (numbers == region)])
                for zone, meshed in zip(model.problem.zones, model.zones, strict=True)
            ]
            for region in range(len(names))
        ]
