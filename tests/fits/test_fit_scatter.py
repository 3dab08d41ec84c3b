"""Specimens that differ in their pace: intervals against Student's, and creep curves against their closed form."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from fit_helpers import FITS, C, elongation, fit, found, history, life, table, warned, write_bar
from scipy import stats

import kachanov

STEEL = {"A": 1e-16, "n": 5.5, "m": 0, "B": 2e-13, "chi": 4.5, "phi": 6}
PACES = np.array([-0.25, -0.05, 0.1, 0.2])  # logarithms, whose mean is 0
HALF_WIDTH = stats.t(3).ppf(0.975) * PACES.std(ddof=1) / 2


def creep_tests(stresses, paces, readings=30, end=0.95, ductilities=1, noise=2e-5, **changes):
    """Curves and lives, from the closed form of Kachanov and Rabotnov's law."""
    a, n, m, b, chi, phi = (STEEL | changes).values()
    random, shares, k = np.random.default_rng(0), np.linspace(0, end, readings), 1 - n / (phi + 1)
    lives = pd.DataFrame({"Test": range(len(paces)), "MPa": np.array(stresses, float)})
    lives["Hours"] = ((m + 1) / ((phi + 1) * b * lives.MPa**chi * np.exp(paces))) ** (1 / (m + 1))
    last = a * lives.MPa ** (n - chi) / ((phi + 1) * b * k) * ductilities
    curves = [
        pd.DataFrame({"Test": test, "MPa": stress, "Hours": hours * shares}).assign(
            Strain=random.normal(last[test] * (1 - (1 - shares ** (m + 1)) ** k), noise)
        )
        for test, stress, hours in lives.itertuples(index=False)
    ]
    bar = {
        "point": {"stress": 1},
        "material": {"young": 150000},
        "law": {"form": "kachanov-rabotnov"} | STEEL | changes,
    }
    common = {"case": bar, "specimen": "Test", "set": {"point.stress": "MPa"}}
    return {
        "curves": common | {"file": pd.concat(curves), "time": "Hours", "measured": {"creep_strain": "Strain"}},
        "lives": common | {"file": lives, "measured": {"rupture_time": "Hours"}},
    }


def fit_law(experiments, **starts):
    unknowns = {f"law.{name}": {"start": start} for name, start in starts.items()}
    return kachanov.fit({"unknowns": unknowns, "experiments": experiments}, cores=1)


def test_four_bars_at_one_load_are_four_samples_however_many_readings_they_have(in_own_folder):
    """They are meshed, and stand in one file whose time starts again."""
    write_bar()
    times = np.linspace(0, 0.55 * life(100), 100)
    values = np.concatenate([elongation(100, times * np.exp(pace)) for pace in PACES])
    gauge = history(np.tile(times, 4), np.random.default_rng(0).normal(values, 1e-5))
    result = fit({"damage.coefficient": 1e-14}, gauge=gauge)
    coefficient, scatter = found(result, "damage.coefficient"), found(result, "scatter")
    assert np.log([coefficient.low / C, coefficient.high / C]) == pytest.approx([-HALF_WIDTH, HALF_WIDTH], abs=0.005)
    ends = PACES.std(ddof=1) * np.sqrt(3 / stats.chi2(3).ppf([0.975, 0.025]))
    assert (scatter.low, scatter.high) == pytest.approx(ends, rel=0.02)
    assert result.experiments.fits.all() and not result.warnings


def test_a_long_record_and_its_life_share_a_pace_under_time_hardening():
    """Eight samples would give t(7) / √8. The records go right up to rupture."""
    tests = creep_tests([100] * 4, PACES, readings=5000, end=1, m=-0.4, A=1e-15, B=2e-12)
    result = fit_law(tests, A=1e-12, B=1e-14, m=-0.1)
    for key, truth in {"law.A": 1e-15, "law.B": 2e-12}.items():
        row = found(result, key)
        assert np.log([row.low / truth, row.high / truth]) == pytest.approx([-HALF_WIDTH, HALF_WIDTH], abs=0.005)
    assert found(result, "law.m").value == pytest.approx(-0.4, abs=1e-3)
    np.testing.assert_allclose(np.log(result.specimens.groupby("specimen").pace.first()), PACES, atol=0.003)
    assert len(result.residuals) == 4 * 5001 and not result.warnings


