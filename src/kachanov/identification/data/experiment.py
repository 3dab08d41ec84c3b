"""The keys of one experiment of a fit file."""

import os
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat, ValidationInfo, model_validator

from kachanov.case.document import KeyProblem, Section

LIFE = "rupture_time"
FIELD = "displacement"


def _existing(path: Path, info: ValidationInfo) -> Path:
    found = (info.context or {})["folder"] / path.expanduser()
    if not os.path.isfile(found):  # noqa: PTH113 (Path.is_file raises on an overlong name)
        raise ValueError(f"there is no file {found}. Give the path relative to the fit file")
    return found


def _column(value: Any) -> Any:
    if not isinstance(value, int | str):
        raise ValueError("expected a column's heading, or its number from 1")
    return value


def listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


File = Annotated[Path, AfterValidator(_existing)]
Column = Annotated[int | str, BeforeValidator(_column)]


class Experiment(Section):
    case: File
    file: File | None = None
    frames: dict[float, File] = {}
    settings: dict[str, Column] = Field({}, alias="set")
    time: Column | None = None
    at: tuple[Column, ...] = ()
    measured: dict[str, Annotated[tuple[Column | None, ...], BeforeValidator(listed)]] = Field(min_length=1)
    survived: Column | None = None
    noise: PositiveFloat | None = None
    scale: float = 1
    origin: tuple[float, ...] = ()
    flip_y: bool = False
    rigid_motion: Literal["keep", "remove"] = "keep"
    decimal: Literal[".", ","] | None = None

    @property
    def kind(self) -> Literal["lives", "history", "field"]:
        return "lives" if LIFE in self.measured else "field" if FIELD in self.measured else "history"

    @property
    def files(self) -> list[Path]:
        return [self.file] if self.file else list(self.frames.values())

    @model_validator(mode="after")
    def _keys_suit_the_kind(self) -> Self:
        if bool(self.file) == bool(self.frames):
            raise KeyProblem("file", "give either file, or frames with a file for each time")
        if len(self.measured) > 1 and self.kind != "history":
            raise KeyProblem("measured", f"{LIFE} and {FIELD} stand alone. Give each an experiment of its own")
        if len(self.measured) > 1 and self.noise:
            raise KeyProblem("noise", "belongs to one quantity. Give each an experiment of its own, or leave it out")
        if self.kind == "lives" and (self.noise or 0) > 3:
            raise KeyProblem("noise", "of lives is that of their natural logarithm. Write 0.2 for about 20 %")
        for name, columns in self.measured.items():
            if set(columns) <= {None} or (name != FIELD and len(columns) > 1):
                raise KeyProblem(f"measured.{name}", "name its column")
        foreign = {
            "lives": ("frames", "time", "at", "origin", "flip_y", "rigid_motion"),
            "history": ("frames", "survived", "at", "origin", "flip_y", "rigid_motion"),
            "field": ("survived",),
        }
        for key in foreign[self.kind]:
            if key in self.model_fields_set:
                raise KeyProblem(key, f"has no meaning for {next(iter(self.measured))}. Remove it")
        if self.kind != "lives" and (self.time is None) != bool(self.frames):
            raise KeyProblem(
                "time", "frames have their times. Remove it" if self.frames else "missing. Name its column"
            )
        if self.kind == "field" and not self.at:
            raise KeyProblem("at", "missing. Name the columns of the coordinates, as in [X, Y]")
        for key, given in {"origin": self.origin, f"measured.{FIELD}": self.measured.get(FIELD)}.items():
            if given and len(given) != len(self.at):
                raise KeyProblem(key, f"needs {len(self.at)} components, like `at`")
        if self.rigid_motion == "remove" and None in self.measured[FIELD]:
            raise KeyProblem("rigid_motion", "can be removed only if all components are measured")
        if self.scale == 0 or (self.scale < 0 and self.kind != "history"):
            raise KeyProblem("scale", "must be positive; only a history may have a negative one")
        return self
