"""Memory, time and ranks from a run's size. docs/cluster.md holds these estimates against measured use."""

import math
from dataclasses import dataclass

from kachanov.case.level import Level

SOLVES_PER_STEP = {"euler": 1, "heun": 2, "rk4": 4}
ADAPTIVE_SOLVES = 500
QUADRATIC_COST = 6  # of a cell, in linear ones


@dataclass(frozen=True)
class Needs:
    """Estimates for one run, without a safety factor."""

    ranks: int
    seconds: float
    megabytes: float  # of the largest rank

    def memory(self, attempt: int) -> int:
        """MB for each rank. It doubles with each retry."""
        return math.ceil(1.3 * self.megabytes * 2 ** (attempt - 1))

    def minutes(self, attempt: int) -> int:
        return math.ceil((10 + 4 * self.seconds / 60) * 2 ** (attempt - 1))


def solve_needs(level: Level, coarse_cells: int, cells_per_rank: int, max_ranks: int) -> Needs:
    case = level.case
    cells = coarse_cells * 4**level.refinements * (QUADRATIC_COST if case.method.degree == 2 else 1)
    ranks = min(math.ceil(cells / cells_per_rank), max_ranks)
    if case.method.integrator == "adaptive":
        solves = max(ADAPTIVE_SOLVES, 6 * len(level.stops))
    else:
        solves = level.steps * SOLVES_PER_STEP[case.method.integrator]
    known = bool(case.exact or case.manufactured)  # its errors are integrated at every step
    seconds = 2 + solves * 1e-3 + cells / ranks * (2e-5 + solves * (4e-6 if known else 8e-7))
    shared = 3.8e-3 + 7e-4 * known + 5e-4 * len(case.material.regions)
    on_root = 2e-4 + 5e-5 * len(level.snapshots)  # the whole mesh, and the snapshots
    return Needs(ranks, seconds, 300 + cells * (shared / ranks + on_root))


def serial_needs(cells: int, degree: int, snapshots: int = 0) -> Needs:
    """For making a mesh, or for analysing or drawing a study that ends on it."""
    cells *= degree**2
    return Needs(1, 2 + 5e-5 * cells, 400 + cells * (1.2e-3 + 5e-5 * snapshots))
