"""How much of a law that is not smooth the band of a free law holds: python benchmarks/free_law_band.py

The strain of a plain bar with alpha = 1 is read 60 times, up to d = 0.57. It is linearised in ln g about the true law,
so that each fit is one linear solve, with the spline, the penalty and the band of `kachanov fit`.
"""

import numpy as np
from scipy.integrate import cumulative_trapezoid

from kachanov.identification.estimation.spline import Spline

LAWS = {
    "smooth": lambda s: np.sinh(s / 60),
    # The allowance for what the spline cannot resolve was chosen on these three,
    "kink": lambda s: np.maximum(s / 140, (s / 140) ** 5),
    "cap": lambda s: np.minimum((s / 160) ** 4, 1),
    "jump": lambda s: s**2 * np.where(s > 150, 2, 1),
    # and not on these.
    "threshold": lambda s: 1 + np.maximum(s - 130, 0) / 10,
    "tent": lambda s: s**2 * (1 + np.maximum(1 - abs(s - 170) / 25, 0)),
    "two jumps": lambda s: s * (1 + 0.5 * (s > 125) + 0.8 * (s > 190)),
}
NOISES, REPEATS = (1e-2, 1e-3, 1e-4), 200  # relative to the first strain
WEAR = np.linspace(0, 0.85, 591)
STRESSES = 100 * np.exp(WEAR)
SPLINE = Spline("lemaitre", STRESSES[0], STRESSES[-1], 16)
STRENGTHS = np.exp(np.arange(-14, 0.1, 0.5))


def share_held(rates: np.ndarray, noise: float) -> float:
    basis, slowness = SPLINE.basis(STRESSES), np.exp(-2 * WEAR) / rates
    changes = cumulative_trapezoid(slowness * np.vstack([basis.T, np.log(rates)]), WEAR, initial=0)
    *columns, exact = (changes * np.exp(WEAR) / slowness / noise)[:, ::10]
    jacobian, penalties = np.array(columns).T, STRENGTHS[:, None] * SPLINE.roughness**2
    precisions = jacobian.T @ jacobian + penalties[:, None] * np.eye(SPLINE.size)
    covariances, shares = np.linalg.inv(precisions), []
    volumes = np.linalg.slogdet(precisions)[1] - (SPLINE.size - 2) * np.log(STRENGTHS)
    for seed in range(REPEATS):
        data = np.random.default_rng(seed).normal(exact)
        fits = np.linalg.solve(precisions, (jacobian.T @ data)[:, None])[..., 0]
        best = np.argmin(
            np.sum((data - fits @ jacobian.T) ** 2, axis=1) + np.sum(penalties * fits**2, axis=1) + volumes
        )
        half = 1.96 * np.sqrt(np.sum(basis @ covariances[best] * basis, axis=1)) + SPLINE.unresolved(
            fits[best], STRESSES
        )
        shares.append(np.mean(abs(basis @ fits[best] - np.log(rates)) < half))
    return float(np.mean(shares))


if __name__ == "__main__":
    for name, law in LAWS.items():
        print(name, *(f"noise {noise:g}: {share_held(law(STRESSES), noise):.0%}" for noise in NOISES), sep=", ")
