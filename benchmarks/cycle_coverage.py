"""Do the error bars of jumps and steps hold? Random bodies against stepping through every cycle, on the same mesh.

No rule of the jumps was settled on these. Usage: python benchmarks/cycle_coverage.py FIRST_SEED COUNT
"""

import contextlib
import sys
import tempfile
from pathlib import Path

import numpy as np
from loky import ProcessPoolExecutor
from measure import ENVIRONMENT

import kachanov
from kachanov.accuracy.error_bars import with_steps
from kachanov.accuracy.stepping import rougher
from kachanov.case.load import changed
from kachanov.problem.first_round import with_chosen_method
from kachanov.verification.findings import Estimate

LIMIT, PILOT = 0.3, 8  # of damage; the cycles from which its law is scaled to the wanted life
BLOCK = """
Point(1) = {{{0}, 0, 0}}; Point(2) = {{{1}, 0, 0}}; Line(1) = {{1, 2}}; Transfinite Curve{{1}} = {3} + 1;
a[] = Extrude {{0, {2}, 0}} {{ Curve{{1}}; Layers{{{4}}}; }}; Physical Surface("body") = {{a[1]}};
Physical Curve("bottom") = {{1}}; Physical Curve("top") = {{a[0]}}; Physical Curve("left") = {{Abs(a[3])}};
"""
PULSE = {"time": [0, 0.1, 0.6, 0.7, 1], "value": [0, 1, 1, 0, 0], "period": 1}
WAVE = {"time": [0, 0.25, 0.75, 1], "value": [0, 1, -1, 0], "period": 1}
MIRROR = {"bottom": {"symmetry": True}}


def _block(*sizes: float) -> dict:
    Path("block.geo").write_text(BLOCK.format(*sizes))
    return {"file": "block.geo"}


def _chaboche(random: np.random.Generator) -> list[dict]:
    return [{"modulus": random.uniform(1e4, 5e4), "recovery": random.uniform(100, 400)}]


def ratchet(random: np.random.Generator) -> dict:
    """Bree's strip, with a back stress that recovers. Its plastic strain does the damage."""
    return {
        "mesh": _block(-1, 1, 0.25, 8, 1),
        "material": {"young": 2e5, "poisson": 0.3, "plane": "stress", "expansion": 1e-5},
        "plasticity": {"yield_stress": 200, "backstresses": _chaboche(random)},
        "temperature": {"value": f"{random.uniform(220, 350)}*x*pulse(t)", "reference": 0},
        "boundaries": MIRROR | {"top": {"flat": True, "force": [0, 400 * random.uniform(0.4, 0.7)]}},
        "damage": {"per_plastic_strain": "scale*(1 + hydrostatic/400)"},
    }


def fatigue(random: np.random.Generator) -> dict:
    """A strip that is bent to and fro, and slowly hardens."""
    hardening = f"200 + {random.uniform(20, 60)}*(1 - exp(-{random.uniform(2, 20)}*plastic_strain))"
    return {
        "mesh": _block(-1, 1, 0.25, 8, 1),
        "material": {"young": 2e5, "poisson": 0.3, "plane": "stress"},
        "plasticity": {"yield_stress": hardening, "backstresses": _chaboche(random)},
        "boundaries": MIRROR | {"top": {"displacement": [None, f"{random.uniform(6e-4, 12e-4)}*(x + 0.2)*wave(t)"]}},
        "damage": {"per_plastic_strain": f"scale*(von_mises/250)^{random.uniform(1, 3)}"},
    }


def overstrain(random: np.random.Generator) -> dict:
    """A thick tube that yields under each pulse of pressure, hardens, and creeps in between."""
    pressure = random.uniform(100, 125)
    return {
        "mesh": _block(10, 20, 1.25, 8, 1),
        "material": {"young": 1.6e5, "poisson": 0.3, "plane": "axisymmetric"},
        "plasticity": {"yield_stress": f"150 + {random.uniform(500, 3000)}*plastic_strain"},
        "creep": {"rate": f"{10 ** random.uniform(-5, -4)}*sinh(von_mises/60)/3"},
        "boundaries": MIRROR
        | {
            "left": {"pressure": f"{pressure}*pulse(t)"},
            "top": {"flat": True, "force": [0, f"{pressure}*314*pulse(t)"]},
        },
        "damage": {"rate": "scale*max(principal/150, 0)^3", "alpha": 2},
    }


