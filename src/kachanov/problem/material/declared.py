"""The variables that a case's materials declare, for those who must know them before there is a mesh."""

from kachanov.case.schema import Case
from kachanov.physics import creep, damage, plasticity
from kachanov.physics.material import StateVariable
from kachanov.physics.variables import own_variable


def declared_variables(case: Case) -> list[StateVariable]:
    """Those that all its regions have."""
    own = [own_variable(name, v.description or f"variable {name}", v.scale) for name, v in case.variables.items()]
    plastic = [*plasticity.VARIABLES, *[plasticity.DAMAGE] * case.is_ductile] if case.plasticity else []
    return [damage.DAMAGE, *(creep.VARIABLES if case.law or case.creep else ()), *plastic, *own]


def shown_variables(case: Case) -> dict[str, str]:
    """The descriptions of those that results show besides the damage, by name."""
    return {variable.name: variable.description for variable in declared_variables(case) if variable.description}


def is_inelastic(case: Case) -> bool:
    """Whether one of them is a strain, by which stress can relax."""
    return any(variable.is_strain for variable in declared_variables(case))
