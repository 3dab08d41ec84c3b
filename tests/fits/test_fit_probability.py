"""What a fit says of single parts, and what it withholds where the data contradict it."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from assessed import LIFE, bar, chain
from fit_helpers import found, warned
from helpers import ROOT
from scipy import stats
from scipy.integrate import quad

import kachanov
from kachanov.identification.fitting import check

DEVIATIONS = np.array([-0.3, -0.15, -0.05, 0.05, 0.2, 0.25])  # of the logarithms of six lives; their mean is 0
SCATTER = DEVIATIONS.std(ddof=1)
SINGLE = stats.t(5, np.log(LIFE), SCATTER * np.sqrt(1 + 1 / 6))


def lives_fit(predict, by, output=None):
    lives = {"case": bar(None), "file": pd.DataFrame({"Hours": LIFE * np.exp(DEVIATIONS)})}
    experiments = {"lives": lives | {"measured": {"rupture_time": "Hours"}}}
    unknowns = {"parameters.factor": {"start": 3}}
    return kachanov.fit({"unknowns": unknowns, "experiments": experiments, "predict": predict, "by": by}, output, 1)


def test_a_single_part_fails_as_students_distribution_says_and_its_tail_is_flagged():
    result = lives_fit([bar(None)], [300, 650], "out")
    table = pd.read_csv("out/probabilities.csv")
    assert list(table.columns[:3]) == ["case", "time", "probability"] and list(table.unsupported) == [1, 0]
    np.testing.assert_allclose(table.probability, SINGLE.cdf(np.log([300, 650])), rtol=0.01)
    np.testing.assert_allclose(table.scatter_only, stats.norm.cdf(np.log(table.time / LIFE) / SCATTER), rtol=0.01)
    observed, ends = (
        np.sqrt(6) * np.log(table.time / LIFE) / SCATTER,
        np.sqrt(6) * stats.norm.ppf([table.low, table.high]),
    )
    np.testing.assert_allclose(stats.nct(5, ends).cdf(observed), [[0.975] * 2, [0.025] * 2], atol=0.003)
    assert warned(result, "6 specimens cannot show a probability below 0.14")
    variance = pd.read_csv("out/covariance.csv", index_col="key").loc["parameters.factor", "parameters.factor"]
    assert variance == pytest.approx(SCATTER**2 / 6, rel=0.01)
    assert "Probability of failure" in Path("out/report.html").read_text()


def test_a_parts_uncertain_load_joins_the_scatter_of_its_material():
    part = bar({"uncertain": {"parameters.stress": {"lognormal": [100, 0.1]}}, "by": 200})
    (row,) = lives_fit([part], 200).probabilities.itertuples()
    expected = quad(lambda u: stats.norm.pdf(u) * SINGLE.cdf(np.log(200) + 0.45 * u), -8, 8)[0]
    assert row.probability == pytest.approx(expected, rel=0.01) and row.matters_most == "parameters.stress"


def test_a_part_that_may_reach_an_outage_is_run_at_other_paces():
    log = {"tables": {"on": {"time": [0, 650, 650, 5000, 5000], "value": [1, 1, 0, 0, 1], "after": 1}}}
    result = lives_fit([bar(None, point={"stress": "stress*on(t)"}, time={"end": 9000}, **log)], [500, 4000])
    np.testing.assert_allclose(result.probabilities.probability, SINGLE.cdf(np.log([500, 650])), rtol=0.01)
    ends = np.exp(SINGLE.ppf([0.025, 0.975])) + [0, 4350]
    np.testing.assert_allclose(result.predictions[["part_low", "part_high"]].iloc[0], ends, rtol=0.002)


def test_curves_that_pull_the_law_below_all_lives_leave_no_interval():
    result = kachanov.fit(ROOT / "tests/data/pulled-fit/fit.yaml", cores=1)
    (part,) = result.predictions.itertuples()
    assert part.low < 6000 < part.high and warned(result, "the measured lives contradict the fit")
    assert warned(result, "before the data end") and not warned(result, "singular corner")


def s_shaped_tests(stresses, broken):
    """Lives of 6000 (stress/40)^-5, of the last specimens, and curves with a step that the law cannot follow."""
    random, stresses, shares = np.random.default_rng(3), np.array(stresses, float), np.linspace(0, 0.98, 25)
    lives = pd.DataFrame({"Test": range(6), "MPa": stresses})
    lives["Hours"] = 6000 * (stresses / 40) ** -5 * random.lognormal(0, 0.03, 6)
    curves = [
        pd.DataFrame({"Test": test, "MPa": stress, "Hours": hours * shares}).assign(
            Strain=0.02 * shares + 0.1 / (1 + np.exp(-12 * (shares - (stress - 20) / 35))) + random.normal(0, 1e-4, 25)
        )
        for test, stress, hours in lives.itertuples(index=False)
    ]
    law = {"form": "kachanov-rabotnov", "A": 1e-13, "n": 5, "B": 2e-13, "chi": 5, "phi": 6}
    case = bar(None, law=law, parameters={"stress": 40}, time=None)
    common = {"case": case, "specimen": "Test", "set": {"parameters.stress": "MPa"}}
    experiments = {
        "curves": common | {"file": pd.concat(curves), "time": "Hours", "measured": {"creep_strain": "Strain"}}
    }
    experiments |= {"lives": common | {"file": lives[-broken:], "measured": {"rupture_time": "Hours"}}}
    unknowns = {f"law.{name}": {"start": law[name]} for name in ("A", "B", "chi")}
    return {"unknowns": unknowns, "experiments": experiments, "predict": [case], "by": 3000}


@pytest.mark.parametrize(
    ("stresses", "broken", "has_interval"),
    [([40, 40, 45, 45, 55, 55], 6, True), ([40, 43, 46, 49, 52, 55], 2, False), ([40, 40, 45, 55, 55, 55], 3, False)],
    ids=["the lives agree", "no repeats and two lives", "lives at another load"],
)
def test_curves_that_the_law_cannot_follow_give_no_interval_that_misses_the_life(stresses, broken, has_interval):
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        result = kachanov.fit(s_shaped_tests(stresses, broken), cores=1)
    (part,) = result.predictions.itertuples()
    assert part.low < 6000 < part.high and np.isfinite(part.high) == has_interval
    assert part.part_low <= part.low and part.high <= part.part_high


def test_lives_that_contradict_a_fixed_exponent_leave_no_interval_and_no_probability():
    stresses = np.linspace(80, 120, 8)
    lives = pd.DataFrame(
        {"MPa": stresses, "Hours": LIFE * (stresses / 100) ** -9 * np.exp(np.resize([0.05, -0.05], 8))}
    )
    experiment = {"case": bar(None), "file": lives, "set": {"parameters.stress": "MPa"}}
    document = {"unknowns": {"parameters.factor": {"start": 1}}, "predict": [bar(None)], "by": 100}
    result = kachanov.fit(document | {"experiments": {"lives": experiment | {"measured": {"rupture_time": "Hours"}}}})
    assert warned(result, "the measured lives contradict the fit") and not result.experiments.fits.any()
    assert found(result, "parameters.factor").standard_error == result.predictions.high[0] == np.inf
    assert result.probabilities.probability.isna().all() and result.answer()[-1].endswith("with no interval")


def test_a_plain_bar_may_be_of_one_region_of_a_part():
    Path("lives.csv").write_text("Hours\n1400\n1600\n")

    def checked(key, coefficient):
        point = {"parameters": {"upper": 1}, "point": {"stress": 10}, "material": {"young": 1e5}}
        lives = {"case": point | {"damage": {"coefficient": coefficient, "exponent": 3}}, "file": "lives.csv"}
        experiments = {"lives": lives | {"measured": {"rupture_time": "Hours"}}}
        document = {"unknowns": {key: {"start": 1}}, "experiments": experiments, "predict": [chain({})]}
        Path("fit.yaml").write_text(yaml.safe_dump(document))
        return "\n".join(check(Path("fit.yaml")))

    assert "differs" not in checked("parameters.upper", "2e-7*upper/1.5")
    assert "differs from <lives> in damage.coefficient." in checked("parameters.upper", "3e-7*upper")
    with pytest.raises(kachanov.InputError, match="A plain bar has no regions. Give it and the part a parameter"):
        checked("damage.regions.upper.coefficient", 1e-7)
