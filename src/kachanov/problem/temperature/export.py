"""The points and temperatures in a thermal analysis's export, and what makes them no field of the body."""

import re

import numpy as np

from kachanov.case.heat import Temperature
from kachanov.case.tables.outliers import refuse_codes, warn_of_strays
from kachanov.case.tables.sheet import Sheet
from kachanov.problem.temperature.scattered import search_tree

MASK = "vtkValidPointMask"  # ParaView gives it 0, and so all fields, at points that missed the mesh it sampled
NUMBERED_AXIS = re.compile(r"(.*(coor|point|pos)\D*|x_?)\d")  # as in Points:0
SAME_PLACE = 1e-9  # of the cloud's size
SAME_VALUE = 0.01  # of the range of temperature. Cells that extrapolate to a shared node agree about this well.
FLAT = 1e-5  # of the cloud's size: what rounding to six digits leaves of a plane
ROUGH, CLOSE = 0.25, 0.3  # a jump by this share of the range, within this share of the usual spacing
MOST_POINTS = 20_000  # at which that is looked for


def read_export(given: Temperature) -> tuple[np.ndarray, np.ndarray, np.ndarray, Sheet]:
    """The points (point, axis), each once, the times, the temperatures (point, time), and the sheet with its notes."""
    assert given.file and given.column is not None
    columns = (*given.at, *([] if given.time is None else [given.time]), given.column)
    sheet = given.chosen_rows(given.file, columns)
    if len({sheet.index(each) for each in columns}) < len(columns):
        raise sheet.error("a column is named twice. Give each coordinate and the temperature its own")
    if sheet.has(MASK):
        sheet.keep(sheet.numbers(MASK) != 0, f"as their {MASK} is 0")
    table = np.column_stack([sheet.numbers(each) for each in columns])
    sheet.keep(has_value := np.isfinite(table[:, -1]), "without a temperature")
    points, values = table[has_value, : len(given.at)] * given.coordinate_scale, table[has_value, -1]
    moments = np.zeros(len(values)) if given.time is None else table[has_value, -2] / given.time_unit
    sheet.require(np.isfinite(moments), "a temperature without its time. Fill it in")
    sheet.require(np.isfinite(points).all(axis=1), "a temperature without its place. Fill it in")
    _refuse_flat(sheet, points)
    conditions, place = given.conditions(sheet), sheet.index(given.column)
    if (depth := _third_axis(sheet, given)) is not None and depth not in conditions:
        _refuse_depth(sheet, depth + 1, size_of(points) / given.coordinate_scale)
    refuse_codes(sheet, place + 1, values, conditions.get(place))
    warn_of_strays(sheet, place + 1, values, conditions.get(place))
    times, frames = np.unique(moments, return_inverse=True)
    points, values = _by_place(sheet, points, values, times, frames)
    _warn_of_noise(sheet, points, values[:, np.ptp(values, axis=0).argmax()])
    if given.period and not np.isclose(times[-1] - times[0], given.period, rtol=1e-9, atol=0):
        raise sheet.error(f"its times run from {times[0]:.12g} to {times[-1]:.12g}. Let them span one whole period")
    if given.period and (gap := abs(values[:, -1] - values[:, 0]).max()) > SAME_VALUE * np.ptp(values):
        raise sheet.error(f"it ends its period up to {gap:.3g} from where it began. Export a later, settled cycle")
    values[:, -1] = values[:, 0 if given.period else -1]
    return points, times, values, sheet


def _third_axis(sheet: Sheet, given: Temperature) -> int | None:
    """The column that is headed like the two coordinates of a plane body, as Z is beside X and Y."""

    def family(column: int | str) -> str:
        name = "".join(sheet.headings(column)[:1]).removeprefix("%").strip().lower()
        return re.sub(r"\d" if NUMBERED_AXIS.match(name) else r"(?<![a-z])[xyz]|[xyz](?![a-z])", "#", name)

    if len(given.at) > 2 or "#" not in (ours := family(given.at[0])) or family(given.at[1]) != ours:
        return None
    others = set(sheet.block.numeric) - {sheet.index(column) for column in (*given.at, given.column or 1)}
    return next((index for index in sorted(others) if family(index + 1) == ours), None)


