"""Where a key or a formula belongs, when it was typed elsewhere."""

import re
from collections.abc import Iterator
from typing import Any, get_args, get_origin

from pydantic import BaseModel

_REGION = r"(\.regions\.[^.]+)?"
# A key that takes no formula, or none of stress: where such a formula goes.
FORMULA_HOMES = {
    rf"(damage|creep){_REGION}(\.coefficient|\.exponent)?": r"A formula for the whole rate goes in \1\2.rate",
    rf"law{_REGION}(\.\w+)?": "For a law of your own, use creep.rate and damage.rate in place of law",
    r"temperature\.(reference|file)": "A formula for the temperature goes in temperature.value",
    r"point": "A formula goes in point.stress or point.strain",
    r"(boundaries\.[^.]+)(\.traction)?": r"One formula for a load along the normal goes in \1.pressure",
    r"(parameters|tables)\.\w+": "Write a formula in the key that uses it, such as a traction or damage.rate",
    r"mesh\.size": "A size that varies goes in the .geo file, as a Gmsh field",
}


def formula_home(key: str, typed: Any) -> str | None:
    """Advice for a key that has refused what looks like a formula."""
    if not isinstance(typed, str) or not re.search(r"[*^(]|\s[-+/]\s", typed):
        return None
    matches = ((re.fullmatch(pattern, key), advice) for pattern, advice in FORMULA_HOMES.items())
    return next((match.expand(advice) for match, advice in matches if match), None)


def key_homes(name: str, model: type[BaseModel]) -> list[str]:
    """The dotted keys of a file that end in this name, and lie least deep."""
    found = [words for words in _keys(model) if words[-1] == name]
    return [".".join(words) for words in found if len(words) == min(map(len, found))]


def _keys(kind: Any) -> Iterator[list[str]]:
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        for name, field in kind.model_fields.items():
            yield [field.alias or name]
            if name != "regions":  # they repeat the keys of their section
                yield from ([field.alias or name, *words] for words in _keys(field.annotation))
    else:
        named = ["NAME"] if get_origin(kind) is dict else []
        for inner in get_args(kind):
            yield from (named + words for words in _keys(inner))
