"""Parts that start and stop."""

from helpers import shipped
from plastic_helpers import rectangle

DAILY = {"time": [0, 1, 16, 17, 24], "value": [0, 1, 1, 0, 0], "period": 24}


def header(days, cells=12, **changes):
    """The shipped one, on a single row of cells. None removes a key."""
    keys = dict(shipped("daily-header").document)
    mesh = rectangle(100, 140, 40 / cells, cells, 1)
    given = keys["boundaries"]
    boundaries = {"bottom": given["middle"], "left": given["bore"], "top": given["end"]}
    keys |= {"mesh": mesh, "boundaries": boundaries, "time": {"end": 24 * days, "period": 24}, "study": None} | changes
    return {key: value for key, value in keys.items() if value is not None}
