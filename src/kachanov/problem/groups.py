"""Finding the groups of the mesh that a case names."""

from collections.abc import Iterable

import numpy as np

from kachanov.case.schema import Case
from kachanov.failures import suggestion
from kachanov.mesh.triangulation import Mesh

_PHYSICAL = {1: "Physical Curve", 2: "Physical Surface", 3: "Physical Volume"}


def group_words(mesh: Mesh, is_region: bool = False) -> str:
    """What the mesh's own format calls a boundary, or a region."""
    words = {"inp": ("*SURFACE or *NSET", "*ELSET"), "step": ("numbered face", "numbered part")}
    physical = _PHYSICAL[mesh.dimension - 1], _PHYSICAL[mesh.dimension]
    return words.get(mesh.declared.get("format", ""), physical)[is_region]


def find_boundaries(case: Case, mesh: Mesh) -> dict[str, tuple[str, str]]:
    """For each boundary without a `where`, whether it is among the mesh's "boundaries" or "supports", and as what."""
    names = [name for name, given in case.boundaries.items() if not given.where]
    return _find(case, mesh, "boundaries", names, ("boundaries", "supports"))


def find_regions(case: Case, mesh: Mesh, section: str = "material") -> dict[str, str]:
    """The mesh's own name for each region in a section of the case."""
    names = case.material_sections[section].regions
    found = _find(case, mesh, f"{section}.regions", names, ("regions",))
    return {name: proper for name, (_, proper) in found.items()}


def _find(case: Case, mesh: Mesh, key: str, names: Iterable[str], kinds: tuple[str, ...]) -> dict[str, tuple[str, str]]:
    """A name goes before a number, and an earlier kind before a later one."""
    by_name = {name: (kind, name) for kind in reversed(kinds) for name in getattr(mesh, kind)}
    by_number = {
        number: (kind, name) for kind in reversed(kinds) for number, name in mesh.numbers.get(kind, {}).items()
    }
    found: dict[str, tuple[str, str]] = {}
    for name in names:
        matches = [known[name] for known in (by_name, by_number) if name in known]
        if not matches:
            is_region = "regions" in kinds
            missing = f"{case.mesh.file} has no such {group_words(mesh, is_region)}, or an empty one"
            by_place = "" if is_region else '. Or choose it by its place, as with `where: "y == 10"`'
            raise case.error(f"{key}.{name}", f"{missing}. {suggestion(name, by_name)}{by_place}")
        match = min(matches, key=lambda match: kinds.index(match[0]))
        for earlier in found:
            if found[earlier] == match:
                raise case.error(f"{key}.{name}", f"is the same group as '{earlier}'. Keep one of the two")
        found[name] = match
    return found


def extent_text(mesh: Mesh, nodes: np.ndarray) -> str:
    """Of these nodes, as in `x from 0 to 10, y = 5`."""
    points = np.where(abs(mesh.points[nodes]) < 1e-7 * mesh.extent, 0, mesh.points[nodes]).reshape(-1, mesh.dimension)
    ranges = [(name, f"{axis.min():zg}", f"{axis.max():zg}") for name, axis in zip("xyz", points.T, strict=False)]
    return ", ".join(f"{name} = {low}" if low == high else f"{name} from {low} to {high}" for name, low, high in ranges)


def shown_regions(case: Case, mesh: Mesh) -> tuple[list[str], np.ndarray]:
    """Those that the case names, then any others that lie in the rest, the largest first; and each cell's number.

    If the case names none, there are none.
    """
    found = [item for section in case.material_sections for item in find_regions(case, mesh, section).items()]
    others = sorted(mesh.regions, key=lambda name: -len(mesh.regions[name]))
    names: list[str] = []
    numbers = np.full(len(mesh.cells), -1, "i4")
    for name, proper in [*found, *zip(others, others, strict=True)] if found else ():
        if (numbers[mesh.regions[proper]] < 0).all():
            numbers[mesh.regions[proper]] = len(names)
            names.append(name)
    if found and (numbers < 0).any():
        numbers[numbers < 0] = len(names)
        names.append("the rest")
    return names, numbers
