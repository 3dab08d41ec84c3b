"""The keys under `mesh`."""

from typing import Any, Self

from pydantic import model_validator

from kachanov.case.document import KeyProblem, Section
from kachanov.case.values import File, Positive


class MeshSource(Section):
    file: File
    size: Positive | None = None
    keep: bool = False

    @model_validator(mode="after")
    def _known_format(self) -> Self:
        if self.file.suffix.lower() not in (".geo", ".step", ".stp", ".msh", ".inp"):
            raise KeyProblem(
                "file", 'expected a .geo, .step, .msh or .inp file. For other CAD, write a .geo with Merge "part.igs";'
            )
        return self

    @property
    def options(self) -> dict[str, Any]:
        """All but the file."""
        return {key: value for key, value in self if key != "file"}
