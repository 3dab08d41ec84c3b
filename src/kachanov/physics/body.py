"""The four kinds of body and the plain bar, and all that tells them apart.

Strain is held as *modes*: sums of its components in which the isotropic stiffness is diagonal. The first
mode is the change of volume, or of area, and has the body's bulk modulus. The others have a share of μ.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from kachanov.physics.elasticity import Values, bulk_modulus, plane_strain_modulus, plane_stress_modulus, young_modulus

AXES = "xyz"


class Mode(NamedTuple):
    weights: dict[str, int]  # of the strain components; a shear such as xy is the engineering one
    share: float = 1  # of its modulus
    winding: int = 0  # in a body of revolution, its periods once round the axis, as seen in fixed axes

    def is_odd(self, axis: int) -> bool:
        """Whether it changes sign in a mirror that is normal to this axis."""
        return any(component.count(AXES[axis]) == 1 for component in self.weights)


@dataclass(frozen=True, eq=False)
class Body:
    """A kind of body.

    Attributes:
        dimension: Of its mesh.
        bulk: The modulus of the first mode, from λ and μ.
        motions: Its rigid motions, as indices of `rigid.MOTIONS`.
        held_in_z: It cannot strain along z, which causes a stress there that does no work.
        revolved: x is the radius and y the axis, and the hoop strain u_x/x is the component zz.
    """

    name: str
    dimension: int
    modes: tuple[Mode, ...]
    bulk: Callable[[Values, Values], Values]
    motions: tuple[int, ...]
    held_in_z: bool = False
    revolved: bool = False

    @staticmethod
    def of(plane: str | None, dimension: int, strains_freely: bool = False) -> "Body":
        """From a case's `material.plane` and its mesh, and whether it has creep or thermal strain."""
        body = SOLID if dimension == 3 else ON_A_PLANE_MESH[plane or "strain"]
        return _PLANE_STRAIN_IN_SPACE if body.held_in_z and strains_freely else body

    @property
    def components(self) -> list[str]:
        return list(AXES[: self.dimension])

    @property
    def stress_components(self) -> list[str]:
        return ["xx", "yy", "zz", "xy", "yz", "xz"][: 6 if self.dimension == 3 else 4]

    @property
    def identity(self) -> np.ndarray:
        return np.array([name[0] == name[1] for name in self.stress_components], float)

    def dyad(self, vector: np.ndarray) -> np.ndarray:
        """The (stress component, ...) of its product with itself, from (axis, ...)."""
        along = dict(zip(AXES, [*vector, 0 * vector[0]], strict=False))
        return np.array([along[name[0]] * along[name[1]] for name in self.stress_components])

    def measure(self, points: Any) -> Any:
        """The factor that every integral over the mesh carries, at (axis, ...) points."""
        return 2 * np.pi * points[0] if self.revolved else 1.0

    def on_axis(self, points: np.ndarray, extent: float) -> np.ndarray:
        """A mask of the (axis, ...) points that lie on an axis of revolution."""
        return (points[0] <= 1e-9 * extent) & self.revolved

    def derivatives(self, value: Any, gradient: Any, points: Any) -> list[Any]:
        """What the strain needs of one component of u: its gradient, and for the hoop strain its value over x."""
        return [*gradient, value / points[0]] if self.revolved else list(gradient)

    def strain_table(self) -> np.ndarray:
        """(mode, derivative, component): the modes as sums of the `derivatives` of the components of u."""
        table = np.zeros((len(self.modes), self.dimension + self.revolved, self.dimension), int)
        for row, mode in zip(table, self.modes, strict=True):
            for component, weight in mode.weights.items():
                first, second = map(AXES.index, component)
                if self.revolved and component == "zz":
                    row[2, 0] = weight
                elif second < self.dimension:
                    row[first, second] = row[second, first] = weight
        return table

    def effective_stress(self, modes: np.ndarray, lam: Values, mu: Values) -> np.ndarray:
        """(stress component, node) from (mode, node)."""
        bulk = self.bulk(lam, mu)
        if np.ndim(bulk):
            weighted = mu * modes
            weighted[0] = bulk * modes[0]
            stress = _product(self._stress_table, weighted)
        else:  # moduli that are the same everywhere go into the table, which saves a pass over the places
            stress = _product(self._stress_table * [bulk, *[mu] * (len(modes) - 1)], modes)
        if self.held_in_z:
            stress[2] = lam * modes[0]
        return stress

    def lemaitre(self, modes: np.ndarray, lam: Values, mu: Values) -> np.ndarray:
        """σ* at each node. Its square, ⅔ (1 + ν) σ_eq² + 3 (1 - 2ν) σ_H², is E times stress : strain."""
        young = young_modulus(lam, mu)
        squares = young * self.bulk(lam, mu) * modes[0] ** 2
        for mode, strain in zip(self.modes[1:], modes[1:], strict=True):
            squares += young * mode.share * mu * strain**2
        return np.sqrt(squares)

    def flow_moduli(self, lam: Values, mu: Values, places: np.ndarray) -> np.ndarray:
        """(mode, place): the modes of (3/2) s, where s is the deviator of the stress, for each of the elastic strain.

        A body that is free to thin has a deviator in its first mode too.
        """
        moduli = np.multiply.outer(np.full(len(self.modes), 3.0), mu + np.zeros_like(places))
        moduli[0] = self.bulk(lam, mu) * self._thins
        return moduli

    @cached_property
    def flow_weights(self) -> np.ndarray:
        """(mode,): σ_eq² is the sum of these times the squares of the modes of (3/2) s."""
        return np.array([self._thins, *(mode.share / 3 for mode in self.modes[1:])], float)

    @property
    def _thins(self) -> bool:
        return self.modes[0] != _VOLUME

    def modes_of(self, strain: np.ndarray) -> np.ndarray:
        """(mode, ...) from a tensor's (component, ...)."""
        return _product(self._mode_table, strain)

    @cached_property
    def _stress_table(self) -> np.ndarray:
        return np.array(
            [[m.share * m.weights.get(name, 0) for m in self.modes] for name in self.stress_components], float
        )

    @cached_property
    def _mode_table(self) -> np.ndarray:
        weights = [[mode.weights.get(name, 0) for name in self.stress_components] for mode in self.modes]
        return weights * (2 - self.identity)  # an engineering shear is twice the tensor's


