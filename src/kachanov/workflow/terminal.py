"""What the terminal shows while jobs run. Snakemake's own log keeps all that is left out here."""

import logging
import math
import sys
import time
from contextlib import suppress
from pathlib import Path

# Snakemake's events and messages that it repeats for each job, or that say nothing of this workflow.
ROUTINE_EVENTS = ("workflow_started", "resources_info", "job_info", "job_started", "job_finished")
ROUTINE_MESSAGES = (
    "Select jobs",
    "Using shell",
    "Assuming unrestricted",
    "Conda environments: ignored",
    "Activating conda",
    "Touching",
)
PROGRESS_SECONDS = 10
POLL_SECONDS = 0.5
REPEATED = ("round ", "trial ")


class Brief(logging.Filter):
    """Lets errors, warnings and the table of jobs pass, and the count of finished jobs now and then."""

    _shown = -math.inf

    def filter(self, record: logging.LogRecord) -> bool:
        event = str(getattr(record, "event", ""))
        if event != "progress":
            return event not in ROUTINE_EVENTS and not str(record.msg).startswith(ROUTINE_MESSAGES)
        if is_due := record.created > self._shown + PROGRESS_SECONDS:
            self._shown = record.created
        return is_due


def follow_rounds(logs: dict[str, Path], since: float) -> None:
    """Repeat each round and trial in a study's log, for ever. A file serves for a queued job as for a local one."""
    shown = set()
    while True:
        for study, log in logs.items():
            with suppress(OSError):
                *lines, _ = log.read_text(errors="replace").split("\n") if log.stat().st_mtime > since else [""]
                for line in (f"{study}: {line}" for line in lines if line.startswith(REPEATED)):
                    if line not in shown:
                        shown.add(line)
                        print(line, file=sys.stderr, flush=True)
        time.sleep(POLL_SECONDS)
