"""`kachanov init`: a study folder that runs the installed workflow."""

import shutil
from pathlib import Path

from kachanov.failures import InputError
from kachanov.provenance import PACKAGE

# A wheel carries the workflow inside the package; a checkout has it at its root.
SHIPPED = PACKAGE / "shipped" if (PACKAGE / "shipped").is_dir() else PACKAGE.parents[1]
MINIMAL = SHIPPED / "config" / "minimal"
SNAKEFILE = '''"""Runs the workflow of the installed kachanov on the cases under config/."""

from kachanov.workflow.scaffold import SHIPPED


include: SHIPPED / "Snakefile"


workflow.default_target = "all"
'''


def create_study_folder(folder: Path, minimal: bool = False) -> None:
    """With all the shipped cases, or `minimal` with one commented specimen."""
    sources = {
        "config": MINIMAL if minimal else SHIPPED / "config",
        "workflow/profiles": SHIPPED / "workflow" / "profiles",
    }
    for name in ("Snakefile", *sources):
        if (folder / name).exists():
            raise InputError(f"{folder / name}: exists, and nothing is overwritten. Name a new folder")
    try:
        for name, source in sources.items():
            _copy(source, folder / name)
        (folder / "Snakefile").write_text(SNAKEFILE)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}). Name another folder") from None


def _copy(source: Path, target: Path) -> None:
    """Without permissions, which are read-only in a shared installation."""
    target.mkdir(parents=True)
    for path in source.iterdir():
        if path.is_file():
            shutil.copyfile(path, target / path.name)
        elif path != MINIMAL:
            _copy(path, target / path.name)
