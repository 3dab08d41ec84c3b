"""A .geo file, stripped of the commands that would mesh, write or exit on their own."""

import re
from dataclasses import dataclass
from pathlib import Path

from kachanov import limits
from kachanov.failures import InputError
from kachanov.files import read_text

STRING = r'"[^"\n]*"'
COMMENT = r"//[^\n]*|/\*.*?\*/"
REST = rf'(?:{STRING}|[^;"])*;'
ACTIONS = (
    r"\b(?:Mesh(?=\s+[\w(]|\s*\()|Save|Print(?!\s*\.)|Printf|Exit|RefineMesh|RecombineMesh|SetOrder"
    rf"|OptimizeMesh|PartitionMesh|CreateDir)\b(?!\s*[=\[]){REST}"
)
KEPT = r"\b(?:Coherence|Relocate|Reverse|Delete)\s+Mesh\b"
READS = rf"\b(Include|Merge|ShapeFromFile)(\s*\(?\s*)({STRING})(\s*;)?"


@dataclass(frozen=True)
class Script:
    """The text to give to Gmsh from any folder, and every file that it depends on."""

    text: str
    files: list[Path]


def read_script(path: Path, parents: tuple[Path, ...] = ()) -> Script:
    if path.resolve() in parents:
        raise InputError(f"{path}: includes itself. Remove that line")
    files = [path]

    def blank(match: re.Match[str]) -> str:
        return match[0] if match["kept"] else "\n" * match[0].count("\n") + " "

    def follow(match: re.Match[str]) -> str:
        target = (path.parent / match[3].strip('"')).absolute()
        if not target.is_file():
            return match[0]  # Gmsh reports it, unless the line is never reached
        if target.suffix.lower() != ".geo":
            files.append(target)
            return f'{match[1]}{match[2]}"{target}"{match[4] or ""}'
        included = read_script(target, (*parents, path.resolve()))
        files.extend(included.files)
        return included.text

    text = read_text(path, limits.GEO_MEGABYTES)
    text = re.sub(rf"(?P<kept>{STRING})|{COMMENT}", blank, text, flags=re.DOTALL)
    text = re.sub(rf"(?P<kept>{STRING}|{KEPT})|{ACTIONS}", blank, text)
    return Script(re.sub(READS, follow, text) + "\n", files)
