"""Seeded random parts for `study.accuracy`, each with a reference. Laws are Kachanov-Rabotnov, with or without creep.

A shell's reference is the radial solver. That of a plate is kachanov's own, on a mesh that is graded beforehand, and
that of a notched solid or a weld likewise, on its section as a body of revolution.
Rules are settled on one set of seeds, and measured on another.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import radial
import revolved
import specimens

import kachanov
from kachanov.verification.quantities import study_quantities

FIRST_REVOLVED, FIRST_BRITTLE = 1000, 2000  # of the seeds
# The lengths of these lists share no factor, so that their entries meet in ever new ways.
BODIES = ("ring", "tube", "sphere", "plate", "cylinder", "tube", "sphere", "notch", "ring", "solid", "tube")
CREEP = (False, True)
STRESSES = ("von Mises", "mixed", "principal")
EXTRAS = ("plain", "regions", "heat", "cycles", "length")
ASKED = ("life", "life", "displacement", "life", "max d", "life", "stress")
REVOLVED = ("notched solid", "weld", "notched solid", "solid weld", "weld")
WELDS = {seed for seed in range(FIRST_REVOLVED, FIRST_BRITTLE) if "weld" in REVOLVED[seed // 2 % len(REVOLVED)]}
SEEDS = {
    "settle": sorted({*range(0, 132, 2), *range(1000, 1060, 2), *range(2000, 2060, 2), 1027, 1039}),
    "unseen": sorted(
        {*range(133, 265, 2), *range(2001, 2049, 2), *range(1001, 1081, 2)} - WELDS | {*range(1081, 1141, 2)} & WELDS
    ),
}
AGREEMENT = 3e-3  # of a weld's life on two graded meshes, without which it has no limit
RADIAL_BODY = {"ring": "ring", "sphere": "sphere", "cylinder": "cylinder", "tube": "cylinder", "solid": "cylinder"}
PLANES = {"ring": "stress", "cylinder": "strain", "tube": "axisymmetric", "sphere": "axisymmetric"}
YOUNG, BORE, LIFE, PERIOD, COLD = 150000, 10, 1000, 250, 880

type References = Callable[[float], dict[str, float]]  # of quantities by name, at a time


@dataclass(frozen=True)
class Part:
    """`truth` is the value of `quantity`, or NaN if it has none. Results are grouped by the words in `families`."""

    case: dict[str, Any]
    quantity: str
    truth: float
    families: list[str]


def part(seed: int, folder: Path) -> Part:
    """Its geometry is written into the folder."""
    random, number = np.random.default_rng([seed, 1]), seed // 2
    if FIRST_REVOLVED <= seed < FIRST_BRITTLE:
        return _revolved(random, number, folder / f"{seed}.geo")
    body, creeps, stress, extra, asked = (k[number % len(k)] for k in (BODIES, CREEP, STRESSES, EXTRAS, ASKED))
    if is_brittle := seed >= FIRST_BRITTLE:
        body, creeps, extra, asked = ("tube", "cylinder", "sphere", "ring")[number % 4], False, "plain", "life"
        stress = STRESSES[1 + (number % 3 > 0)]
    is_shell = body in RADIAL_BODY
    if (extra == "length" and body in ("tube", "sphere", "solid")) or (extra in ("regions", "heat") and not is_shell):
        extra = "plain"
    law = _Law.drawn(random, creeps, stress, extra)
    if is_brittle:  # mostly in the principal stress, and so near to the border between stable and unstable damage
        law = law.with_softening(round(random.uniform(1.5, 4), 1))
    case, references = (_shell if is_shell else _plate)(random, body, law, folder / f"{seed}.geo")
    case["study"] = {"accuracy": 0.05 if body == "solid" else float(random.choice([0.02, 0.01]))}

    life = references(1e6)["rupture_time"]
    case["time"] = {"end": float(f"{3 * life:.2g}")}
    quantity, truth = "rupture_time", life
    if asked != "life":
        case["time"] = {"end": float(f"{random.uniform(0.4, 0.7) * life:.2g}")}
        hoop = "zz" if body in ("tube", "sphere") else "yy"
        names = {"displacement": "probe_displacement[root, x]", "stress": f"probe_stress[root, {hoop}]"}
        quantity = names.get(asked, "damage_max")
        case["study"]["quantities"], truth = [quantity], references(case["time"]["end"])[quantity]
    shape = "solid" if body == "solid" else "round" if case["material"]["plane"] == "axisymmetric" else "plane"
    families = ["creep" if creeps else "no creep", stress, shape, "shell" if is_shell else "notch", extra]
    families += ["brittle shell"] * is_brittle
    return Part(case, quantity, truth, [*families, "life" if asked == "life" else "named quantity"])


@dataclass(frozen=True)
class _Law:
    """Scaled so that a plain bar at 100 lasts `LIFE`. Beyond the joint, rates are multiplied by `contrast`."""

    constants: dict[str, float]
    poisson: float
    extra: str
    length: float
    contrast: tuple[float, float]

    @classmethod
    def drawn(cls, random: np.random.Generator, creeps: bool, stress: str, extra: str) -> "_Law":
        chi, n = round(random.uniform(2.5, 5), 1), round(random.uniform(3, 6), 1)
        phi, strains = chi + round(random.uniform(0.5, 2.5), 1), random.uniform(3, 20) * creeps
        weight = {"von Mises": 0, "mixed": round(random.uniform(0.2, 0.7), 2), "principal": 1}[stress]
        rates = {"A": strains * 100 / YOUNG / LIFE / 100**n, "B": 1 / ((phi + 1) * LIFE * 100**chi)}
        constants = rates | {"n": n, "chi": chi, "phi": phi, "alpha": weight}
        length = round(random.uniform(0.5, 1.5), 2) * (extra == "length")
        contrast = (2 ** random.uniform(-2, 2), 2 ** random.uniform(-1, 2)) if extra == "regions" else (1, 1)
        return cls(constants, round(random.uniform(0.25, 0.35), 2), extra, length, contrast)

    def with_softening(self, alpha: float) -> "_Law":
        return replace(self, constants=self.constants | {"phi": self.constants["chi"] + alpha})

    @property
    def limit(self) -> float:
        """Without creep, a crushed bore brings a mixed stress to 0 near d = 0.95, and no solver settles after that."""
        return 0.9 if 0 < self.constants["alpha"] < 1 and not self.constants["A"] else 0.999

    def keys(self, radius: str) -> dict[str, Any]:
        c, heat = self.constants, f"*exp(-20000*(1/temperature - 1/{COLD}))" * (self.extra == "heat")

        def law(creep_factor: float, damage_factor: float) -> dict[str, Any]:
            creep, damage = f"{c['A'] * creep_factor}{heat}", f"{c['B'] * damage_factor}{heat}"
            mixed = f"max({c['alpha']}*principal + {1 - c['alpha']}*von_mises, 0)"
            return {"A": creep, "B": damage} if c["A"] else {"rate": f"{damage}*{mixed}^{c['chi']}"}

        given = law(1, 1) | ({"regions": {"outer": law(*self.contrast)}} if self.extra == "regions" else {})
        keys = {"material": {"young": YOUNG, "poisson": self.poisson}, "damage": {"length": self.length}}
        keys["damage"]["limit"] = self.limit
        if c["A"]:
            keys["law"] = {"form": "kachanov-rabotnov"} | c | given
        else:
            keys["damage"] |= given | {"alpha": c["phi"] - c["chi"]}
        if heat:
            keys["material"]["expansion"] = 1.6e-5
            keys["temperature"] = {"value": f"900 - 40*log({radius}/{BORE})", "reference": COLD}
        return keys

    def load(self, size: float) -> str:
        return f"{size}" + f"*(0.85 + 0.25*sin(2*pi*t/{PERIOD}))" * (self.extra == "cycles")

    def shell(self, body: str, radii: tuple[float, ...], pressure: float) -> radial.Shell:
        c, is_hot = self.constants, self.extra == "heat"

        def temperature(radius: np.ndarray) -> np.ndarray:
            return COLD + is_hot * (900 - 40 * np.log(radius / BORE) - COLD)

        def pace(point: radial.Point, contrast: float) -> np.ndarray:
            return contrast**point.layer * np.exp(-20000 * (1 / temperature(point.radius) - 1 / COLD))

        def damage_rate(point: radial.Point, _: np.ndarray) -> np.ndarray:
            nominal = (1 - point.d) * (c["alpha"] * point.principal + (1 - c["alpha"]) * point.von_mises).clip(min=0)
            return pace(point, self.contrast[1]) * c["B"] * nominal ** c["chi"] / (1 - point.d) ** c["phi"]

        return radial.Shell(
            RADIAL_BODY[body],
            radii,
            YOUNG,
            self.poisson,
            lambda t: pressure * (0.85 + 0.25 * np.sin(2 * np.pi * t / PERIOD) if self.extra == "cycles" else 1),
            damage_rate,
            lambda point: pace(point, self.contrast[0]) * c["A"] * point.von_mises ** c["n"],
            lambda radius: 1.6e-5 * (temperature(radius) - COLD),
            self.length,
            self.limit,
        )


def _shell(random: np.random.Generator, body: str, law: _Law, file: Path) -> tuple[dict[str, Any], References]:
    outer = round(random.uniform(13, 22), 1)
    joint = round(BORE + random.uniform(0.35, 0.65) * (outer - BORE), 1)
    radii = (BORE, joint, outer) if law.extra == "regions" else (BORE, outer)
    pressure = round(100 * np.log(outer / BORE) * (1.7 if body == "sphere" else 1))
    file.write_text(_shell_script(body, radii), encoding="utf-8")
    case = law.keys("x" if body == "tube" else "sqrt(x^2 + y^2)") | {
        "mesh": {"file": str(file), "size": round(random.uniform(0.25, 0.5) * (outer - BORE), 2)},
        "boundaries": {"bore": {"pressure": law.load(pressure)}, "a": {"symmetry": True}, "b": {"symmetry": True}},
        "output": {"probes": {"root": [BORE, 0, 0][: 2 + (body == "solid")]}},
    }
    if body == "solid":
        case["boundaries"] |= {"front": {"symmetry": True}, "back": {"symmetry": True}}
    else:
        case["material"]["plane"] = PLANES[body]
    if body == "sphere":
        del case["boundaries"]["b"]  # it is the axis

    def references(end: float) -> dict[str, float]:
        found = radial.extrapolated(law.shell(body, radii, pressure), end)
        hoop = {f"probe_stress[root, {component}]": found.hoop_stress for component in ("yy", "zz")}
        displacement = {"probe_displacement[root, x]": found.displacement}
        return hoop | displacement | {"rupture_time": found.t, "damage_max": found.damage_max}

    return case, references


def _shell_script(body: str, radii: tuple[float, ...]) -> str:
    """A quarter, or a slice of a tube. Point 10 + k is on the x axis at radius k, and point 20 + k on the other cut."""
    lines, layers = ["Point(1) = {0, 0, 0};"], len(radii) - 1
    for k, radius in enumerate(radii):
        other, side = (f"{radius}, 2", "Line") if body == "tube" else (f"0, {radius}", "Circle")
        lines.append(f"Point(1{k}) = {{{radius}, 0, 0}}; Point(2{k}) = {{{other}, 0}};")
        lines.append(f"{side}(3{k}) = {{1{k}, {'1, ' * (side == 'Circle')}2{k}}};")
    for k in range(layers):
        lines.append(f"Line(1{k}) = {{1{k}, 1{k + 1}}}; Line(2{k}) = {{2{k}, 2{k + 1}}};")
        lines.append(f"Curve Loop({k + 1}) = {{1{k}, 3{k + 1}, -2{k}, -3{k}}}; Plane Surface({k + 1}) = {{{k + 1}}};")
        if body == "solid":
            lines.append(f"e{k}[] = Extrude {{0, 0, 2}} {{ Surface{{{k + 1}}}; }};")

    def each(pattern: str) -> str:
        return ", ".join(pattern.format(k=k, n=k + 1) for k in range(layers))

    if body == "solid":
        sides = {
            "a": each("e{k}[2]"),
            "b": each("e{k}[4]"),
            "bore": "e0[5]",
            "front": each("{n}"),
            "back": each("e{k}[0]"),
        }
    else:
        sides = {"a": each("1{k}"), "b": each("2{k}"), "bore": "30"}
    side, cell, pattern = ("Surface", "Volume", "e{k}[1]") if body == "solid" else ("Curve", "Surface", "{n}")
    lines += [f'Physical {side}("{name}") = {{{tags}}};' for name, tags in sides.items()]
    for k, name in enumerate(("inner", "outer")[:layers]):
        lines.append(f'Physical {cell}("{name}") = {{{pattern.format(k=k, n=k + 1)}}};')
    return "\n".join(lines) + "\n"


def _revolved(random: np.random.Generator, number: int, file: Path) -> Part:
    """Three in four creep. A weld has a length two times in three, and in a solid always."""
    body, creeps, stress = REVOLVED[number % len(REVOLVED)], number % 4 > 0, STRESSES[number % len(STRESSES)]
    is_solid, is_weld = "solid" in body, "weld" in body
    law = _Law.drawn(random, creeps, stress, "regions" if is_weld else "plain")
    if is_weld:
        length = round(random.uniform(0.3, 1), 2) * (is_solid or random.random() < 2 / 3)
        law = replace(law, length=length, contrast=(2 ** random.uniform(0, 3), 2 ** random.uniform(0.5, 2.5)))
    section = (revolved.weld if is_weld else revolved.notched_bar)(random, 100)

    def case(path: Path, script: str, solid: bool) -> dict[str, Any]:
        path.write_text(script, encoding="utf-8")
        keys = law.keys("") | {"mesh": {"file": str(path), "size": section.size}}
        keys["material"] |= {} if solid else {"plane": "axisymmetric"}
        return keys | {"boundaries": section.boundaries(solid), "time": {"end": 100 * LIFE}}

    def life(fineness: float) -> float:
        fine = case(file.with_suffix(".graded.geo"), section.graded(fineness), False)
        fine["method"] = {"degree": 2, "integrator": "adaptive", "tolerance": 1e-4}
        return float(kachanov.solve(kachanov.load_case(fine), quiet=True).rupture_time)

    truth = life(1)
    if is_weld and not law.length and abs(life(0.5) / truth - 1) > AGREEMENT:
        truth = np.nan
    asked = {"study": {"accuracy": 0.05 if is_solid else float(random.choice([0.02, 0.01]))}}
    families = ["creep" if creeps else "no creep", stress, "solid" if is_solid else "round", "life"]
    families += ["weld" if is_weld else body, *["length"] * bool(law.length)]
    return Part(case(file, section.geometry(is_solid), is_solid) | asked, "rupture_time", truth, families)


def _plate(random: np.random.Generator, body: str, law: _Law, file: Path) -> tuple[dict[str, Any], References]:
    shape = (specimens.hole if body == "plate" else specimens.notch)(random, law.load(60))
    graded = file.with_suffix(".graded.geo")
    file.write_text(shape.script, encoding="utf-8")
    graded.write_text(shape.script + specimens.grading(shape), encoding="utf-8")
    case = law.keys("") | {
        "mesh": {"file": str(file), "size": round(shape.size, 2)},
        "boundaries": shape.boundaries,
        "output": {"probes": {"root": shape.probes["root"]}},
    }
    case["material"]["plane"] = str(random.choice(["strain", "stress"]))

    def references(end: float) -> dict[str, float]:
        method = {"degree": 2, "integrator": "adaptive", "tolerance": 1e-4}
        fine = {"mesh": {"file": str(graded), "size": 1.5}, "method": method, "time": {"end": end}}
        fine["study"] = {}
        found = study_quantities([kachanov.solve(kachanov.load_case(case | fine), quiet=True)], end)
        return dict(zip(found.quantity.values.tolist(), found.value.values[:, 0], strict=True))

    return case, references
