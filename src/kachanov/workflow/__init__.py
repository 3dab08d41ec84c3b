"""What the Snakemake rules call."""

import sys
from pathlib import Path

# Snakemake puts a study's folder first, where a user's random.py or yaml.py would hide the library of that name.
sys.path.sort(key=lambda folder: Path(folder, "Snakefile").exists())
