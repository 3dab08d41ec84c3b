"""The keys of a fit file. docs/fitting.md describes each."""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr, model_validator

from kachanov.case.document import KeyProblem, Section, Text, read_document, validate
from kachanov.case.load import build_case
from kachanov.case.schema import Case
from kachanov.case.study import Dates
from kachanov.case.tables.reading import listed
from kachanov.case.values import STRESS_MEASURES
from kachanov.failures import InputError, suggestion
from kachanov.identification.data.experiment import Experiment, GivenCase, with_shared_specimens

LAW = "damage.rate"
REPLACED_BY_LAW = ("damage.coefficient", "damage.exponent")
# The sections that a fit may change.
PHYSICAL = (
    *("law", "creep", "plasticity", "damage", "variables", "material", "temperature"),
    *("point", "parameters", "boundaries", "body_force"),
)
UNTIMED = 1e-30  # stands for the `time.end` of a case that gives none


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
    experiments: Annotated[dict[str, Experiment], AfterValidator(with_shared_specimens)] = Field(min_length=1)
    predict: Annotated[tuple[GivenCase, ...], BeforeValidator(lambda value: listed(value) if value else [])] = ()
    by: Dates = ()

    _source: Path = PrivateAttr()

    def model_post_init(self, context: Any) -> None:
        self._source = context["source"]

    @model_validator(mode="after")
    def _keys_can_change(self) -> Self:
        if self.by and not self.predict:
            raise KeyProblem("by", "is for the parts under `predict`. Add one")
        for key, unknown in self.unknowns.items():
            section = key.split(".")[0]
            if section not in PHYSICAL:
                raise KeyProblem(f"unknowns.{key}", f"'{section}' cannot be fitted. {suggestion(section, PHYSICAL)}")
            if (key == LAW) != bool(unknown.of):
                raise KeyProblem(f"unknowns.{key}", f"{LAW}, and no other key, is a free function: {{of: lemaitre}}")
            if key.endswith((".coefficient", ".length")) and (unknown.start or 0) <= 0:
                raise KeyProblem(f"unknowns.{key}.start", "must be above 0, where the data can feel it")
            if LAW in self.unknowns and key in REPLACED_BY_LAW:
                raise KeyProblem(f"unknowns.{key}", f"a free {LAW} takes its place. Remove one of the two")
            for name, experiment in self.experiments.items():
                if key in experiment.settings:
                    raise KeyProblem(f"experiments.{name}.set.{key}", "is also an unknown. Remove one of the two")
        return self

    @property
    def source(self) -> Path:
        return self._source

    @cached_property
    def _names(self) -> dict[str, str]:
        """Of each distinct case: its file's stem, or for one written in place its experiment. Clashes are numbered."""
        places = [
            *((name, given.case) for name, given in self.experiments.items()),
            *(("part", p) for p in self.predict),
        ]
        names: dict[str, str] = {}
        for place, given in places:
            name = given.stem if isinstance(given, Path) else re.sub(r"[^\w-]+", "_", place)
            names.setdefault(self._identity(given), f"{name}-{len(names) + 1}" if name in names.values() else name)
        return names

    def _identity(self, given: Path | dict[str, Any]) -> str:
        return str(given.resolve()) if isinstance(given, Path) else repr([given, any(given is p for p in self.predict)])

    def name_of(self, given: Path | dict[str, Any]) -> str:
        return self._names[self._identity(given)]

    @cached_property
    def cases(self) -> dict[str, Case]:
        """Those of the experiments and predictions, each once, by name."""
        places = [(f"experiments.{name}", experiment.case) for name, experiment in self.experiments.items()]
        cases = {}
        for place, given in (*places, *(("predict", part) for part in self.predict)):
            if (name := self.name_of(given)) not in cases:
                with self.naming(place):
                    cases[name] = _load(given, self.source.parent / f"<{name}>")
        return cases

    @property
    def data_files(self) -> list[Path]:
        return list(dict.fromkeys(path for given in self.experiments.values() for path in given.files))

    def error(self, key: str, message: str) -> InputError:
        return InputError(f"{self.source}: {key}: {message}")

    @contextmanager
    def naming(self, key: str) -> Iterator[None]:
        """What is refused within is put down to this key."""
        try:
            yield
        except InputError as error:
            raise self.error(key, str(error)) from None


def load_fit(given: str | os.PathLike[str] | Mapping[str, Any]) -> Fit:
    """Read and validate a fit. Its cases and data are found, but not read."""
    data, source, _ = read_document(given, "fit")
    return validate(Fit, data, source, folder=source.parent, source=source)


def _load(given: Path | dict[str, Any], label: Path) -> Case:
    """A fit runs a case for as long as its data need and chooses the steps, so the case need give neither."""
    data, source, notes = read_document(given, "case") if isinstance(given, Path) else (given, label, [])
    if isinstance(data, dict):
        time, method = data.get("time") or {}, data.get("method") or {}
        if isinstance(time, dict) and isinstance(method, dict):
            data = data | {"time": {"end": UNTIMED} | time}
            if "steps" not in time:
                data["method"] = method | ({} if method.get("integrator") == "implicit" else {"integrator": "adaptive"})
    case = build_case(data, source, notes)
    if case.manufactured:
        raise case.error("manufactured", "describes no real test. Use another case")
    return case
