"""The event that ends a life: damage reaches its limit somewhere. Integrators know damage through it alone."""

from typing import NamedTuple

import numpy as np

from kachanov.physics.damage import DAMAGE, DamageIntegral, log_damage
from kachanov.solver.models.model import Model, PerMember, State
from kachanov.solver.stepping.dense import DenseOutput, crossing

BEYOND_LIMIT = 2.0  # of -ln(1 - d), by which a stage may pass the limit; some stiffness must be left


class Approach(NamedTuple):
    """How a state nears rupture, in terms of -ln(1 - d).

    Attributes:
        margin: To the limit, at the most damaged node.
        fastest: The largest rate.
        speed: A high norm of the rates, which follows the fastest node without the kinks of a maximum.
    """

    margin: PerMember
    fastest: PerMember
    speed: PerMember

    def time_left(self, earlier: "Approach") -> PerMember:
        """If the speed goes on to grow e-fold for each 1/β of the margin."""
        beta = np.fmax(np.log(self.speed / earlier.speed) / (earlier.margin - self.margin), 1e-9)
        return -np.expm1(-beta * self.margin) / (beta * self.fastest)


class Rupture:
    """Adaptive steps integrate -ln(1 - d) in place of d, since it has no end.

    Attributes:
        is_damage: A mask of the model's variables.
    """

    def __init__(self, model: Model):
        self._model, self._entries, self.limit = model, model.layout[DAMAGE.name], model.case.damage.limit
        self._blocks = [block for block in model.blocks if block.variable is DAMAGE]
        self.log_limit = log_damage(self.limit)
        self.is_damage = np.array([name == DAMAGE.name for name in model.layout])

    def damage(self, values: np.ndarray) -> np.ndarray:
        """A view of the entries that belong to it."""
        return values[self._entries]

    def to_logarithm(self, values: np.ndarray) -> np.ndarray:
        values = values.copy()
        values[self._entries] = log_damage(values[self._entries])
        return values

    def from_logarithm(self, values: np.ndarray) -> np.ndarray:
        values = values.copy()
        values[self._entries] = -np.expm1(-values[self._entries].clip(0, self.log_limit + BEYOND_LIMIT))
        return values

    def logarithmic_rates(self, state: State) -> np.ndarray:
        rates = state.rates.copy()
        rates[self._entries] /= 1 - state.values[self._entries]
        return rates

    def approach(self, values: np.ndarray, rates: np.ndarray) -> Approach:
        """From logarithmic values and rates."""
        peak, rates = self._model.peak, rates[self._entries]
        fastest = peak(rates)
        squares = np.square(rates / np.maximum(fastest, 1e-300))
        speed = fastest * self._model.ranks.sum(np.square(np.square(squares)).sum(axis=0)) ** (1 / 8)
        return Approach(self.log_limit - peak(values[self._entries]), fastest, speed)

    def locate(self, dense: DenseOutput) -> PerMember:
        """The f at which a step reaches the limit."""
        return crossing(lambda fraction: self._model.peak(dense(fraction, self._entries)), self.log_limit)

    def longest_wait(self, state: State) -> PerMember:
        """For the limit, even if the body sheds load so well that no effective stress rises any more.

        Each node goes on at the lesser of its present rate and the one that this stress would give it at the limit.
        """
        haste = np.zeros(self._model.batch)
        for block in self._blocks:
            at, damage = state.at(block), block.of(state.values)
            slowing = (
                DAMAGE.rate(at.replace(d=self.limit + 0 * damage)) / (1 - self.limit) * (1 - damage) / DAMAGE.rate(at)
            )
            rate = block.of(state.rates) / (1 - damage) * np.nan_to_num(slowing).clip(0, 1)
            haste = np.maximum(haste, self._model.peak(rate / (self.log_limit - log_damage(damage))))
        return 1 / haste

    def integral(self, state: State) -> DamageIntegral:
        exponents = [state.at(block)["damage.alpha"] + np.zeros(block.shape) for block in self._blocks]
        return DamageIntegral(np.concatenate(exponents))
