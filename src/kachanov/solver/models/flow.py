"""What the states of a model show of its plastic flow."""

import numpy as np

from kachanov.physics import plasticity
from kachanov.physics.damage import DAMAGE, log_damage
from kachanov.physics.elasticity import young_modulus
from kachanov.physics.material import Conditions
from kachanov.solver.models.model import Block, Model, State

NEAR_YIELD = 0.01  # of the yield stress: the places that are this close to it take part in a collapse


def is_overstressed(model: Model, state: State) -> bool:
    """Anywhere, in any member."""
    return any(np.any(model.peak(plasticity.overstress(state.at(block))) > 0) for block in _blocks(model))


def while_loaded(model: Model, rates: np.ndarray, ahead: State) -> np.ndarray:
    """The rates, without the flow of the places that are elastic in a later state that has not flowed."""
    rates = rates.copy()
    for block in model.blocks:
        if rule := block.variable.overstress:
            block.of(rates)[...] *= block.variable.place == "points" and rule(ahead.at(block)) > 0
    return rates


def missed_flow(model: Model, start: State, middle: State, end: State) -> np.ndarray:
    """As an error of the values. A place that turns back between two states has flowed further than either shows.

    The plastic strain plus the overstress is smooth where flow starts or ends, and a parabola gives its peak.
    """
    errors = np.zeros_like(start.values)
    for block in _blocks(model):
        first, second, third = (
            block.of(state.values) - block.of(start.values) + plasticity.overstress(state.at(block))
            for state in (start, middle, end)
        )
        slope, bend = (third - first) / 2, first - 2 * second + third
        peak = np.where(abs(slope) < -bend, second - slope**2 / (2 * bend), 0)
        block.of(errors)[...] = (peak - np.max([first, second, third], axis=0).clip(min=0)).clip(min=0)
    return errors


def bend_of_stress(model: Model, start: State, middle: State, end: State) -> float:
    """How far the stress in the middle is from the mean of the two ends, over the yield stress, in the body's mean."""
    sums = np.zeros(2)
    for block in _blocks(model):
        first, second, third = (state.at(block)["stress"] for state in (start, middle, end))
        bends = abs(second - (first + third) / 2).max(axis=0) / end.at(block)["yield_stress"]
        sums += bends.sum(), bends.size
    total, count = model.ranks.sum(sums)
    return float(total / count)


def collapse_cause(model: Model, before: State, last: State) -> str:
    """What has done most, between these states, to bring the load up to the strength of the places that yield."""
    changes, count = np.zeros(3), 0
    for block in _blocks(model):
        old, new = before.at(block), last.at(block)
        yields = plasticity.overstress(new) > -NEAR_YIELD * new["yield_stress"] / young_modulus(new["lam"], new["mu"])
        heated = _at_time_of(new, old)["yield_stress"]
        losses = (
            log_damage(new[DAMAGE.symbol]) - log_damage(old[DAMAGE.symbol]),
            np.log(old["yield_stress"] / heated),
            np.log(heated / new["yield_stress"]),
        )
        changes += [np.sum(loss * yields) for loss in losses]
        count += np.sum(yields)
    damage, heat, softening = model.ranks.sum(changes) / max(model.ranks.sum(count), 1)
    load = np.nan_to_num(np.log(np.divide(model.load_size(last.t), model.load_size(before.t))))
    causes = {"load": load, "damage": damage, "temperature": heat, "softening": softening}
    return max(causes, key=causes.__getitem__)


def _at_time_of(new: Conditions, old: Conditions) -> Conditions:
    return old.replace(temperature=new["temperature"]) if "temperature" in new else old


def _blocks(model: Model) -> list[Block]:
    return [block for block in model.blocks if block.variable is plasticity.STRAIN]
