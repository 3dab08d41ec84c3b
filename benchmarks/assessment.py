"""How right the answers to an assessor's questions are, and what they cost: python benchmarks/assessment.py [PART ...]

bars      A probability near 1e-3 for random plain bars, against the closed form of their lives.
surfaces  The same for random formulas in place of solves, with kinks, noise, and two to six inputs.
bodies    The same for a notched bar, a thick cylinder and two links in series, with the solves that they take.
find      The processor time of `study.find` over that of one study of the accuracy, at the value that is found.

It fails unless nine in ten error bars hold, each body is right to 15 % from 60 solves, and no ratio exceeds 3.
"""

import json
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import ndtri
from scipy.stats import qmc

import kachanov
from kachanov.assessment.probability import with_errors
from kachanov.assessment.sampling import Sampler, first_points
from kachanov.assessment.scatter import ENOUGH, FEWEST_INPUTS, SOLVES_PER_INPUT, Scatter
from kachanov.assessment.surface import Population
from kachanov.case.study import Distribution

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "config" / "examples"
SEEDS = range(300, 312)
PROBABILITY = 1e-3
TWO_STUDIES = 18  # solves
ARRHENIUS = "exp(-30000*(1/kelvin - 1/873))"

type LogLife = Callable[[np.ndarray], np.ndarray]  # of rows of standard normal inputs


def date_of(log_life: LogLife, dimension: int) -> float:
    """The logarithm of the time by which that share has failed, from a million weighted draws."""
    inputs = 1.8 * ndtri(qmc.Sobol(dimension, rng=7).random(2**20).clip(1e-12, 1 - 1e-12))
    weights, lives = np.exp(-np.sum(inputs**2, axis=1) * (1 - 1.8**-2) / 2), log_life(inputs)
    order = lives.argsort()
    return float(np.interp(PROBABILITY, weights[order].cumsum() / weights.sum(), lives[order]))


def of_values(inputs: dict[str, Any], life: Callable[..., np.ndarray]) -> LogLife:
    """A life that takes the inputs in their order."""

    def log_life(points: np.ndarray) -> np.ndarray:
        given = [Distribution.model_validate(distribution) for distribution in inputs.values()]
        pairs = zip(given, points.T, strict=True)
        values = [d.normal[0] + d.normal[1] * u if d.normal else d.at(0) * np.exp(d.lognormal[1] * u) for d, u in pairs]
        return np.log(life(*(value.clip(1e-3 * abs(value.mean())) for value in values)))

    return log_life


def asked(case: Any, inputs: dict[str, Any], life: Callable[..., np.ndarray], **changes: Any) -> xr.Dataset:
    date = float(np.exp(date_of(of_values(inputs, life), len(inputs))))
    return kachanov.solve(kachanov.load_case(case, changes | {"study.uncertain": inputs, "study.by": date}), quiet=True)


def summed_up(name: str, found: list[tuple[float, float, int]]) -> bool:
    """Each row has a probability, its error bar, and the solves."""
    values, bars, solves = np.transpose(found)
    errors, holds = abs(values / PROBABILITY - 1), abs(values - PROBABILITY) <= bars
    print(
        f"{name}: off by {np.median(errors):.1%} (median) and {errors.max():.1%} (worst), with bars of "
        f"{np.median(bars) / PROBABILITY:.0%}; {holds.sum()} of {len(holds)} hold; at most {solves.max():.0f} solves",
        flush=True,
    )
    return bool(holds.mean() >= 0.9)


def row(run: xr.Dataset) -> tuple[float, float, int]:
    solves = json.loads(run.assessment)["reliability"]["solves"]
    return run.failure_probability.item(), run.failure_probability_error.item(), solves


