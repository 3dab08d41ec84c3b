"""The report: one HTML page that needs no other file."""

import base64
import json
import math
import platform
from pathlib import Path
from typing import Any

import jinja2
import yaml

from kachanov.provenance import versions
from kachanov.report.tables import Findings, overall_verdict, verdict_counts


def render_page(template: Path, findings: Findings, **contents: Any) -> str:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {
        "number": _number,
        "embedded": _embedded,
        "as_yaml": _as_yaml,
        "with_bar": _with_bar,
    }
    used = {"python": platform.python_version()} | versions("snakemake", "xarray", "scipy", "sympy", "matplotlib")
    for found in findings.values():
        used |= json.loads(found["versions"])
    return environment.from_string(template.read_text(encoding="utf-8")).render(
        findings=findings,
        overall=overall_verdict(findings),
        counts=verdict_counts(findings),
        versions=used,
        **contents,
    )


def _number(value: float, style: str = ".4g") -> str:
    return "–" if math.isnan(value) else format(value, style)


def _with_bar(estimate: dict[str, Any]) -> str:
    """The value to the second digit of its error bar."""
    value, bar = estimate["value"], estimate["error_bar"]
    if not bar > 0:
        return _number(value, ".6g")
    digits = math.floor(math.log10(max(abs(value), bar))) - math.floor(math.log10(bar)) + 2
    return f"{value:#.{max(digits, 3)}g} ± {bar:.2g}"


def _embedded(path: str) -> str:
    return "data:image/png;base64," + base64.b64encode(Path(path).read_bytes()).decode()


def _as_yaml(case: str) -> str:
    def given(value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        return {key: given(item) for key, item in value.items() if item not in (None, {}, [], [None, None])}

    return yaml.safe_dump(given(json.loads(case)), sort_keys=False, default_flow_style=None, allow_unicode=True)
