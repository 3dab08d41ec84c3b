"""Finding the physical groups that a case names."""

from collections.abc import Iterable

import numpy as np

from kachanov.case.schema import Case
from kachanov.failures import suggestion
from kachanov.mesh.triangulation import Mesh


def find_groups(case: Case, mesh: Mesh, key: str, names: Iterable[str]) -> dict[str, np.ndarray]:
    """The sides under the key `boundaries`, or the cells under `material.regions`, by name or number."""
    kind = key.split(".")[-1]
    groups, found = getattr(mesh, kind), {}
    spelled: dict[str, str] = {}
    for name in names:
        proper = name if name in groups else mesh.numbers[kind].get(name)
        if proper is None:
            group = "Physical Curve" if kind == "boundaries" else "Physical Surface"
            missing = f"{case.mesh.file} has no such {group}, or an empty one"
            raise case.error(f"{key}.{name}", f"{missing}. {suggestion(name, groups)}")
        if spelled.setdefault(proper, name) != name:
            raise case.error(f"{key}.{name}", f"is the same group as '{spelled[proper]}'. Keep one of the two")
        found[name] = groups[proper]
    return found
