"""Telling from small trials that a mesh would be past the limit, whatever makes it so large.

Gmsh cannot say how many cells its fields, transfinite curves and layers will give. So it makes a coarse mesh, and then
some that go a share of the way from there to the true one, in the logarithm of every size and count. The cells are a
sum of products of those, so their logarithm is convex in the share, and a straight line underestimates them.
"""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from kachanov import limits

TRIAL_SECONDS = 2  # of CPU time, in which Gmsh makes some 100,000 cells
REFINEMENTS = "kachanovRefinements"  # the variable in which a trial counts RefineMesh instead of doing it
_COARSENINGS = (2**5, 2**10, 2**15, 2**20)  # tried until one is quick; the first is, for any solid within the limit
_COARSE_COUNT = 8  # of edges or layers: rounding them then matters little
_COARSE_CELLS = 2000  # enough for the count to follow the size, and not the geometry
_ENOUGH_CELLS = 20_000  # for a trial to end the line
_FIRST_SHARE = 0.1  # multiplies the cells by at most 30, even on the way to 10^15 times as many
_ADVICE = "Raise mesh.size or the script's sizes, or lower its transfinite counts, layers or RefineMesh"


@dataclass(frozen=True)
class Trial:
    """At a share of 0, sizes are `coarsening` times the true ones, and no count is large. At 1, all are true."""

    coarsening: float
    share: float = 0

    @property
    def size_factor(self) -> float:
        return self.coarsening ** (1 - self.share)

    def script(self, text: str) -> str:
        """With the trial's counts, and without its own meshing."""

        def fewer(count: str) -> str:
            return f"Round(Min({count}, {_COARSE_COUNT} * (Abs({count}) / {_COARSE_COUNT})^{self.share}))"

        transfinite = r"(\bTransfinite\s+(?:Curve|Line)[^=;]*=)([^;]+?)(?=\bUsing\b|;)"
        text = re.sub(transfinite, lambda found: f"{found[1]} 1 + {fewer(f'({found[2]}) - 1')} ", text)
        layers = r"(\bLayers\s*\{\s*\{?)([^{}]+)(?=\})"
        text = re.sub(layers, lambda found: found[1] + ", ".join(map(fewer, found[2].split(","))), text)
        text = re.sub(r"\bRefineMesh\s*;", f"{REFINEMENTS} += 1;", text)
        return re.sub(r"\bMesh\s+\w+\s*;", "", text)


type Count = Callable[[Trial], tuple[int, int, float]]  # the dimension, the cells, and RefineMesh's factor on them


def refuse_if_too_large(count: Count) -> None:
    """`count` raises ValueError if a trial fails or takes long, which leaves the question open."""
    estimate = 0.0
    with suppress(ValueError):
        coarsening, coarse, refined = _coarse_mesh(count)
        share, cells, estimate = _FIRST_SHARE, 0, coarse * refined
        while share < 1 and cells < _ENOUGH_CELLS and estimate <= limits.CELLS:
            cells = count(Trial(coarsening, share))[1]
            rate = math.log(max(cells / coarse, 1)) / share
            estimate = coarse * math.exp(rate) * refined
            share = max(1.5 * share, min(3 * share, math.log(2 * _ENOUGH_CELLS / coarse) / (rate or 1)))
    limits.check_cells(estimate, _ADVICE)


def _coarse_mesh(count: Count) -> tuple[float, int, float]:
    """Its coarsening, its cells, and the factor of RefineMesh."""
    coarsening: float
    for coarsening in _COARSENINGS:
        with suppress(ValueError):
            dimension, cells, refined = count(Trial(coarsening))
            break
    else:
        raise ValueError
    while (cells < _COARSE_CELLS / 2 and coarsening > 1) or cells > _ENOUGH_CELLS / 2:
        was_large = cells > _COARSE_CELLS
        coarsening = max(coarsening * (max(cells, 1) / _COARSE_CELLS) ** (1 / dimension), 1)
        cells = count(Trial(coarsening))[1]
        if was_large:  # the geometry may allow no fewer
            break
    return coarsening, max(cells, 1), refined
