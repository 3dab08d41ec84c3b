"""Materials and bodies that yield."""

from pathlib import Path

from creep_helpers import HARDENING_WELD
from helpers import geometry

ELASTIC = {"young": 2e5, "poisson": 0.3}
CHABOCHE = {"yield_stress": 300, "backstresses": [{"modulus": 30000, "recovery": 60}]}
RECTANGLE = """
Point(1) = {{{left}, 0, 0}}; Point(2) = {{{right}, 0, 0}};
Line(1) = {{1, 2}}; Transfinite Curve{{1}} = {across} + 1;
a[] = Extrude {{0, {height}, 0}} {{ Curve{{1}}; Layers{{{along}}}; }};
Physical Curve("bottom") = {{1}}; Physical Curve("top") = {{a[0]}}; Physical Curve("left") = {{Abs(a[3])}};
Physical Surface("body") = {{a[1]}};
"""


def rectangle(left, right, height, across, along):
    Path("rectangle.geo").write_text(RECTANGLE.format(**locals()))
    return {"file": "rectangle.geo"}


def bar(plasticity=CHABOCHE, end=1, **keys):
    load = {key: keys.pop(key) for key in ("stress", "strain") if key in keys}
    return {"point": load, "material": {"young": 2e5}, "plasticity": plasticity, "time": {"end": end}} | keys


def ring(pressure, size=5, **keys):
    """A quarter of a tube with radii 10 and 20, in plane strain and without hardening."""
    mirrors = {"x_axis": {"symmetry": True}, "y_axis": {"symmetry": True}}
    return {
        "mesh": geometry("cylinder", size),
        "material": ELASTIC,
        "plasticity": {"yield_stress": 200},
        "boundaries": mirrors | {"inner": {"pressure": pressure}},
        "time": {"end": 1},
        "method": {"tolerance": 1e-2},
    } | keys


# For `write_case`: it yields on loading and again in reverse, with all that may act beside that.
YIELDING_WELD = HARDENING_WELD | {
    "plasticity": {
        "yield_stress": "120 - (temperature - 850)/2 + 30*H + 500*plastic_strain",
        "backstresses": [{"modulus": 20000, "recovery": 100}],
        "regions": {"soft": {"yield_stress": 70, "backstresses": [{"modulus": 9000}, {"modulus": "40*temperature"}]}},
    },
    "damage": HARDENING_WELD["damage"] | {"per_plastic_strain": "2*(von_mises/100)^2"},
    "boundaries": {"bottom": {"symmetry": True}, "top": {"traction": [0, "100 - 10*t"]}},
    "method": {"tolerance": 1e-3},
}
