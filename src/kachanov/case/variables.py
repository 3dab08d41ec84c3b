"""The names of the user's own `variables`, and the way in which the rates of a material lean on each other."""

import graphlib
import keyword
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from kachanov import limits
from kachanov.case import outputs
from kachanov.case.expression import NUMPY, Expression
from kachanov.case.schema import Case, Names
from kachanov.case.study import QUESTIONS
from kachanov.case.values import EXACT, STRESS_MEASURES
from kachanov.failures import InputError
from kachanov.physics import plasticity

NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,39}")  # it is also that of a netCDF variable and of a picture's file
IN_FORMULAS = {*NUMPY, *STRESS_MEASURES, *keyword.kwlist, *"txyzd", EXACT, "creep_rate", "readings", "self"}
IN_CHECKPOINTS = {"creep_tensor", "nodal_creep_strain"}


def _with_later_keys(case: dict[str, Any]) -> dict[str, list[str]]:
    """The names that results have only with these keys."""
    names = {"time.period": [*outputs.CYCLING, "cycles"], "material.conductivity": list(outputs.CONDUCTING)}
    answers = [*outputs.ANSWERS, *(f"{name}_error" for name in outputs.ANSWERS), "by", "assessment"]
    names |= {f"study.{question}": answers for question in QUESTIONS}
    sections = {key: case.get(key.split(".")[0]) for key in names}
    return {key: names[key] for key, own in sections.items() if isinstance(own, dict) and key.split(".")[1] in own}


def own_names(given: object, names: Names, source: Path, case: dict[str, Any]) -> list[str]:
    """From `variables` as it was typed. They are checked before any formula is read, as formulas may use them."""
    own = [name for name in given if name != "regions"] if isinstance(given, dict) else []
    if len(own) > limits.VARIABLES:
        raise InputError(f"{source}: variables: there are more than {limits.VARIABLES}. Use fewer")
    taken = dict.fromkeys(outputs.TAKEN | IN_CHECKPOINTS, "a name in the results")
    for key, layout in _with_later_keys(case).items():
        taken |= dict.fromkeys(layout, f"a name in the results of `{key}`")
    if case.get("plasticity"):  # earlier cases may have any of these for their own
        of_backstresses = {name for name in own if name.startswith(plasticity.BACK_STRAIN)}
        taken |= dict.fromkeys(outputs.OF_PLASTICITY | of_backstresses, "a name in the results of `plasticity`")
    taken |= dict.fromkeys(IN_FORMULAS, "a name that formulas have already")
    taken |= dict.fromkeys(names.parameters, "a parameter") | dict.fromkeys(names.tables, "a table")
    for name in own:
        if not NAME.fullmatch(name):
            raise InputError(f"{source}: variables.{name}: a formula cannot call this name. Choose one like `H`")
        for derived, role in _derived_names(name):
            is_in_formulas = derived in (name, f"{name}_rate")
            if derived in taken and (is_in_formulas or derived not in (*names.parameters, *names.tables)):
                subject = "this" if derived == name else f"`{derived}`, its {role},"
                raise InputError(f"{source}: variables.{name}: {subject} is also {taken[derived]}. Rename the variable")
        taken |= {derived: f"the {role} of variables.{name}" for derived, role in _derived_names(name)}
    return own


def _derived_names(name: str) -> Iterator[tuple[str, str]]:
    yield from ((name, "name"), (f"{name}_rate", "rate"), (f"nodal_{name}", "name in checkpoints"))
    yield from ((result, "name in the results") for result in outputs.state_results(name, "") if result != name)


def rate_formulas(case: Case, regions: Mapping[str, str]) -> dict[str, tuple[str, Expression]]:
    """The rates that a formula may use and that are formulas themselves, by their names there, with their keys.

    Args:
        regions: By the key of a section, the region whose own formula counts.
    """
    keys = {"creep_rate": "creep"} if case.creep else {}
    keys |= {f"{name}_rate": f"variables.{name}" for name in case.variables}
    rates = {name: case.material_sections[key].in_region(regions.get(key)).rate for name, key in keys.items()}
    return {name: (case.key_of(keys[name], regions, "rate"), rate) for name, rate in rates.items() if rate}


def check_circles(case: Case, regions: Mapping[str, str]) -> None:
    rates = rate_formulas(case, regions)
    try:
        graphlib.TopologicalSorter({name: sorted(rate.variables) for name, (_, rate) in rates.items()}).prepare()
    except graphlib.CycleError as error:
        first, *others = reversed(error.args[1])
        raise case.error(
            rates[first][0],
            f"rates define each other in a circle: {first} needs {', which needs '.join(others)}. "
            "Write one of them without the next",
        ) from None
