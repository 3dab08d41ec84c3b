"""What a report and the terminal say, from small real runs of Snakemake."""

import csv
import re
from pathlib import Path

import pytest
import xarray as xr
from helpers import LAMBDA, MU, PULLED, geometry, make_project, snakemake

CLAIMS = "claims: [{claim: Intact, measure: damage_max, cases: [meant], at_most: 1}]"
MEANT = {"mesh": geometry("omega0", 1), "material": {"lambda": LAMBDA, "mu": MU, "large_strain": "expected"}}
IN_GPA = {
    "mesh": geometry("omega0", 1),
    "material": {"young": 0.2, "poisson": 0.3},
    "boundaries": PULLED,
    "damage": {"rate": "0.01*t"},
    "study": {"refine": "time", "levels": 3, "outside_theory": "=1+1 is what a spreadsheet would work out."},
}


def text_of(page):
    return " ".join(re.sub(r"<(style|pre)>.*?</\1>|<[^>]*>", " ", Path(page).read_text(), flags=re.DOTALL).split())


def test_answers_warnings_and_what_bars_cover():
    make_project("claims: claims.yaml", meant=MEANT, meant_too=MEANT, units=IN_GPA)
    Path("claims.yaml").write_text(CLAIMS)
    snakemake()
    page = text_of("results/report.html")
    opening, _ = page.split("Contents", 1)
    assert "1 of 1 hold" in opening and "In 2 of the studies the loads give large strain" in opening
    assert "far beyond small strain" not in page and page.count("Warning: material: strain reaches") == 1
    html = Path("results/report.html").read_text()
    assert set(re.findall(r'href="#([^"]*)"', html)) == set(re.findall(r' id="([^"]*)"', html))

    for path in Path("results").rglob("*.csv"):
        assert not any(cell.startswith("=") for row in csv.reader(path.read_text().splitlines()) for cell in row)
    assert "'=1+1 is" in Path("results/rates.csv").read_text()
    assert re.search(r"^units,damage_max,.*,steps only$", Path("results/error_bars.csv").read_text(), re.MULTILINE)

    # Alone, a case is a specimen. (1 - d)^2 = 1 - 0.01 t^2 gives d = 0.13397 at t = 5.
    *_, warning, _, _, last = snakemake("units").stdout.splitlines()
    answer = r"units: no rupture by t = 5, max d = (\S+) \+- (\S+), throughout the body \(.* covers the steps only\)"
    damage, bar = map(float, re.fullmatch(answer, last).groups())
    assert abs(damage - 0.13397) < bar < 0.02 and warning.startswith("units: warning: material: strain")
    page = text_of("results/summaries/units/report.html")
    order = [
        last.replace("+-", "±"),
        "The ± is the numerical error only",
        "nothing relaxes",
        "Warning:",
        "Model",
        "Damage in the last",
        "Histories",
        "Evidence",
    ]
    places = [page.index(words) for words in order]
    assert places == sorted(places)


def test_a_sweep_of_plain_bars():
    """Under Kachanov and Rabotnov's law a bar lasts 1 / ((phi + 1) B stress^chi). It has nothing to refine."""
    bar = dict.fromkeys(["mesh", "boundaries", "damage"]) | {
        "units": {"time": "h"},
        "point": {"stress": 1},
        "material": {"young": 1e5},
        "law": {"form": "kachanov-rabotnov", "A": 1e-9, "n": 2, "B": 1e-6, "chi": 2, "phi": 3},
        "time": {"end": 1000},
        "study": {"accuracy": 0.01, "sweep": {"key": "point.stress", "values": [10, 50]}},
    }
    make_project(bar=bar)
    *_, survivor, broken = snakemake().stdout.splitlines()
    assert survivor.startswith("bar/stress=10: no rupture by t = 1000 h, stress = 10,")
    assert float(re.fullmatch(r"bar/stress=50: ruptures at (\S+) h", broken)[1]) == pytest.approx(100, rel=1e-4)
    found = xr.load_dataset("results/studies/bar/sweep.nc").value.sel(level=0)
    assert found.sel(quantity="damage_max", stress=10) == pytest.approx(1 - 0.6**0.25, rel=1e-4)
    assert "A plain bar" in text_of("results/report.html") and "Overall" not in text_of("results/report.html")
    assert Path("results/studies/bar/stress=50/history.csv").exists()