def _refuse_depth(sheet: Sheet, column: int, size: float) -> None:
    depths, slack = sheet.numbers(column), float(f"{FLAT * size:.0e}")
    if (depths := depths[np.isfinite(depths)]).size and np.ptp(depths) > slack:
        key, nearest = sheet.key(column), depths[np.abs(depths).argmin()]
        raise sheet.error(
            f"the column {key} is not read, but runs from {depths.min():g} to {depths.max():g}, as in a solid. For a "
            f"solid, add it to `at`. Else choose the body's plane, as in where: "
            f"{{{key}: {{min: {nearest - slack:.7g}, max: {nearest + slack:.7g}}}}}"
        )


def _warn_of_noise(sheet: Sheet, points: np.ndarray, values: np.ndarray) -> None:
    """Where points of several depths, parts or times are mixed, some that differ fall next to each other."""
    distances, pairs = search_tree(points).query(sampled := points[:: 1 + len(points) // MOST_POINTS], 2)
    is_close = distances[:, 1] < CLOSE * np.median(distances[:, 1])
    jumps = np.ptp(values[pairs], axis=1) * is_close
    if jumps.max() > max(ROUGH * np.ptp(values), SAME_VALUE * abs(values).max()):
        low, high = sorted(values[pairs[worst := jumps.argmax()]])
        sheet.warnings.append(
            f"the temperature jumps from {low:g} to {high:g} within {distances[worst, 1]:.2g} of "
            f"{place_of(sampled[worst])}. If the file mixes depths, parts or times, choose one by `where`"
        )


def _refuse_flat(sheet: Sheet, points: np.ndarray) -> None:
    count, dimension = points.shape
    if count <= dimension:
        raise sheet.error(f"only {count} points have a temperature. Export those of the whole part")
    widths = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    if widths[-1] <= FLAT * widths[0]:
        raise sheet.error(
            f"its points lie {'in a plane' if dimension == 3 else 'on a line'}, spanning {box_of(points)}. Name in "
            "`at` one column for each of the body's coordinates, and export the points of the whole part"
        )


def _by_place(
    sheet: Sheet, points: np.ndarray, values: np.ndarray, times: np.ndarray, frames: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """From rows, each of which lies in one of the frames. An export by cells lists each node several times."""
    rounded = np.round((points - points.min(axis=0)) / (SAME_PLACE * size_of(points)))
    _, firsts, place = np.unique(rounded, axis=0, return_index=True, return_inverse=True)
    entries, rows, entry = np.unique(place.ravel() * len(times) + frames, return_index=True, return_inverse=True)
    if len(entries) < len(firsts) * len(times):
        lacking, frame = divmod(np.argmax(np.append(entries, -1) != np.arange(len(entries) + 1)), len(times))
        raise sheet.error(
            f"{place_of(points[firsts[lacking]])} has no temperature at t = {times[frame]:.12g}. "
            "Export the same points at every time, in the undeformed body"
        )
    first = rows[entry]
    if (differences := np.abs(values - values[first])).max() > SAME_VALUE * np.ptp(values):
        row = differences.argmax()
        raise sheet.error(
            f"lines {sheet.lines[first[row]]} and {sheet.lines[row]} give {values[first[row]]:g} and {values[row]:g} "
            f"at {place_of(points[row])}. Check `at`, and choose one time of one part by `where`, or name the "
            "column of the times as `time`"
        )
    if len(entries) < len(points):
        sheet.note(f"{len(points) - len(entries):,} rows repeat a place, which takes the mean of its temperatures")
    return points[firsts], (np.bincount(entry, values) / np.bincount(entry)).reshape(len(firsts), len(times))


def size_of(points: np.ndarray) -> float:
    return float(np.linalg.norm(np.ptp(points, axis=0)))


def box_of(points: np.ndarray) -> str:
    return " by ".join(f"{axis.min():.4g} to {axis.max():.4g}" for axis in points.T)


def place_of(point: np.ndarray) -> str:
    return f"({', '.join(f'{coordinate:.4g}' for coordinate in point)})"
