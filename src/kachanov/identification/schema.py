"""The keys of a fit file. docs/fitting.md describes each."""

import os
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat, PrivateAttr, ValidationInfo, model_validator

from kachanov.case.document import KeyProblem, Section, read_yaml, validate
from kachanov.case.values import STRESS_MEASURES, Text
from kachanov.failures import InputError, suggestion

LAW = "damage.rate"
LIFE = "rupture_time"
FIELD = "displacement"
PHYSICAL = ("damage", "material", "parameters", "boundaries", "body_force")  # the sections that a fit may change


def _existing(path: Path, info: ValidationInfo) -> Path:
    found = (info.context or {})["folder"] / path.expanduser()
    if not os.path.isfile(found):  # noqa: PTH113 (Path.is_file raises on an overlong name)
        raise ValueError(f"there is no file {found}. Give the path relative to the fit file")
    return found


def _column(value: Any) -> Any:
    if not isinstance(value, int | str):
        raise ValueError("expected a column's heading, or its number from 1")
    return value


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


File = Annotated[Path, AfterValidator(_existing)]
Column = Annotated[int | str, BeforeValidator(_column)]


class Unknown(Section):
    start: float | None = None
    min: float | None = None
    max: float | None = None
    of: str | None = None

    @model_validator(mode="after")
    def _number_or_function(self) -> Self:
        if self.of is not None:
            if self.of not in STRESS_MEASURES:
                raise KeyProblem("of", f"not a stress measure. {suggestion(self.of, STRESS_MEASURES)}")
            if (self.start, self.min, self.max) != (None, None, None):
                raise KeyProblem("of", "stands alone: a free function starts from the case's law")
        elif self.start is None:
            raise KeyProblem("start", "missing. Add a first guess")
        elif self.min is not None and self.max is not None and self.min >= self.max:
            raise KeyProblem("max", "must be above min. To fix a value, write it into the cases")
        elif (self.min is not None and self.start < self.min) or (self.max is not None and self.start > self.max):
            raise KeyProblem("start", "lies outside min and max. Move it between them")
        return self


class Experiment(Section):
    case: File
    file: File | None = None
    frames: dict[float, File] = {}
    settings: dict[str, Column] = Field({}, alias="set")
    time: Column | None = None
    at: tuple[Column, ...] = ()
    measured: dict[str, Annotated[tuple[Column | None, ...], BeforeValidator(_listed)]] = Field(min_length=1)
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


class Fit(Section):
    """A validated fit file."""

    description: Text = ""
    unknowns: dict[str, Unknown] = Field(min_length=1)
    experiments: dict[str, Experiment] = Field(min_length=1)
    predict: Annotated[tuple[File, ...], BeforeValidator(lambda value: _listed(value) if value else [])] = ()

    _source: Path = PrivateAttr()

    def model_post_init(self, context: Any) -> None:
        self._source = context["source"]

    @model_validator(mode="after")
    def _keys_can_change(self) -> Self:
        for key, unknown in self.unknowns.items():
            section = key.split(".")[0]
            if section not in PHYSICAL:
                raise KeyProblem(f"unknowns.{key}", f"'{section}' cannot be fitted. {suggestion(section, PHYSICAL)}")
            if (key == LAW) != bool(unknown.of):
                raise KeyProblem(f"unknowns.{key}", f"{LAW}, and no other key, is a free function: {{of: lemaitre}}")
            if key in ("damage.coefficient", "damage.length") and (unknown.start or 0) <= 0:
                raise KeyProblem(f"unknowns.{key}.start", "must be above 0, where the data can feel it")
            if LAW in self.unknowns and key in ("damage.coefficient", "damage.exponent"):
                raise KeyProblem(f"unknowns.{key}", f"a free {LAW} takes its place. Remove one of the two")
            for name, experiment in self.experiments.items():
                if key in experiment.settings:
                    raise KeyProblem(f"experiments.{name}.set.{key}", "is also an unknown. Remove one of the two")
        return self

    @property
    def source(self) -> Path:
        return self._source

    @property
    def cases(self) -> list[Path]:
        """The case files of the experiments and predictions, each once."""
        paths = [*(experiment.case for experiment in self.experiments.values()), *self.predict]
        return list({path.resolve(): path for path in paths}.values())

    @property
    def data_files(self) -> list[Path]:
        named = (path for given in self.experiments.values() for path in (given.file, *given.frames.values()))
        return list(dict.fromkeys(path for path in named if path))

    def error(self, key: str, message: str) -> InputError:
        return InputError(f"{self.source}: {key}: {message}")


def load_fit(path: str | os.PathLike[str]) -> Fit:
    """Read and validate a fit file. Its cases and data are found, but not read."""
    path = Path(path)
    return validate(Fit, read_yaml(path), path, folder=path.parent, source=path)
