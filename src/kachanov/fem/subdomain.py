"""A rank's share of the cells of one material. Fields may jump between subdomains, so each has its own nodal values."""

from typing import Any

import numpy as np

from kachanov.fem.forms import Forms


class Subdomain:
    """Values at its nodes are for the owned ones; values at its quadrature points are flat.

    Args:
        cells, nodes: Masks, in the mesh's numbering.

    Attributes:
        mask: Of the rank's cells.
        nodes: The local numbers of its owned nodes, or a slice of all.
        node_points, quadrature_points: (axis, place).
        weights: (cell, point).
    """

    def __init__(self, forms: Forms, cells: np.ndarray, nodes: np.ndarray):
        self.forms, self.space = forms, forms.space
        self.mask, self._is_whole = cells[self.space.cells], bool(cells.all())
        self.index: Any = slice(None) if self._is_whole else np.flatnonzero(self.mask)
        self.nodes: Any = slice(None) if self._is_whole else np.flatnonzero(nodes[self.space.nodes[: self.space.owned]])
        self.cells, self.weights = forms.cells.part(self.index), forms.weights[self.index]
        self.node_points = self.space.own_points[:, self.nodes]
        self.quadrature_points = forms.points[:, self.index].reshape(len(forms.points), -1)
        self._cell_ranks = np.cumsum(cells)[self.space.cells[self.index]] - 1  # among the zone's, in the mesh's order

    def on_all_nodes(self, values: np.ndarray, elsewhere: float = 0) -> np.ndarray:
        """(..., node) for all of the rank's owned nodes."""
        if self._is_whole:
            return values
        spread = np.full((*values.shape[:-1], self.space.owned), float(elsewhere))
        spread[..., self.nodes] = values
        return spread

    def with_ghosts(self, values: np.ndarray) -> np.ndarray:
        return self.space.with_ghosts(self.on_all_nodes(values))

    def at_points(self, values: np.ndarray) -> np.ndarray:
        return self.cells.values(self.with_ghosts(values)).ravel()

    def gather(self, place: str, values: np.ndarray) -> np.ndarray:
        """Flat values as an array in the mesh's order on rank 0, whatever the number of ranks."""
        if place == "nodes":
            return self.space.gather(self.on_all_nodes(values))
        cells, points = self.cells.grid
        by_cell = values.reshape(len(np.atleast_2d(values)), cells, points)  # a scalar has no axis of components
        shares = self.space.ranks.comm.gather((self._cell_ranks, by_cell))
        if not shares:
            return np.empty(0)
        order, parts = zip(*shares, strict=True)
        return np.concatenate(parts, axis=1)[:, np.argsort(np.concatenate(order))]

    def share_of(self, place: str, gathered: np.ndarray) -> np.ndarray:
        """The inverse of `gather`."""
        if place == "nodes":
            return gathered[self.space.nodes[: self.space.owned][self.nodes]]
        return gathered[:, self._cell_ranks].reshape(len(gathered), -1)
