"""A temperature that is solved for, or read at several times."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import yaml
from creep_helpers import solved
from helpers import assert_same_run, geometry, run, solve_command
from plastic_helpers import RECTANGLE, rectangle
from scipy.special import erfc
from service_helpers import header

import kachanov
from kachanov.solver.check.summary import check_case

ELASTIC = {"young": 2e5, "poisson": 0.3}


def wall(width, height, across, along):
    """With a group on each of its four sides."""
    text = RECTANGLE.format(left=0, right=width, height=height, across=across, along=along)
    Path("wall.geo").write_text(text + 'Physical Curve("right") = {Abs(a[2])};')
    return {"file": "wall.geo"}


def heated(mesh, material, boundaries, probes, end=1, **keys):
    keys |= {"mesh": mesh, "material": ELASTIC | material, "boundaries": boundaries, "time": {"end": end}}
    return keys | {"output": {"probes": {f"p{number}": point for number, point in enumerate(probes)}}}


def test_nafems_t3():
    material = {"conductivity": 35, "heat_capacity": 7200 * 440.5}
    ends = {"left": {"temperature": 0}, "right": {"temperature": "100*sin(pi*t/40)"}}
    found = solved(heated(wall(0.1, 0.0025, 40, 1), material, ends, [[0.08, 0]], 32, temperature={"initial": 0}))
    assert found.probe_temperature[-1] == pytest.approx(36.603, abs=0.003)


def test_nafems_t4():
    cooled = {"convection": {"coefficient": 750, "temperature": 0}}
    sides = {"bottom": {"temperature": 100}, "right": cooled, "top": cooled}
    found = solved(heated(wall(0.6, 1, 30, 50), {"conductivity": 52}, sides, [[0.6, 0.2]]))
    assert found.probe_temperature[-1] == pytest.approx(18.254, abs=0.01)


def test_header_follows_a_radial_solver():
    found = solved(header(1, 20, law=None, plasticity=None, damage=None, method={"tolerance": 1e-4}))
    at = found.sel(time=[0.25, 16.05])
    np.testing.assert_allclose(at.probe_temperature, [[857.09, 803.59], [626.74, 793.72]], atol=0.02)
    assert at.probe_stress[1].sel(stress_component="zz").values == pytest.approx([410.8, -153.6], rel=2e-3)


@pytest.mark.parametrize("body", ["strain", "stress", "axisymmetric", "solid"])
def test_conductivity_that_rises_with_temperature_carries_a_flux(body):
    """Kirchhoff's transform: T + T²/200 grows by the flux, 400 t, over the unit length."""
    is_solid = body == "solid"
    material = {"conductivity": "1 + temperature/100"} | ({} if is_solid else {"plane": body})
    ends = {"bottom": {"temperature": 0}, "top": {"heat_flux": "400*t"}}
    mesh = geometry("cube", 0.4) if is_solid else geometry("omega0", 0.25)
    found = solved(heated(mesh, material, ends, [[1] * (2 + is_solid)]))
    assert found.probe_temperature.values[:, 0] == pytest.approx(
        100 * (np.sqrt(1 + 8 * found.time.values) - 1), abs=0.1
    )


def test_layers_conduct_in_series():
    material = {"conductivity": 4, "regions": {"soft": {"conductivity": 1}}}
    ends = {"bottom": {"temperature": 0}, "top": {"convection": {"coefficient": 2, "temperature": 70}}}
    found = solved(heated(geometry("layers", 0.5), material, ends, [[0.5, 2]]))
    assert found.probe_temperature[-1] == pytest.approx(70 * (1 / 4 + 1) / (1 / 4 + 1 + 1 / 2))


def shocked(cells, **keys):
    material = {"conductivity": 1, "heat_capacity": 1, "expansion": 1e-5}
    sides = {"left": {"convection": {"coefficient": 1e3, "temperature": 100}}, "bottom": {"symmetry": True}}
    keys |= {"temperature": {"initial": 0, "reference": 0}}
    return heated(wall(1, 0.1, cells, 1), material, sides, [[0, 0], [0.02, 0], [0.1, 0]], 1e-3, **keys)


