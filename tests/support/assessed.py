"""Parts whose lives are known in closed form, with a question under `study`."""

from pathlib import Path

import yaml

import kachanov

STEEL = {"form": "kachanov-rabotnov", "A": 1e-16, "n": 5.5, "B": "2e-13*factor", "chi": 4.5, "phi": 6}
LIFE = 1 / (7 * 2e-13 * 100**4.5)  # of the plain bar
CHAIN = """SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 1, 1}; Rectangle(2) = {0, 1, 0, 1, 1}; Coherence;
Physical Surface("lower") = {1}; Physical Surface("upper") = {2};
Physical Curve("bottom") = Curve In BoundingBox{-1, -0.1, -1, 2, 0.1, 1};
Physical Curve("top") = Curve In BoundingBox{-1, 1.9, -1, 2, 2.1, 1};
"""


def bar(study, **changes):
    keys = {"parameters": {"stress": 100, "factor": 1}, "point": {"stress": "stress"}, "material": {"young": 150000}}
    keys |= {"law": STEEL, "time": {"end": 1000}, "study": study} | changes
    return {key: value for key, value in keys.items() if value is not None}


def chain(study):
    """Two links in series, which last 1000/(factor (stress/10)^3) each, and 1.5 times that for the upper one."""
    Path("chain.geo").write_text(CHAIN)
    return {
        "parameters": {"stress": 10, "lower": 1, "upper": 1},
        "mesh": {"file": str(Path("chain.geo").resolve()), "size": 1},
        "material": {"young": 1e5, "poisson": 0, "plane": "stress"},
        "damage": {"coefficient": "2e-7*lower", "exponent": 3, "regions": {"upper": {"coefficient": "2e-7*upper/1.5"}}},
        "boundaries": {"bottom": {"displacement": [None, 0]}, "top": {"traction": [0, "stress"]}},
        "time": {"end": 2000},
        "study": study,
    }


def answered(keys, **options):
    return kachanov.solve(kachanov.load_case(keys), **{"cores": 1} | options)


def written(keys, path="case.yaml"):
    Path(path).write_text(yaml.safe_dump(keys, sort_keys=False))
