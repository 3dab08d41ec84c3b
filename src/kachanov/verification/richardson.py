"""Richardson extrapolation and the grid convergence index (GCI), after Celik et al. (2008)."""

import numpy as np
from scipy.optimize import brentq

from kachanov.verification.findings import Estimate
from kachanov.verification.rates import ROUND_OFF

SAFETY = 1.25
SLOWEST = 0.5  # below this order, three levels cannot tell convergence from drift
FASTEST = 30


def estimate(sizes: np.ndarray, values: np.ndarray, scale: float, highest_order: float = np.inf) -> Estimate:
    """From the three finest of values that run from coarse to fine.

    An observed order above `highest_order` is taken for luck, and the error bar uses that order instead.
    """
    finest = float(values[-1])
    if len(values) < 3 or not np.isfinite(values[-3:]).all():
        return Estimate(finest, "too few levels")
    coarse_change, fine_change = np.diff(values[-3:])
    noise = ROUND_OFF * scale
    if max(abs(coarse_change), abs(fine_change)) <= noise:
        return Estimate(finest, "exact", extrapolated=finest, error_bar=0, gci=0)
    coarse_ratio, fine_ratio = sizes[-3:-1] / sizes[-2:]
    sign = -1 if coarse_change * fine_change < 0 else 1

    def shrinkage(order: float) -> float:
        """The coarse change over the fine one, if the error goes with this order."""
        return fine_ratio**order * (coarse_ratio**order - sign) / (fine_ratio**order - sign)

    seen = abs(coarse_change) / max(abs(fine_change), noise)
    if seen < shrinkage(SLOWEST):
        return Estimate(finest, "mesh-dependent")
    order = FASTEST if seen >= shrinkage(FASTEST) else brentq(lambda p: shrinkage(p) - seen, SLOWEST, FASTEST)
    used = min(order, highest_order)
    error_bar = SAFETY * abs(coarse_change) / shrinkage(used) / (fine_ratio**used - 1)
    return Estimate(
        finest,
        "converging" if sign > 0 else "oscillating",
        order,
        extrapolated=finest + fine_change / (fine_ratio**used - 1),
        error_bar=error_bar,
        gci=error_bar / abs(finest) if finest else np.nan,
    )
