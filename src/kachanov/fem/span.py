"""A small basis for the recent members of a slowly changing family of vectors."""

from collections.abc import Callable

import numpy as np

from kachanov.failures import SolveError
from kachanov.fem.parallel import Ranks

BLOCK = 6144  # columns of a basis that fit the processor's cache
ROUND_OFF = 20 * np.finfo(float).eps
MOST_CORRECTIONS = 6
NOT_CONVERGED = "the linear solver did not converge. Check the size of the loads and of the moduli"


class Span:
    """Orthonormal vectors, each with its image under a fixed linear map.

    When it is full, it shrinks to the span of the last `kept` members that extended it.
    """

    def __init__(self, ranks: Ranks, size: int, image_size: int, capacity: int, kept: int):
        self._ranks = ranks
        self._rows = np.empty((capacity, size + image_size))
        self._size, self._kept, self._count = size, kept, 0
        self._members: list[np.ndarray] = []  # as weights of the basis, the newest first

    @property
    def rows(self) -> np.ndarray:
        """Each vector, followed by its image."""
        return self._rows[: self._count]

    @property
    def vectors(self) -> np.ndarray:
        return self._rows[: self._count, : self._size]

    @property
    def images(self) -> np.ndarray:
        return self._rows[: self._count, self._size :]

    def split(self, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The weights of the part inside the span, and the rest. A small rest needs a second pass."""
        weights = self._ranks.sum(self.vectors @ vector)
        return weights, vector - weights @ self.vectors

    def extend(self, weights: np.ndarray, vector: np.ndarray, image: np.ndarray) -> None:
        """Take in the member `weights @ vectors + vector`, where `vector` is a rest."""
        length = self._ranks.norm(vector)
        np.concatenate([vector, image], out=self._rows[self._count])
        self._rows[self._count] /= length
        self._count += 1
        earlier = (np.append(member, 0) for member in self._members[: self._kept - 1])
        self._members = [np.append(weights, length), *earlier]
        if self._count == len(self._rows):
            mixture = np.linalg.qr(np.transpose(self._members))[0].T
            for start in range(0, self._rows.shape[1], BLOCK):
                block = self._rows[:, start : start + BLOCK]
                block[: self._kept] = mixture @ block
            self._members, self._count = [mixture @ member for member in self._members], self._kept


class Superposition:
    """Solves one linear system for many loads, by adding up the answers to earlier ones.

    Each answer is kept with the load that it truly bears, so no errors add up.
    """

    def __init__(self, ranks: Ranks, size: int, answer_size: int, capacity: int):
        self._ranks, self._span = ranks, Span(ranks, size, answer_size, capacity, kept=3 * capacity // 4)

    def __call__(
        self, load: np.ndarray, allowed: float, solve: Callable[[np.ndarray, float], tuple[np.ndarray, np.ndarray]]
    ) -> np.ndarray:
        """To the `allowed` residual. `solve` takes a load and a tolerance, and gives an answer and its load."""
        span = self._span
        for _ in range(MOST_CORRECTIONS):
            weights, rest = span.split(load)
            size = self._ranks.norm(rest)
            if not np.isfinite(size + allowed):
                break
            if size <= max(allowed, ROUND_OFF * np.linalg.norm(weights)):
                return weights @ span.images
            answer, borne = solve(rest, allowed / size)
            shared, new = span.split(borne)
            span.extend(weights + shared, new, answer - shared @ span.images)
        raise SolveError(NOT_CONVERGED)


class Recycler:
    """Applies a costly linear map to vectors that mostly lie in the span of earlier ones, whose images are known.

    Only the part outside the span is mapped anew, and a small part needs few digits.
    """

    def __init__(self, ranks: Ranks, size: int, image_size: int, precision: float):
        self._ranks, self._precision = ranks, precision
        self._span = Span(ranks, size, image_size, capacity=11, kept=8)

    def __call__(self, vector: np.ndarray, apply: Callable[[np.ndarray, float], np.ndarray]) -> np.ndarray:
        """`apply` is the map, and takes a relative tolerance. Errors add up in the span, so each is kept small."""
        span = self._span
        weights, rest = span.split(vector)
        size, negligible = self._ranks.norm(rest), self._precision / 100 * np.linalg.norm(weights)
        if size <= negligible:
            return weights @ span.images
        more, rest = span.split(rest)
        new = apply(rest, np.clip(negligible / size, self._precision / 10, 10 * self._precision))
        image = (weights + more) @ span.images + new
        span.extend(weights + more, rest, new)
        return image
