"""A load that comes at once is raised in proportion, since the plastic strain that it leaves depends on its path."""

from collections.abc import Callable
from typing import Any


class Midway(float):
    """A time, at which the loads and the thermal strain have gone only a share of the way to their own values.

    Attributes:
        since: The time whose values they start from. With None, they start from zero.
    """

    since: float | None
    share: float

    def __new__(cls, t: float, since: float | None, share: float) -> "Midway":
        midway = super().__new__(cls, t)
        midway.since, midway.share = since, share
        return midway


def at_time(load: Callable[..., Any], t: Any, *places: Any) -> Any:
    if not isinstance(t, Midway):
        return load(t, *places)
    before = 0 if t.since is None else load(t.since, *places)
    return before + t.share * (load(float(t), *places) - before)
