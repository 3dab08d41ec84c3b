"""Lives, and which of them are run-outs: tests that were stopped, and so give a lower bound."""

import re

import numpy as np

from kachanov.case.tables.cells import is_gap, is_number, without_bound
from kachanov.case.tables.rows import describe
from kachanov.case.tables.sheet import Column, Sheet
from kachanov.identification.data.experiment import LIFE, Experiment

RUN_OUT = re.compile(
    r"\b(run[-_ ]?outs?|surviv(ed|or)|stopped|interrupted|discontinued|suspended|suspension|censored|aborted|terminated"
    r"|on-?going|running|continuing|in (progress|test)|intact|dnf|durchläufer|abgebrochen|unterbrochen|kein bruch"
    r"|(un|not? |did not )(broken?|break|fail(ed|ure)?|ruptured?|fractured?))\b",
    re.IGNORECASE,
)
RUPTURE = re.compile(r"\b(ruptured?|fail(ed|ure)?|fractured?|broken?|bruch|gebrochen)\b", re.IGNORECASE)
YES = ("1", "yes", "y", "true", "x", "ja", "wahr", "oui")
NO = ("0", "no", "n", "false", "nein", "falsch", "non")
RUN_OUT_SIGNS = ("ro", "r/o", ">", "+", "*", "→", "->")
SAME_MEAN = 1e-4  # relative; closer than lives agree by chance


def read_lives(sheet: Sheet, experiment: Experiment) -> tuple[np.ndarray, np.ndarray]:
    """In the file's unit, or in seconds if written as durations; and whether each is a run-out."""
    (column,) = experiment.measured[LIFE]
    assert column is not None
    sheet.keep(np.array([not is_gap(text) for text in sheet.texts(column)], bool), f"without a {LIFE}")
    typed = sheet.texts(column)
    sheet.require(
        np.array([is_number(text) for text in typed], bool),
        "the life is no number. Mend it. Write a run-out as >5000, or mark it in a column named by `survived`",
    )
    plain = [without_bound(text) for text in typed]
    if not sheet.is_clock(column):
        lives = sheet.parsed(plain)
    elif any(re.search(r"[/TM-]|\..*:", text) for text in plain):
        raise sheet.error(f"'{typed[0]}' is a date or a time of day, and no life. Give the time under load")
    elif experiment.time_unit is None and experiment.scale == 1:
        raise sheet.error(
            f"lives like '{typed[0]}' are durations, which are read as seconds. "
            "Add time_unit: 3600 for a case in hours, or time_unit: 1 for one in seconds"
        )
    else:
        lives = sheet.durations(plain)
    sheet.require(lives > 0, "a life must be positive. Mend or remove the line")
    survived = np.not_equal(typed, plain, dtype=object).astype(bool)
    if experiment.survived is not None:
        survived |= _marked(sheet, experiment.survived)
    _warn_of_unused_marks(sheet, survived)
    return lives, survived


def warn_of_means(sheet: Sheet, lives: np.ndarray, settings: np.ndarray) -> None:
    """A summary row may have no label, or one in an unknown language, but its number gives it away."""
    start = 0
    for row in range(1, len(lives)):
        if (settings[row] != settings[start]).any():
            start = row
        group = lives[start:row]
        is_last = row + 2 >= len(lives) or (settings[row + 2] != settings[row]).any()  # but for a deviation
        if is_last and len(set(group)) > 1 and np.isclose(lives[row], group.mean(), rtol=SAME_MEAN, atol=0):
            sheet.warnings.append(
                f"{describe([sheet.rows[row]])} holds the mean of the lives above it, and is used as a test. "
                "Remove it if it is none"
            )


def _marked(sheet: Sheet, column: Column) -> np.ndarray:
    answers = [_says_run_out(text, sheet.headings(column)) for text in sheet.texts(column)]
    sheet.require(
        np.array([answer is not None for answer in answers], bool),
        f"'{column}' must be 1 or yes for a survivor, or a word like run-out or stopped, and else 0, no, ruptured or "
        "empty",
    )
    if _asks_for_rupture(sheet.headings(column)) and any(_plain(text) in YES + NO for text in sheet.texts(column)):
        sheet.warnings.append(
            f"the heading of '{column}' asks whether a test ruptured, so its yes is read as a rupture and its no as a "
            "run-out. If it is meant the other way, rename the column"
        )
    return np.array(answers, bool)


def _says_run_out(text: str, headings: list[str]) -> bool | None:
    """None if it is unclear."""
    word = _plain(text)
    if word in YES + NO:
        return (word in YES) != _asks_for_rupture(headings)
    if is_gap(word):
        return None if _asks_for_rupture(headings) else False
    if word in RUN_OUT_SIGNS:
        return True
    stopped, broken = RUN_OUT.search(word), RUPTURE.search(rest := RUN_OUT.sub("", word))
    is_negated = re.search(r"\b(not?|non|nicht)\b", rest)
    return None if bool(stopped) == bool(broken) or is_negated else bool(stopped)


def _asks_for_rupture(headings: list[str]) -> bool:
    return any(RUPTURE.fullmatch(heading.rstrip("?")) for heading in headings)


def _plain(text: str) -> str:
    return text.lower().removesuffix(".0")


def _warn_of_unused_marks(sheet: Sheet, survived: np.ndarray) -> None:
    for column in range(1, sheet.block.width + 1):
        headings, texts = sheet.headings(column), sheet.texts(column)
        is_flag = {_plain(text) for text in texts if not is_gap(text)} <= {*YES, *NO}
        if is_flag and (_asks_for_rupture(headings) or RUN_OUT.search(" ".join(headings))):
            says = [bool(_says_run_out(text, headings)) for text in texts]
        else:
            says = [bool(RUN_OUT.search(text)) or text.lower() in ("ro", "r/o", ">") for text in texts]
        if doubted := [sheet.rows[row] for row in np.flatnonzero(np.array(says, bool) & ~survived)]:
            sheet.warnings.append(
                f"a column says run-out in {describe(doubted)}, but the life is fitted as a rupture. "
                f"Add survived: {headings[0] if headings else column}"
            )
