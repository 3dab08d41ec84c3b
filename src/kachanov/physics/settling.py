"""How a disturbance of a material's variables changes what it flows in one cycle, to first order.

A disturbance dies away within some cycles, so a jump over more of them must be implicit. Its equation is solved by
Newton's method, and this is the derivative. Each place follows its own disturbance through the steps of the cycle:

    δΔε_c = Δp/σ_eq (I + (n - 1) N N) δs        n is the local exponent of the creep law
    δs - δX = δyield_stress N + yield_stress δN    wherever it yields

The disturbance of its elastic strain is taken to be that of the end throughout. Where that is off, a jump takes more
passes or is shorter, but is no less accurate. Tensors are modes here, s stands for (3/2) s, and places come first.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from kachanov.physics import creep
from kachanov.physics.material import Conditions, Material
from kachanov.physics.plasticity import backstresses, relative_stress, size
from kachanov.physics.returning import recovered

AT_ONCE = 10  # elastic strains, which creep away for one that is left
NEAR = 0.1  # of the yield stress: a place that keeps further from it is not made to yield by a correction
CAUTION = 1.5  # on the flow. A correction that falls short is harmless, and one that overshoots is not
LEAST_HARDENING = 0.03  # of μ. Any less would only make the equations harder to solve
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
    def flowing(self) -> np.ndarray:
        """The part of the elastic strain that makes it flow."""
        return _times(self.kept, np.asarray(self.trial - self.volume))

    @property
    def stress(self) -> np.ndarray:
        return self.moduli * (self.flowing + self.volume)

    def tangent(self) -> np.ndarray:
        kept = np.moveaxis(self.kept, 0, -1)
        return self.moduli[:, None] * np.concatenate([kept, np.eye(len(kept), 1)[:, None] - kept[:, :1]], axis=1)


class _Surface(NamedTuple):
    """The yield surface at some places in one step. Matrices go by the name of a variable.

    Attributes:
        resistance: From δΔε_p to the overstress that it removes.
        pulls: From a variable's δ to that of the overstress.
        kept, gains: The share of its δ that is left after the step, and from δΔε_p to what it gains.
    """

    places: np.ndarray
    normal: np.ndarray
    resistance: np.ndarray
    pulls: Variables
    kept: Variables
    gains: Variables


class CycleFlow:
    """Of a zone's material. `at` holds its conditions at the start of the cycle.

    It keeps derivatives as (place, row, column): by the elastic strain, by 1, and by the first back strains and q.
    """

    def __init__(self, material: Material, at: Conditions):
        self._creeps, self._yields = creep.TENSOR in material.variables, material.yields
        self._body, self._is_mixed = at["body"], bool(at.get("rough_part"))
        self._first_strain = next(variable.symbol for variable in material.variables if variable.is_strain)
        self._weights, self._unit = self._body.flow_weights, np.eye(modes := len(self._body.modes))
        self._zero = np.zeros(at["elastic_strain"][0].size)
        self._moduli = self._moduli_of(at)[0]
        self._stress, self._exponent = self._creep_state(at)
        self._has_yielded, self._near = self._zero > 0, list[tuple[_Surface, np.ndarray]]()
        self._backs = [symbol for *_, symbol in backstresses(at)]
        sizes = {"elastic": modes, "1": 1} | dict.fromkeys(self._backs, modes) | ({"q": 1} if self._yields else {})
        rows = np.split(np.eye(sum(sizes.values())), np.cumsum(list(sizes.values()))[:-1])
        self._first = dict(zip(sizes, rows, strict=True))
        self._by_start = {name: own + self._zero[:, None, None] for name, own in self._first.items()}
        for name in ("creep_tensor", "p")[: 2 * self._creeps] + ("plastic_tensor",) * self._yields:
            self._by_start[name] = 0 * self._by_start["elastic"][:, : 1 if name == "p" else modes]

    def add(self, changes: Variables, at: Conditions, is_taken: np.ndarray, is_implicit: bool) -> None:
        """A step, with the conditions at its end. In a batch, not all members may have taken it."""
        of = self._by_start
        if self._creeps:
            pull = self._moduli_of(at)[1].T[..., None] * self._first["elastic"]
            of["creep_tensor"] += (crept := CAUTION * self._fluidity(changes, at, is_taken, is_implicit) @ pull)
            of["p"] += (self._direction(changes["creep_tensor"]) * self._weights)[:, None] @ crept
        if self._yields:
            least = TRACE * self._flat(at["yield_stress"] / at["mu"])
            if len(places := np.flatnonzero(np.ravel(changes["q"]) > least)):
                self._return(self._surface(at, places, changes["plastic_tensor"], CAUTION * changes["q"]), slice(None))
            relative = relative_stress(at)
            gap = self._flat(size(relative) - at["yield_stress"])
            is_near = (gap > -NEAR * self._flat(at["yield_stress"])) & ~self._has_yielded & np.ravel(is_taken)
            if len(places := np.flatnonzero(is_near)):
                self._near.append((self._surface(at, places, relative, least), gap[places, None, None]))

    def yield_under(self, disturbances: Variables) -> bool:
        """Let the places yield that have not, but would with these of `corrector`. Whether there are any."""
        found = False
        for surface, gap in self._near:
            pull = sum(own @ disturbances[name].T[surface.places, :, None] for name, own in surface.pulls.items())
            overstress = (gap + (surface.normal.swapaxes(1, 2) * self._weights) @ pull).ravel()
            if (chosen := (overstress > 0) & ~self._has_yielded[surface.places]).any():
                self._return(surface, chosen, gap[chosen])
                found = True
        return found

    def corrector(self, defects: Variables, share: np.ndarray) -> tuple[Softened, Callable[[Softened], Variables]]:
        """For δ = δ₀ + δΔ at the end, and δ₀ = defect + share δ. How the material strains under no load leads to δ."""
        share, modes, of = self._flat(share)[:, None, None], len(self._unit), self._by_start
        start = np.eye(modes + 1) + self._zero[:, None, None]  # by the elastic strain and by 1, as all that follows
        given = {name: self._as_columns(name, defects[name]) * start[0, -1] for name in of if name in defects}
        if inner := list(self._first)[2:]:
            gain, own = (np.concatenate([each[name] for name in inner], axis=1) for each in (of, given))
            loop = np.eye(gain.shape[1]) - share * gain[..., modes + 1 :]
            start = np.concatenate([start, np.linalg.solve(loop, own + share * gain[..., : modes + 1])], axis=1)
        found = {
            name: of[name] @ start if name in inner else (own + of[name] @ start) / (1 - share)
            for name, own in given.items()
        }
        free = np.sum([found[name] for name in ("creep_tensor", "plastic_tensor") if name in found], axis=0)
        material = Softened(free[..., -1].T, np.linalg.inv(self._unit + free[..., :-1]), self._moduli)

        def disturbances(solved: Softened) -> Variables:
            elastic = np.vstack([solved.flowing, 1 + self._zero])
            values = {name: _times(own, elastic) for name, own in found.items()}
            return values | {"elastic": solved.flowing}

        return material, disturbances

    def as_variables(self, disturbances: Variables) -> Variables:
        """With components in place of modes."""
        found = {
            name: own if name in ("p", "q") else self._deviator(own)
            for name, own in disturbances.items()
            if name != "elastic"
        }
        if self._is_mixed:
            volume = sum(disturbances[name][0] for name in ("creep_tensor", "plastic_tensor") if name in found)
            found[self._first_strain] += np.multiply.outer(self._body.identity, volume / 3)
        return found

    def _fluidity(self, changes: Variables, at: Conditions, is_taken: np.ndarray, is_implicit: bool) -> np.ndarray:
        """δΔε_c by δs."""
        stress, exponent = np.where(np.ravel(is_taken), self._creep_state(at), (self._stress, self._exponent))
        along = (np.maximum(exponent, self._exponent) - 1)[:, None, None] * self._along(changes["creep_tensor"])
        fluidity = (2 * np.ravel(changes["p"]).clip(0) / (stress + self._stress))[:, None, None] * (self._unit + along)
        self._stress, self._exponent = stress, exponent
        if is_implicit and self._is_mixed and not self._yields:  # which loses the rough pressure at once
            fluidity[:, 0, 0] = AT_ONCE / self._flat(at["mu"])
        return fluidity

    def _surface(self, at: Conditions, places: np.ndarray, direction: np.ndarray, flow: np.ndarray) -> "_Surface":
        def scalar(values: np.ndarray | float) -> np.ndarray:
            return self._flat(values)[places, None, None]

        flow, radius, normal = scalar(flow), scalar(at["yield_stress"]), self._direction(direction)[places, :, None]
        of_flow = normal.swapaxes(1, 2) * self._weights
        across = self._unit - normal * of_flow
        hardening = (scalar(at.replace(q=at["q"] + NUDGE)["yield_stress"]) - radius).clip(0) / NUDGE
        pulls = {"elastic": self._moduli_of(at)[1].T[places, :, None] * self._unit, "q": -hardening * normal}
        resistance = radius / flow * across + (hardening + LEAST_HARDENING * scalar(at["mu"])) * normal * of_flow
        gains, kept = {"q": of_flow, "plastic_tensor": self._unit + 0 * across}, {}
        for modulus, recovery, symbol in backstresses(at):
            kept[symbol], gained = recovered(scalar(recovery), flow)
            unused = normal - scalar(recovery) * self._modes(at[symbol]).T[places, :, None]
            gains[symbol] = (self._weights > 0)[:, None] * (gained / flow * across + unused * of_flow)
            pulls[symbol] = -scalar(modulus) * kept[symbol] * self._unit
            resistance += scalar(modulus) * gains[symbol]
        return _Surface(places, normal, resistance, pulls, kept, gains)

    def _return(self, surface: "_Surface", chosen: np.ndarray | slice, overstress: np.ndarray | float = 0.0) -> None:
        """That of returning.py, at the chosen ones of the surface's places."""
        of, places = self._by_start, surface.places[chosen]
        pull = sum(own[chosen] @ of[name][places] for name, own in surface.pulls.items())
        yielded = np.linalg.solve(
            surface.resistance[chosen], pull + overstress * surface.normal[chosen] * self._first["1"]
        )
        for name, kept in surface.kept.items():
            of[name][places] *= kept[chosen]
        for name, gain in surface.gains.items():
            of[name][places] += gain[chosen] @ yielded
        self._has_yielded[places] = True

    def _moduli_of(self, at: Conditions) -> tuple[np.ndarray, np.ndarray]:
        """(mode, place): those of the stress, and of the s that makes it flow."""
        lam, mu = self._flat(at["lam"]), self._flat(at["mu"])
        moduli, decay = np.ones((len(self._unit), 1)) * mu, self._body.flow_moduli(lam, mu, mu)
        moduli[0] = self._body.bulk(lam, mu)
        decay[0] = 3 * moduli[0] if self._is_mixed else decay[0]
        return moduli, decay

    def _creep_state(self, at: Conditions) -> tuple[np.ndarray, np.ndarray]:
        """σ_eq and n."""
        exponent = at["creep_slope"] / at["fluidity"] if self._creeps else 1.0
        return self._flat(at["von_mises"] + creep.ZERO_STRESS * at["mu"]), np.fmax(self._flat(exponent), 1)

    def _direction(self, change: np.ndarray) -> np.ndarray:
        """(place, mode): the N of this strain."""
        modes = self._modes(change).T * (self._weights > 0)
        return modes / np.sqrt(modes**2 @ self._weights + 1e-300)[:, None]

    def _along(self, change: np.ndarray) -> np.ndarray:
        """N N."""
        normal = self._direction(change)
        return normal[:, :, None] * (normal * self._weights)[:, None]

    def _deviator(self, modes: np.ndarray) -> np.ndarray:
        """The tensor without a trace that has these modes, but for one that is the change of volume."""
        one = np.ones(1)
        elastic = modes / np.where((decay := self._body.flow_moduli(one, one, one)) > 0, decay, np.inf)
        return creep.direction(self._body.effective_stress(elastic, one, one))

    def _as_columns(self, name: str, values: np.ndarray) -> np.ndarray:
        return np.ravel(values)[:, None, None] if name in ("p", "q") else self._modes(values).T[..., None]

    def _modes(self, tensor: np.ndarray) -> np.ndarray:
        return self._body.modes_of(np.nan_to_num(tensor.reshape(len(tensor), -1)))

    def _flat(self, values: np.ndarray | float) -> np.ndarray:
        return np.nan_to_num(np.ravel(values)) + self._zero


def _times(matrices: np.ndarray, modes: np.ndarray) -> np.ndarray:
    return np.einsum("pab,bp->ap", matrices, modes)
