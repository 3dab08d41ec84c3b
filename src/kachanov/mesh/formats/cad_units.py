"""The unit of length that a STEP or IGES file declares. OpenCASCADE reads it, but Gmsh does not pass it on."""

import re
from pathlib import Path

# By the names of Geometry.OCCTargetUnit: our word, and those in the files.
UNITS = {
    "MM": ("millimetres", "MILLIMETRE", "MILLIMETER"),
    "M": ("metres", "METRE", "METER"),
    "CM": ("centimetres", "CENTIMETRE", "CENTIMETER"),
    "UM": ("micrometres", "MICROMETRE", "MICROMETER", "MICRON"),
    "KM": ("kilometres", "KILOMETRE", "KILOMETER"),
    "INCH": ("inches", "IN", "INCHES"),
    "FT": ("feet", "FOOT", "FEET"),
    "MIL": ("mils",),
}
_IGES_FLAGS = {"1": "INCH", "2": "MM", "4": "FT", "6": "M", "7": "KM", "8": "MIL", "9": "UM", "10": "CM"}


def declared_units(path: Path) -> list[str]:
    """Keys of `UNITS`, or else the file's own words. An assembly may have several, and any other file has none."""
    read = {".step": _step_units, ".stp": _step_units, ".iges": _iges_units, ".igs": _iges_units}
    if not (reader := read.get(path.suffix.lower())):
        return []
    keys = {word: key for key, words in UNITS.items() for word in words}
    return list(dict.fromkeys(keys.get(word, word) for word in reader(path.read_text("latin-1").upper())))


def unit_words(units: list[str]) -> str:
    return " and ".join(UNITS[unit][0] if unit in UNITS else unit.lower() for unit in units)


def _step_units(text: str) -> list[str]:
    """Only those that a context uses: an inch is itself defined by a metric unit."""
    text = "".join(text.split())
    lengths = dict(re.findall(r"(#\d+)=(\([^;]*LENGTH_UNIT\([^;]*);", text))
    contexts = re.findall(r"GLOBAL_UNIT_ASSIGNED_CONTEXT\(\(([#\d,]*)", text)
    used = [lengths[name] for context in contexts for name in context.split(",") if name in lengths]
    pattern = r"CONVERSION_BASED_UNIT\('([^']*)'|SI_UNIT\((?:\$|\.(\w+)\.),\.(METRE)\."
    return ["".join(found.groups("")) for unit in used if (found := re.search(pattern, unit))]


def _iges_units(text: str) -> list[str]:
    """The unit's flag follows the scale, which follows the five numbers of precision and a name."""
    header = "".join(line[:72].strip() for line in text.splitlines() if line[72:73] == "G")
    found = re.search(r"(?:,\s*\d+){5},.*?,\s*[\d.ED+-]*,\s*(\d+),(?:\d+H\s*([A-Z]+))?,", header)
    return [_IGES_FLAGS.get(found[1]) or found[2] or "an unknown unit"] if found else []
