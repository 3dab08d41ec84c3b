"""Sizes beyond which input is refused before anything is allocated for it."""

CELLS = 50_000_000
STEPS = 10_000_000
BREAKPOINTS = 2_000_000  # of a formula in time
CYCLES = 1_000_000_000  # under a period. Of more, the time has too few digits for the steps within one
BOUNDED_SPANS = 4_000_000  # of time, in the search for the peaks of one formula: some seconds
BOUNDED_SPANS_PER_PLACE = 200  # more, for a pulse that passes each node. A run looks at each far more often
LEVELS = 12
VARIABLES = 50  # of the user's
SNAPSHOTS = 200
SWEEP_VALUES = 100
UNCERTAIN_INPUTS = 10
DATES = 100  # by which a probability of failure is asked for
EXPRESSION_LENGTH = 2000
EXPRESSION_DEPTH = 60
YAML_VALUES = 20_000  # with aliases expanded
YAML_MEGABYTES = 1
TABLE_MEGABYTES = 200
GEO_MEGABYTES = 50
INP_MEGABYTES = 2000


class TooManyCells(ValueError):
    """A mesh past `CELLS`. No other way of making it is worth a try."""


def check_cells(cells: float, fix: str = "Raise mesh.size, or lower study.levels") -> None:
    if cells > CELLS:
        raise TooManyCells(f"would have about {cells:.2g} cells, and the limit is {CELLS:,}. {fix}")
