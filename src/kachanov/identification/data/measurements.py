"""The rows of an experiment's files as readings, in the units and axes of its case."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from kachanov.case.tables.cells import is_gap
from kachanov.case.tables.sheet import Column, Sheet
from kachanov.failures import InputError
from kachanov.identification.data.experiment import FIELD, LIFE, Experiment
from kachanov.identification.data.hints import warn_of_keys
from kachanov.identification.data.lives import read_lives, warn_of_means
from kachanov.identification.data.records import RecordFile, labels, own_settings, read_index, read_records
from kachanov.identification.data.specimens import WAVER, by_setting, series

WARNING = "warning: "  # starts a note on something that could change the answer
LATE_START = 20  # times the span of a record. Serial dates begin at 45,000 days, and Unix times at 1.7e9 seconds.
MOST_ALIKE = 3  # notes of one kind on one experiment, which may have hundreds of files
PAST_A_DAY = re.compile(r"(2[4-9]|[3-9]\d|\d{3,}):")  # so the clock shows the time since the start

type Setting = tuple[tuple[str, float], ...]  # values of dotted keys


@dataclass(frozen=True, eq=False)
class Reading:
    """One quantity of one specimen at one setting. Each life, and each frame of a field, is a reading.

    Attributes:
        times: For each row, ascending. That of a life is the life.
        values: (row, component), NaN where a component is missing.
        survived: For each row, whether it is a life that is only a lower bound.
        points: For a field, (row, axis).
        rigid: The frame holds a rigid motion of the camera.
        specimen: Its label. Readings with the same label, in any experiment, are of one specimen.
        zeroed_at: The time at which the gauge was zeroed. The model's value then is to be subtracted.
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
    """What was left out or assumed is added to `notes`."""
    index = read_index(experiment)
    readings: list[Reading] = []
    remarks, used, total = [], 0, 0
    for record in read_records(experiment, index):
        if record.sheet.rows:
            readings += (_lives if experiment.kind == "lives" else _timed)(name, experiment, record)
            warn_of_keys(experiment, record)
        remarks += _remarks(record.sheet)
        used, total = used + len(record.sheet.rows), total + record.sheet.total
    if not readings:
        hint = "`where` and the columns" if experiment.where else "the columns"
        raise InputError(f"no row has numbers for {', '.join(experiment.measured)}. Check {hint}")
    if experiment.kind == "field" and _have_near_settings(readings):
        notes.append(
            f"{WARNING}experiments.{name}: settings within {WAVER:.0%} of each other count as specimens of their own. "
            "If one test's load wavers from frame to frame, give it as {value: ...}"
        )
    if used < total and not experiment.file:
        notes.append(f"experiments.{name}: {used:,} of the {total:,} rows of its files are used")
    notes += _condensed((_remarks(index) if index else []) + remarks)
    return readings


def _lives(name: str, experiment: Experiment, record: RecordFile) -> Iterator[Reading]:
    sheet = record.sheet
    lives, survived = read_lives(sheet, experiment)
    own = own_settings(experiment, record.settings)
    settings = _columns(sheet, tuple(own.values()))
    sheet.require(np.isfinite(settings).all(axis=1), "a life without its setting. Fill it in, in every row")
    warn_of_means(sheet, lives, settings)
    named = _labels(experiment, record)
    if twice := [label for label, count in Counter(named).items() if label and count > 1]:
        sheet.warnings.append(
            f"the specimen '{twice[0]}' has several lives, which count as one sample. Give each test its own name"
        )
    for row, life in enumerate(lives * experiment.scale / (experiment.time_unit or 1)):
        setting = _setting(record, dict(zip(own, settings[row].tolist(), strict=True)))
        specimen = named[row] or f"{record.name}, line {sheet.rows[row].number}"
        times = np.array([life])
        yield Reading(name, LIFE, setting, times, times[:, None], survived[[row]], np.zeros((1, 0)), False, specimen)


def _timed(name: str, experiment: Experiment, record: RecordFile) -> Iterator[Reading]:
    """Histories, or the frames of a field."""
    sheet, unit = record.sheet, experiment.time_unit or 1
    tests = _tests(experiment, record)
    signs = np.array([1, -1 if experiment.flip_y else 1, 1])
    points = _columns(sheet, experiment.at) - (experiment.origin or 0)
    points *= (experiment.coordinate_scale or experiment.scale) * signs[: points.shape[1]]
    rigid = experiment.rigid_motion == "remove"
    zeroed_at = None if experiment.zeroed_at is None else experiment.zeroed_at / unit
    is_used = np.zeros(len(points), bool)
    for typed, columns in experiment.measured.items():
        quantity = re.sub(r"\s*,\s*", ", ", typed)
        values = _columns(sheet, columns) * experiment.scale * signs[: len(columns)]
        present = np.isfinite(values).all(axis=1) if rigid else np.isfinite(values).any(axis=1)
        present &= np.isfinite(points).all(axis=1)
        if quantity == FIELD:  # cameras write zeros for lost points, and for the image that the others refer to
            present &= np.nan_to_num(values).any(axis=1)
        elif not present.any():
            raise sheet.error(f"no row has the numbers for {quantity}. Check the columns")
        is_used |= present
        for test in tests:
            has_value = present[test.rows]
            rows, times = test.rows[has_value], test.times[has_value] / unit
            frames = (
                [times == time for time in np.unique(times)]
                if quantity == FIELD
                else [np.argsort(times, kind="stable")]
            )
            for part in frames if len(rows) else []:
                never = np.zeros(len(rows[part]), bool)
                measured = times[part], values[rows[part]], never, points[rows[part]]
                yield Reading(name, quantity, test.setting, *measured, rigid, test.specimen, zeroed_at)
    sheet.keep(is_used, f"without a {FIELD}, or with exactly 0" if experiment.kind == "field" else "without a value")


