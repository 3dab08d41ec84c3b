"""Units convert nothing, so a heading or a law that contradicts them must be noticed."""

import math
import re
from pathlib import Path

import pytest

from kachanov import InputError, load_case, solve

BAR = {"point": {"stress": 160}, "material": {"young": 160000}, "damage": {"rate": 0}, "time": {"end": 1}}
ARRHENIUS = {"rate": "1e11 * exp(-30000/temperature)", "alpha": 0}


def run(**keys):
    return solve(load_case(BAR | keys), quiet=True)


def steel(heading, young="1000*E(temperature)", **keys):
    Path("steel.csv").write_text(f"{heading},E (GPa)\n20,205\n600,160\n800,125\n1000,70\n", encoding="utf-8")
    tables = {"E": {"file": "steel.csv", "temperature": 1, "value": "E"}}
    return run(tables=tables, material={"young": young}, **{"temperature": 873.15} | keys)


@pytest.mark.parametrize(
    "heading",
    ["Temperature (°C)", "T [deg C]", "T/℃", "MetalTemp_C", "Temp [°C] avg", "Celsius", "temp_degC", "T in °C"],
)
@pytest.mark.parametrize("in_kelvin", [{"units": {"temperature": "K"}}, {"damage": ARRHENIUS}], ids=["said", "implied"])
def test_a_table_in_celsius_is_not_read_at_kelvin(heading, in_kelvin):
    with pytest.raises(InputError, match="(?=.*°C)(?=.* K)") as refusal:
        steel(heading, **in_kelvin)
    if "units" in in_kelvin:
        advice = re.search(r"Write (.*) in material.young", str(refusal.value))[1]
        assert steel(heading, f"1000*{advice}", **in_kelvin).strain[0] == pytest.approx(160 / 160000)


@pytest.mark.parametrize(
    ("heading", "unit"), [("T (°C)", "degC"), ("T (°C)", ""), ("TC", "K"), ("Sensor C", "K"), ("C", "K")]
)
def test_units_that_agree_or_are_unknown_pass(heading, unit):
    assert steel(heading, temperature=600, units={"temperature": unit}).strain[0] == pytest.approx(160 / 160000)


@pytest.mark.parametrize(("unit", "value"), [("°C", 600), ("deg F", 1112)])
def test_arrhenius_needs_kelvin(unit, value):
    keys = {"units": {"temperature": unit}, "temperature": value, "time": {"end": 1e5}}
    with pytest.raises(InputError, match="damage.rate: divides by the temperature") as refusal:
        run(damage=ARRHENIUS, **keys)
    rate = ARRHENIUS["rate"].replace("temperature", re.search(r"write (.*) there", str(refusal.value))[1])
    life = 0.999 / (1e11 * math.exp(-30000 / 873.15))
    assert run(damage=ARRHENIUS | {"rate": rate}, **keys).rupture_time == pytest.approx(life)


def test_a_power_of_ten_needs_kelvin_too():
    with pytest.raises(InputError, match="damage.rate: divides by the temperature"):
        run(damage={"rate": "1e5 * 10^(-13000/temperature)"}, temperature=600, units={"temperature": "C"})


def test_a_log_in_celsius_is_no_temperature_in_kelvin():
    Path("log.csv").write_text("Hours,Metal\nh,°C\n0,600\n1,600\n", encoding="utf-8")
    keys = {"tables": {"metal": {"file": "log.csv"}}, "units": {"temperature": "K"}}
    with pytest.raises(InputError, match=r"tables.metal: is headed °C.*Write metal\(t\) \+ 273.15 in"):
        run(temperature="metal(t) + 15", **keys)
    assert run(temperature="metal(t) + 273.15", **keys).temperature[0] == 873.15


@pytest.mark.parametrize(("text", "factor"), [("Time (min),F\n0,1\n60,1", 60), ("Time,F\n8:00:00,1\n9:00:00,1", 3600)])
def test_times_in_another_unit_draw_a_warning(text, factor):
    Path("log.csv").write_text(text)
    assert f"Add time_unit: {factor}" in run(tables={"f": {"file": "log.csv"}}, units={"time": "h"}).warnings
    assert not run(tables={"f": {"file": "log.csv", "time_unit": factor}}, units={"time": "h"}).warnings
