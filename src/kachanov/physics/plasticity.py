"""Von Mises plasticity with Chaboche's hardening, and Lemaitre's ductile damage.

    (s - X)_eq ≤ yield_stress,    ε_p' = q' N,    N = (3/2) (s - X) / (s - X)_eq
    X = Σ (2/3) C a,    a' = ε_p' - γ a q',    w' = k q'

s is the deviator of the effective stress, q the accumulated plastic strain and w the damage that it has done.
None of these variables has a rate of its own: they change in the return to the yield surface, in returning.py.
"""

from collections.abc import Iterator
from functools import cache
from itertools import count, takewhile

import numpy as np

from kachanov.physics import elasticity
from kachanov.physics.creep import direction
from kachanov.physics.damage import SMALL_DAMAGE
from kachanov.physics.elasticity import Values
from kachanov.physics.material import Conditions, StateVariable

BACK_STRAIN = "back_strain_"
PLASTIC_SHARE = 0.1  # of ε_p, by which the error that a step may make grows beyond that of the elastic strain


def backstresses(at: Conditions) -> Iterator[tuple[Values, Values, str]]:
    """C, γ and the symbol of a, for each."""
    for number in takewhile(lambda number: f"{BACK_STRAIN}{number}" in at, count()):
        name = f"plasticity.backstresses.{number}"
        yield at[f"{name}.modulus"], at[f"{name}.recovery"], f"{BACK_STRAIN}{number}"


def relative_stress(at: Conditions) -> np.ndarray:
    """(3/2) (s - X), as (component, place)."""
    return direction(at["stress"]) - sum(modulus * at[symbol] for modulus, _, symbol in backstresses(at))


def size(tensor: np.ndarray) -> np.ndarray:
    """The root of (2/3) tensor : tensor, for a deviator. That of N is 1."""
    return 2 / 3 * elasticity.von_mises(tensor)


def overstress(at: Conditions) -> Values:
    """f, as the strain of a plain bar."""
    return (size(relative_stress(at)) - at["yield_stress"]) / elasticity.young_modulus(at["lam"], at["mu"])


def _no_rate(at: Conditions) -> Values:
    return 0.0


def _scale(at: Conditions) -> Values:
    """It does not grow with q, so that the thousandth cycle is followed as closely as the first."""
    stress = np.maximum(at["lemaitre"], at["yield_stress"] * (at["q"] > 0))  # a part that is unloaded keeps a scale
    return stress / elasticity.young_modulus(at["lam"], at["mu"]) + PLASTIC_SHARE * size(at["plastic_tensor"])


@cache  # all zones must declare the very same variable
def back_strain(number: int) -> StateVariable:
    name = f"{BACK_STRAIN}{number}"
    return StateVariable(name, "points", name, _no_rate, _scale, is_tensor=True, overstress=overstress)


RULES = {"plastic_strain": lambda at: np.maximum(at["q"], 0)}
TENSOR = StateVariable(
    "plastic_tensor",
    "points",
    "plastic_tensor",
    _no_rate,
    _scale,
    is_tensor=True,
    is_strain=True,
    overstress=overstress,
)
STRAIN = StateVariable(
    "plastic_strain",
    "points",
    "q",
    _no_rate,
    _scale,
    law="yield_stress",
    overstress=overstress,
    description="accumulated plastic strain",
    least=0,
)
DAMAGE = StateVariable(
    "plastic_damage",
    "points",
    "w",
    _no_rate,
    lambda at: np.maximum(at["w"], SMALL_DAMAGE),
    law="per_plastic_strain",
    overstress=overstress,
    adds_to_damage=True,
    description="damage from plastic strain",
    least=0,
)
VARIABLES = (TENSOR, STRAIN)
