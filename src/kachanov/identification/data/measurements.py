"""The rows of an experiment's files as readings, in the units and axes of its case."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from kachanov.case.tables.sheet import Column, Sheet
from kachanov.failures import InputError
from kachanov.identification.data.experiment import FIELD, LIFE, Experiment

YES = ("1", "yes", "y", "true", "x", "survived", "runout")
NO = ("0", "no", "n", "false", "", "ruptured", "failed")
MOST_NOTES = 5  # on one experiment, which may have hundreds of files

type Setting = tuple[tuple[str, float], ...]  # values of dotted keys


@dataclass(frozen=True, eq=False)
class Reading:
    """One quantity of one specimen at one setting. Each life, and each frame of a field, is a reading.

    Attributes:
        specimen: Its label. Readings with the same label, in any experiment, are of one specimen.
        zeroed_at: The time at which the gauge was zeroed. The model's value then is to be subtracted.
        times: For each row. Those of lives are the lives.
        values: (row, component), NaN where a component is missing.
        survived: For each life, whether it is only a lower bound.
        points: For a field, (row, axis).
        rigid: The frame holds a rigid motion of the camera.
    """

    experiment: str
    quantity: str
    setting: Setting
    times: np.ndarray
    values: np.ndarray
    survived: np.ndarray = field(default_factory=lambda: np.zeros(0, bool))
    points: np.ndarray = field(default_factory=lambda: np.zeros((0, 0)))
    rigid: bool = False
    specimen: str = ""
    zeroed_at: float | None = None


def read_experiment(name: str, experiment: Experiment, notes: list[str]) -> list[Reading]:
    """What was skipped or assumed is added to `notes`."""
    files = {np.nan: experiment.file} if experiment.file else experiment.frames
    own_notes: list[str] = []
    readings = [reading for time, path in files.items() for reading in _read(name, experiment, path, time, own_notes)]
    if not readings:
        raise InputError(f"no row has numbers for {', '.join(experiment.measured)}. Check the columns")
    notes += own_notes[:MOST_NOTES]
    if more := len(own_notes[MOST_NOTES:]):
        notes.append(f"experiments.{name}: {more} more notes like these")
    return readings


def _read(name: str, experiment: Experiment, path: Path, time: float, notes: list[str]) -> list[Reading]:
    measured = [column for columns in experiment.measured.values() for column in columns]
    named = [*experiment.settings.values(), experiment.time, *experiment.at, *measured]
    used = [column for column in named if column is not None]
    sheet = Sheet(path, used, experiment.decimal)
    _check_present(sheet, used)
    settings, points = _columns(sheet, tuple(experiment.settings.values())), _columns(sheet, experiment.at)
    times = np.full(len(sheet.lines), time) if experiment.time is None else sheet.numbers(experiment.time)
    _require(sheet, ~(times < 0), "a negative time. Count from the start of loading")
    readings = []
    for typed, columns in experiment.measured.items():
        quantity = re.sub(r"\s*,\s*", ", ", typed)
        values = _columns(sheet, columns) * experiment.scale
        if quantity == LIFE:
            times = values[:, 0]
            _require(sheet, ~(times <= 0), "a life must be positive. Mend or remove the line")
        present = np.isfinite(values).all(axis=1) if experiment.rigid_motion == "remove" else np.isfinite(values).any(1)
        present &= np.isfinite(points).all(axis=1)
        if quantity == FIELD:  # cameras write zeros for lost points, and for the image that the others refer to
            present &= np.nan_to_num(values).any(axis=1)
        elif not present.any():
            raise InputError(f"{path}: no row has the numbers for {quantity}. Check the columns")
        placed = np.isfinite(times) & np.isfinite(settings).all(axis=1)
        _require(sheet, placed | ~present, "a measurement without its time or setting. Fill it in, in every row")
        if not present.all():
            lacking = f"no {quantity}, or exactly 0" if quantity == FIELD else f"no {quantity}"
            notes.append(f"{path}: {(~present).sum()} of {len(present)} rows have {lacking}, and are left out")
        restarts = np.cumsum(np.diff(times, prepend=0) < 0)
        labels = np.column_stack([settings, {FIELD: times, LIFE: np.array(sheet.lines)}.get(quantity, restarts)])
        distinct, group = np.unique(labels[present], axis=0, return_inverse=True)
        survived = _survived(sheet, experiment.survived)
        for number, label in enumerate(distinct.tolist()):
            rows = np.flatnonzero(present)[group.ravel() == number]
            setting = tuple(sorted(zip(experiment.settings, label[:-1], strict=True)))
            place, moved = _in_model_axes(experiment, points[rows], values[rows])
            rigid = experiment.rigid_motion == "remove"
            specimen = f"{name} at {setting}" if quantity == FIELD else f"{path.name}, line {sheet.lines[rows[0]]}"
            readings.append(
                Reading(name, quantity, setting, times[rows], moved, survived[rows], place, rigid, specimen)
            )
    notes += [f"{path}: {note}" for note in sheet.notes]
    return readings


def _columns(sheet: Sheet, columns: tuple[Column | None, ...]) -> np.ndarray:
    """(row, column), with NaN for a column that is not given."""
    rows = len(sheet.lines)
    found = [np.full(rows, np.nan) if column is None else sheet.numbers(column) for column in columns]
    return np.reshape(found, (len(columns), rows)).T


def _check_present(sheet: Sheet, columns: list[Column]) -> None:
    width = max(len(row.cells) for row in sheet.block.rows)
    for column in columns:
        if not 0 <= sheet.index(column) < width:
            raise InputError(f"{sheet.path}: there is no column {column}. Choose from 1 to {width}, or by heading")


def _survived(sheet: Sheet, column: Column | None) -> np.ndarray:
    if column is None:
        return np.zeros(len(sheet.lines), bool)
    words = [text.strip().lower().removesuffix(".0") for text in sheet.texts(column)]
    _require(sheet, np.isin(words, YES + NO), f"'{column}' must be 1 or yes for a survivor, and else 0, no or empty")
    return np.isin(words, YES)


def _in_model_axes(experiment: Experiment, points: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    signs = np.array([1, -1 if experiment.flip_y else 1, 1])
    if experiment.origin:
        points = points - experiment.origin
    return points * experiment.scale * signs[: points.shape[1]], values * signs[: values.shape[1]]


def _require(sheet: Sheet, holds: np.ndarray, message: str) -> None:
    if not holds.all():
        raise InputError(f"{sheet.path}: line {sheet.lines[holds.argmin()]}: {message}")
