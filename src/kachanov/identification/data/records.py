"""The files of an experiment, each with what its index says of it, and without the rows that `where` excludes."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from kachanov.case.tables.cells import is_gap, normalised
from kachanov.case.tables.lines import Line
from kachanov.case.tables.reading import RowFilter, apply_conditions
from kachanov.case.tables.sheet import Column, Sheet
from kachanov.case.tables.source import Frame
from kachanov.failures import InputError
from kachanov.identification.data.experiment import Constant, Experiment, Label


@dataclass
class RecordFile:
    """One file.

    Attributes:
        name: Tells it from all other files of the fit. The frames of a series share theirs.
        settings: Those that hold for all its rows. The others are among its columns.
        specimen: Likewise, a label for all its rows.
        time: Likewise, for a frame of a field.
        inherited: The rows that take a setting from a row above.
    """

    sheet: Sheet
    name: str
    settings: dict[str, float]
    specimen: str | None
    time: float | None
    inherited: set[Line]


def read_index(experiment: Experiment) -> Sheet | None:
    if not experiment.index:
        return None
    index = experiment.index.open(experiment.decimal)
    index.keep(np.array([not is_gap(name) for name in index.texts(experiment.index.records)]), "without a record")
    apply_conditions(index, {column: condition for column, condition in experiment.where.items() if index.has(column)})
    if not index.rows:
        raise index.error(f"{index.notes[0]}. Check `where` and the column of the records")
    paths = experiment.record_paths(index)
    for line, path in zip(index.lines, paths, strict=True):
        if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on an overlong name)
            raise index.error(f"line {line}: there is no file {path}. Give the path relative to the index")
    firsts = np.unique([str(path.resolve()) for path in paths], return_index=True)[1]
    index.require(np.isin(range(len(paths)), firsts), "an earlier line names the same record. Keep one of the two")
    return index


def read_records(experiment: Experiment, index: Sheet | None) -> Iterator[RecordFile]:
    """Where the index and a record have the same heading, the index gives the setting and the record the reading."""
    constants = {key: given.value for key, given in experiment.settings.items() if isinstance(given, Constant)}
    label = experiment.specimen.value if isinstance(experiment.specimen, Label) else None
    if index is None:
        sources: dict[float | None, Path | Frame] = {None: experiment.file} if experiment.file else {}
        for time, source in (sources or experiment.frames).items():
            yield _record(experiment, source, experiment.where, constants, label, time)
        return

    def in_index(column: object) -> bool:
        return isinstance(column, str) and index.has(column)

    def complete(column: Column) -> list[float]:
        numbers = index.numbers(column)
        index.require(np.isfinite(numbers), f"no number under '{column}'. Fill it in")
        return numbers.tolist()

    paths = experiment.record_paths(index)
    where = {column: condition for column, condition in experiment.where.items() if not in_index(column)}
    settings = {key: complete(str(column)) for key, column in experiment.settings.items() if in_index(column)}
    specimens = labels(index, str(experiment.specimen)) if in_index(experiment.specimen) else [label] * len(paths)
    index.require(np.array([specimen != "" for specimen in specimens]), "no specimen is named. Fill it in")
    is_frame = experiment.kind == "field" and in_index(experiment.time)
    times = complete(str(experiment.time)) if is_frame else [None] * len(paths)
    for row, path in enumerate(paths):
        own = constants | {key: values[row] for key, values in settings.items()}
        yield _record(experiment, path, where, own, specimens[row], times[row])


def labels(sheet: Sheet, column: Column) -> list[str]:
    """Empty for a blank. A spreadsheet or a DataFrame may have made 7.0 of a 7."""
    return ["" if is_gap(text) else normalised(text).removesuffix(".0") for text in sheet.texts(column)]


def own_settings(experiment: Experiment, known: dict[str, float]) -> dict[str, Column]:
    """The settings that a record's own columns give."""
    given = experiment.settings.items()
    return {key: column for key, column in given if key not in known and not isinstance(column, Constant)}


def _record(
    experiment: Experiment,
    source: Path | Frame,
    where: dict[str, RowFilter],
    settings: dict[str, float],
    specimen: str | None,
    time: float | None,
) -> RecordFile:
    measured = [column for columns in experiment.measured.values() for column in columns]
    own = own_settings(experiment, settings)
    numbers = [*own.values(), experiment.time if time is None else None, *experiment.at, *measured]
    own_specimen = None if specimen else experiment.specimen
    try:
        sheet = experiment.open(source, _given(numbers), _given([experiment.survived, own_specimen]), where)
    except InputError as error:
        for column in own.values():
            if f"there is no column {column}." in str(error):
                raise InputError(f"{error}. For a constant, write {{value: {column}}}") from None
        raise
    inherited: set[Line] = set()
    if experiment.kind != "lives":
        inherited.update(*map(sheet.fill_down, own.values()))
        for column in _given([own_specimen]):
            sheet.fill_down(column)
    apply_conditions(sheet, where)
    if time is not None:
        source = experiment.index.file if experiment.index else next(iter(experiment.frames.values()))
    name = source.name if isinstance(source, Frame) else os.path.relpath(source, experiment.folder)
    name += f", sheet {sheet.name}" if sheet.name and time is None else ""
    return RecordFile(sheet, name, settings, specimen, time, inherited)


def _given(columns: Iterable[object]) -> list[Column]:
    return [column for column in columns if isinstance(column, int | str)]
