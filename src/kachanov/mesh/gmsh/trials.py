"""Telling from small trials that a mesh would be past the limit, whatever makes it so large.

Gmsh cannot say how many cells its fields, transfinite curves and layers will give. So it makes a coarse mesh, and then
some that go a share of the way from there to the true one, in the logarithm of every size and count. The cells are a
sum of products of those, so their logarithm is convex in the share, and a straight line underestimates them.
"""

import math
import re
from collections.abc import Callable
from contextlib import suppress

from kachanov import limits

TRIAL_SECONDS = 5  # of CPU time, in which Gmsh makes over 100,000 cells
REFINEMENTS = "kachanovRefinements"  # the variable in which a trial counts RefineMesh instead of doing it
COARSE_SIZE = {2: 0.03, 3: 0.1}  # by dimension, as a share of the model's diagonal: about a thousand cells
_COARSE_COUNT = 12  # of edges or layers: rounding them then matters little
_ENOUGH_CELLS = 20_000  # for a trial to end the line
_FIRST_SHARE = 0.1  # multiplies the cells by at most 30, even on the way to 10^15 times as many
_LAST_SHARE = 0.5  # by then, any mesh near the limit has enough cells
_ADVICE = "Raise mesh.size or the script's sizes, or lower its transfinite counts, layers or RefineMesh"


def refuse_if_too_large(count: Callable[[float], tuple[int, float]]) -> None:
    """`count` gives the cells at a share, and RefineMesh's factor on them. A ValueError leaves the question open."""
    estimate = 0.0
    with suppress(ValueError):
        cells, refined = count(0)
        share, step, estimate = 0.0, _FIRST_SHARE, cells * refined
        while share + step <= _LAST_SHARE and estimate <= limits.CELLS and (not share or cells < _ENOUGH_CELLS):
            share, before = share + step, cells
            cells = count(share)[0]
            rate = math.log(max(cells / max(before, 1), 1)) / step
            estimate = cells * math.exp(rate * (1 - share)) * refined
            to_enough = math.log(2 * _ENOUGH_CELLS / max(cells, 1)) / (rate or 1)
            step = min(max(to_enough, _FIRST_SHARE / 2), share)
    limits.check_cells(estimate, _ADVICE)


def trial_size(size: float, coarse: float, share: float) -> float:
    return coarse * (size / coarse) ** share if size < coarse else size


def trial_script(text: str, share: float) -> str:
    """With a trial's counts, and without its own meshing."""

    def fewer(count: str) -> str:
        return f"Round(Min({count}, {_COARSE_COUNT} * (Abs({count}) / {_COARSE_COUNT})^{share}))"

    transfinite = r"(\bTransfinite\s+(?:Curve|Line)[^=;]*=)([^;]+?)(?=\bUsing\b|;)"
    text = re.sub(transfinite, lambda found: f"{found[1]} 1 + {fewer(f'({found[2]}) - 1')} ", text)
    layers = r"(\bLayers\s*\{\s*\{?)([^{}]+)(?=\})"
    text = re.sub(layers, lambda found: found[1] + ", ".join(map(fewer, found[2].split(","))), text)
    text = re.sub(r"\bRefineMesh\s*;", f"{REFINEMENTS} += 1;", text)
    return re.sub(r"\bMesh\s+\w+\s*;", "", text)
