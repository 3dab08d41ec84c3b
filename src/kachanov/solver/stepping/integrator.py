"""What the time loop asks of an integrator, and what it gets."""

from typing import NamedTuple, Protocol

from kachanov.problem.loading.schedule import Schedule
from kachanov.solver.models.model import PerMember, State, Time

type Memory = dict[str, float]


class Ending(NamedTuple):
    """How a life has ended, if not by damage that grew in time.

    Attributes:
        cause: Of a collapse: "load", "damage", "temperature" or "softening". It is empty for a rupture.
        share: Of a sudden load, at which it ended.
    """

    cause: str
    share: float = float("nan")


class Restart(NamedTuple):
    """A single run goes on from here: after a jump over cycles, or where one that is taken back began."""

    state: State
    has_jumped: bool


class Step(Protocol):
    """One step of a run."""

    @property
    def restart(self) -> Restart | None:
        """If it does not start where the step before has ended."""

    @property
    def end(self) -> State | None:
        """Of a single run: the last state in it that has not ruptured, if it has a new one."""

    @property
    def life(self) -> Time:
        """The rupture time, if that falls in this step or just after it, or else NaN."""

    def state_at(self, t: float) -> State | None:
        """Of a single run, within the step. Asking leaves the run as it is."""


class Integrator[Kind: Step](Protocol):
    @property
    def ending(self) -> Ending | None: ...

    @property
    def t(self) -> Time: ...

    @property
    def has_ended(self) -> PerMember:
        """Whether it can take no further step, as after a rupture."""

    def next_stop(self, schedule: Schedule) -> Time:
        """Which the next step must not pass."""

    def step(self, stop: Time, active: PerMember) -> Kind:
        """Takes some of the active members further, and none beyond its stop."""

    def memory(self) -> Memory:
        """What a checkpoint must keep besides the state."""
