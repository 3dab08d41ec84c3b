"""What the form of a formula shows of whether it repeats. That spares a search through all of its cycles."""

import ast
import math

import numpy as np

from kachanov.case.bounds import LINEAR, MONOTONE, Bounds, bounds_of
from kachanov.case.expression import Expression
from kachanov.case.intervals import EVERYTHING, ONE, ZERO

LAWS = ("law.", "creep.", "damage.", "plasticity.", "variables.")
TURNS = {"sin": 2 * math.pi, "cos": 2 * math.pi, "tan": math.pi}
ROUND_OFF = 2e-14  # of a period. So little shifts no jump of a load by more than an instant


def divides(own: float, period: float) -> bool:
    return math.isclose(period / own, round(period / own), rel_tol=ROUND_OFF)


def own_periods(formula: Expression) -> list[float] | None:
    """Those of its tables, sines and remainders, if the time enters through these alone."""
    return _periods(formula, formula.tree)


def only_ages(key: str, formula: Expression) -> bool:
    """Whether it is a law that is monotone in time, at any place and in any state that stays as it is."""
    if not key.startswith(LAWS) or formula.cycles or formula.names & formula.tables.keys():
        return False
    return bool(_bounds(formula).course <= MONOTONE)


def _periods(formula: Expression, node: ast.AST) -> list[float] | None:
    match node:
        case ast.Name(id="t"):
            return None
        case ast.Call(ast.Name(id=name)) if name in formula.names and name in formula.tables:
            return [period] if (period := formula.tables[name].period) else None
        case ast.Call(ast.Name(id=name), [argument, *modulus]) if name in (*TURNS, "mod"):
            phase, turn = _bounds(formula.part(argument)), formula.part(modulus[0]) if modulus else None
            if phase.course == LINEAR and phase.slope.is_point and not (turn and (turn.names or turn.is_zero)):
                return [abs(float((turn() if turn else TURNS[name]) / phase.slope.low))]
    inner = [_periods(formula, child) for child in ast.iter_child_nodes(node)]
    return None if None in inner else [period for periods in inner for period in periods or ()]


def _bounds(formula: Expression) -> Bounds:
    known = dict.fromkeys("xyz", Bounds(EVERYTHING)) | {"d": Bounds(ZERO.hull(ONE)), "t": Bounds.time(0, np.inf)}
    return bounds_of(formula, dict.fromkeys(formula.variables, Bounds(EVERYTHING.clip(0))) | known)
