"""The findings of studies as tables."""

from collections import Counter
from typing import Any

import pandas as pd

type Findings = dict[str, dict[str, Any]]  # by study
BAR_COLUMNS = ["study", "quantity", "time", "value", "error_bar", "gci", "extrapolated", "order", "status"]


def rate_table(findings: Findings) -> pd.DataFrame:
    return pd.DataFrame(
        {"study": study, "norm": norm} | rate | {"orders": " ".join(f"{order:.3f}" for order in rate["orders"])}
        for study, found in findings.items()
        for norm, rate in found["rates"].items()
    )


def error_bar_table(findings: Findings) -> pd.DataFrame:
    rows = [
        {"study": study, "quantity": name, "time": None if name == "rupture_time" else found["at"]} | bar
        for study, found in findings.items()
        for name, bar in found["error_bars"].items()
    ]
    return pd.DataFrame(rows, columns=BAR_COLUMNS)


def verdict_counts(findings: Findings) -> Counter[str]:
    return Counter(rate["verdict"] for found in findings.values() for rate in found["rates"].values())


def overall_verdict(findings: Findings) -> str:
    """A target in which no rate could have failed is not called a pass."""
    counts = verdict_counts(findings)
    return next(verdict for verdict in ("fail", "pass", "exact", "outside-theory") if counts[verdict])


def verdict_text(findings: Findings) -> str:
    """A line for each study, and the reason for each fail."""
    width = max(map(len, ["study", *findings]))
    lines = [f"{'study':{width}}  order  {'u in H1':21}{'d':21}rate of d"]
    reasons = []
    for study, found in findings.items():
        rates = found["rates"]
        cells = [f"{r['observed']:5.2f} {r['verdict']:15}".replace("nan", "  -") for r in rates.values()]
        lines.append(f"{study:{width}}  {rates['damage']['expected']:5g} {''.join(cells)}".rstrip())
        reasons += [f"{study}, {norm}: {r['reason']}" for norm, r in rates.items() if r["verdict"] == "fail"]
    counts = ", ".join(f"{count} {verdict}" for verdict, count in sorted(verdict_counts(findings).items()))
    return "\n".join([*lines, *reasons, f"Overall: {overall_verdict(findings)} ({counts})"])
