"""How often a fit's 95 % intervals hold plastic constants: python benchmarks/fit_fatigue.py [REPEATS [DESIGN ...]]

The tests of config/fits/fatigue.yaml are drawn anew for each repeat, from the closed form of a bar with Voce's and
Chaboche's hardening. The fit is told neither the noise nor the scatter. `write` in place of REPEATS renews the shipped
data. It fails unless the intervals of each design hold the truth in 90 % of the cases.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from scipy.optimize import brentq

import kachanov

FITS = Path(__file__).parents[1] / "config/fits"
YOUNG, LIMIT, NOISE, SCATTER = 2e5, 0.5, 2.0, 0.2
FIRST, GAIN, RATE, MODULUS, RECOVERY, K, M = 250, 80, 15, 40000, 250, 0.5, 2
TRUTH = {"first": FIRST, "gain": GAIN, "rate": RATE, "modulus": MODULUS, "recovery": RECOVERY, "k": K, "m": M}
LOOP_RANGES, LIFE_RANGES = (0.008, 0.012, 0.016, 0.02), (0.012, 0.016, 0.024, 0.04)
HARDENING = list(TRUTH)[:5]
DESIGNS = {  # the unknowns, the experiments, and how much the specimens differ in their yield stress
    "hardening": (HARDENING, ["tensile", "loops"], 0),
    "strength": (HARDENING, ["tensile", "loops"], 0.02),
    "fatigue": (["k", "m"], ["lives"], 0),
}
NODES, WEIGHTS = np.polynomial.legendre.leggauss(12)

type Values = float | np.ndarray


def flowed(flow: Values, q: float, back: float, sign: float, strength: float) -> tuple[Values, Values]:
    """The back stress and the stress, after so much plastic strain in one direction."""
    moved = sign * MODULUS / RECOVERY + (back - sign * MODULUS / RECOVERY) * np.exp(-RECOVERY * flow)
    return moved, moved + sign * (strength * FIRST - GAIN * np.expm1(-RATE * (q + flow)))


def excess(flow: float, elastic: float, q: float, back: float, sign: float, strength: float) -> Values:
    return sign * (YOUNG * (elastic - sign * flow) - flowed(flow, q, back, sign, strength)[1])


def history(strains: np.ndarray, strength: float = 1) -> Iterator[tuple[float, float]]:
    """The effective stress and the damage after each of these strains, between which it does not turn."""
    plastic = q = back = damage = 0.0
    for strain in strains:
        sign = np.sign(YOUNG * (strain - plastic) - back)
        state = q, back, sign, strength
        yields = excess(0, strain - plastic, *state) > 0
        flow = brentq(excess, 0, 1, (strain - plastic, *state), xtol=1e-15) if yields else 0
        damage += flow / 2 * WEIGHTS @ (K * (abs(flowed(flow * (1 + NODES) / 2, *state)[1]) / 400) ** M)
        plastic, q, back = plastic + sign * flow, q + flow, flowed(flow, *state)[0]
        yield YOUNG * (strain - plastic), damage


def life(span: float) -> float:
    """In cycles, between the peaks at which the damage passes its limit."""
    peaks = np.arange(2000)
    return np.interp(LIMIT, [damage for _, damage in history(span / 2 * (-1.0) ** peaks)], peaks / 2 + 0.25)


def tests(random: np.random.Generator, spread: float) -> dict[str, pd.DataFrame]:
    def measured(strains: np.ndarray) -> np.ndarray:
        stress, damage = np.transpose(list(history(strains, random.lognormal(0, spread))))
        return random.normal((1 - damage * random.lognormal(0, SCATTER)) * stress, NOISE)

    pulled, cycles = np.linspace(0, 0.05, 51)[1:], np.linspace(0, 3, 121)[1:]
    tensile = [pd.DataFrame({"Test": f"T{n}", "Strain": pulled, "MPa": measured(pulled)}) for n in (1, 2, 3)]
    loops = [
        pd.DataFrame({"Test": f"L{n}", "Range": span, "Cycles": cycles}).assign(
            MPa=measured(span / 2 * np.sin(2 * np.pi * cycles))
        )
        for n, span in enumerate(LOOP_RANGES, 1)
    ]
    medians = np.repeat([life(span) for span in LIFE_RANGES], 3)
    lives = pd.DataFrame({"Range": np.repeat(LIFE_RANGES, 3), "Cycles": medians * random.lognormal(0, SCATTER, 12)})
    return {"tensile": pd.concat(tensile), "loops": pd.concat(loops), "lives": lives}


def holds_truth(design: str, random: np.random.Generator) -> dict[str, bool]:
    unknowns, experiments, spread = DESIGNS[design]
    document, tables = yaml.safe_load((FITS / "fatigue.yaml").read_text()), tests(random, spread)
    document["unknowns"] = {key: start for key, start in document["unknowns"].items() if key.split(".")[-1] in unknowns}
    document["experiments"] = {name: document["experiments"][name] for name in experiments}
    for name, experiment in document["experiments"].items():
        case = yaml.safe_load((FITS / experiment["case"]).read_text())
        case["parameters"] |= TRUTH
        case["plasticity"]["backstresses"] = [{"modulus": MODULUS, "recovery": RECOVERY}]
        experiment |= {"case": case, "file": tables[name]}
    found = kachanov.fit(document, quiet=True).parameters.set_index("key")
    return {
        name: found.low[key] <= TRUTH[name] <= found.high[key]
        for key in document["unknowns"]
        for name in [key.split(".")[-1]]
    }


def write() -> None:
    truth = ", ".join(f"{name} = {value}" for name, value in TRUTH.items())
    names = {"tensile": "tensile-curves", "loops": "loops", "lives": "fatigue-lives"}
    for name, table in tests(np.random.default_rng(0), 0).items():
        heading = f"# Synthetic, from {truth}, a noise of {NOISE:g} MPa and a scatter of lives of {SCATTER}.\n"
        (FITS / "data" / f"{names[name]}.csv").write_text(heading + table.to_csv(index=False, float_format="%.5g"))


def main(repeats: str = "24", *designs: str) -> int | None:
    if repeats == "write":
        return write()
    worst = 1.0
    for design in designs or DESIGNS:
        held = pd.DataFrame([holds_truth(design, np.random.default_rng(seed)) for seed in range(1, int(repeats) + 1)])
        print(design, ", ".join(f"{name} {share:.0%}" for name, share in held.mean().items()), flush=True)
        worst = min(worst, held.to_numpy().mean())
    return int(worst < 0.9)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
