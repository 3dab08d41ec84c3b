"""The keys of a fit file. docs/fitting.md describes each."""

import os
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, PrivateAttr, model_validator

from kachanov.case.document import KeyProblem, Section, read_yaml, validate
from kachanov.case.values import STRESS_MEASURES, Text
from kachanov.failures import InputError, suggestion
from kachanov.identification.data.experiment import Experiment, File, listed

LAW = "damage.rate"
PHYSICAL = ("damage", "material", "parameters", "boundaries", "body_force")  # the sections that a fit may change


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


class Fit(Section):
    """A validated fit file."""

    description: Text = ""
    unknowns: dict[str, Unknown] = Field(min_length=1)
    experiments: dict[str, Experiment] = Field(min_length=1)
    predict: Annotated[tuple[File, ...], BeforeValidator(lambda value: listed(value) if value else [])] = ()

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
