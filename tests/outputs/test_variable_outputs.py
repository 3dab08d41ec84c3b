"""A case's own variables in the report, in studies with an accuracy and in fits."""

from pathlib import Path

import meshio
import numpy as np
import pandas as pd
import pytest
from creep_helpers import block, solved, tube
from fit_helpers import fit, found, history, write_point

import kachanov
from kachanov.report.folder import write_report
from kachanov.verification.findings import Refinement

# In Lamé's tube, with radii 10 and 20 and 80 inside, σ_r + σ_θ = 160/3 and σ_r - σ_θ = -(160/3) (20/r)².
SHEAR = "sqrt(von_mises^2 - (0.2*160/3)^2) / sqrt(3)"  # half that difference, in plane strain with ν = 0.3
LAME = {"law": None, "variables": {"w": {"rate": SHEAR, "description": "sum of shear"}}, "time": {"end": 3}}


def test_a_report_shows_them():
    variables = {"w": LAME["variables"]["w"] | {"regions": {"skin": {"rate": -2}}}}
    run = solved(tube(**LAME | {"variables": variables}, output={"probes": {"outside": [20, 0]}}))
    run.to_netcdf("run.nc")
    write_report(Path("run.nc"), Path("out"))
    last = meshio.read(sorted(Path("out/fields").glob("*.vtu"))[-1])
    radius, shown = last.points[:, 0], last.point_data["w"]
    np.testing.assert_allclose(shown[radius < 15], (80 * (20 / radius) ** 2)[radius < 15], rtol=2e-3)
    np.testing.assert_allclose(shown[radius > 15.01], -6, rtol=1e-5)
    table = pd.read_csv("out/history.csv").iloc[-1]
    assert (table["w_max"], table["probe_w[outside]"]) == pytest.approx((320, -6), rel=2e-3)
    page = Path("out/report.html").read_text()
    assert all(words in page for words in ("variables.w.rate", "Largest w", "The sum of shear in the last valid state"))
    assert "w" in [axes.get_ylabel() for axes in kachanov.plot(run, "response").axes]


def test_without_damage_a_study_refines_for_the_first_variable():
    run = solved(tube(**LAME, output={}, study={"accuracy": 0.005}))
    bar = Refinement.from_json(run.refinement).error_bars["w_max"]
    assert abs(bar.value - 320) <= bar.error_bar <= 0.005 * 320
    run.to_netcdf("run.nc")
    write_report(Path("run.nc"), Path("out"))
    page = Path("out/report.html").read_text()
    assert '"badge met">numerical accuracy of 0.5 % met<' in page and "badge pass" not in page


@pytest.mark.parametrize("quantity", ["a", "probe_a[p]"])
def test_a_fit_finds_a_start_and_a_constant(quantity):
    """a′ = k σ (1 - a) gives a = 1 - (1 - a₀) exp(-k σ t)."""
    keys = {"parameters": {"k": 1, "stress": 100}, "variables": {"a": {"rate": "k * von_mises * (1 - a)"}}}
    times = np.linspace(1, 10, 10)
    case = write_point(**keys, damage={"coefficient": 0})
    if quantity != "a":
        case = block("stress", top={"traction": [0, 100]}, **keys)
    curve = history(times, 1 - 0.8 * np.exp(-0.3 * times), quantity, case) | {"noise": 1e-3}
    result = fit({"parameters.k": 1e-3, "variables.a.initial": 0.1}, curve=curve)
    assert found(result, "parameters.k").value == pytest.approx(3e-3, rel=1e-3)
    assert found(result, "variables.a.initial").value == pytest.approx(0.2, rel=1e-3)
