"""The value of every variable of the run file, on a block under a uniform stress with all its components."""

import re
from pathlib import Path

import numpy as np
import pytest
from helpers import solve

from kachanov.case.outputs import VARIABLES

YOUNG, POISSON, COEFFICIENT, ALPHA, INITIAL, DT = 1000, 0.25, 0.02, 2, 0.1, 0.25
SIDES = np.array([2, 0.5, 1.5])  # no length, area or volume is 1
STRESS = np.array([[3, 1, 0.5], [1, -2, 0.7], [0.5, 0.7, 1.5]])
SHIFT, DAMAGE_OFF = 1e-3, 0.01  # by which the case's closed form is wrong on purpose


def write_block(dimension):
    a, b, c = SIDES
    shape = {2: f"Rectangle(1) = {{0, 0, 0, {a}, {b}}};", 3: f"Box(1) = {{0, 0, 0, {a}, {b}, {c}}};"}[dimension]
    kind, numbers = {2: ("Curve", [4, 2, 1, 3]), 3: ("Surface", range(1, 7))}[dimension]
    groups = (f'Physical {kind}("face{face}") = {{{number}}};' for face, number in enumerate(numbers))
    Path("block.geo").write_text("\n".join(['SetFactory("OpenCASCADE");', shape, *groups]))


@pytest.mark.parametrize(("dimension", "degree"), [(2, 1), (2, 2), (3, 1), (3, 2)])
def test_every_variable(dimension, degree):
    write_block(dimension)
    sides, axes = SIDES[:dimension], "xyz"[:dimension]
    stress = np.pad(STRESS[:dimension, :dimension], (0, 3 - dimension))
    strain = (((1 + POISSON) * stress - POISSON * np.trace(stress) * np.eye(3)) / YOUNG)[:dimension, :dimension]
    normals = np.kron(np.eye(dimension), [[-1], [1]])
    tractions = normals @ stress[:dimension, :dimension]
    probe, thickness = 0.3 * sides, 4 if dimension == 2 else 1
    run = solve(
        mesh={"file": "block.geo", "size": 1},
        material={"young": YOUNG, "poisson": POISSON} | ({"plane": "stress", "thickness": 4} if dimension == 2 else {}),
        damage={"coefficient": COEFFICIENT, "alpha": ALPHA, "initial": INITIAL},
        boundaries={f"face{face}": {"traction": traction.tolist()} for face, traction in enumerate(tractions)},
        time={"end": 20 * DT, "steps": 20},
        method={"degree": degree},
        output={"probes": {"p": probe.tolist()}},
        exact={"displacement": [SHIFT] + [0] * (dimension - 1), "damage": DAMAGE_OFF},
    )

    equivalent = np.sqrt((1 + POISSON) * (stress**2).sum() - POISSON * np.trace(stress) ** 2)
    history = [INITIAL]
    while history[-1] < 0.999:
        history.append(history[-1] + DT * COEFFICIENT * equivalent / (1 - history[-1]) ** (ALPHA + 1))
    d = np.array(history[:-1])
    time, rate = DT * np.arange(len(d)), np.diff(history) / DT
    steps = np.round(run.snapshot.values / DT).astype(int)
    assert {0, 2, 4, len(d) - 1} <= set(steps)

    volume, points = sides.prod(), run.points.values
    areas = 2 * volume / sides
    inertia = sides**2 * (areas / 4 + (areas.sum() - areas) / 12)  # of the surface, whose moment of u is zero
    gradient = 2 * strain * inertia[:, None] / (inertia[:, None] + inertia)

    def displacement(points):
        return np.multiply.outer(1 / (1 - d), (points - sides / 2) @ gradient.T)

    of_values, of_slopes = (volume * (gradient**2 * scale).sum() / (1 - d) ** 2 for scale in (sides**2 / 12, 1))
    names = ["xx", "yy", "zz", "xy", "yz", "xz"][: 2 * dimension]
    components = [stress["xyz".index(first), "xyz".index(second)] for first, second in names]
    cells = {2: "triangles", 3: "tetrahedra"}[dimension]
    corners = points[run[cells].values]
    expected = {
        "time": time,
        "snapshot": time[steps],
        "h": np.linalg.norm(corners[:, :, None] - corners[:, None], axis=-1).max(),
        "rupture_time": time[-1] + (0.999 - d[-1]) / rate[-1],
        "within_model": 1,
        "damage_max": d,
        "damage_rate_max": rate,
        "equivalent_stress_max": equivalent / (1 - d),
        "displacement_h1": np.sqrt(of_values + of_slopes),
        "reaction_force": tractions * thickness * volume / sides.repeat(2)[:, None],
        "boundary_displacement": displacement(sides / 2 * (1 + normals)),
        "probe_displacement": displacement(probe[None]),
        "probe_damage": d[:, None],
        "probe_stress": components,
        "error_displacement_h1": np.sqrt((of_values + volume * SHIFT**2) / sides.max() ** 2 + of_slopes),
        "error_damage": d - DAMAGE_OFF,
        "error_damage_rate": rate,
        "displacement": displacement(points)[steps],
        "damage": d[steps, None],
        "damage_rate": rate[steps, None],
        "stress": components,
    }
    for name, values in expected.items():
        values = np.broadcast_to(values, run[name].shape)
        np.testing.assert_allclose(run[name], values, rtol=0, atol=1e-7 * abs(values).max(), err_msg=name)

    labels = {
        "component": list(axes),
        "stress_component": names,
        "boundary": [f"face{face}" for face in range(2 * dimension)],
        "probe": ["p"],
    }
    assert {name: list(run[name].values) for name in labels} == labels
    sizes = np.linalg.det(corners[:, 1:] - corners[:, :1]) / {2: 2, 3: 6}[dimension]
    assert sizes.min() > 0 and sizes.sum() == pytest.approx(volume)
    if degree == 2:
        edges = {2: [(1, 2), (0, 2), (0, 1)], 3: [(2, 3), (1, 3), (1, 2), (0, 3), (0, 2), (0, 1)]}[dimension]
        np.testing.assert_allclose(points[run.midsides.values], corners[:, edges].mean(axis=2), atol=1e-12)
    layout = {"region", "cell_region", "side_nodes", "side_boundary", "side_traction"}  # see test_outputs.py
    of_heat = {name for name in VARIABLES if re.search("creep|temperature|^region_", name)}  # see test_heat.py
    assert {*expected, *labels, *layout, *of_heat, "points", "midsides", "triangles", "tetrahedra"} == set(VARIABLES)
