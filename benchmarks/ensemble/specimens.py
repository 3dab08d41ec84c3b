"""Seeded random specimens: plates with an elliptic hole or notch, rings under pressure, and clamped blocks.

Even seeds are the half on which rules are settled. Odd seeds are the half on which they are measured.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

SEEDS = {"settle": range(0, 96, 2), "unseen": range(1, 96, 2)}
GROWTH = 0.3  # of a reference's cell size with the distance from a hot spot


@dataclass(frozen=True)
class Shape:
    """`script` is an ungraded .geo, and `graded` the cell size of the reference as a formula in x and y."""

    script: str
    size: float
    graded: str
    boundaries: dict[str, Any]
    probes: dict[str, list[float]]


def specimen(seed: int) -> tuple[Shape, dict[str, Any], float]:
    """The shape; the case, but for its mesh file and its end; and that end as a multiple of the life."""
    random = np.random.default_rng(seed)
    kind = (hole, notch, ring, block)[seed // 2 % 4]
    load = f"100*(0.5 + t/(t + {random.uniform(20, 200):.0f}))" if random.random() < 0.4 else "100"
    shape = kind(random, load)
    exponent, has_length = round(random.uniform(1, 5), 1), random.random() < (0.85 if kind is block else 0.4)
    case = {
        "description": f"Synthetic specimen {seed}: {kind.__name__}",
        "mesh": {"size": round(shape.size, 2)},
        "material": {
            "young": 2e5,
            "poisson": round(random.uniform(0.2, 0.35), 2),
            "plane": str(random.choice(["strain", "stress"])),
        },
        "damage": {
            "coefficient": float(f"{1e-3 / 200**exponent:.2e}"),
            "exponent": exponent,
            "alpha": round(random.uniform(0, 3), 1),
            "length": round(random.uniform(0.4, 1.5), 2) if has_length else 0,
        },
        "boundaries": shape.boundaries,
        "time": {"steps": int(random.choice([20, 40, 80]))},
        "method": {
            "integrator": str(random.choice(["euler", "heun", "adaptive"])),
            "degree": 2 if random.random() < 0.2 else 1,
        },
        "output": {"probes": shape.probes},
        "study": {"levels": 4},
    }
    if case["method"]["integrator"] == "adaptive":
        case["method"]["tolerance"] = 1e-3
    if case["method"]["degree"] == 2:
        case["mesh"]["size"] = round(1.6 * shape.size, 2)
    return shape, case, random.uniform(1.3, 3) if random.random() < 0.8 else random.uniform(0.5, 0.85)


def hole(random: np.random.Generator, load: str, held: str = "left") -> Shape:
    """A quarter of a plate, pulled along y."""
    width, height = round(random.uniform(12, 20), 1), round(random.uniform(16, 28), 1)
    a = round(random.uniform(3, 6), 1)
    b = round(a * random.uniform(0.6, 1.5), 1)
    script = f"""Point(1) = {{0, 0, 0}}; Point(2) = {{{a}, 0, 0}}; Point(3) = {{{width}, 0, 0}};
