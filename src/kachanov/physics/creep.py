"""Creep that keeps the volume: ε_c' = (3/2) h s / σ_eq and p' = h, where the rule `creep_rate` gives h.

Stresses are effective ones, s is the deviator, and p is the accumulated creep strain.
"""

import numpy as np

from kachanov.physics import elasticity
from kachanov.physics.elasticity import Values
from kachanov.physics.material import Conditions, StateVariable

FIRST_STRAIN = 1e-10  # added to p in the laws, so that strain hardening starts from a finite rate
ZERO_STRESS = 1e-14  # of the shear modulus: below it, a stress is round-off and has no direction
NUDGE = 1e-3  # of the stress, for the slope of h
THRESHOLD_EXPONENT = 100  # of the stress. Under a steeper law, the error of an explicit step changes h many times over
CREEP_SHARE = 0.1  # of p, by which the error that a step may make grows beyond that of the elastic strain


def time_hardening(at: Conditions) -> Values:
    return _norton(at) * at["t"] ** at["creep.time_exponent"]


def strain_hardening(at: Conditions) -> Values:
    """Under a constant stress it is time hardening."""
    m = at["creep.time_exponent"]
    return (_norton(at) * ((m + 1) * at["creep_strain"]) ** m) ** (1 / (m + 1))


def _norton(at: Conditions) -> Values:
    return at["creep.coefficient"] * at["von_mises"] ** at["creep.exponent"]


def direction(stress: np.ndarray) -> np.ndarray:
    """(3/2) s."""
    scaled = 1.5 * stress
    scaled[:3] -= 1.5 * elasticity.hydrostatic(stress)
    return scaled


def flow(at: Conditions) -> np.ndarray:
    """ε_c', as (component, place).

    A mesh has too few displacements to keep the volume at every point, and would lock. So the part of the pressure
    that no continuous linear field holds, which `rough_part` gives, creeps away too. It vanishes with the cells' size.
    """
    fluidity, mean = 1.5 * at["fluidity"], at["hydrostatic"]
    rate, spherical = fluidity * at["stress"], fluidity * mean
    if rough_part := at.get("rough_part"):
        spherical -= rough_part(at["fluidity"] * rough_part(mean))
    rate[:3] -= spherical
    return rate


def relaxation(at: Conditions) -> Values:
    """The fastest decay of stress at a fixed strain: along s, across it, and of the rough pressure."""
    bulk = elasticity.bulk_modulus(at["lam"], at["mu"]) if at.get("rough_part") else 0
    return 3 * np.maximum(at["mu"] * at["creep_slope"], np.maximum(at["mu"], bulk) * at["fluidity"])


def sudden_relaxation(at: Conditions) -> Values:
    return 3 * at["mu"] * at["creep_slope"] * (at["creep_slope"] > THRESHOLD_EXPONENT * at["fluidity"])


def instability(at: Conditions) -> Values:
    """The rate at which a fall of stress feeds itself, under a law that creeps faster the more triaxial the stress."""
    return -3 * at["mu"] * at["creep_slope"] if at.get("rough_part") else 0


def _slope(at: Conditions) -> Values:
    """∂h/∂σ_eq as the stress relaxes. The pressure stays, unless the body is free to thin."""
    nudged = (1 + NUDGE) * at["elastic_strain"]
    if at.get("rough_part"):
        nudged[0] = at["elastic_strain"][0]
    return ((1 + NUDGE) * at.replace(elastic_strain=nudged)["fluidity"] - at["fluidity"]) / NUDGE


def _rate(at: Conditions) -> Values:
    return np.maximum(at["creep_rate"], 0)


def _scale(at: Conditions) -> Values:
    """An error of ε_c is one of the elastic strain, and so of the stress."""
    return at["lemaitre"] / elasticity.young_modulus(at["lam"], at["mu"]) + CREEP_SHARE * at["creep_strain"]


RULES = {
    "creep_strain": lambda at: np.maximum(at["p"], 0) + FIRST_STRAIN,
    "creep_slope": _slope,
    "fluidity": lambda at: _rate(at) / np.maximum(at["von_mises"], ZERO_STRESS * at["mu"]),
}
TENSOR = StateVariable(
    "creep_tensor",
    "points",
    "creep_tensor",
    flow,
    _scale,
    is_tensor=True,
    is_strain=True,
    relaxation=relaxation,
    sudden_relaxation=sudden_relaxation,
    instability=instability,
)
STRAIN = StateVariable(
    "creep_strain", "points", "p", _rate, _scale, "creep_rate", description="accumulated creep strain", least=0
)
VARIABLES = (TENSOR, STRAIN)
