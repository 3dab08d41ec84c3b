"""The zones of a mesh and their elastic constants."""

from dataclasses import dataclass

import numpy as np

from kachanov.case.expression import Expression
from kachanov.case.schema import Case, Elastic
from kachanov.mesh.triangulation import Mesh
from kachanov.physics.elasticity import lame
from kachanov.problem.fields import coordinates, require, scalar_field
from kachanov.problem.groups import find_regions


@dataclass(frozen=True, eq=False)
class Zone:
    """The cells, as a mask, that share one pair of formulas."""

    case: Case
    key: str
    elastic: Elastic
    cells: np.ndarray

    @property
    def formulas(self) -> list[Expression]:
        """E and ν, or μ and λ."""
        return list(filter(None, [self.elastic.young, self.elastic.poisson, self.elastic.mu, self.elastic.lam]))

    def nodes(self, mesh: Mesh) -> np.ndarray:
        """A mask of the nodes of its cells."""
        touched = np.full(len(mesh.points), self.cells.all())
        if not touched.all():
            touched[mesh.cells[self.cells]] = True
        return touched

    def lame(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """λ and μ, which broadcast against the points of one axis. An impossible material is refused."""
        by_young = self.elastic.young is not None
        names = ("young", "poisson") if by_young else ("mu", "lambda")
        keys = [f"{self.key}.{name}" for name in names]
        first, second = (scalar_field(self.case, k, f)(0, points) for k, f in zip(keys, self.formulas, strict=True))
        where = coordinates(points)
        require(self.case, keys[0], first > 0, first, where, "Make it positive")
        if by_young:
            require(self.case, keys[1], (second > -1) & (second < 0.5), second, where, "Keep it above -1, below 0.5")
            return lame(first, second)
        require(self.case, keys[1], 3 * second + 2 * first > 0, second, where, "Keep it above -2/3 of mu")
        return second, first


def material_zones(case: Case, mesh: Mesh) -> list[Zone]:
    zones, rest = [], np.ones(len(mesh.cells), bool)
    for name, proper in find_regions(case, mesh).items():
        key, cells = f"material.regions.{name}", mesh.regions[proper]
        if not rest[cells].all():
            raise case.error(key, "shares cells with another region. Give each cell one material")
        mask = np.zeros_like(rest)
        mask[cells], rest[cells] = True, False
        zones.append(Zone(case, key, case.material.regions[name], mask))
    if rest.any():
        if not (case.material.mu or case.material.young):
            raise case.error("material", "some cells lie in no listed region. Add young and poisson for them")
        zones.append(Zone(case, "material", case.material, rest))
    return zones
