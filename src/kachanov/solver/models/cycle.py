"""What a model has done in one cycle, and from that the Newton step of an implicit jump over many."""

import numpy as np

from kachanov.physics.settling import CycleFlow, Variables
from kachanov.solver.models.model import Model, PerMember, State

SOLVES = 3  # each with the places that the one before has made yield


class CycleResponse:
    """The change Δ of the values in a cycle depends on the values. This is a rough derivative of it."""

    def __init__(self, model: Model, start: State):
        self._model, self._decay = model, np.zeros_like(start.values)
        self._flows = [
            CycleFlow(material, start.conditions[zone, "points"])
            for zone, material in enumerate(model.materials)
            if material.is_inelastic
        ]

    def add(self, change: np.ndarray, duration: PerMember, end: State, is_taken: PerMember, is_implicit: bool) -> None:
        """A step, which changes nothing in a member that has not taken it."""
        for zone, flow in enumerate(self._flows):
            flow.add(self._at_points(change, zone), end.conditions[zone, "points"], is_taken, is_implicit)
        for block in self._model.blocks:
            if (rule := block.variable.relaxation) and not block.variable.is_strain:
                block.of(self._decay)[...] += np.nan_to_num(self._model.rate_factor * duration * rule(end.at(block)))

    def correction(self, defect: np.ndarray, share: PerMember) -> np.ndarray:
        """The δ of the values at the end, if those at the start move by defect + share δ."""
        model, found = self._model, defect / (1 - share + self._decay)
        if not self._flows:
            return found
        for _ in range(SOLVES):
            correctors = [flow.corrector(self._at_points(defect, zone), share) for zone, flow in enumerate(self._flows)]
            solved = model.unloaded([material for material, _ in correctors])
            disturbances = [of(material) for (_, of), material in zip(correctors, solved, strict=True)]
            if not model.ranks.max(sum(map(CycleFlow.yield_under, self._flows, disturbances))):
                break
        for zone, (flow, own) in enumerate(zip(self._flows, disturbances, strict=True)):
            views = self._at_points(found, zone)
            for symbol, change in flow.as_variables(own).items():
                views[symbol][...] = change.reshape(views[symbol].shape)
        return found

    def _at_points(self, values: np.ndarray, zone: int) -> Variables:
        blocks = [block for block in self._model.blocks if (block.zone, block.variable.place) == (zone, "points")]
        return {block.variable.symbol: block.of(values) for block in blocks}
