"""A material as a plain bar: stress follows from its state without a mesh."""

from collections.abc import Hashable, Mapping
from typing import Any, SupportsFloat

import numpy as np

from kachanov.physics.body import PLAIN_BAR
from kachanov.physics.elasticity import young_modulus
from kachanov.physics.material import Conditions, Material


def state_of(material: Material, results: Mapping[Hashable, SupportsFloat]) -> dict[str, float]:
    """By their symbols, the variables that results show at one node, and its temperature."""
    heat = {"temperature": float(results["temperature"])} if "temperature" in results else {}
    return heat | {
        variable.symbol: float(results[variable.name]) for variable in material.variables if variable.description
    }


def bar_conditions(material: Material, control: str, load: Any, **given: Any) -> Conditions:
    """Under a nominal "stress" or a total "strain". Variables that are not given have their initial values."""
    at = material.conditions(body=PLAIN_BAR, **given)
    if missing := [variable for variable in material.variables if variable.symbol not in given]:
        zero = np.zeros(
            np.broadcast_shapes(np.shape(load), *(np.shape(given.get(name, 0)) for name in ("t", "x", "d")))
        )
        for variable in missing:
            start = zero + variable.initial(at.replace(t=0.0)) if variable.initial else zero
            at.give(**{variable.symbol: np.multiply.outer(PLAIN_BAR.identity, start) if variable.is_tensor else start})
    free = material.free_strain(at) + np.zeros((1, *np.shape(at["d"])))
    if control == "stress":
        elastic = load / ((1 - at["d"]) * young_modulus(at["lam"], at["mu"])) + np.zeros_like(free)
    else:
        elastic = load - free
    at.give(elastic_strain=elastic, free_strain=free)
    return at
