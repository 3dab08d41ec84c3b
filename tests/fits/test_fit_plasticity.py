"""Fits of the hardening and of the fatigue law, to data from closed forms."""

import numpy as np
import pandas as pd
import pytest
from creep_helpers import block
from fit_helpers import found
from plastic_helpers import bar

import kachanov


def fitted(starts, **experiments):
    unknowns = {key: {"start": start} for key, start in starts.items()}
    return kachanov.fit({"unknowns": unknowns, "experiments": experiments}, quiet=True)


def test_noisy_loop_gives_the_yield_stress_and_a_back_stress():
    """A yield stress of 300, C = 30000 and γ = 60. The bar is pulled to a strain of 1 % + σ/E, and pushed back."""
    pulled, pushed = np.linspace(0, 0.01, 21), np.linspace(0, 0.02, 31)
    back = -500 * np.expm1(-60 * pulled)
    stress = np.append(300 + back, -800 + (500 + back[-1]) * np.exp(-60 * pushed))
    strain = np.append(pulled, 0.01 - pushed) + stress / 2e5
    top = strain[20]
    times = np.append(strain[:21], 2 * top - strain[21:])
    loop = pd.DataFrame({"t": times, "MPa": np.random.default_rng(0).normal(stress, 2)})
    case = bar({"yield_stress": 1, "backstresses": [{"modulus": 1}]}, strain=f"{top} - abs(t - {top})", end=times[-1])
    truth = {"yield_stress": 300, "backstresses.0.modulus": 30000, "backstresses.0.recovery": 60}
    starts = {f"plasticity.{key}": 0.7 * value for key, value in truth.items()}
    result = fitted(starts, loop={"case": case, "file": loop, "time": "t", "measured": {"stress": "MPa"}})
    for key, value in truth.items():
        row = found(result, f"plasticity.{key}")
        assert 0.7 * value < row.low < value < row.high < 1.3 * value


def test_lives_give_the_fatigue_law_with_the_interval_of_a_regression():
    """Without hardening a cycle adds 2 k (range - 2 yield strains), so ln k is a mean of logarithms."""
    ranges = np.repeat([0.008, 0.012], 3)
    cycles = 0.5 / (2 * 2.5 * (ranges - 0.003)) * np.exp([0.2, -0.1, 0.05, -0.25, 0.1, 0])
    damage = {"per_plastic_strain": 1, "limit": 0.5}
    case = bar({"yield_stress": 300}, strain="span/2*sin(2*pi*t)", parameters={"span": 0.01}, damage=damage)
    lives = {"case": case, "file": pd.DataFrame({"Range": ranges, "Cycles": cycles})}
    lives |= {"set": {"parameters.span": "Range"}, "measured": {"rupture_time": "Cycles"}}
    row = found(fitted({"damage.per_plastic_strain": 2}, lives=lives), "damage.per_plastic_strain")
    deviation = np.std([0.2, -0.1, 0.05, -0.25, 0.1, 0], ddof=1)
    assert row.value == pytest.approx(2.5, rel=0.01)
    assert row.standard_error / row.value == pytest.approx(deviation / np.sqrt(6), rel=0.03)


def test_fit_jumps_over_thousands_of_cycles_and_reads_loops_among_them():
    """As above. The peak stress is (1 - d) times the yield stress."""
    ranges, noise = np.repeat([0.008, 0.012], 2), [0.1, -0.1, 0.05, -0.05]
    cycles, times = 0.5 / (2 * 0.01 * (ranges - 0.003)) * np.exp(noise), np.array([0.25, 100.25, 1000.25, 2000.25])
    keys = {"parameters": {"span": 0.01}, "damage": {"per_plastic_strain": 1, "limit": 0.5}}
    case = bar({"yield_stress": 300}, strain="span/2*sin(2*pi*t)", **keys) | {"time": {"period": 1}}
    lives = {"case": case, "file": pd.DataFrame({"Range": ranges, "Cycles": cycles})}
    lives |= {"set": {"parameters.span": "Range"}, "measured": {"rupture_time": "Cycles"}}
    peaks = pd.DataFrame({"t": times, "MPa": 300 * (1 - 2 * 0.01 * 0.007 * times)})
    loops = {"case": case, "file": peaks, "time": "t", "measured": {"stress": "MPa"}, "noise": 0.5}
    result = fitted({"damage.per_plastic_strain": 0.007, "plasticity.yield_stress": 280}, lives=lives, loops=loops)
    assert found(result, "damage.per_plastic_strain").value == pytest.approx(0.01, rel=0.01)
    assert found(result, "plasticity.yield_stress").value == pytest.approx(300, rel=0.002)


def test_force_on_a_meshed_block_gives_its_yield_stress():
    case = block("stress", top={"displacement": [None, "0.004*t"]}, plasticity={"yield_stress": 1})
    times = np.linspace(0.15, 1, 4)
    curve = {"case": case, "file": pd.DataFrame({"t": times, "N": np.minimum(600 * times, 250)}), "noise": 1}
    result = fitted(
        {"plasticity.yield_stress": 200}, curve=curve | {"time": "t", "measured": {"reaction_force[top, y]": "N"}}
    )
    assert found(result, "plasticity.yield_stress").value == pytest.approx(250, rel=1e-4)


def test_specimens_that_agree_by_chance_do_not_outweigh_those_of_another_experiment():
    """Seven specimens differ in strength, so the estimate is their mean, however they are grouped."""
    random, strains = np.random.default_rng(0), np.linspace(0.002, 0.03, 40)

    def experiment(*strengths):
        curves = [pd.DataFrame({"Test": f"T{s}", "t": strains, "MPa": random.normal(s, 1, 40)}) for s in strengths]
        return {"case": bar(strain="t", plasticity={"yield_stress": 1}), "file": pd.concat(curves)} | {
            "specimen": "Test",
            "time": "t",
            "measured": {"stress": "MPa"},
        }

    result = fitted({"plasticity.yield_stress": 240}, one=experiment(255, 256, 257), two=experiment(238, 242, 260, 254))
    row = found(result, "plasticity.yield_stress")
    assert row.value == pytest.approx(np.mean([255, 256, 257, 238, 242, 260, 254]), abs=0.5)
    assert row.high - row.low > 12  # 2 t(6) s/√7 is 15.4