def bars() -> bool:
    """Liu and Murakami's law, and Kachanov and Rabotnov's with time hardening. Half of them end with a load table."""
    found = []
    for seed in SEEDS:
        random = np.random.default_rng(seed)
        spreads, m = random.uniform(0.3, 1, 3), -0.3 * (seed % 2)
        own = {"form": "kachanov-rabotnov", "phi": 6, "m": m} if m else {"form": "liu-murakami", "q": 4}
        case = {
            "parameters": {"stress": 100, "kelvin": 873},
            "point": {"stress": "stress"},
            "material": {"young": 150000},
            "law": {"A": 1e-17, "n": 5, "B": f"2e-13*{ARRHENIUS}", "chi": 4.5} | own,
            "time": {"end": 5000},
        }
        if seed % 4 < 2:
            case |= {"tables": {"on": {"time": [0, 5000], "value": [1, 1]}}, "point": {"stress": "stress*on(t)"}}
        inputs = {
            "parameters.stress": {"normal": [100, 10 * spreads[0]]},
            "parameters.kelvin": {"normal": [873, 10 * spreads[1]]},
            "law.chi": {"lognormal": [4.5, 0.02 * spreads[2]]},
        }

        def life(stress: np.ndarray, kelvin: np.ndarray, chi: np.ndarray, m: float = m) -> np.ndarray:
            rate = 2e-13 * np.exp(-30000 * (1 / kelvin - 1 / 873)) * stress**chi
            to_the_limit = 1 / 7 if m else (1 - np.exp(-4 * 0.999)) / (1 - np.exp(-4))
            return ((m + 1) * to_the_limit / rate) ** (1 / (m + 1))

        found.append(row(asked(case, inputs, life)))
    return summed_up("plain bars", found)


def formulas(random: np.random.Generator, dimension: int) -> dict[str, LogLife]:
    first, second, third = (v / np.linalg.norm(v) for v in random.normal(size=(3, dimension)))
    a, b = random.uniform(0.3, 1, 2)
    return {
        "a product of inputs": lambda u: -0.4 * u @ first - 0.06 * a * (u @ second) * (u @ third),
        "two damages that add": lambda u: -np.logaddexp(0.4 * u @ first, 0.8 * u @ second - 2 * a),
        "a ceiling": lambda u: -np.tanh(0.25 * u @ first) - 0.1 * b * u @ second,
        "a noise of 1 %": lambda u: -0.4 * u @ first + 0.01 * np.sin(1e4 * u @ second),
        "two ways to fail": lambda u: np.minimum(-0.4 * u @ first, 0.6 * a - 0.5 * u @ second),
        "a misalignment of either sign": lambda u: -5 * np.log(1 + 0.1 * a * abs(u @ first)) - 0.3 * b * u @ second,
    }


def surfaces() -> bool:
    passed = True
    for dimension in (2, 3, 6):
        found: dict[str, list[tuple[float, float, int]]] = {}
        for seed in SEEDS:
            for name, log_life in formulas(np.random.default_rng(seed), dimension).items():
                date, sampler = np.array([date_of(log_life, dimension)]), Sampler(log_life, dimension)
                sampler.add(first_points(dimension))
                sampler.refine(date, ENOUGH, SOLVES_PER_INPUT * max(dimension, FEWEST_INPUTS) - TWO_STUDIES)
                scatter = Scatter(Population.on(sampler.surface(date)), numerical=0)
                (value,), _, (error,) = with_errors(scatter, partial(Population.failed_by, log_times=date))
                found.setdefault(name, []).append((value, error, sampler.count))
        for name, rows in found.items():
            summed_up(f"{dimension} inputs, {name}", rows)
        passed &= summed_up(f"{dimension} inputs, all", [one for rows in found.values() for one in rows])
    return passed