def _product(table: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return (table @ rows.reshape(len(rows), rows.size // len(rows))).reshape(len(table), *rows.shape[1:])


_AREA, _VOLUME = Mode({"xx": 1, "yy": 1}), Mode({"xx": 1, "yy": 1, "zz": 1})
_IN_PLANE = (_AREA, Mode({"xx": 1, "yy": -1}), Mode({"xy": 1}))
_ALONG_Y = Mode({"xx": 1, "yy": -2, "zz": 1}, share=1 / 3)
_ROUND_Y = (_VOLUME, _ALONG_Y, Mode({"xx": 1, "zz": -1}, winding=2), Mode({"xy": 1}, winding=1))
_IN_SPACE = (_VOLUME, _ALONG_Y, Mode({"xx": 1, "zz": -1}), Mode({"xy": 1}), Mode({"yz": 1}), Mode({"xz": 1}))

ON_A_PLANE_MESH = {
    "strain": Body("plane strain", 2, _IN_PLANE, plane_strain_modulus, motions=(0, 1, 5), held_in_z=True),
    "stress": Body("plane stress", 2, _IN_PLANE, plane_stress_modulus, motions=(0, 1, 5)),
    "axisymmetric": Body("axisymmetric", 2, _ROUND_Y, bulk_modulus, motions=(1,), revolved=True),
}
SOLID = Body("solid", 3, _IN_SPACE, bulk_modulus, motions=(0, 1, 2, 3, 4, 5))
PLAIN_BAR = Body("plain bar", 1, (Mode({"xx": 1}),), young_modulus, motions=())
# Creep and heat leave an elastic strain along z, which takes one more mode.
_ROUND_Z = (_VOLUME, Mode({"xx": 1, "yy": 1, "zz": -2}, share=1 / 3), *_IN_PLANE[1:])
_PLANE_STRAIN_IN_SPACE = Body("plane strain", 2, _ROUND_Z, bulk_modulus, motions=(0, 1, 5))
