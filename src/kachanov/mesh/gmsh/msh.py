"""In Gmsh's process: reading a .msh with Gmsh's own reader, and never as a script."""

import re
from pathlib import Path

import gmsh
import numpy as np

from kachanov.mesh.formats.detect import unmarked
from kachanov.mesh.formats.raw import ElementSet, RawMesh
from kachanov.mesh.gmsh import model


def read_msh(path: Path, scratch: Path) -> RawMesh:
    """Raises ValueError if it is no mesh. The caller checks Gmsh's log."""
    data = unmarked(path.read_bytes())
    if b"\0" not in data:  # text, of which Gmsh would skip the lines after a lone carriage return
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    # Gmsh runs any file as a script unless it starts so, and it runs a FILE.opt beside it. So it gets a copy.
    if not data.startswith((b"$MeshFormat", b"$Comments", b"$NOD")):
        raise ValueError("is not a Gmsh mesh. Export it as MSH 2.2 or 4.1, or if it is a script, name it .geo")
    (copy := scratch / f"{path.stem}.msh").write_bytes(data)
    by_element = has_groups_by_element(data)
    _merge(copy, by_element)
    raw = _raw_mesh(_entities_as_groups() if by_element else model.groups())
    if by_element and b"$PhysicalNames" in data and not raw.groups and raw.blocks:
        raise ValueError(
            "names physical groups, but no element carries a group, as when MSH 2.2 is saved with Mesh.SaveAll. "
            "Export it as MSH 4.1, or with Mesh.SaveAll = 0 and the body in a physical group"
        )
    listed = sum(map(int, re.findall(rb"\$Elements\s+(\d+)\s*\n", data))) if by_element else 0
    if listed > (found := sum(len(block.nodes) for block in raw.blocks)):
        raw.warnings.append(f"lists {listed} elements, and Gmsh reads only {found}. Give each a number of its own")
    if not re.search(rb"\$End(?:Elements|ELM)|\$ENDELM", data):
        raw.warnings.append("has no $EndElements, so it may be cut short. Export it again")
    return raw


def has_groups_by_element(data: bytes) -> bool:
    """MSH 1 and 2 give each element its group. Gmsh keeps groups by entity, and converters often write one for all."""
    return not re.search(rb"\$MeshFormat\s+[34]", data[:100_000])


def regroup(path: Path, copy: Path) -> None:
    """For a script that merges such a file: if Gmsh would mix its groups up, write a copy with an entity for each."""
    _merge(path, groups_as_entities=False)
    by_entity = _sizes(model.groups())
    gmsh.clear()
    _merge(path, groups_as_entities=True)
    groups = _entities_as_groups()
    if _sizes(groups) != by_entity:
        names = {key: model.group_name(*key) for key in groups}
        gmsh.model.removePhysicalGroups()
        for (dim, number), tags in groups.items():
            gmsh.model.addPhysicalGroup(dim, list(tags), number, names[dim, number])
        gmsh.option.setNumber("Mesh.SaveAll", 1)
        gmsh.write(str(copy))


def _merge(path: Path, groups_as_entities: bool) -> None:
    gmsh.option.setNumber("Mesh.SwitchElementTags", groups_as_entities)
    gmsh.option.setNumber("Mesh.PartitionConvertMsh2", 0)
    gmsh.merge(str(path))
    if gmsh.model.getNumberOfPartitions():
        gmsh.model.mesh.unpartition()


def _entities_as_groups() -> model.Groups:
    groups: model.Groups = {}
    spare = max((abs(tag) for _, tag in gmsh.model.getEntities()), default=0)
    for dim, number in gmsh.model.getEntities():
        tag = number
        if number < 0:  # it only turns the elements round, but to Gmsh's calls it means all entities
            gmsh.model.setTag(dim, number, tag := (spare := spare + 1))
        if number and model.is_meshed(dim, tag):
            groups.setdefault((dim, abs(number)), set()).add(tag)
    return groups


def _raw_mesh(groups: model.Groups) -> RawMesh:
    points, numbering = model.nodes()
    blocks = {
        (dim, tag): sorted(model.blocks(dim, tag, numbering), key=lambda block: block.shape.corners)
        for dim, tag in gmsh.model.getEntities()
    }
    return RawMesh(points, [block for found in blocks.values() for block in found], model.element_sets(groups, blocks))


def _sizes(groups: model.Groups) -> dict[tuple[str, int | None], int]:
    """The number of different elements in each group."""

    def size(group: ElementSet) -> int:
        return sum(len(np.unique(np.sort(block.nodes), axis=0)) for block, _ in group.parts)

    return {(group.name, group.number): size(group) for group in _raw_mesh(groups).groups}
