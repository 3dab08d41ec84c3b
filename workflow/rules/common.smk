# Helpers for the rules.
#
# Reruns follow digests in `params`, not file times: a solve's digest covers its physics, tables,
# geometry and the solver's code, and nothing else.

from kachanov.provenance import code_digest, digest
from kachanov.workflow import paths
from kachanov.workflow.plan import FINAL, NAME, STUDY, case_of, study_of
from kachanov.workflow.session import SHELL_PREFIX, Session

session = Session(workflow, config)
plan, sizing = session.plan, session.sizing
shell.prefix(SHELL_PREFIX)


wildcard_constraints:
    case=NAME,
    comparison=NAME,
    digest=r"\w+",
    fit=NAME,
    folder=paths.SUMMARY,
    mesh=r"[\w-]+/\d+-P\d",
    run=rf"{STUDY}/(?:\d+|{FINAL})",
    study=STUDY,


def target_files(target):
    return lambda wildcards: session.request(target)


def check_of(study):
    """Named after what it checks, not rerun by `params`: Snakemake would take the solves behind a rerun
    job for granted, and miss that their own digests have changed."""
    digest = "unreadable" if plan.problem(case_of(study)) else plan.fingerprint(f"{study}/0")
    return paths.CHECK.format(study=study, digest=digest)


def meshes_of(runs):
    return [paths.MESH.format(mesh=mesh) for mesh in plan.meshes(runs)]


def runs_of(study):
    return [paths.RUN.format(run=run) for run in plan.runs(study)]


def study_digest(wildcards):
    code = code_digest("verification", "report", "workflow", ".")
    return digest(plan.case(wildcards.study).model_dump_json(), code)


def drawing_digest(wildcards):
    return code_digest("plots", "report", "workflow", ".")


def memory(needs):
    return lambda wildcards, attempt: needs(wildcards[0]).memory(attempt)


def minutes(needs):
    return lambda wildcards, attempt, rulename: session.minutes(needs(wildcards[0]), attempt, rulename)


def solve_ranks(wildcards):
    return sizing.solve(wildcards.run).ranks


def solve_memory(wildcards, attempt, rulename):
    return session.memory_per_rank(sizing.solve(wildcards.run), attempt, rulename)


def compared_files(wildcards):
    comparison = plan.claims.comparisons[wildcards.comparison]
    if comparison.plot == "domain":
        return meshes_of(f"{study}/0" for study in comparison.cases)
    return expand(paths.ERRORS, study=comparison.cases)


def figure_files(kinds):
    where = {"category": "Studies", "subcategory": "{study}"}
    files = {kind: paths.FIGURE.replace("{kind}", kind) for kind in kinds}
    return [report(files[kind], caption=f"../report/{kind}.rst", labels={"figure": kind}, **where) for kind in kinds]


def summarised_files(wildcards):
    target = paths.summary_target(wildcards.folder)
    studies = list(plan.studies(plan.targets[target]))
    return [
        *(check_of(name) for name in plan.targets[target] if plan.problem(name)),
        *expand([paths.ERRORS, paths.RATES, paths.FINDINGS, paths.HISTORY], study=studies),
        *expand(paths.SERIES, study=plan.bodies(studies)),
        *expand(paths.FIGURE, study=plan.bodies(studies), kind=paths.FIGURE_KINDS),
        *expand(paths.FIGURE, study=plan.bodies(plan.specimens(target)), kind=paths.PORTRAIT_KINDS),
        *expand([paths.SWEEP, paths.SWEEP_FIGURE], case=plan.sweeps(target)),
        *expand(paths.COMPARISON, comparison=list(plan.claims_of(target).comparisons)),
    ]


def summary_digest(wildcards):
    target = paths.summary_target(wildcards.folder)
    claims = plan.claims_of(target).model_dump_json()
    return digest(claims, plan.specimens(target), code_digest("report", "workflow", "."))
