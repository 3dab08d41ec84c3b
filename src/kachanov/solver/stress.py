"""The effective stress at the nodes, from the projected strain of each material zone."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from kachanov.physics.body import Body


class NodalZone(NamedTuple):
    """A zone's share of this rank's nodes, with λ and μ at them."""

    nodes: Any  # their numbers, or a slice of all
    lam: np.ndarray
    mu: np.ndarray


class EffectiveStress:
    """A node between zones takes the side with the larger σ*.

    Attributes:
        equivalent: σ*. The default law needs no more, so the tensor waits until it is asked for.
    """

    def __init__(self, body: Body, zones: list[NodalZone], strains: list[np.ndarray]):
        self._body, self._zones = body, zones
        self._strains = [strain[:, zone.nodes] for zone, strain in zip(zones, strains, strict=True)]
        equivalents = [body.lemaitre(e, zone.lam, zone.mu) for zone, e in zip(zones, self._strains, strict=True)]
        self.equivalent = equivalents[0]
        if len(zones) > 1:
            self.equivalent, self._sides = np.zeros(strains[0].shape[1]), np.full(strains[0].shape[1], -1)
            for side, (zone, equivalent) in enumerate(zip(zones, equivalents, strict=True)):
                wins = equivalent > self.equivalent[zone.nodes] * (1 + 1e-7)  # round-off must not decide a tie
                self.equivalent[zone.nodes[wins]], self._sides[zone.nodes[wins]] = equivalent[wins], side

    @cached_property
    def tensor(self) -> np.ndarray:
        """(component, node)."""
        zones = self._zones
        tensors = [self._body.effective_stress(e, z.lam, z.mu) for z, e in zip(zones, self._strains, strict=True)]
        if len(zones) == 1:
            return tensors[0]
        joined = np.zeros((len(tensors[0]), len(self.equivalent)))
        for side, (zone, tensor) in enumerate(zip(zones, tensors, strict=True)):
            wins = self._sides[zone.nodes] == side
            joined[:, zone.nodes[wins]] = tensor[:, wins]
        return joined
