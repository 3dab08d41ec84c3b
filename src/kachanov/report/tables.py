"""The findings of studies as tables."""

from dataclasses import asdict
from typing import Any

import pandas as pd

from kachanov.answer import Run, history_columns
from kachanov.verification.findings import Findings

RATE_COLUMNS = ["study", "norm", "expected", "observed", "verdict", "low", "high", "orders", "reason"]
BAR_COLUMNS = ["study", "quantity", "time", "value", "error_bar", "gci", "extrapolated", "order", "status", "covers"]


def rate_table(findings: dict[str, Findings]) -> pd.DataFrame:
    """A row for each norm of a study, or one for its accuracy, and one for its questions."""
    rows: list[dict[str, Any]] = []
    for study, found in findings.items():
        for norm, rate in found.rates.items():
            orders = " ".join(f"{order:.3f}" for order in rate.orders)
            rows.append({"study": study, "norm": norm} | asdict(rate) | {"orders": orders})
        if accuracy := found.accuracy:
            numbers = {"expected": accuracy.asked, "observed": accuracy.reached}
            rows.append({"study": study, "norm": "accuracy"} | numbers | asdict(accuracy))
        if asked := found.assessment:
            rows.append({"study": study, "norm": "assessment", "verdict": asked.verdict, "reason": asked.reason})
    return pd.DataFrame(rows, columns=RATE_COLUMNS)


def error_bar_table(findings: dict[str, Findings]) -> pd.DataFrame:
    rows = [
        {"study": study, "quantity": name, "time": None if name == "rupture_time" else found.at} | asdict(bar)
        for study, found in findings.items()
        for name, bar in found.error_bars.items()
    ]
    rows += [
        {"study": study, "quantity": answer.name, "status": found.assessment.verdict} | asdict(answer)
        for study, found in findings.items()
        if found.assessment
        for answer in found.assessment.answers
    ]
    return pd.DataFrame(rows, columns=BAR_COLUMNS)


def history_table(run: Run) -> pd.DataFrame:
    return pd.DataFrame(history_columns(run))