def body_runs(folder: Path) -> Iterator[tuple[str, xr.Dataset]]:
    """With n = chi + 1, a life goes exactly as the load to the power -chi, and as 1 over a factor on both rates."""
    inputs = {
        "parameters.load": {"normal": [1, 0.05]},
        "parameters.factor": {"lognormal": [1, 0.25]},
        "parameters.kelvin": {"normal": [873, 5]},
    }
    pace = f"*factor*{ARRHENIUS}"
    changes = {"parameters": {"load": 1, "factor": 1, "kelvin": 873}, "law.A": f"1e-16{pace}", "law.B": f"2e-13{pace}"}
    changes |= {"boundaries.end.traction": [0, "45*load"], "study.accuracy": 0.01}
    example = EXAMPLES / "creep-notched-bar.yaml"
    nominal = float(kachanov.solve(kachanov.load_case(example, {"study.accuracy": 2e-4}), quiet=True).rupture_time)

    def life(load: np.ndarray, factor: np.ndarray, kelvin: np.ndarray) -> np.ndarray:
        return nominal * load**-4.5 / factor * np.exp(30000 * (1 / kelvin - 1 / 873))

    yield "notched bar", asked(example, inputs, life, **changes)

    # Its life of 190.885 is from finite differences in the radius.
    inputs = {"boundaries.inner.pressure": {"normal": [100, 6]}} | dict(list(inputs.items())[1:])
    changes = {"parameters": {"factor": 1, "kelvin": 873}, "damage.rate": f"1e-4*(von_mises/100)^3{pace}", "study": {}}
    yield (
        "thick cylinder",
        asked(
            ROOT / "tests/data/thick-shell.yaml",
            inputs,
            lambda p, factor, kelvin: 190.885 * (p / 100) ** -3 / factor * np.exp(30000 * (1 / kelvin - 1 / 873)),
            **changes,
        ),
    )

    (geometry := folder / "links.geo").write_text(LINKS)
    case = {
        "mesh": {"file": geometry, "size": 1},
        "material": {"young": 1e5, "poisson": 0, "plane": "stress"},
        "damage": {"coefficient": 2e-7, "exponent": 3, "regions": {"upper": {"coefficient": 1.3e-7}}},
        "boundaries": {"bottom": {"displacement": [None, 0]}, "top": {"traction": [0, 10]}},
        "time": {"end": 2000},
    }
    inputs = {
        "boundaries.top.traction.1": {"normal": [10, 0.6]},
        "damage.coefficient": {"lognormal": [2e-7, 0.25]},
        "damage.regions.upper.coefficient": {"lognormal": [1.3e-7, 0.4]},
    }
    yield "two links", asked(case, inputs, lambda stress, *factors: 1 / (5 * np.maximum(*factors) * stress**3))


LINKS = """SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 1, 1}; Rectangle(2) = {0, 1, 0, 1, 1}; Coherence;
Physical Surface("lower") = {1}; Physical Surface("upper") = {2};
Physical Curve("bottom") = Curve In BoundingBox{-1, -0.1, -1, 2, 0.1, 1};
Physical Curve("top") = Curve In BoundingBox{-1, 1.9, -1, 2, 2.1, 1};
"""


def bodies() -> bool:
    passed = True
    with tempfile.TemporaryDirectory() as folder:
        for name, run in body_runs(Path(folder)):
            value, _, solves = found = row(run)
            passed &= summed_up(name, [found]) and abs(value / PROBABILITY - 1) <= 0.15 and solves <= 60
    return passed


def find() -> bool:
    passed = True
    for case, key, life, accuracy in (
        (EXAMPLES / "creep-notched-bar.yaml", "boundaries.end.traction.1", 1e5, 0.01),
        (EXAMPLES / "creep-notched-bar.yaml", "law.alpha", 400, 0.01),
        (ROOT / "tests/data/thick-shell.yaml", "boundaries.inner.pressure", 2000, 0.02),
        (EXAMPLES / "welded-pipe.yaml", "parameters.p", 5e4, 0.02),
        (EXAMPLES / "daily-header.yaml", "boundaries.bore.convection.coefficient", 1e5, 0.1),
    ):
        seconds, study = [time.process_time()], {"study": {"accuracy": accuracy}}
        run = kachanov.solve(kachanov.load_case(case, study | {"study.find": {"key": key, "life": life}}), quiet=True)
        seconds.append(time.process_time())
        end = max(1.5 * life, kachanov.load_case(case).time.end)
        check = kachanov.solve(kachanov.load_case(case, study | {key: float(run.found), "time.end": end}), quiet=True)
        ratio = (seconds[1] - seconds[0]) / (time.process_time() - seconds[1])
        print(
            f"{case.stem}: {json.loads(run.assessment)['lines'][0]}, in {ratio:.2f} times the time of a study, "
            f"which gives {float(check.rupture_time):.6g} +- {float(check.rupture_time_error):.2g}",
            flush=True,
        )
        passed &= ratio <= 3
    return passed


PARTS = {"bars": bars, "surfaces": surfaces, "bodies": bodies, "find": find}

if __name__ == "__main__":
    results = [PARTS[name]() for name in sys.argv[1:] or PARTS]
    sys.exit(0 if all(results) else 1)
