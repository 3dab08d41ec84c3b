"""The failures that reach a user as one message, without a traceback."""

import difflib
from collections.abc import Iterable


class KachanovError(Exception):
    """A failure whose message says all that the user needs."""

    exit_code = 1


class InputError(KachanovError):
    """A case, mesh or table that cannot be used. The message names the file, the key and the fix."""

    exit_code = 2


class SolveError(KachanovError):
    """A run that could not be finished. Rupture is a result, not a `SolveError`."""


class Interrupted(KachanovError):
    """A run that stopped on SIGTERM after saving its checkpoint."""

    exit_code = 143


def suggestion(name: str, valid: Iterable[str]) -> str:
    """Name the nearest valid name, and list them all."""
    names = {option.lower(): option for option in valid}
    if not names:
        return "There are none to choose from"
    nearest = difflib.get_close_matches(name.lower(), names, n=1, cutoff=0.5)
    guess = f"Did you mean '{names[nearest[0]]}'? " if nearest else ""
    return f"{guess}Choose from: {', '.join(names.values())}"
