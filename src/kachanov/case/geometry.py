"""The keys under `mesh`."""

from typing import Any, Self

from pydantic import model_validator

from kachanov.case.document import KeyProblem, Section
from kachanov.case.values import (
    File,
    Positive,
)


class MeshSource(Section):
    file: File
    size: Positive | None = None

    @model_validator(mode="after")
    def _known_format(self) -> Self:
        if self.file.suffix.lower() not in (".geo", ".msh", ".inp"):
            raise KeyProblem(
                "file", 'expected a .geo, .msh or .inp file. For CAD, write a .geo with Merge "part.step";'
            )
        return self

    @property
    def options(self) -> dict[str, Any]:
        """All but the file."""
        return {key: value for key, value in self if key != "file"}
