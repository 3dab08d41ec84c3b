"""The fingerprint of a result that was refined to an accuracy. Building the workflow's DAG imports it."""

from kachanov.case.level import Level
from kachanov.case.schema import Case
from kachanov.case.study import QUESTIONS
from kachanov.problem.identity import run_fingerprint
from kachanov.provenance import code_digest, digest


def accuracy_fingerprint(case: Case) -> str:
    """A key of `method` counts even at its default, because it is then not chosen for the user."""
    study = case.study
    asked = study.accuracy, study.quantities, study.until, study.max_cells, study.max_seconds
    given = sorted(case.method.model_fields_set)
    questions = (study.model_dump_json(include={*QUESTIONS, "by"}), code_digest("assessment")) if study.asks else ()
    return digest(run_fingerprint(Level(case)), asked, given, code_digest("accuracy", "verification"), *questions)
