"""Seeded random bodies of revolution: notched bars, and welded bars and tubes whose weak layer meets the surface.

Each is a section in x and y, which turns about y. Solved as a solid, it has the fine mesh of that section as reference.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from specimens import GROWTH

BORE, LENGTH = 10, 16


@dataclass(frozen=True)
class Section:
    """`script` draws a surface for each of the `regions`, and `fine` lists the curves along which it may fail.

    `finest` is the size of the reference's cells on them, and `ends` are points at which they are finer still.
    """

    script: str
    regions: list[str]
    size: float
    pull: float
    pressure: float
    fine: list[int]
    finest: float
    ends: list[int]

    def geometry(self, is_solid: bool) -> str:
        """A solid is a quarter turn."""
        turn = f"Extrude {{{{0, 1, 0}}, {{0, 0, 0}}, -Pi/2}} {{ Surface{{1:{len(self.regions)}}}; }}\nCoherence;\n"
        kind = "Volume" if is_solid else "Surface"
        groups = [f'Physical {kind}("{name}") = {{{tag}}};\n' for tag, name in enumerate(self.regions, 1)]
        return 'SetFactory("OpenCASCADE");\n' + self.script + turn * is_solid + "".join(groups)

    def boundaries(self, is_solid: bool) -> dict[str, Any]:
        radius, axes = ("sqrt(x^2 + z^2)", "xyz") if is_solid else ("x", "y")
        loads = {"top": {"where": f"y == {LENGTH}", "traction": [0, self.pull, 0][: 2 + is_solid]}}
        if self.pressure:
            loads["bore"] = {"where": f"{radius} == {BORE}", "pressure": self.pressure}
        return loads | {f"mirror_{axis}": {"where": f"{axis} == 0", "symmetry": True} for axis in axes}

    def graded(self, fineness: float) -> str:
        curves, points = (", ".join(map(str, tags)) for tags in (self.fine, self.ends))
        sizes = f"Min({self.finest / fineness} + {GROWTH}*F1, {self.finest / fineness**2 / 4} + {GROWTH}*F2)"
        return self.geometry(False) + (
            f"Field[1] = Distance; Field[1].CurvesList = {{{curves}}}; Field[1].Sampling = 200;\n"
            f"Field[2] = Distance; Field[2].PointsList = {{{points}}};\n"
            f'Field[3] = MathEval; Field[3].F = "{sizes}"; Background Field = 3; Mesh.MeshSizeExtendFromBoundary = 0;\n'
        )


def notched_bar(random: np.random.Generator, stress: float) -> Section:
    """With a round groove, and about this stress in its neck."""
    neck, groove = 5.0, round(random.uniform(1.5, 4), 1)
    outer = round(neck + groove * random.uniform(0.6, 0.95), 1)
    centre = neck + groove
    script = f"""Point(1) = {{0, 0, 0}}; Point(2) = {{{neck}, 0, 0}}; Point(3) = {{{centre}, 0, 0}};
Point(4) = {{{outer}, Sqrt({groove}^2 - ({centre} - {outer})^2), 0}};
Point(5) = {{{outer}, {LENGTH}, 0}}; Point(6) = {{0, {LENGTH}, 0}};
Line(1) = {{1, 2}}; Circle(2) = {{2, 3, 4}}; Line(3) = {{4, 5}}; Line(4) = {{5, 6}}; Line(5) = {{6, 1}};
Curve Loop(1) = {{1:5}}; Plane Surface(1) = {{1}}; Delete {{ Point{{3}}; }}
"""
    pull = round(stress * (neck / outer) ** 2, 1)
    return Section(script, ["inner"], round(random.uniform(2.5, 4), 1), pull, 0, [1, 2], 0.06, [2])


def weld(random: np.random.Generator, stress: float) -> Section:
    """Half of a tube under pressure and pull. The layer, `outer`, lies at a slant between two parts of `inner`."""
    wall = round(random.uniform(3, 5), 1)
    root, layer = round(random.uniform(1, 2.5), 1), round(random.uniform(1.2, 3), 1)
    cap = round(root + wall * random.uniform(0, 0.6), 1)
    rows = [(0, 0), (root, cap), (root + layer, cap + layer), (LENGTH, LENGTH)]
    script = "".join(
        f"Point({2 * k + 1}) = {{{BORE}, {low}, 0}}; Point({2 * k + 2}) = {{{BORE + wall}, {high}, 0}}; "
        f"Line({k + 1}) = {{{2 * k + 1}, {2 * k + 2}}};\n"
        for k, (low, high) in enumerate(rows)
    )
    for k in range(1, 4):
        script += f"Line(1{k}) = {{{2 * k - 1}, {2 * k + 1}}}; Line(2{k}) = {{{2 * k}, {2 * k + 2}}};\n"
        script += f"Curve Loop({k}) = {{{k}, 2{k}, -{k + 1}, -1{k}}}; Plane Surface({k}) = {{{k}}};\n"
    pressure = round(stress * np.log(1 + wall / BORE) * random.uniform(0.2, 0.9), 1)
    pull = round(stress * random.uniform(0.6, 0.9), 1)
    size = round(random.uniform(0.6, 1.2) * wall, 1)
    return Section(script, ["weld", "outer", "inner"], size, pull, pressure, [2, 3, 4, 12, 13, 22], 0.15, [3, 4, 5, 6])