def hardening(random: np.random.Generator) -> dict:
    """A clamped block that creeps under a load that comes and goes, with a variable that hardens and recovers."""
    return {
        "mesh": _block(0, 2, 1, 4, 2),
        "material": {"young": 1.6e5, "poisson": 0.3},
        "creep": {"rate": f"{10 ** random.uniform(-4, -3)}*(von_mises*(1 - H)/100)^{random.uniform(3, 6)}"},
        "variables": {"H": {"rate": f"{random.uniform(50, 500)}*(0.3 - H)*creep_rate - 0.01*H", "scale": 0.1}},
        "boundaries": {"bottom": {"displacement": [0, 0]}, "top": {"traction": [0, "100*pulse(t) + 10*x*wave(t)"]}},
        "damage": {"rate": "scale*creep_rate", "alpha": 1, "length": 0.3},
    }


FAMILIES = [ratchet, fatigue, overstrain, hardening]


def trial(seed: int) -> dict:
    random, family = np.random.default_rng(seed), FAMILIES[seed % len(FAMILIES)]
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        keys, cycles = family(random), random.uniform(120, 280)
        keys |= {"tables": {"pulse": PULSE, "wave": WAVE}, "parameters": {"scale": 1e-6}, "time": {"end": 2 * PILOT}}
        keys["damage"]["limit"], keys["output"] = LIMIT, {"snapshots": [PILOT]}
        case = kachanov.load_case(keys)
        gain = np.diff(kachanov.solve(case, quiet=True).damage_max.sel(time=[PILOT, 2 * PILOT]))[0] / PILOT
        case = changed(
            case, {"parameters.scale": float(1e-6 * LIMIT / cycles / gain), "time.end": 1000, "output": None}
        )
        every = kachanov.solve(changed(case, {"method.tolerance": 1e-3 if case.plasticity else 1e-5}), quiet=True)
        name = "rupture_time" if np.isfinite(every.rupture_time) else "damage_max"
        found = {"family": family.__name__, "seed": seed, "cycles": float(every.time[-1])}
        for accuracy in (0.05, 0.02):
            studied = with_chosen_method(changed(case, {"time.period": 1, "study.accuracy": accuracy}), 2)
            rough, run = (
                kachanov.solve(changed(own, {"study": None}), quiet=True) for own in (rougher(studied), studied)
            )
            before, value, truth = (float(np.ravel(own[name])[-1]) for own in (rough, run, every))
            bar = with_steps(studied, Estimate(value, "exact", error_bar=0), value, value - before, run, 1)
            found[accuracy] = abs(value / truth - 1), bar.error_bar / truth, len(np.unique(run.cycle[run.jumped == 0]))
    return found


def main() -> None:
    first, count = map(int, sys.argv[1:])
    trials = []
    for found in ProcessPoolExecutor(env=ENVIRONMENT).map(trial, range(first, first + count)):
        print(found, file=sys.stderr, flush=True)
        trials.append(found)
    print("| Family | Cycles | Bars that hold | Largest error | Median bar over error | Cycles stepped |")
    print("|---" * 6 + "|")
    for family in FAMILIES:
        own = [found for found in trials if found["family"] == family.__name__]
        cycles = [found["cycles"] for found in own]
        errors, bars, stepped = np.transpose([found[accuracy] for found in own for accuracy in (0.05, 0.02)])
        print(
            f"| {family.__name__} | {min(cycles):.0f} to {max(cycles):.0f} | {(errors <= bars).sum()} of {len(bars)} | "
            f"{errors.max():.2%} | {np.median(bars / errors):.1f} | {stepped.min():.0f} to {stepped.max():.0f} |"
        )


if __name__ == "__main__":
    main()
