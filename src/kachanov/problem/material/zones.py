"""The zones of a mesh: the cells that share one material."""

from dataclasses import dataclass

import numpy as np

from kachanov.case.schema import Case
from kachanov.mesh.triangulation import Mesh
from kachanov.physics.elasticity import Values
from kachanov.physics.material import Conditions, Material
from kachanov.problem.fields import coordinates
from kachanov.problem.groups import find_regions
from kachanov.problem.material.constitutive import build_material


@dataclass(frozen=True, eq=False)
class Zone:
    """`cells` is a mask."""

    cells: np.ndarray
    material: Material

    def nodes(self, mesh: Mesh) -> np.ndarray:
        """A mask of the nodes of its cells."""
        touched = np.full(len(mesh.points), self.cells.all())
        if not touched.all():
            touched[mesh.cells[self.cells]] = True
        return touched

    def conditions(self, t: Values, points: np.ndarray) -> Conditions:
        return self.material.conditions(t=t, **coordinates(points))

    def lame(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """λ and μ at t = 0, which broadcast against the points of one axis. An impossible material is refused."""
        return self.conditions(0, points)["lame"]


def material_zones(case: Case, mesh: Mesh) -> list[Zone]:
    """Sections may name different regions, and even ones that overlap those of another section."""
    sections = {key: section for key, section in case.material_sections.items() if section.regions}
    if not sections:
        return [Zone(np.ones(len(mesh.cells), bool), build_material(case, {}))]
    labels = np.array([_labels(case, mesh, key) for key in sections])
    kinds, kind_of_cell = np.unique(labels, axis=1, return_inverse=True)
    zones = []
    for kind, numbers in enumerate(kinds.T):
        names = {key: [*section.regions, None][n] for (key, section), n in zip(sections.items(), numbers, strict=True)}
        regions = {key: name for key, name in names.items() if name is not None}
        zones.append(Zone(kind_of_cell.ravel() == kind, build_material(case, regions)))
    return zones


def _labels(case: Case, mesh: Mesh, key: str) -> np.ndarray:
    """For each cell, the number of its region among those of the section; for the other cells, their count."""
    section = case.material_sections[key]
    rest = len(section.regions)
    labels = np.full(len(mesh.cells), rest)
    for number, (name, proper) in enumerate(find_regions(case, mesh, key).items()):
        if (labels[mesh.regions[proper]] != rest).any():
            raise case.error(f"{key}.regions.{name}", "shares cells with another region. Give each cell one material")
        labels[mesh.regions[proper]] = number
    if (labels == rest).any() and (lack := section.missing()):
        raise case.error(key, f"some cells lie in no listed region. For them, {lack}")
    return labels
