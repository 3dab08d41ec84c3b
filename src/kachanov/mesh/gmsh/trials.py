"""Telling from coarse trials that a mesh would be past the limit, whatever makes it so large.

Gmsh cannot say how many cells its fields, transfinite curves and layers will give. But it can make the same mesh
coarser by any factor, and the count grows as a power of that factor.
"""

import math
import re
from collections.abc import Callable
from functools import cache

from kachanov import limits

TRIAL_SECONDS = 2  # of CPU time, in which Gmsh makes some 100,000 cells
REFINEMENTS = "kachanovRefinements"  # the variable in which a trial counts RefineMesh instead of doing it
_COARSENINGS = (16, 2**9, 2**14, 2**20)  # 16 brings any solid within the limit down to a trial's size
_ADVICE = "Raise mesh.size, or the script's sizes, or lower its transfinite counts, layers or RefineMesh"


def refuse_if_too_large(trial: Callable[[float], tuple[int, float]], on_suspicion: Callable[[], None]) -> None:
    """`trial` gives the dimension and the cells at a coarsening, and raises ValueError if that fails or takes long.

    `on_suspicion` is called unless the first trial shows that the mesh fits.
    """
    count = cache(trial)
    for coarsening in _COARSENINGS:
        has_answered = False
        try:
            while coarsening > 1:
                dimension, cells = count(coarsening)
                has_answered = True
                if cells * coarsening**dimension <= limits.CELLS:  # no count grows faster than that
                    return
                on_suspicion()
                growth = min(max(cells / max(count(2 * coarsening)[1], 1), 1), 2**dimension)  # with each halving
                limits.check_cells(cells * growth ** math.log2(coarsening), _ADVICE)
                coarsening //= 2
        except limits.TooManyCells:
            raise
        except ValueError:
            on_suspicion()
        if has_answered:
            return


def coarsened_script(text: str, coarsening: float) -> str:
    """Without its own meshing, and with fewer layers, which are the only count that Gmsh's factor does not scale."""

    def fewer_layers(found: re.Match[str]) -> str:
        return found[1] + ", ".join(f"Ceil(({count}) / {coarsening})" for count in found[2].split(",")) + "}"

    text = re.sub(r"(\bLayers\s*\{\s*\{?)([^{}]+)\}", fewer_layers, text)
    text = re.sub(r"\bRefineMesh\s*;", f"{REFINEMENTS} += 1;", text)
    return re.sub(r"\bMesh\s+\w+\s*;", "", text)
