"""The user's own variables: numbers at each point, whose rates are formulas of the case.

Among the conditions their names start with `variables.`, so that they never meet one of the material's own.
"""

from functools import cache

import numpy as np

from kachanov.physics.material import Conditions, StateVariable

SMALL_CHANGE = 1e-3  # of t times the rate. Where a variable starts to grow or passes zero, its value is no scale
NO_SCALE = 1e-30  # of a variable that is given none. Its unit is not known, so this is below any likely value
NUDGE = 1e-6  # of its scale, for the slope of its rate: far above round-off, and small against the bends of a law


def symbol_of(name: str) -> str:
    return f"variables.{name}"


def rate_of(name: str) -> str:
    """The name of the rule that gives its rate."""
    return f"variables.{name}.rate"


def initial_of(name: str) -> str:
    """The name of the rule that gives its value at t = 0."""
    return f"variables.{name}.initial"


def speed_of(name: str) -> str:
    """The name of the rule that gives the size of its rate. That is its law, as it may fall as well as rise."""
    return f"variables.{name}.speed"


@cache  # all zones must declare the very same variable
def own_variable(name: str, description: str, least_scale: float) -> StateVariable:
    symbol = symbol_of(name)

    def rate(at: Conditions) -> np.ndarray:
        return at[rate_of(name)]

    def scale(at: Conditions) -> np.ndarray:
        return np.maximum(np.maximum(abs(at[symbol]), SMALL_CHANGE * at["t"] * abs(rate(at))), least_scale)

    def relaxation(at: Conditions) -> np.ndarray:
        """By how much its rate falls as it rises. A nudge out of the formula's domain tells nothing."""
        nudge = NUDGE * scale(at)
        return np.fmax((rate(at) - rate(at.replace(**{symbol: at[symbol] + nudge}))) / nudge, 0)

    return StateVariable(
        name,
        "points",
        symbol,
        rate,
        scale,
        law=speed_of(name),
        relaxation=relaxation,
        initial=lambda at: at[initial_of(name)],
        description=description,
    )
