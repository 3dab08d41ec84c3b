"""What a model has done in one cycle, and from that the Newton step of an implicit jump over many."""

import numpy as np

from kachanov.physics.settling import CycleFlow, Variables
from kachanov.solver.models.model import Model, PerMember, State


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

    def correction(self, defect: np.ndarray, slack: PerMember) -> np.ndarray:
        """The δ for which slack δ = defect + δΔ."""
        model, found = self._model, defect / (slack + self._decay)
        if not self._flows:
            return found
        correctors = [flow.corrector(self._at_points(defect, zone), slack) for zone, flow in enumerate(self._flows)]
        strains = model.unloaded_strains([material for material, _ in correctors])
        for zone, ((_, changes), strain) in enumerate(zip(correctors, strains, strict=True)):
            views = self._at_points(found, zone)
            for symbol, change in changes(strain).items():
                views[symbol][...] = change.reshape(views[symbol].shape)
        return found

    def _at_points(self, values: np.ndarray, zone: int) -> Variables:
        blocks = [block for block in self._model.blocks if (block.zone, block.variable.place) == (zone, "points")]
        return {block.variable.symbol: block.of(values) for block in blocks}