def test_thin_layer_does_not_overshoot_and_is_warned_of():
    found = solved(shocked(3))
    for values in (found.temperature, found.probe_temperature):
        assert 0 <= values.min() < values.max() <= 100
    assert "a thermal layer is not resolved" in found.warnings


def test_accuracy_refines_for_a_thin_layer():
    """Against the half space with convection."""
    found = solved(shocked(3, study={"accuracy": 0.01, "quantities": ["equivalent_stress_max"]}))
    depth, film = 0.02 / (2 * np.sqrt(1e-3)), 1e3 * np.sqrt(1e-3)
    exact = 100 * (erfc(depth) - np.exp(-(depth**2)) / (np.sqrt(np.pi) * (depth + film)))
    assert found.probe_temperature[-1, 1] == pytest.approx(exact, rel=5e-3)
    assert "thermal layer" not in found.warnings


def test_ranks_agree_on_heat_flat_ends_and_jumps():
    """Within a fifth of the tolerance, since jumps multiply what the linear solves leave."""
    keys = header(
        24, 6, plasticity=None, method={"tolerance": 1e-2}, study={"levels": 1}, output={"probes": {"p": [101, 1]}}
    )
    Path("case.yaml").write_text(yaml.safe_dump(keys))
    run(*solve_command(2))
    assert (serial := solved(keys)).jumped.any()
    assert_same_run(*(own.drop_vars("jump_error") for own in (xr.load_dataset("run.nc"), serial)), 2e-3)


def test_check_gives_the_wall_and_doubts_mixed_units():
    keys = header(10, law=None, plasticity=None, damage=None)
    assert "depth of 40: time constant 0.0435 h, Biot number 7.2" in check_case(kachanov.load_case(keys))
    keys["material"] = keys["material"] | {"conductivity": 28}
    keys["boundaries"]["left"] = {"convection": {"coefficient": 5000, "temperature": "steam(t)"}}
    assert "a Biot number of 7.1e+03 is unlikely" in check_case(kachanov.load_case(keys))


def framed(**changes):
    rows = [
        f"{t},{x},{y},{heat + 10 * x}" for t, heat in ((0, 300), (1, 400), (4, 300)) for x in (0, 1) for y in (0, 1)
    ]
    Path("frames.csv").write_text("\n".join(["t,x,y,T", *rows]))
    temperature = {"file": "frames.csv", "at": ["x", "y"], "column": "T", "time": "t", "period": 4} | changes
    keys = heated(
        geometry("omega0", 1), {}, {"bottom": {"displacement": [0, 0]}}, [[0.5, 0.5]], temperature=temperature
    )
    return keys | {"damage": {"rate": "1e-7*temperature", "alpha": 0}, "time": {"end": 4000, "period": 4}}


def test_file_of_temperatures_varies_in_time_and_repeats():
    found = solved(framed())
    assert found.probe_temperature.values[:, 0] == pytest.approx(np.interp(found.time % 4, [0, 1, 4], [305, 405, 305]))
    assert found.probe_damage[-1] == pytest.approx(1e-7 * 355 * 4000) and len(found.time) < 300
    with pytest.raises(kachanov.InputError, match="temperature.time: .* covers t = 0 to 4.*give it a `period`"):
        solved(framed(period=None))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"temperature": {"value": 20}}, "boundaries.left.temperature: the temperature is given"),
        ({"temperature": {"initial": 20}}, "temperature.initial: has no effect.*Add material.heat_capacity"),
        ({"material": ELASTIC}, "boundaries.left.temperature: no heat flows. Add material.conductivity"),
        ({"material": ELASTIC | {"conductivity": -1}}, "material.conductivity"),
        ({"boundaries": {"left": {"heat_flux": 1}}}, "none fixes the temperature"),
        ({"boundaries": {"left": {"convection": {"coefficient": "1 - 2*t", "temperature": 0}}}}, "Make it 0 or more"),
    ],
)
def test_bad_heat_flow_is_named(changes, words):
    keys = heated(rectangle(0, 1, 1, 2, 2), {"conductivity": 1}, {"left": {"temperature": 5}}, [])
    with pytest.raises(kachanov.InputError, match=words):
        solved(keys | changes)
