"""Signs in a record that a key of its experiment is missing, or does not mean what the user thinks."""

import re

import numpy as np

from kachanov.case.tables.sheet import Sheet
from kachanov.identification.data.experiment import FIELD, Experiment
from kachanov.identification.data.records import RecordFile, own_settings
from kachanov.identification.data.specimens import WAVER

PER_CENT = re.compile(r"%|per ?cent|pct|prozent", re.IGNORECASE)
FAILED = re.compile(r"-1([.,]0*)?(e\+?0+)?", re.IGNORECASE)


def warn_of_keys(experiment: Experiment, record: RecordFile) -> None:
    sheet = record.sheet
    for key, column in own_settings(experiment, record.settings).items():
        if isinstance(column, int):
            values, headings = sheet.numbers(column), sheet.headings(column)
            is_steady = np.nanstd(values) <= WAVER * np.nanmax(np.abs(values))
            say = sheet.warnings.append if is_steady and headings else sheet.note
            name = f" ('{headings[0]}')" if headings else ""
            say(
                f"{key} is read from column {column}{name}, which starts with {values[0]:g}. "
                f"For the constant {column}, write {{value: {column}}}; for that column, better name its heading"
            )
    if record.time is None and experiment.time and sheet.is_clock(experiment.time) and experiment.time_unit is None:
        sheet.warnings.append(
            "its times are in seconds. Add time_unit: 3600 for a case in hours, or time_unit: 1 for one in seconds"
        )
    if experiment.kind == "field":
        _warn_of_camera(experiment, sheet)
    elif "scale" not in experiment.model_fields_set:
        for quantity, (gauge,) in experiment.measured.items():
            if gauge and "strain" in quantity and PER_CENT.search(" ".join(sheet.headings(gauge))):
                sheet.warnings.append(f"'{gauge}' is headed as per cent, but {quantity} is a ratio. Add scale: 0.01")


def _warn_of_camera(experiment: Experiment, sheet: Sheet) -> None:
    moved = next(column for column in experiment.measured[FIELD] if column)
    units = sheet.unit(experiment.at[0]), sheet.unit(moved)
    if all(units) and units[0] != units[1] and experiment.coordinate_scale is None:
        sheet.warnings.append(
            f"the coordinates are in {units[0]} and the displacements in {units[1]}, but `scale` applies to both. "
            "Add coordinate_scale"
        )
    if sheet.has("sigma") and (lost := sum(FAILED.fullmatch(text) is not None for text in sheet.texts("sigma"))):
        sheet.warnings.append(
            f"{lost} rows are used whose sigma of -1 marks a lost point. Add where: {{sigma: {{min: 0}}}}"
        )
