"""How a disturbance of the stress changes what a material flows in one cycle, to first order and roughly.

A disturbance dies away within some cycles, so a jump over more of them must be implicit. Its equation is solved by
Newton's method, and this is the derivative. It is gathered from the cycle that was stepped through:

    δΔε_c = ∫ (h/σ_eq) (I + (n - 1) N N) dt · δs    n is the local exponent of the creep law
    δΔε_p = K (δs - δX - δyield_stress N)           K is Δq/yield_stress across the flow, and all but infinite along
    δΔa = δΔε_p - γ Δq δa

If it is off, a jump takes more passes or is shorter, but is no less accurate. Tensors are modes here, s stands for
(3/2) s, and a matrix is (place, mode, mode).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from kachanov.physics import creep
from kachanov.physics.material import Conditions, Material
from kachanov.physics.plasticity import backstresses

FREE = 10  # elastic strains, which a place that yields flows for one of overstress
TRACE = 1e-6  # of the yield strain: a place that has flowed less has not yielded
NUDGE = 1e-6  # of q, for the slope of the yield stress

type Variables = dict[str, np.ndarray]  # by symbol


@dataclass(frozen=True, eq=False)
class Softened:
    """A linear material, as Newton's method takes it. Arrays are (mode, place).

    Attributes:
        free: A strain that causes no stress.
        kept: The matrix from the `trial` elastic strain to what is left of it.
        volume: θ, which is kept whole, in a mesh that could lock.
    """

    free: np.ndarray
    kept: np.ndarray
    moduli: np.ndarray
    trial: np.ndarray | float = 0.0
    volume: np.ndarray | float = 0.0

    def under(self, trial: np.ndarray, volume: np.ndarray | None) -> "Softened":
        return replace(self, trial=trial, volume=0.0 if volume is None else np.eye(len(trial), 1) * volume)

    @property
    def strain(self) -> np.ndarray:
        return _times(self.kept, np.asarray(self.trial - self.volume)) + self.volume

    @property
    def stress(self) -> np.ndarray:
        return self.moduli * self.strain

    def tangent(self) -> np.ndarray:
        kept = np.moveaxis(self.kept, 0, -1)
        return self.moduli[:, None] * np.concatenate([kept, np.eye(len(kept), 1)[:, None] - kept[:, :1]], axis=1)


class CycleFlow:
    """Of a zone's material. `at` holds its conditions at the start of the cycle."""

    def __init__(self, material: Material, at: Conditions):
        self._creeps, self._yields, self._at, self._body = (
            creep.TENSOR in material.variables,
            material.yields,
            at,
            at["body"],
        )
        self._first_strain = next(variable.symbol for variable in material.variables if variable.is_strain)
        self._weights, self._unit = self._body.flow_weights, np.eye(len(self._body.modes))
        self._zero = np.zeros(at["elastic_strain"][0].size)
        self._stress, self._exponent = self._creep_state(at)
        self._fluidity, self._directions = np.zeros((2, len(self._zero), *self._unit.shape))
        self._across, self._changes = self._zero, dict[str, np.ndarray]()

    def add(self, changes: Variables, at: Conditions, is_taken: np.ndarray, is_implicit: bool) -> None:
        """A step, with the conditions at its end. In a batch, not all members may have taken it."""
        self._at, self._changes = at, {name: own + self._changes.get(name, 0) for name, own in changes.items()}
        if self._creeps:
            stress, exponent = np.where(np.ravel(is_taken), self._creep_state(at), (self._stress, self._exponent))
            fluidity = 2 * np.ravel(changes["p"]).clip(0) / (stress + self._stress)
            along = (np.maximum(exponent, self._exponent) - 1)[:, None, None] * self._along(changes["creep_tensor"])
            self._fluidity += fluidity[:, None, None] * (self._unit + along)
            self._stress, self._exponent = stress, exponent
            if is_implicit and at.get("rough_part") and not self._yields:  # which loses the rough pressure at once
                self._fluidity[:, 0, 0] = FREE / self._flat(at["mu"])
        if self._yields:
            flow = np.ravel(changes["q"]).clip(0)
            self._directions += flow[:, None, None] * self._along(changes["plastic_tensor"])
            self._across = self._across + np.nan_to_num(flow / self._flat(at["yield_stress"]))

    def corrector(self, defects: Variables, slack: np.ndarray) -> tuple[Softened, Callable[[np.ndarray], Variables]]:
        """For slack δ = defect + δΔ. Its elastic strain in an unloaded body leads to the δ of the variables."""
        at, body, slack = self._at, self._body, self._flat(slack)
        lam, mu = self._flat(at["lam"]), self._flat(at["mu"])
        moduli, decay = np.ones((len(self._unit), 1)) * mu, body.flow_moduli(lam, mu, mu)
        moduli[0] = body.bulk(lam, mu)
        decay[0] = 3 * moduli[0] if at.get("rough_part") else decay[0]
        own = {name: self._modes(defects[name]) for name in ("creep_tensor", "plastic_tensor") if name in defects}
        response, offset, plastic_part = (
            self._plastic(defects, slack) if self._yields else (0 * self._fluidity, 0, None)
        )
        softening = (self._fluidity + response) * decay.T[:, None] / slack[:, None, None]
        material = Softened((sum(own.values()) - offset) / slack, np.linalg.inv(self._unit + softening), moduli)

        def changes(elastic: np.ndarray) -> Variables:
            found, crept, yielded = (
                {},
                _times(self._fluidity, decay * elastic),
                _times(response, decay * elastic) - offset,
            )
            if rough_part := at.get("rough_part"):  # the smooth pressure makes nothing flow
                rough = decay * np.concatenate([[rough_part(elastic[0])], elastic[1:]])
                crept, yielded = _times(self._fluidity, rough), _times(response, rough) - offset
            if self._creeps:
                found["p"] = (
                    np.ravel(defects["p"]) + self._weights @ (self._mean("creep_tensor", "p") * crept)
                ) / slack
                found["creep_tensor"] = (self._components(defects["creep_tensor"]) + self._deviator(crept)) / slack
            if plastic_part:
                found |= plastic_part(yielded)
            if rough_part:
                found[self._first_strain] += np.multiply.outer(body.identity, (crept + yielded)[0] / (3 * slack))
            return found

        return material, changes

    def _plastic(
        self, defects: Variables, slack: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, Callable[[np.ndarray], Variables]]:
        """δΔε_p as a matrix on δs, less an offset; and from δΔε_p, the δ of the plastic variables."""
        at, flow, mu = self._at, np.ravel(self._changes["q"]).clip(0), self._flat(self._at["mu"])
        along = FREE / (3 * mu) / (flow + TRACE * abs(self._flat(at["yield_stress"])) / mu + 1e-300)
        compliance = self._across[:, None, None] * self._unit + along[:, None, None] * self._directions
        hardening = self._flat(at.replace(q=at["q"] + NUDGE)["yield_stress"] - at["yield_stress"]).clip(0) / NUDGE
        mean = self._mean("plastic_tensor", "q")
        reversed_share = (1 - np.sqrt(self._weights @ mean**2)).clip(0) * (along * flow * 3 * mu / FREE)
        of_q = 1 / (slack + 4 * reversed_share * hardening / (3 * mu))
        stiffness = np.einsum("p,ap,bp,b->pab", hardening * of_q, mean, mean, self._weights)
        centre, gains = hardening * of_q * mean * np.ravel(defects["q"]), {}
        for modulus, recovery, symbol in backstresses(at):
            gains[symbol] = 1 / (slack + self._flat(recovery) * flow)
            stiffness += np.multiply.outer(self._flat(modulus) * gains[symbol], np.diag(self._weights > 0))
            centre = centre + self._flat(modulus) * gains[symbol] * self._modes(defects[symbol])
        response = np.linalg.solve(self._unit + compliance @ stiffness, compliance)

        def changes(yielded: np.ndarray) -> Variables:
            tensor, gains["plastic_tensor"] = self._deviator(yielded), 1 / slack
            found = {name: gain * (self._components(defects[name]) + tensor) for name, gain in gains.items()}
            return found | {"q": of_q * (np.ravel(defects["q"]) + self._weights @ (mean * yielded))}

        return response, _times(response, centre), changes

    def _creep_state(self, at: Conditions) -> tuple[np.ndarray, np.ndarray]:
        """σ_eq and n."""
        exponent = at["creep_slope"] / at["fluidity"] if self._creeps else 1.0
        return self._flat(at["von_mises"] + creep.ZERO_STRESS * at["mu"]), np.fmax(self._flat(exponent), 1)

    def _along(self, change: np.ndarray) -> np.ndarray:
        """N N, for the direction of this strain."""
        modes = self._modes(change) * (self._weights > 0)[:, None]
        return np.einsum("ap,bp,b->pab", modes / (self._weights @ modes**2 + 1e-300), modes, self._weights)

    def _mean(self, tensor: str, accumulated: str) -> np.ndarray:
        """N over the cycle. It is shorter than 1 where the flow turns."""
        modes = self._modes(self._changes[tensor]) * (self._weights > 0)[:, None]
        return modes / np.maximum(np.ravel(self._changes[accumulated]), np.sqrt(self._weights @ modes**2) + 1e-150)

    def _deviator(self, modes: np.ndarray) -> np.ndarray:
        """The tensor without a trace that has these modes, but for one that is the change of volume."""
        one = np.ones(1)
        elastic = modes / np.where((decay := self._body.flow_moduli(one, one, one)) > 0, decay, np.inf)
        return creep.direction(self._body.effective_stress(elastic, one, one))

    def _modes(self, tensor: np.ndarray) -> np.ndarray:
        return self._body.modes_of(self._components(tensor))

    def _components(self, tensor: np.ndarray) -> np.ndarray:
        return tensor.reshape(len(tensor), -1)

    def _flat(self, values: np.ndarray | float) -> np.ndarray:
        return np.nan_to_num(np.ravel(values)) + self._zero


def _times(matrices: np.ndarray, modes: np.ndarray) -> np.ndarray:
    return np.einsum("pab,bp->ap", matrices, modes)
