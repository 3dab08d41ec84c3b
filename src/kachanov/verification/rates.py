"""Fitted orders and their verdicts. docs/verification.md states the rule."""

import numpy as np
from scipy.special import stdtrit

from kachanov.case.level import FITTED
from kachanov.verification.findings import Rate

ROUND_OFF = 1e-8  # relative to the solution: a hundred times the tolerance of the linear solver
STEADY = 0.25  # the last two orders may differ by this fraction


def judge(sizes: np.ndarray, errors: np.ndarray, scale: float, expected: float, outside: str | None = None) -> Rate:
    """Sizes and errors run from coarse to fine. `outside` is the declared reason why theory does not apply."""
    noise = errors <= ROUND_OFF * scale
    with np.errstate(all="ignore"):
        orders = np.where(noise[1:] | noise[:-1], np.nan, np.diff(np.log(errors)) / np.diff(np.log(sizes)))
    observed = margin = np.nan
    if len(errors) >= FITTED and np.isfinite(orders[1 - FITTED :]).all():
        fit, covariance = np.polyfit(np.log(sizes[-FITTED:]), np.log(errors[-FITTED:]), 1, cov=True)
        observed, margin = fit[0], stdtrit(FITTED - 2, 0.975) * np.sqrt(covariance[0, 0])
    verdict, reason = ("outside-theory", outside) if outside else _verdict(errors, noise, orders, observed, expected)
    return Rate(expected, observed, verdict, observed - margin, observed + margin, orders.tolist(), reason)


def _verdict(
    errors: np.ndarray, noise: np.ndarray, orders: np.ndarray, observed: float, expected: float
) -> tuple[str, str]:
    if not np.isfinite(errors).all():
        return "fail", "not finite: an error is not a number. Check the known solution"
    if len(errors) and noise.all():
        return "exact", "all errors are at round-off"
    if len(errors) < FITTED:
        return "fail", f"too few levels: {len(errors)} errors, and a rate needs {FITTED}. Add levels"
    if noise[-FITTED:].any():
        return "fail", "round-off plateau: the finest errors are noise. Start from a coarser level"
    before, last = orders[-2:]
    if last <= 0.05 * expected:
        return "fail", "not falling: the error does not fall between the finest levels"
    if abs(last - before) > STEADY * max(expected, last):
        return "fail", f"pre-asymptotic: the order moves from {before:.2f} to {last:.2f}"
    if min(observed, last) < expected - min(0.1 * expected, 0.2):
        return "fail", f"too slow: order {min(observed, last):.2f} where {expected:g} is expected"
    return "pass", ""
