"""A target's verdicts: counted, and as text for the terminal."""

from collections import Counter
from pathlib import Path

from kachanov.answer import Run, caveats
from kachanov.verification.findings import Findings

WORST_FIRST = ("fail", "mesh-dependent", "pass", "exact", "outside-theory")


def verdict_counts(findings: dict[str, Findings]) -> Counter[str]:
    return Counter(verdict for found in findings.values() for verdict in found.verdicts)


def overall_verdict(findings: dict[str, Findings]) -> str:
    """A target in which no rate could have failed is not called a pass."""
    counts = verdict_counts(findings)
    return next((verdict for verdict in WORST_FIRST if counts[verdict]), "none")


def accuracy_text(found: Findings) -> str:
    """What was asked for and reached, and what stood in the way."""
    accuracy = found.accuracy
    assert accuracy
    reached = f"reached {percent(accuracy.reached)}" if accuracy.reached >= 0 else "got no error bar"
    effort = f"{len(found.levels)} round{'s' * (len(found.levels) > 1)}, on {found.levels[-1].cells:,} cells"
    return f"Asked for {percent(accuracy.asked)}, and {reached} in {effort}. {_sentence(accuracy.reason)}".strip()


def percent(fraction: float) -> str:
    return f"{100 * fraction:{'.0f' if fraction >= 0.1 else '.2g'}} %"


def terminal_text(findings: dict[str, Findings], specimens: dict[str, Run], report: Path) -> str:
    """The evidence first and the specimens' answers last, where the eye falls when a command has ended."""
    lines = _rate_lines({study: found for study, found in findings.items() if found.rates})
    for study, found in findings.items():
        lines += [f"{study}, {norm}: {rate.reason}" for norm, rate in found.rates.items() if rate.verdict == "fail"]
        if found.accuracy:
            lines.append(f"{study}: {accuracy_text(found)}")
        if study in specimens:
            lines += [f"{study}: {line}" for line in caveats(specimens[study])]
            lines += [f"{study}: note: {note}" for note in found.notes]
            lines += [f"{study}: warning: {warning}" for warning in found.levels[-1].warnings]
        elif found.outside_model:
            lines.append(
                f"{study}: outside the model from t = {found.levels[-1].rupture_time:.4g} on, with damage capped"
            )
    counts = ", ".join(f"{count} {verdict}" for verdict, count in sorted(verdict_counts(findings).items()))
    lines += [f"Overall: {overall_verdict(findings)} ({counts})"] * bool(counts) + [f"Report: {report}"]
    for study in specimens:
        assessment = findings[study].assessment
        lines += [f"{study}: {line}" for line in (findings[study].answer, *(assessment.lines if assessment else ()))]
    return "\n".join(lines) + "\n"


def _rate_lines(findings: dict[str, Findings]) -> list[str]:
    if not findings:
        return []
    width = max(map(len, ["study", *findings]))
    lines = [f"{'study':{width}}  order  {'u in H1':21}{'d':21}rate of d"]
    for study, found in findings.items():
        cells = [f"{rate.observed:5.2f} {rate.verdict:15}".replace("nan", "  -") for rate in found.rates.values()]
        lines.append(f"{study:{width}}  {found.rates['damage'].expected:5g} {''.join(cells)}".rstrip())
    return lines


def _sentence(text: str) -> str:
    return text and text.rstrip(".") + "."