@dataclass(frozen=True)
class _Test:
    specimen: str
    setting: Setting
    rows: np.ndarray
    times: np.ndarray  # in the file's unit, since the test began


def _tests(experiment: Experiment, record: RecordFile) -> list[_Test]:
    """By default each file and setting is a specimen, and another begins wherever time starts again."""
    sheet = record.sheet
    times, is_wall_clock = _times(experiment, record)
    own = own_settings(experiment, record.settings)
    logged = {column: sheet.numbers(column) for column in own.values()}
    for column, numbers in logged.items():
        sheet.require(np.isfinite(numbers), f"a measurement without its setting '{column}'. Fill it in")
    stretches = series(sheet, times, named := np.array(_labels(experiment, record)), experiment.kind == "field")
    for start in (sheet.rows[rows[0]] for rows in stretches):
        if start in record.inherited and not experiment.where:  # which may have left out the true start
            raise sheet.error(f"line {start.number}: a test starts without its setting. Fill it in")
    found = [
        (rows, dict(zip(logged, values, strict=True)))
        for stretch in stretches
        for rows, values in by_setting(sheet, stretch, times, logged)
    ]
    tests = []
    for rows, values in found:
        setting = _setting(record, {key: values[column] for key, column in own.items()})
        if not (specimen := str(named[rows[0]])):
            is_whole = record.time is not None or (len(found) == 1 and not experiment.where)
            specimen = record.name if is_whole else f"{record.name}, line {sheet.rows[rows[0]].number}"
            specimen += f" at {', '.join(f'{value:g}' for _, value in setting)}" if setting else ""
        tests.append(_Test(specimen, setting, rows, times[rows] - is_wall_clock * times[rows].min()))
    if any(test.times.min() > LATE_START * np.ptp(test.times) > 0 for test in tests):
        sheet.warnings.append(
            f"its times run from {times.min():.10g} to {times.max():.10g}, and count from the start of loading. "
            "If they are dates, subtract that of the start"
        )
    return tests


def _times(experiment: Experiment, record: RecordFile) -> tuple[np.ndarray, bool]:
    """And whether they are times of day, which count from the first row of each test."""
    sheet, column = record.sheet, experiment.time
    if record.time is not None or column is None:
        times, is_wall_clock = np.full(len(sheet.rows), record.time), False
    else:
        measured = tuple(column for columns in experiment.measured.values() for column in columns)
        is_blank = np.array([is_gap(text) for text in sheet.texts(column)])
        if is_blank.any():
            has_value = np.isfinite(_columns(sheet, measured)).any(axis=1)
            sheet.require(~(is_blank & has_value), "a measurement without its time. Fill it in, in every row")
            sheet.keep(~is_blank, "without a value")
        is_elapsed = sheet.is_clock(column) and any(map(PAST_A_DAY.match, sheet.texts(column)))
        times = sheet.durations(sheet.texts(column)) if is_elapsed else sheet.numbers(column)
        is_wall_clock = sheet.is_clock(column) and not is_elapsed
    sheet.require((times >= 0) | is_wall_clock, "a negative time. Count from the start of loading, or use `where`")
    return times, is_wall_clock


def _labels(experiment: Experiment, record: RecordFile) -> list[str]:
    if record.specimen or not isinstance(experiment.specimen, int | str):
        return [record.specimen or ""] * len(record.sheet.rows)
    return labels(record.sheet, experiment.specimen)


def _setting(record: RecordFile, own: dict[str, float]) -> Setting:
    return tuple(sorted((record.settings | own).items()))


def _have_near_settings(readings: list[Reading]) -> bool:
    settings = sorted({tuple(value for _, value in reading.setting) for reading in readings})
    return any(np.allclose(*pair, rtol=WAVER, atol=0) for pair in pairwise(settings))


def _columns(sheet: Sheet, columns: tuple[Column | None, ...]) -> np.ndarray:
    """(row, column), with NaN for a column that is not given."""
    rows = len(sheet.rows)
    found = [np.full(rows, np.nan) if column is None else sheet.numbers(column) for column in columns]
    return np.reshape(found, (len(columns), rows)).T


def _remarks(sheet: Sheet) -> list[tuple[str, str]]:
    """Each with the file in front, and with its kind: the text without its quotations and numbers."""
    marked = [("", note) for note in sheet.notes] + [(WARNING, warning) for warning in sheet.warnings]
    return [(f"{mark}{sheet.source}: {text}", re.sub(r"\('.*?'\)|[\d.,]+", "", text)) for mark, text in marked]


def _condensed(remarks: list[tuple[str, str]]) -> list[str]:
    kinds: dict[str, list[str]] = {}
    for text, kind in dict.fromkeys(remarks):
        kinds.setdefault(kind, []).append(text)
    notes = []
    for alike in kinds.values():
        notes += alike if len(alike) <= MOST_ALIKE else [f"{alike[0]} (and {len(alike) - 1} more like this)"]
    return notes
