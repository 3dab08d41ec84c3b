"""The failures that reach a user as one message, without a traceback."""

import difflib
from collections.abc import Iterable

ALIKE = 0.75  # the share of letters that two names have in common when one in four is wrong
STEM = 3  # fewer letters start too many words


class KachanovError(Exception):
    """A failure whose message says all that the user needs."""

    exit_code = 1


class InputError(KachanovError):
    """A case, mesh or table that cannot be used. The message names the file, the key and the fix.

    Example:
        >>> import kachanov
        >>> try:
        ...     kachanov.load_case("config/cases/TC01S01.yaml", set={"time.end": -1})
        ... except kachanov.InputError as error:
        ...     print(error)
        config/cases/TC01S01.yaml: time.end: got -1, but it should be greater than 0
    """

    exit_code = 2


class SolveError(KachanovError):
    """A run that could not be finished. Rupture is a result, not a `SolveError`.

    Example:
        >>> import kachanov
        >>> try:
        ...     print(kachanov.solve(kachanov.load_case("config/cases/TC01S01.yaml"), quiet=True).status)
        ... except kachanov.SolveError as error:
        ...     print(f"no result: {error}")
        completed
    """


class Overload(SolveError):
    """An increment has no equilibrium, since the loads exceed what the material can resist: there is proof of that.

    A run that cannot get past it ends in a collapse, which is a result.
    """


class Interrupted(KachanovError):
    """A run that stopped on SIGTERM after saving its checkpoint."""

    exit_code = 143


def suggestion(name: str, valid: Iterable[str]) -> str:
    """List the valid names, and first the one that `name` may be a slip for."""
    names = {option.lower(): option for option in valid}
    if not names:
        return "There are none to choose from"
    typed = name.lower()
    by_likeness = difflib.get_close_matches(typed, names, n=len(names), cutoff=0)
    nearest = next((option for option in by_likeness if _is_slip(typed, option)), None)
    guess = f"Did you mean '{names[nearest]}'? " if nearest else ""
    return f"{guess}Choose from: {', '.join(names.values())}"


def _is_slip(typed: str, meant: str) -> bool:
    """A letter is wrong, two are swapped, or one name starts with the other, as `youngs_modulus` with `young`."""
    shorter, longer = sorted((typed, meant), key=len)
    is_extended = len(shorter) >= STEM and longer.startswith(shorter)
    return is_extended or sorted(typed) == sorted(meant) or difflib.SequenceMatcher(a=typed, b=meant).ratio() >= ALIKE
