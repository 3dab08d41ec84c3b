"""Where a mesh contradicts its case, or is not one body."""

from collections.abc import Iterator

from kachanov.problem.problem import Problem


def mesh_warnings(problem: Problem) -> Iterator[str]:
    if pieces := problem.mesh.pieces.max():
        yield (
            f"mesh.file: has {pieces + 1} pieces that share no {'edge' if problem.mesh.dimension == 2 else 'face'}, "
            "so no force passes between them. If they are one body, join them with BooleanFragments or Coherence"
        )
