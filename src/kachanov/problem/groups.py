"""Finding the physical groups that a case names."""

from collections.abc import Iterable

from kachanov.case.schema import Case
from kachanov.failures import suggestion
from kachanov.mesh.triangulation import Mesh

PHYSICAL = {1: "Physical Curve", 2: "Physical Surface", 3: "Physical Volume"}


def find_boundaries(case: Case, mesh: Mesh) -> dict[str, tuple[str, str]]:
    """For each boundary of the case, whether it is among the mesh's "boundaries" or "supports", and as what."""
    return _find(case, mesh, "boundaries", case.boundaries, ("boundaries", "supports"), PHYSICAL[mesh.dimension - 1])


def find_regions(case: Case, mesh: Mesh) -> dict[str, str]:
    """The mesh's own name for each region of the case."""
    found = _find(case, mesh, "material.regions", case.material.regions, ("regions",), PHYSICAL[mesh.dimension])
    return {name: proper for name, (_, proper) in found.items()}


def _find(
    case: Case, mesh: Mesh, key: str, names: Iterable[str], kinds: tuple[str, ...], group: str
) -> dict[str, tuple[str, str]]:
    """A name goes before a number, and an earlier kind before a later one."""
    by_name = {name: (kind, name) for kind in reversed(kinds) for name in getattr(mesh, kind)}
    by_number = {
        number: (kind, name) for kind in reversed(kinds) for number, name in mesh.numbers.get(kind, {}).items()
    }
    found: dict[str, tuple[str, str]] = {}
    for name in names:
        matches = [known[name] for known in (by_name, by_number) if name in known]
        if not matches:
            missing = f"{case.mesh.file} has no such {group}, or an empty one"
            raise case.error(f"{key}.{name}", f"{missing}. {suggestion(name, by_name)}")
        match = min(matches, key=lambda match: kinds.index(match[0]))
        for earlier in found:
            if found[earlier] == match:
                raise case.error(f"{key}.{name}", f"is the same group as '{earlier}'. Keep one of the two")
        found[name] = match
    return found