def test_a_law_of_the_wrong_shape_is_named_and_its_intervals_still_count_specimens():
    tests = creep_tests([100] * 4, PACES, readings=2000, m=-0.4, A=1e-15, B=2e-12)
    tests["curves"]["case"]["law"]["m"] = 0
    result = fit_law(tests, A=1e-15, B=1e-12)
    assert warned(result, "experiments.curves: the law does not fit the data within their noise")
    b = found(result, "law.B")
    assert np.log(b.high / b.low) / 2 == pytest.approx(HALF_WIDTH / 0.6, rel=0.15)  # a life goes as pace^(-1/0.6)


def test_specimens_that_also_differ_in_ductility_widen_the_interval_and_do_not_blame_the_law():
    paces, ductilities = np.tile([-0.02, 0.02], 3), np.array([-0.3, -0.2, 0.05, -0.05, 0.3, 0.2])
    result = fit_law(creep_tests([100] * 6, paces, readings=200, ductilities=np.exp(ductilities)), A=1e-15, B=1e-12)
    a, of_six = found(result, "law.A"), stats.t(5).ppf(0.975) * (paces + ductilities).std(ddof=1) / np.sqrt(6)
    assert np.log(a.high / a.low) / 2 == pytest.approx(of_six, rel=0.25)
    assert result.experiments.fits.all() and warned(result, "departs from the fit in a way of its own")


def test_curves_without_lives_are_not_explained_by_a_rupture_in_their_midst():
    """With these paces, the first long step from the start leads to such a false minimum, at phi = 23."""
    tests = creep_tests([80, 100, 125] * 3, np.random.default_rng(6).normal(0, 0.2, 9), readings=40, noise=1e-4)
    result = fit_law({"curves": tests["curves"]}, A=1e-15, n=5, B=1e-12, chi=4, phi=4)
    phi = found(result, "law.phi")
    assert phi.low < STEEL["phi"] < phi.high and result.experiments.fits.all()


def test_two_specimens_that_fix_two_factors_cannot_show_the_scatter():
    result = fit_law(creep_tests([80, 120], [0, 0]), A=1e-15, n=5, B=1e-12, chi=4, phi=5)
    assert warned(result, "2 specimens, with so many unknowns, cannot show the scatter")
    assert "scatter" not in list(result.parameters.key)


def test_curves_and_lives_that_are_not_linked_draw_a_warning():
    tests = creep_tests([100] * 4, PACES)
    del tests["lives"]["specimen"]
    assert warned(fit_law(tests, A=1e-16, B=2e-13), "name their column under `specimen`")


def test_six_constants_come_from_poor_starts_and_plain_bars_cannot_tell_the_seventh(in_own_folder):
    document = yaml.safe_load((FITS / "hot-steel.yaml").read_text())
    document["unknowns"]["law.alpha"] = {"start": 0.5}
    for experiment in document["experiments"].values():
        experiment |= {key: FITS / experiment[key] for key in ("case", "file")}
    result = kachanov.fit(document, "out", cores=1)
    truth = {"parameters.A": 1e-16, "parameters.B": 2e-13, "parameters.Q": 30000, "scatter": 0.15}
    for key, value in (truth | {f"law.{name}": STEEL[name] for name in ("n", "chi", "phi")}).items():
        assert found(result, key).low < value < found(result, key).high
    (warning,) = result.warnings
    assert warning.startswith("law.alpha is not identifiable") and "add the lives of notched bars" in warning
    assert Path("out/report.html").read_text().count("<img") == 5  # law, curves, least rates, lives, profiles

    run = kachanov.solve(kachanov.load_case("out/cases/hot-bar.yaml"))
    assert float(run.rupture_time) == pytest.approx(1 / (7 * 2e-13 * 100**4.5), rel=0.1)


def test_a_notched_bar_tells_the_weight_of_the_principal_stress(in_own_folder):
    """With a weight of 0.4, Code_Aster gives it 583.9 hours."""
    law = {"form": "kachanov-rabotnov"} | STEEL
    notched = yaml.safe_load((FITS / "cases" / "hot-notched.yaml").read_text()) | {"law": law}
    notched["mesh"]["file"] = FITS / "cases" / notched["mesh"]["file"]
    lives = {"case": notched, "file": table("n.csv", Hours=[583.9]), "measured": {"rupture_time": 1}, "noise": 0.01}
    alpha = found(fit_law({"notched": lives}, alpha=0.5), "law.alpha")
    assert 0.3 < alpha.low < 0.4 < alpha.high < 0.5
