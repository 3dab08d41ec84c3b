"""`kachanov init`: a study folder that runs the installed workflow."""

import shutil
from pathlib import Path

from kachanov.failures import InputError
from kachanov.provenance import PACKAGE

# A wheel carries the workflow inside the package; a checkout has it at its root.
SHIPPED = PACKAGE / "shipped" if (PACKAGE / "shipped").is_dir() else PACKAGE.parents[1]
COPIED = ("config", "workflow/profiles")
SNAKEFILE = '''"""Runs the workflow of the installed kachanov on the cases under config/."""

from kachanov.workflow.scaffold import SHIPPED


include: SHIPPED / "Snakefile"


workflow.default_target = "all"
'''


def create_study_folder(folder: Path) -> None:
    for name in ("Snakefile", *COPIED):
        if (folder / name).exists():
            raise InputError(f"{folder / name}: exists, and nothing is overwritten. Name a new folder")
    try:
        for name in COPIED:
            shutil.copytree(SHIPPED / name, folder / name, copy_function=shutil.copyfile)
        (folder / "Snakefile").write_text(SNAKEFILE)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}). Name another folder") from None
