"""A made-up steel, in MPa, mm and hours, and bodies for which independent solvers give answers."""

from pathlib import Path

from helpers import geometry

import kachanov

ELASTIC = {"young": 150000, "poisson": 0.3}
STEEL = {"form": "kachanov-rabotnov", "A": 1e-16, "n": 5.5, "B": 2e-13, "chi": 4.5, "phi": 6, "alpha": 0.4}
NORTON = {"coefficient": 1e-16, "exponent": 5.5}
STEEL_DAMAGE = {"rate": "2e-13 * max(0.4*principal + 0.6*von_mises, 0)^4.5", "alpha": 1.5}  # α = φ - χ
SLICE = """
Point(1) = {10, 0, 0}; Point(2) = {15, 0, 0}; Point(3) = {20, 0, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Transfinite Curve{1} = 13 Using Progression 1.1; Transfinite Curve{2} = 9;
a[] = Extrude {0, 0.4, 0} { Curve{1}; Layers{1}; }; b[] = Extrude {0, 0.4, 0} { Curve{2}; Layers{1}; };
Physical Curve("ends") = {1, 2, a[0], b[0]}; Physical Curve("bore") = {Abs(a[3])};
Physical Surface("core") = {a[1]}; Physical Surface("skin") = {b[1]};
"""


def solved(keys):
    return kachanov.solve(kachanov.load_case({key: value for key, value in keys.items() if value is not None}))


def tube(**changes):
    """A slice of a tube in plane strain, with radii 10 and 20 and 80 inside, as a body of revolution."""
    Path("slice.geo").write_text(SLICE)
    return {
        "mesh": {"file": "slice.geo"},
        "material": ELASTIC | {"plane": "axisymmetric"},
        "law": STEEL,
        "boundaries": {"ends": {"displacement": [None, 0]}, "bore": {"pressure": 80}},
        "time": {"end": 5000},
        "output": {"snapshots": [500], "probes": {"bore": [10, 0], "outside": [20, 0]}},
    } | changes


def block(body, **changes):
    """The unit square or cube on rollers, pulled along its last axis."""
    rollers = {"bottom": {"symmetry": True}} | ({} if body == "axisymmetric" else {"left": {"symmetry": True}})
    return {
        "mesh": geometry("cube" if body == "solid" else "omega0", 1),
        "material": ELASTIC | ({} if body == "solid" else {"plane": body}),
        "boundaries": rollers | {"top": changes.pop("top")},
        "output": {"probes": {"p": [1, 1, 1] if body == "solid" else [1, 1]}},
    } | changes


# For `write_case`: two layers that differ in every way, under a temperature that changes.
HOT_WELD = {
    "mesh": geometry("layers", 0.5),
    "material": {"young": "2e5 - 60*temperature", "poisson": 0.3, "expansion": 1e-5, "plane": "axisymmetric"},
    "temperature": {"value": "850 + 20*x + t/10", "reference": 850},
    "creep": NORTON | {"regions": {"soft": {"coefficient": 4e-16, "time_exponent": -0.4}}},
    "damage": STEEL_DAMAGE | {"length": 0.6, "regions": {"soft": {"rate": "creep_rate/0.05", "alpha": 0}}},
    "boundaries": {"bottom": {"symmetry": True}, "top": {"traction": [0, 90]}},
    "time": {"end": 20},
    "method": {"tolerance": 1e-5},
    "output": {"probes": {"p": [0.5, 0.99]}},
}
# The same with a variable that creep looks at, and damage too in one layer.
HARDENING_WELD = HOT_WELD | {
    "creep": {"rate": "1e-16 * (von_mises * (1 - H))^5.5"},
    "variables": {
        "H": {"rate": "300 * (0.2 - H) * creep_rate", "initial": -0.1, "regions": {"soft": {"initial": "x/9"}}}
    },
}