Point(4) = {{{width}, {height}, 0}}; Point(5) = {{0, {height}, 0}}; Point(6) = {{0, {b}, 0}};
Line(1) = {{2, 3}}; Line(2) = {{3, 4}}; Line(3) = {{4, 5}}; Line(4) = {{5, 6}};
{"Circle(5) = {6, 1, 2};" if a == b else f"Ellipse(5) = {{6, 1, {2 if a > b else 6}, 2}};"}
Curve Loop(1) = {{1:5}}; Plane Surface(1) = {{1}}; Physical Surface("body") = {{1}};
Physical Curve("bottom") = {{1}}; Physical Curve("right") = {{2}};
Physical Curve("top") = {{3}}; Physical Curve("left") = {{4}};
"""
    boundaries = {
        "bottom": {"displacement": [None, 0]},
        held: {"displacement": [0, None]},
        "top": {"traction": [0, load]},
    }
    probes = {"root": [a, 0.0], "far": [round(0.6 * width, 1), round(0.4 * height, 1)]}
    graded = f"Min({_around(a, 0, 0.006 * min(a, b * b / a))}, {_around(0, b, 0.1 * a)})"
    return Shape(script, random.uniform(2.2, 3.6), graded, boundaries, probes)


def notch(random: np.random.Generator, load: str) -> Shape:
    """The same quarter with its other side on the mirror plane, which makes the hole a notch."""
    return hole(random, load, held="right")


def ring(random: np.random.Generator, load: str) -> Shape:
    """A quarter of a ring, with pressure inside."""
    inner, outer = 10.0, round(random.uniform(14, 24), 1)
    script = f"""Point(1) = {{0, 0, 0}}; Point(2) = {{{inner}, 0, 0}}; Point(3) = {{{outer}, 0, 0}};
Point(4) = {{0, {outer}, 0}}; Point(5) = {{0, {inner}, 0}};
Line(1) = {{2, 3}}; Circle(2) = {{3, 1, 4}}; Line(3) = {{4, 5}}; Circle(4) = {{5, 1, 2}};
Curve Loop(1) = {{1:4}}; Plane Surface(1) = {{1}}; Physical Surface("body") = {{1}};
Physical Curve("bottom") = {{1}}; Physical Curve("left") = {{3}}; Physical Curve("bore") = {{4}};
"""
    boundaries = {
        "bottom": {"displacement": [None, 0]},
        "left": {"displacement": [0, None]},
        "bore": {"pressure": load},
    }
    middle = (inner + outer) / 2
    probes = {"wall": [round(0.8 * middle, 1), round(0.6 * middle, 1)], "root": [inner, 0.0]}
    graded = f"0.2 + {GROWTH}*Fabs(Sqrt(x^2 + y^2) - {inner})"
    return Shape(script, random.uniform(0.22, 0.4) * (outer - inner) + 0.5, graded, boundaries, probes)


def block(random: np.random.Generator, load: str) -> Shape:
    """Clamped below, and pulled and sheared above. Its lower corners are singular."""
    width, height = round(random.uniform(8, 14), 1), round(random.uniform(8, 16), 1)
    script = f"""Point(1) = {{0, 0, 0}}; Point(2) = {{{width}, 0, 0}};
Point(3) = {{{width}, {height}, 0}}; Point(4) = {{0, {height}, 0}};
Line(1) = {{1, 2}}; Line(2) = {{2, 3}}; Line(3) = {{3, 4}}; Line(4) = {{4, 1}};
Curve Loop(1) = {{1:4}}; Plane Surface(1) = {{1}}; Physical Surface("body") = {{1}};
Physical Curve("bottom") = {{1}}; Physical Curve("top") = {{3}};
"""
    shear = random.uniform(0.02, 0.2)
    boundaries = {"bottom": {"displacement": [0, 0]}, "top": {"traction": [f"{shear:.2f}*{load}", load]}}
    probes = {"far": [round(0.3 * width, 1), round(0.6 * height, 1)]}
    graded = f"Min({_around(0, 0, 0.002)}, {_around(width, 0, 0.02)})"
    return Shape(script, random.uniform(1.5, 2.6), graded, boundaries, probes)


def grading(shape: Shape) -> str:
    """The lines of a .geo that grade the reference towards the hot spots and the probes."""
    size = shape.graded
    for x, y in shape.probes.values():
        size = f"Min({size}, {_around(x, y, 0.06)})"
    return f'Field[1] = MathEval; Field[1].F = "{size}"; Background Field = 1; Mesh.MeshSizeExtendFromBoundary = 0;\n'


def _around(x: float, y: float, size: float) -> str:
    return f"{size:.5f} + {GROWTH}*Sqrt((x - {x})^2 + (y - {y})^2)"
