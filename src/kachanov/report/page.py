"""HTML pages that need no other file. Each template extends `base.html.j2`."""

import base64
import json
import math
import platform
import re
from pathlib import Path
from typing import Any

import jinja2
import xarray as xr
import yaml
from markupsafe import Markup, escape

from kachanov.answer import with_bar
from kachanov.problem.checks.cautions import EXPECTED_STRAIN
from kachanov.provenance import versions
from kachanov.report.specimen import Description
from kachanov.report.verdicts import accuracy_text, overall_verdict, percent, verdict_counts
from kachanov.verification.findings import Answer, Estimate, Findings


def render(template: Path, **contents: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([template.parent, Path(__file__).parent]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "number": _number,
        "percent": percent,
        "embedded": _embedded,
        "as_yaml": _as_yaml,
        "with_bar": _with_bar,
        "typeset": _typeset,
        "with_code": _with_code,
        "accuracy_text": accuracy_text,
    }
    return environment.get_template(template.name).render(**contents)


def render_report(
    target: str,
    findings: dict[str, Findings],
    specimens: dict[str, xr.Dataset],
    figures: dict[str, Path],
    **of_a_target: Any,
) -> str:
    """Specimens are shown in full, from their finest runs. `figures` holds the folder of each study's pictures."""
    used = {"python": platform.python_version()} | versions("snakemake", "xarray", "scipy", "sympy", "matplotlib")
    for found in findings.values():
        used |= json.loads(found.versions)
    notes = {
        study: [note for note in found.notes if study in specimens or note != EXPECTED_STRAIN]
        for study, found in findings.items()
    }
    return render(
        Path(__file__).with_name("report.html.j2"),
        target=target,
        findings=findings,
        specimens={study: Description.of(run) for study, run in specimens.items()},
        figures=figures,
        notes=notes,
        strained=[study for study, found in findings.items() if notes[study] != found.notes],
        overall=overall_verdict(findings),
        counts=verdict_counts(findings),
        versions=used,
        **dict.fromkeys(("claims", "unknown", "comparisons", "settings")) | of_a_target,
    )


def _number(value: float, style: str = ".4g") -> str:
    return "–" if math.isnan(value) else format(value, style)


def _with_bar(estimate: Estimate | Answer) -> str:
    return _typeset(with_bar(estimate.value, estimate.error_bar))


def _typeset(text: str) -> str:
    return text.replace(" +- ", " ± ")


def _with_code(text: str) -> Markup:
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", escape(text)))


def _embedded(path: str | Path) -> str:
    return "data:image/png;base64," + base64.b64encode(Path(path).read_bytes()).decode()


def _as_yaml(case: str) -> str:
    def given(value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        return {key: given(item) for key, item in value.items() if item not in (None, {}, [], [None] * 2, [None] * 3)}

    return yaml.safe_dump(given(json.loads(case)), sort_keys=False, default_flow_style=None, allow_unicode=True)
