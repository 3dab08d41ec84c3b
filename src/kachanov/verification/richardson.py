"""Error bars from values on successive levels. docs/verification.md states the rule and its measured coverage.

The order, the extrapolation and the grid convergence index (GCI) are those of Celik et al. (2008). The bar is
more cautious than that index: it believes no order above the method's, and no single small change.
"""

import numpy as np
from scipy.optimize import brentq

from kachanov.verification.findings import Estimate
from kachanov.verification.rates import ROUND_OFF

GCI_SAFETY = 1.25
SAFETY = 1.5
SLOWEST = 0.5  # below this order, three levels cannot tell convergence from drift
FASTEST = 30
SETTLED = 5e-4  # a change below this fraction leaves four digits as they are


def estimate(
    sizes: np.ndarray, values: np.ndarray, scale: float, highest_order: float = np.inf, safety: float = SAFETY
) -> Estimate:
    """From the three finest of values that run from coarse to fine. Round-off is judged against `scale`."""
    finest, noise = float(values[-1]), ROUND_OFF * scale
    if len(values) < 3 or not np.isfinite(values[-2:]).all():
        return Estimate(finest, "too few levels")
    if abs(values[-2:]).max() <= noise:
        return Estimate(0.0, "round-off", extrapolated=0.0, error_bar=noise)
    coarse_change, fine_change = np.diff(values[-3:])
    if np.maximum(abs(coarse_change), abs(fine_change)) <= noise:
        return Estimate(finest, "exact", extrapolated=finest, error_bar=noise)

    order = observed_order(sizes[-3:], coarse_change, fine_change)
    ratio = sizes[-2] / sizes[-1]
    believed = min(order, highest_order) if order >= SLOWEST else SLOWEST
    change = np.fmax(abs(fine_change), abs(coarse_change) / ratio**highest_order)
    error_bar = float(safety * change / (ratio**believed - 1))
    if order >= SLOWEST:
        remainder = fine_change / (ratio**order - 1)
        gci = GCI_SAFETY * abs(remainder / finest) if abs(finest) > noise else np.nan
        status = "oscillating" if coarse_change * fine_change < 0 else "converging"
        return Estimate(finest, status, order, finest + remainder, error_bar, gci)
    if abs(fine_change) <= SETTLED * abs(finest):
        return Estimate(finest, "settled", error_bar=error_bar)
    if _runs_away(values):
        return Estimate(finest, "not converging")
    return Estimate(finest, "slow", error_bar=error_bar)


def observed_order(sizes: np.ndarray, coarse_change: float, fine_change: float) -> float:
    """The order of an error that explains both changes, or NaN if it would be below `SLOWEST`."""
    coarse_ratio, fine_ratio = sizes[:-1] / sizes[1:]
    sign = -1 if coarse_change * fine_change < 0 else 1

    def excess(order: float) -> float:
        """Positive if, at this order, the changes would shrink faster than they do."""
        shrinkage = fine_ratio**order * (coarse_ratio**order - sign) / (fine_ratio**order - sign)
        return shrinkage * abs(fine_change) - abs(coarse_change)

    if not excess(SLOWEST) <= 0:
        return np.nan
    return FASTEST if excess(FASTEST) <= 0 else brentq(excess, SLOWEST, FASTEST)


def _runs_away(values: np.ndarray) -> bool:
    """Whether the last changes, up to three, go the same way, each at least as far as the one before."""
    changes = np.diff(values[np.isfinite(values)][-4:])
    onward = changes * np.sign(changes[-1])
    return len(onward) > 1 and bool(onward[0] > 0 and (onward[1:] >= 0.99 * onward[:-1]).all())
