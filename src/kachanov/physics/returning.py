"""The return to the yield surface, in the modes of any body.

N is held at its last value through the increment, and a' = ε_p' - γ a q' is then integrated exactly. So a load that
keeps its direction needs no steps. The modes of (3/2) s are `pull` less `stiffness` times Δq N, which gives

    N = (pull - Σ C e^(-γ Δq) a) / (yield_stress + Σ C (1 - e^(-γ Δq)) / γ + stiffness Δq)

and leaves one equation at each place: the size of N is 1.
"""

from typing import NamedTuple

import numpy as np

from kachanov.physics.elasticity import Values
from kachanov.physics.material import NO_STRESS, Conditions
from kachanov.physics.plasticity import backstresses, relative_stress, size
from kachanov.physics.roots import DIFFERENCE, root

LEAST_HARDENING = 1e-6  # of μ. Slopes get it, and stresses do not, so that no tangent is singular
BOUNDLESS = 10  # a Δq that shows that no hardening will carry the stress
LONGEST_STEP = 20  # of Newton's method, in yield strains, on top of doubling Δq
ON_SURFACE = 1e-9  # of the yield stress: an overstress below this is what the last return has left
# For ∫ k dq. They follow e^(-γ Δq) to 1e-8 up to γ Δq = 10.
GAUSS_POINTS, GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(8)


class Return(NamedTuple):
    """Δq and the modes of N. A change of the pull changes Δq by gradient · change, and ε_p by that times `along`
    plus `across` times the change. Each is (mode, place), but for Δq.
    """

    flow: np.ndarray
    normal: np.ndarray
    gradient: np.ndarray
    along: np.ndarray
    across: np.ndarray


def yield_surface(at: Conditions) -> Conditions:
    """The conditions that a return needs, with the back strains as modes."""
    backs = {symbol: at["body"].modes_of(at[symbol]) for *_, symbol in backstresses(at)}
    surface = at.replace(**dict.fromkeys(("elastic_strain", "plastic_tensor", "creep_tensor")), **backs)
    radius, centre = at["yield_stress"], sum(modulus * backs[symbol] for modulus, _, symbol in backstresses(at))
    surface.give(radius=radius, centre=centre, yield_strain=(radius + 1e-6 * at["mu"]) / (3 * at["mu"]))
    surface.give(weights=tuple(at["body"].flow_weights))  # an array would be taken for one value at each place
    return surface


def to_surface(
    surface: Conditions, pull: np.ndarray, stiffness: Values, guess: Values, can_select: bool
) -> Return | None:
    """None, if no place yields. Under a given stress the stiffness is 0, and a place that cannot carry it gets NaN."""
    weights, unit = np.array(surface["weights"]), surface["yield_strain"]
    yields = np.sqrt(weights @ np.square(pull - surface["centre"])) > (1 + ON_SURFACE) * surface["radius"]
    if not yields.any():
        return None
    at = surface.replace(pull=pull, stiffness=stiffness, yields=yields)
    flow = unit * root(_misfit, at, yields * guess / unit, can_select, least=0)
    normal, turn, spread = _normal(at, flow)
    gradient = np.where(yields, weights[:, None] * normal / (spread * -(weights @ (normal * turn))), 0)
    normal = normal / (np.sqrt(weights @ normal**2) + NO_STRESS)
    return Return(flow, normal, gradient, normal + flow * turn, flow / spread)


def after_flow(at: Conditions, surface: Conditions, found: Return) -> Conditions:
    """The conditions have the new stress and the old plastic variables, which this moves on."""
    flow, deviator = found.flow, np.sqrt(at["body"].flow_weights @ found.normal**2)  # all of N, but in a coarse mesh
    backs = {symbol: recovered(recovery, flow) for _, recovery, symbol in backstresses(at)}
    at = at.replace(**{symbol: kept * at[symbol] for symbol, (kept, _) in backs.items()})
    relative = relative_stress(at)
    normal = deviator * relative / (size(relative) + NO_STRESS)
    moved = {symbol: at[symbol] + gained * normal for symbol, (_, gained) in backs.items()}
    if "w" in at:
        moved["w"] = at["w"] + at["pace"] * _damage_done(at, surface, flow, at["body"].modes_of(normal))
    return at.replace(q=at["q"] + flow, plastic_tensor=at["plastic_tensor"] + flow * normal, **moved)


def recovered(recovery: Values, flow: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The share of a that is kept, and the multiple of N that it gains."""
    recovery = recovery + 1e-100
    lost = -np.expm1(-recovery * flow)
    return 1 - lost, lost / recovery


def _misfit(at: Conditions, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One over the size of N, less 1, is nearly linear in x, which is Δq in yield strains."""
    weights, flow = np.array(at["weights"]), x * at["yield_strain"]
    normal, turn, _ = _normal(at, flow)
    length = np.sqrt(weights @ normal**2)
    slope = np.maximum(-(weights @ (normal * turn)) * at["yield_strain"] / length**3, NO_STRESS)
    misfit = np.where(flow > BOUNDLESS, np.nan, 1 / length - 1)
    newton = np.minimum(-misfit / slope, x + LONGEST_STEP)
    return np.where(at["yields"], misfit, 0), np.where(at["yields"], newton, 0)


def _normal(at: Conditions, flow: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """N before its size is 1, its derivative by Δq, and its denominator."""
    strain = at["q"] + flow
    strains = np.array([strain, strain + (nudge := DIFFERENCE * (strain + at["yield_strain"]))])
    radius, nudged = np.maximum(at.replace(q=strains)["yield_stress"], DIFFERENCE * at["radius"]) + 0 * strains
    hardening = (nudged - radius) / nudge + LEAST_HARDENING * at["mu"]
    pull, drift = at["pull"], 0.0
    for modulus, recovery, symbol in backstresses(at):
        kept, gained = recovered(recovery, flow)
        back = modulus * kept * at[symbol]
        pull, drift = pull - back, drift + recovery * back
        radius, hardening = radius + modulus * gained, hardening + modulus * kept
    spread = radius + at["stiffness"] * flow
    normal = pull / spread
    return normal, (drift - normal * (hardening + at["stiffness"])) / spread, spread


def _damage_done(at: Conditions, surface: Conditions, flow: np.ndarray, normal: np.ndarray) -> np.ndarray:
    """∫ k dq. On the way, the stress lacks the hardening that is yet to come."""
    body, flows = at["body"], np.multiply.outer([*(1 + GAUSS_POINTS) / 2, 1], flow)
    carried = surface.replace(q=at["q"] + flows)["yield_stress"] + 0 * flows
    for modulus, recovery, symbol in backstresses(at):
        kept, gained = recovered(recovery, flows)
        carried += modulus * (kept * (body.flow_weights @ (normal * surface[symbol])) + gained)
    stiffness = body.flow_weights @ (body.flow_moduli(at["lam"], at["mu"], flow) * normal**2) + NO_STRESS
    elastic = at["elastic_strain"][:, None] - normal[:, None] / stiffness * (carried[-1] - carried[:-1])
    rates = at.replace(elastic_strain=elastic, q=at["q"] + flows[:-1])["per_plastic_strain"] + 0 * flows[:-1]
    return np.where(flow > 0, flow * (GAUSS_WEIGHTS / 2 @ rates), 0)
