"""Memory, time and ranks from a run's size.

Large squares and cubes use half to two thirds of this memory, and 0.3 to 1.5 times this time.
"""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass

from kachanov.case.level import Level
from kachanov.case.load import changed
from kachanov.case.schema import Case
from kachanov.problem.material.declared import is_inelastic

SOLVES_PER_STEP = {"euler": 1, "heun": 2, "rk4": 4, "implicit": 40}
ADAPTIVE_SOLVES = 500
SOLVES_PER_STOP = 7
STEPPED_CYCLES = 100  # under a period
HEAT_STOPS = 3  # for each kink of the loads, where a wall follows it in its own time
YIELD_COST = 10  # on the time. Newton's method also doubles the memory of creep
CREEP_COST = 2  # of a solve, and of its memory, over one without
CELL_COST = {(2, 1): 1, (2, 2): 6, (3, 1): 0.8, (3, 2): 9}  # by dimension and degree, in linear triangles
STUDY_CELLS = 16  # in all solves of a study with an accuracy, over those of its first round
DEFAULT_SOLID_CELLS = 2_000_000  # at the finest level, in linear cells, unless the case sets its levels


@dataclass(frozen=True)
class Needs:
    """Estimates for one run, without a safety factor."""

    ranks: int
    seconds: float
    megabytes: float  # of the largest rank

    @property
    def duration(self) -> str:
        return duration(self.seconds)

    def memory(self, attempt: int) -> int:
        """MB for each rank. It doubles with each retry."""
        return math.ceil(1.3 * self.megabytes * 2 ** (attempt - 1))

    def minutes(self, attempt: int) -> int:
        return math.ceil((10 + 4 * self.seconds / 60) * 2 ** (attempt - 1))


def duration(seconds: float) -> str:
    name, unit = ("h", 3600) if seconds >= 7200 else ("min", 60) if seconds >= 120 else ("s", 1)
    return f"{max(seconds / unit, 1):.0f} {name}"


def solve_needs(
    level: Level, coarse_cells: int, cells_per_rank: int, max_ranks: int, dimension: int = 2, stops: int = 0
) -> Needs:
    """`stops` counts those of adaptive steps, if the peaks of the loads are known."""
    case = level.case
    cells = level.cells(coarse_cells, dimension) * CELL_COST[dimension, case.method.degree]
    ranks = min(math.ceil(cells / cells_per_rank), max_ranks)
    if case.adapts_steps:
        followed = level.timelines[level.dense_table].kinks if level.dense_table and is_inelastic(case) else ()
        stops = (stops or len(level.stops)) + len(followed)
        if level.period:
            stops = round(len(level.kinks) * min(level.end, STEPPED_CYCLES * level.period) / min(level.end, level.span))
        solves = max(ADAPTIVE_SOLVES, SOLVES_PER_STOP * stops * (HEAT_STOPS if case.stores_heat else 1))
    else:
        solves = level.steps * SOLVES_PER_STEP[case.method.integrator]
    known = bool(case.exact or case.manufactured)  # its errors are integrated at every step
    solves *= YIELD_COST if case.plasticity else CREEP_COST if is_inelastic(case) else 1
    seconds = 2 + solves * 1e-3 + cells / ranks * (2e-5 + solves * (4e-6 if known else 8e-7))
    regions = {name for section in case.material_sections.values() for name in section.regions}
    shared = (
        3.8e-3 * (CREEP_COST if is_inelastic(case) else 1) * (2 if case.plasticity else 1)
        + 7e-4 * known
        + 5e-4 * len(regions)
    )
    on_root = 2e-4 + 5e-5 * len(level.snapshots)  # the whole mesh, and the snapshots
    return Needs(ranks, seconds, 300 + cells * (shared / ranks + on_root))


def serial_needs(cells: int, degree: int, snapshots: int = 0, dimension: int = 2) -> Needs:
    """For making a mesh, or for analysing or drawing a study that ends on it."""
    size = cells * degree**dimension
    return Needs(1, 2 + 5e-5 * size, 400 + size * (1.2e-3 + 5e-5 * snapshots))


def with_default_levels(case: Case, coarse_cells: int, dimension: int) -> Case:
    """Four levels of a solid are 512 times the cells. By default it gets only those that a desktop can solve."""
    if dimension == 2 or case.study.accuracy or "levels" in case.study.model_fields_set:
        return case
    size = coarse_cells * case.method.degree**dimension
    levels = sum(
        Level(case, number).cells(size, dimension) <= DEFAULT_SOLID_CELLS for number in range(case.study.levels)
    )
    return changed(case, {"study.levels": max(levels, 1)})


def describe_cost(case: Case, coarse_cells: int, dimension: int) -> Iterator[str]:
    """The largest run that is sure to come, on one core, and a warning if this machine cannot do it."""
    level = Level(case, 0 if case.study.accuracy else case.study.levels - 1)
    needs = solve_needs(level, coarse_cells, cells_per_rank=10**12, max_ranks=1, dimension=dimension)
    yield (
        f"{'first round' if case.study.accuracy else f'finest level ({level.number})'}: about "
        f"{level.cells(coarse_cells, dimension):,} cells, "
        f"{needs.megabytes / 1000:.1f} GB and {needs.duration} on one core"
    )
    if case.study.accuracy:
        whole = solve_needs(level, STUDY_CELLS * coarse_cells, 10**12, 1, dimension)
        budget = ". study.max_seconds may end it sooner" * (whole.seconds > case.study.max_seconds)
        yield f"the whole study: about {whole.duration} for an accuracy of a few percent, more for a finer one{budget}"
        if case.study.effort > 1:
            yield f"its question: up to about {case.study.effort} times that, on one core"
    fix = "Raise mesh.size, lower study.levels, set study.accuracy, or use a cluster"
    megabytes = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 1e6
    if needs.megabytes > megabytes:
        yield f"warning: mesh: that is more memory than the {megabytes / 1000:.0f} GB of this machine. {fix}"
    elif needs.seconds > 24 * 3600 * (os.cpu_count() or 1):
        yield f"warning: mesh: that is more than a day on all cores of this machine. {fix}, or take fewer steps"
