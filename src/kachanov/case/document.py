"""YAML as people type it, validated into frozen objects, with errors that name the key."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import yaml
from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from kachanov import limits
from kachanov.case.hints import formula_home, key_homes
from kachanov.case.tables.source import Frame
from kachanov.failures import InputError, suggestion
from kachanov.files import read_noted_text

Text = Annotated[str, BeforeValidator(lambda value: str(value) if isinstance(value, int | float) else value)]


class KeyProblem(ValueError):
    """A problem with a key below the section whose validator found it."""

    def __init__(self, key: str, message: str):
        super().__init__(message)
        self.key = key


class UnknownKey(KeyProblem):
    def __init__(self, key: str, valid: list[str]):
        super().__init__(key, f"unknown key. {suggestion(key, valid)}")


class Section(BaseModel):
    """A mapping with a fixed set of keys."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True, validate_default=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        valid = [field.alias or name for name, field in cls.model_fields.items()]
        if not isinstance(data, dict):
            raise ValueError(f"expected `key: value` pairs, with keys from: {', '.join(valid)}")
        for key in data:
            if key.count("(") < key.count(")"):
                raise ValueError("YAML has split a formula at its comma. Put the formula in quotes")
            if key.isdigit() and data[key] is None:
                raise ValueError("YAML has split a number at its comma. Write decimals with a point")
            if key not in valid:
                raise UnknownKey(key, valid)
        return data


def validate[Model: Section](model: type[Model], data: Any, source: Path, /, **context: Any) -> Model:
    try:
        return model.model_validate(data, context=context)
    except ValidationError as error:
        lines = [f"{source}: {_describe(problem, model)}" for problem in error.errors()[:5]]
        raise InputError("\n".join(lines)) from None


def _describe(problem: Any, model: type[Section]) -> str:
    cause = problem.get("ctx", {}).get("error")
    key = ".".join(map(str, [*problem["loc"], *([cause.key] if isinstance(cause, KeyProblem) else [])]))
    if cause:
        message = str(cause)
    elif problem["type"] == "missing":
        message = "missing. Add it"
    elif problem["input"] is None:
        message = "is empty. Give a value, or remove the key"
    else:
        wanted = problem["msg"].replace("Input should", "it should").replace("uple", "he list")
        message = f"got {str(problem['input'])[:40]}, but {wanted[0].lower()}{wanted[1:]}"
    if isinstance(cause, UnknownKey) and (homes := key_homes(cause.key, model)):
        message += f". Or move it to {' or '.join(homes)}"
    elif advice := formula_home(key, problem["input"]):
        message += f". {advice}"
    return f"{key}: {message}" if key else message


class _Loader(yaml.SafeLoader):
    """Numbers as in YAML 1.2 (1e-3 is one, 010 is ten, 1:30 is none); keys are text and unique."""

    yaml_implicit_resolvers: dict[Any, Any] = {}

    def construct_mapping(self, node: Any, deep: bool = False) -> dict[Any, Any]:
        self.flatten_mapping(node)
        return {key.value: self.construct_object(value, deep=True) for key, value in node.value}


for _tag, _pattern in {
    "null": r"~|null|Null|NULL|",
    "int": r"[-+]?[0-9]{1,30}",
    "float": r"[-+]?(\.[0-9]+|[0-9]+\.?[0-9]*)([eE][-+]?[0-9]+)?",
    "merge": r"<<",
}.items():
    _Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(f"(?:{_pattern})$"), None)
_Loader.add_constructor("tag:yaml.org,2002:int", lambda _, node: int(node.value))


def read_document(given: str | os.PathLike[str] | Mapping[str, Any], name: str) -> tuple[Any, Path, list[str]]:
    """The keys of a file or a dict, the source that messages name, and notes on how it was read.

    A dict's source is `<name>` in the current folder, from which its paths count.
    """
    if isinstance(given, Mapping):
        return as_typed(given), Path(f"<{name}>"), []
    data, notes = read_noted_yaml(Path(given))
    return data, Path(given), notes


def as_typed(value: Any) -> Any:
    """A copy of Python's values in the types that YAML gives. A DataFrame becomes a `Frame`."""
    if hasattr(value, "itertuples"):
        return Frame.of_data_frame(value)
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): as_typed(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [as_typed(item) for item in value]
    if isinstance(value, bool):
        return str(value).lower()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def read_yaml(path: Path) -> Any:
    return read_noted_yaml(path)[0]


def read_noted_yaml(path: Path) -> tuple[Any, list[str]]:
    """Unless the file is UTF-8, a note says how it was read."""
    text, notes = read_noted_text(path, limits.YAML_MEGABYTES)
    return parse_yaml(text, path), notes


def parse_yaml(text: str, path: Path | str) -> Any:
    if re.search(r"^```", text, re.MULTILINE):
        raise InputError(f"{path}: has a line of ``` from a web page. Remove it")
    try:
        loader = _Loader(re.sub("[\u00a0\u202f]", " ", text))  # no-break spaces come with text that is pasted
        if (root := loader.get_single_node()) is None:
            raise InputError(f"{path}: the file is empty. Add its keys")
        _check_tree(root, path)
        return loader.construct_document(root)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(
            f"{path}: line {line}: {error.problem}. Indent with spaces, and quote text that has : or #"
        ) from None
    except (yaml.YAMLError, ValueError, KeyError, AttributeError, RecursionError):
        raise InputError(f"{path}: not plain YAML. Remove control characters, tags and deep nesting") from None


def _check_tree(root: yaml.Node, path: Path | str) -> None:
    """Refuse duplicate keys, and aliases that would expand without bound."""
    pending = [root]
    for _ in range(limits.YAML_VALUES):
        if not pending:
            return
        node = pending.pop()
        if isinstance(node, yaml.SequenceNode):
            pending += node.value
        elif isinstance(node, yaml.MappingNode):
            seen: set[str] = set()
            for key, value in node.value:
                where = f"{path}: line {key.start_mark.line + 1}"
                if not isinstance(key, yaml.ScalarNode):
                    raise InputError(f"{where}: a key must be a name. Check the brackets")
                if key.value in seen:
                    raise InputError(f"{where}: {key.value}: duplicate key. Keep one of the two")
                seen.add(key.value)
                pending.append(value)
    raise InputError(f"{path}: more than {limits.YAML_VALUES} values with aliases expanded. Use fewer aliases")
