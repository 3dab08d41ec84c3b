"""What a case may do, but what would make its numbers doubtful."""

from collections.abc import Iterator

from kachanov.case.level import Level
from kachanov.mesh.element import SideRule
from kachanov.problem.loading import Loading
from kachanov.problem.problem import Problem

STIFFEST_GRIP = 1e6  # β times the body's size, over μ


def cautions(problem: Problem, level: Level) -> Iterator[str]:
    case, mesh = problem.case, problem.mesh
    if 0 < (length := case.damage.length) < mesh.h:
        yield f"damage.length: the mesh (h = {mesh.h:.3g}) does not resolve the length {length:g}. Refine it"
    if case.method.integrator != "adaptive" and (skipped := Loading(problem).skipped_peak(level.stops)):
        yield skipped
    if pieces := mesh.pieces.max():
        yield (
            f"mesh.file: has {pieces + 1} pieces that share no edge, so no force passes between them. "
            "If they are one body, join them with BooleanFragments or Coherence"
        )
    for zone in problem.zones:
        if any(formula.may_jump for formula in zone.formulas):
            yield f"{zone.key}: where a formula jumps, stress is wrong on every mesh. Use material.regions for a jump"
    for part in problem.parts:
        if part.beta:
            rule = SideRule.on(mesh, part.sides, 1)
            if (
                part.beta(0, rule.points[0], rule.points[1]).max() * mesh.extent
                > STIFFEST_GRIP * problem.typical_modulus
            ):
                yield f"boundaries.{part.name}.robin.beta: is so large that forces lose digits. Use displacement"
