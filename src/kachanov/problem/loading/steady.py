"""Whether anything that a case prescribes changes with time."""

from kachanov.case.periods import only_ages
from kachanov.case.schema import Case
from kachanov.problem.material.declared import is_inelastic


def has_steady_load(case: Case) -> bool:
    """Creep laws may harden with time, as long as they have no peak in it."""
    return not case.temperature_varies and not any(
        formula.names & case.histories.keys()
        or ("t" in formula.names and not (is_inelastic(case) and only_ages(key, formula)))
        for key, formula in case.formulas
    )
