"""Laws in the form in which papers print their constants: each is a rule for h and one for d'.

They are written in the nominal stress, which is 1 - d times the effective one of the conditions.
"""

from typing import NamedTuple

import numpy as np

from kachanov.physics.elasticity import Values
from kachanov.physics.material import Conditions, Rule, StateVariable

# Of σ₁/σ_eq. As printed, Liu and Murakami's creep rate is infinite under a hydrostatic stress, which a soft zone nears.
MOST_TRIAXIAL = 3


class Form(NamedTuple):
    """`constants` are those without a default, and `variables` those besides damage and creep strain."""

    constants: tuple[str, ...]
    creep_rate: Rule
    damage_rate: Rule
    variables: tuple[StateVariable, ...] = ()


def _kachanov_rabotnov_creep(at: Conditions) -> Values:
    return at["law.A"] * at["von_mises"] ** at["law.n"] * at["t"] ** at["law.m"]


def _kachanov_rabotnov_damage(at: Conditions) -> Values:
    return _first_damage_rate(at) / (1 - at["d"]) ** at["law.phi"]


def _liu_murakami_creep(at: Conditions) -> Values:
    n, equivalent = at["law.n"], at["von_mises"]
    ratio = np.clip(at["principal"] / equivalent, -MOST_TRIAXIAL, MOST_TRIAXIAL)
    softening = 2 * (n + 1) * ratio**2 * at["d"] * np.sqrt(at["d"]) / (np.pi * np.sqrt(1 + 3 / n))
    return at["law.A"] * ((1 - at["d"]) * equivalent) ** n * at["t"] ** at["law.m"] * np.exp(softening)


def _liu_murakami_damage(at: Conditions) -> Values:
    q = at["law.q"]
    return _first_damage_rate(at) * np.exp(q * at["d"]) * -np.expm1(-q) / q


def _first_damage_rate(at: Conditions) -> Values:
    """B σ_r^χ t^m, where the rupture stress σ_r gives the largest principal stress the weight α."""
    weight = at["law.alpha"]
    mixed = (1 - weight) * at["von_mises"] + (weight * at["principal"] if np.any(weight) else 0)
    rupture_stress = (1 - at["d"]) * np.maximum(mixed, 0)
    return at["law.B"] * rupture_stress ** at["law.chi"] * at["t"] ** at["law.m"]


FORMS = {
    "kachanov-rabotnov": Form(("A", "n", "B", "chi", "phi"), _kachanov_rabotnov_creep, _kachanov_rabotnov_damage),
    "liu-murakami": Form(("A", "n", "B", "chi", "q"), _liu_murakami_creep, _liu_murakami_damage),
}
