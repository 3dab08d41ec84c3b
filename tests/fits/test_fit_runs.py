"""What a fit asks of its runs, in plain bars and in bodies: a specimen's pace, and derivatives under stiff creep."""

import numpy as np
import pandas as pd
import pytest
from creep_helpers import ELASTIC, block
from fit_helpers import found

import kachanov

YOUNG = ELASTIC["young"]
PACES = np.array([-0.3, 0.1, 0.2])  # logarithms, whose mean is 0


def bar(kind, control, load, **laws):
    """A plain bar or a unit square in tension, and the name of what is measured on it: its strain or its stress."""
    if kind == "point":
        return {"point": {control: load}, "material": ELASTIC} | laws, "strain" if control == "stress" else "stress"
    if control == "stress":
        return block("stress", top={"traction": [0, load]}, **laws), "probe_displacement[p, y]"
    return block("stress", top={"displacement": [None, load]}, **laws), "reaction_force[top, y]"


def curves(case, quantity, times, values):
    """`values` has a row for each specimen."""
    rows = pd.concat(pd.DataFrame({"Test": test, "Hours": times, "Value": row}) for test, row in enumerate(values))
    return {"case": case, "file": rows, "specimen": "Test", "time": "Hours", "measured": {quantity: "Value"}}


def fitted(key, start, **experiments):
    return kachanov.fit({"unknowns": {key: {"start": start}}, "experiments": experiments}, cores=1)


def assert_paces(result, key, median):
    assert np.log(result.specimens.groupby("specimen").pace.first().values) == pytest.approx(PACES, abs=1e-3)
    assert found(result, key).value == pytest.approx(median, rel=1e-3, abs=0)


@pytest.mark.parametrize("kind", ["point", "body"])
@pytest.mark.parametrize("growth", [0, 1], ids=["steady load", "rising load"])
def test_specimen_that_creeps_faster_has_the_higher_pace(kind, growth):
    """Under the stress 100 t^g, the creep strain is pace A 100² t^(2g + 1) / (2g + 1)."""
    case, quantity = bar(kind, "stress", "100*t" if growth else 100, creep={"coefficient": 1e-7, "exponent": 2})
    times, power = np.linspace(0.2, 1, 5), 2 * growth + 1
    strains = 100 * times**growth / YOUNG + np.outer(np.exp(PACES), 3e-7 * 100**2 * times**power / power)
    result = fitted("creep.coefficient", 1e-7, gauge=curves(case, quantity, times, strains) | {"noise": 1e-7})
    assert_paces(result, "creep.coefficient", 3e-7)


@pytest.mark.parametrize(
    ("kind", "kind_of_lives", "growth"),
    [("point", "point", 0), ("point", "point", 1), ("body", "body", 0), ("body", "body", 1), ("point", "body", 0)],
)
def test_specimen_that_breaks_sooner_has_the_higher_pace(kind, kind_of_lives, growth):
    """Under the stress 100 t^g, (1 - d)³ falls by 3 pace c 100 t^(g + 1) / (g + 1). Curve and life share the pace."""
    load, damage = "100*t" if growth else 100, {"coefficient": 1e-3, "exponent": 1, "alpha": 1}
    (case, quantity), (broken, _) = (bar(k, "stress", load, damage=damage) for k in (kind, kind_of_lives))
    times, power = np.linspace(0.2, 1, 5), growth + 1
    speeds = 3 * np.exp(PACES) * 2e-3 * 100 / power
    strains = 100 * times**growth / YOUNG / np.cbrt(1 - np.outer(speeds, times**power))
    hours = pd.DataFrame({"Test": range(3), "Hours": speeds ** (-1 / power)})
    lives = {"case": broken, "file": hours, "specimen": "Test", "measured": {"rupture_time": "Hours"}, "noise": 0.01}
    gauge = curves(case, quantity, times, strains) | {"noise": 1e-8}
    result = fitted("damage.coefficient", 1e-3, gauge=gauge, lives=lives)
    assert_paces(result, "damage.coefficient", 2e-3)
    assert result.residuals.query("experiment == 'lives'").fitted.values == pytest.approx(hours.Hours.values, rel=1e-3)


@pytest.mark.parametrize("kind", ["point", "body"])
def test_standard_error_under_stiff_creep_is_that_of_the_closed_form(kind):
    """A bar is stretched at the rate r for 1000 times as long as its stress takes to relax.

    From σ' = E (r - A σ), the stress is r (1 - exp(-E A t)) / A.
    The standard error is the noise over the norm of ∂σ/∂A.
    """
    rate, coefficient, noise = 1e-3, 1e-5, 0.5
    case, quantity = bar(kind, "strain", f"{rate}*t", creep={"coefficient": coefficient, "exponent": 1})
    relaxations = np.array([1, 3, 250, 500, 750, 1000])
    times, stresses = relaxations / (YOUNG * coefficient), -rate / coefficient * np.expm1(-relaxations)
    slopes = (rate / coefficient * relaxations * np.exp(-relaxations) - stresses) / coefficient
    cell = curves(case, quantity, times, [stresses]) | {"noise": noise}
    row = found(fitted("creep.coefficient", 1.5 * coefficient, cell=cell), "creep.coefficient")
    assert row.value == pytest.approx(coefficient, rel=1e-3)
    assert row.standard_error == pytest.approx(noise / np.linalg.norm(slopes), rel=0.01)
