"""The keys of one experiment of a fit file. docs/records.md describes each."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainValidator,
    PositiveFloat,
    PrivateAttr,
    SerializeAsAny,
    WrapValidator,
    model_validator,
)

from kachanov.case.document import KeyProblem, Section, Text
from kachanov.case.tables.reading import Reading, listed
from kachanov.case.tables.sheet import Column, Sheet, check_column
from kachanov.case.tables.source import Frame, Source, existing_file

LIFE = "rupture_time"
FIELD = "displacement"
FIELD_KEYS = ("frames", "at", "origin", "flip_y", "rigid_motion", "coordinate_scale")


class Constant(Section):
    value: float


class Label(Section):
    value: Text


def _column_or(constant: type[Section]) -> PlainValidator:
    def validate(value: Any) -> Any:
        if isinstance(value, dict):
            return constant.model_validate(value)
        if not isinstance(value, str) and not (isinstance(value, int) and value > 0):
            raise ValueError(f"expected a column. For a constant, write {{value: {value}}}")
        return check_column(value)

    return PlainValidator(validate)


File = Annotated[Path, AfterValidator(lambda path, info: existing_file((info.context or {})["folder"], path))]
GivenCase = Annotated[File, WrapValidator(lambda value, as_file: value if isinstance(value, dict) else as_file(value))]


class Index(Section):
    file: Source
    records: Column
    sheet: Text | None = None

    def open(self, decimal: str | None = None) -> Sheet:
        return Sheet(self.file, texts=[self.records], decimal=decimal, name=self.sheet)


class Experiment(Reading):
    case: GivenCase
    file: Source | None = None
    index: Index | None = None
    frames: dict[float, Source] = {}
    specimen: Annotated[SerializeAsAny[int | str | Label], _column_or(Label)] | None = None
    settings: dict[str, Annotated[SerializeAsAny[int | str | Constant], _column_or(Constant)]] = Field({}, alias="set")
    time: Column | None = None
    time_unit: PositiveFloat | None = None
    at: tuple[Column, ...] = ()
    measured: dict[str, Annotated[tuple[Column | None, ...], BeforeValidator(listed)]] = Field(min_length=1)
    survived: Column | None = None
    noise: PositiveFloat | None = None
    scale: float = 1
    coordinate_scale: PositiveFloat | None = None
    zeroed_at: Annotated[float, Field(ge=0)] | None = None
    origin: tuple[float, ...] = ()
    flip_y: bool = False
    rigid_motion: Literal["keep", "remove"] = "keep"

    _folder: Path = PrivateAttr()

    def model_post_init(self, context: Any) -> None:
        self._folder = context["folder"]

    @property
    def kind(self) -> Literal["lives", "history", "field"]:
        return "lives" if LIFE in self.measured else "field" if FIELD in self.measured else "history"

    @property
    def folder(self) -> Path:
        """That of the fit file."""
        return self._folder

    @property
    def files(self) -> list[Path]:
        """All that it reads from disk, with the records of an index."""
        sources = [self.file, *self.frames.values()]
        if self.index:
            sources += [self.index.file, *self.record_paths(self.index.open())]
        return [source for source in sources if isinstance(source, Path) and source.is_file()]

    def record_paths(self, index: Sheet) -> list[Path]:
        """For each row of the index. They count from its folder, and may have been typed on Windows."""
        assert self.index
        folder = self.folder if isinstance(index.source, Frame) else index.source.parent
        return [folder / Path(name.replace("\\", "/")).expanduser() for name in index.texts(self.index.records)]

    @model_validator(mode="after")
    def _keys_suit_the_kind(self) -> Self:
        if bool(self.file) + bool(self.index) + bool(self.frames) != 1:
            raise KeyProblem("file", "give either file, or an index of files, or frames with a file for each time")
        if len(self.measured) > 1 and self.kind != "history":
            raise KeyProblem("measured", f"{LIFE} and {FIELD} stand alone. Give each an experiment of its own")
        if len(self.measured) > 1 and self.noise:
            raise KeyProblem("noise", "belongs to one quantity. Give each an experiment of its own, or leave it out")
        if self.kind == "lives" and (self.noise or 0) > 3:
            raise KeyProblem("noise", "of lives is that of their natural logarithm. Write 0.2 for about 20 %")
        if self.kind == "lives" and self.index:
            raise KeyProblem("index", "lives stand in one table. Name it under `file`")
        for name, columns in self.measured.items():
            if set(columns) <= {None} or (name != FIELD and len(columns) > 1):
                raise KeyProblem(f"measured.{name}", "name its column")
        foreign = {
            "lives": ("time", "zeroed_at", *FIELD_KEYS),
            "history": ("survived", *FIELD_KEYS),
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


def with_shared_specimens(experiments: dict[str, Experiment]) -> dict[str, Experiment]:
    """A row of an index is one test, so a life in that row belongs to its record, even if no key says so."""
    shared = dict(experiments)
    for name, curves in experiments.items():
        for other, lives in experiments.items():
            is_index = curves.index and (lives.file, lives.sheet) == (curves.index.file, curves.index.sheet)
            if curves.index and lives.kind == "lives" and is_index:
                column = curves.specimen or lives.specimen or curves.index.records
                for key in (name, other):
                    shared[key] = shared[key].model_copy(update={"specimen": shared[key].specimen or column})
    return shared
