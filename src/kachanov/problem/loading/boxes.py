"""A k-d tree, which lets one bound speak for many places."""

import numpy as np

from kachanov.case.intervals import Interval


class Boxes:
    """Box 0 holds all places, and box k has the halves 2k + 1 and 2k + 2. It grows only as deep as it is asked to.

    Attributes:
        low, high: (coordinate, box).
        samples: (coordinate, box): one of the places in each.
    """

    def __init__(self, places: np.ndarray):
        count = places.shape[1]
        self._groups = places[:, None, np.arange(1 << (count - 1).bit_length()) % count]  # (coordinate, box, place)
        self._size = np.maximum(np.ptp(places, axis=1), np.finfo(float).tiny)
        self.low = self.high = self.samples = places[:, :0]
        self._add_groups()

    def __getitem__(self, numbers: np.ndarray) -> Interval:
        while numbers.max(initial=0) >= self.low.shape[1]:
            self._halve_groups()
            self._add_groups()
        return Interval(self.low[:, numbers], self.high[:, numbers])

    def _add_groups(self) -> None:
        groups = self._groups
        self.low, self.high = np.hstack([self.low, groups.min(axis=2)]), np.hstack([self.high, groups.max(axis=2)])
        self.samples = np.hstack([self.samples, groups[..., groups.shape[2] // 2]])

    def _halve_groups(self) -> None:
        """Each across its longest side."""
        coordinates, count, _ = self._groups.shape
        longest = (np.ptp(self._groups, axis=2) / self._size[:, None]).argmax(axis=0)
        order = self._groups[longest, np.arange(count)].argsort(axis=1, kind="stable")
        self._groups = np.take_along_axis(self._groups, order[None], axis=2).reshape(coordinates, 2 * count, -1)
