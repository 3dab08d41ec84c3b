# Helpers for the rules.
#
# Reruns follow the digests that the results carry, not file times. A solve's digest covers its physics, tables,
# geometry and the solver's code, and nothing else.

from kachanov.workflow import paths
from kachanov.workflow.plan import FINAL, NAME, STUDY, case_of, is_final, study_of
from kachanov.workflow.session import Session

ENVIRONMENT = "../envs/kachanov.yaml"
session = Session(workflow, config, workflow.source_path(ENVIRONMENT))
plan, sizing = session.plan, session.sizing
shell.prefix(session.shell_prefix)


wildcard_constraints:
    case=NAME,
    comparison=NAME,
    digest=r"\w+",
    fit=NAME,
    folder=paths.SUMMARY,
    kind=paths.PORTRAIT_KIND,
    mesh=r"[\w-]+/\d+-P\d",
    run=rf"{STUDY}/(?:\d+|{FINAL})",
    study=STUDY,


def target_files(target):
    return lambda wildcards: session.request(target)


def digest_of(rule):
    return lambda wildcards: session.digests.of(rule, wildcards[0])


def is_current(rule, wildcards):
    outputs = getattr(rules, rule).output
    files = [str(file).format(**wildcards) for file in (outputs.digest, *outputs)]
    return session.renew(files, digest_of(rule)(wildcards))


def unless_current(rule):
    """An input of no files, which has the job run if its outputs are stale."""

    def look(wildcards):
        is_current(rule, wildcards)
        return []

    return look


# What a solve or a fit starts from is `ancient` while its result is current: a check or a mesh that is made again,
# and the times of a copy, are no reasons to repeat it. But Snakemake then passes over all jobs behind it, even those
# that are forced or lack their outputs. So the cheap jobs that follow name the same files as plain inputs.


def before_solve(files_of):
    return lambda wildcards: (ancient if session.keeps(wildcards.run) else list)(files_of(wildcards.run))


def before_fit(wildcards):
    is_kept = is_current("identify", wildcards)
    return (ancient if is_kept else list)([paths.ROUNDS.format(study=wildcards.fit)])


def after_solves(wildcards):
    runs = plan.runs(wildcards.study)
    return [*expand(paths.RUN, run=runs), check_of(wildcards.study), *meshes_of(runs), *rounds_of(runs[-1])]


def check_of(study):
    """Named after what it checks, as a mesh is, so that it cannot be stale."""
    digest = "unreadable" if plan.problem(case_of(study)) else plan.fingerprint(f"{study}/0")
    return paths.CHECK.format(study=study, digest=digest)


def meshes_of(runs):
    return [paths.MESH.format(mesh=mesh) for mesh in plan.meshes(runs)]


def rounds_of(run):
    return [paths.ROUNDS.format(study=study_of(run))] if is_final(run) else []


def memory(needs):
    return lambda wildcards, attempt: needs(wildcards[0]).memory(attempt)


def minutes(needs):
    return lambda wildcards, attempt, rulename: session.minutes(needs(wildcards[0]), attempt, rulename)


def solve_ranks(wildcards):
    return session.ranks(wildcards.run)


def solve_cores(wildcards):
    return session.cores(wildcards.run)


def solve_memory(wildcards, attempt, rulename):
    return session.memory_per_rank(sizing.solve(wildcards.run), attempt, rulename)


def compared_files(wildcards):
    comparison = plan.claims.comparisons[wildcards.comparison]
    if comparison.plot == "domain":
        return meshes_of(f"{study}/0" for study in comparison.cases)
    runs = [plan.runs(study)[-1] for study in comparison.cases]
    return [*expand(paths.ERRORS, study=comparison.cases), *expand(paths.RUN, run=runs)]


def figure_file(kind, caption):
    where = {"category": "Studies", "subcategory": "{study}", "labels": {"figure": kind}}
    return report(paths.FIGURE.replace("{kind}", kind), caption=f"../report/{caption}.rst", **where)


def summarised_files(wildcards):
    target = paths.summary_target(wildcards.folder)
    studies, specimens = list(plan.studies(plan.targets[target])), plan.specimens(target)
    return [
        *(check_of(name) for name in plan.targets[target] if plan.problem(name)),
        *expand([paths.ERRORS, paths.RATES, paths.FINDINGS, paths.HISTORY], study=studies),
        *expand(paths.RUN, run=[plan.runs(study)[-1] for study in specimens]),
        *expand(paths.SERIES, study=plan.bodies(studies)),
        *expand(paths.FIGURE, study=plan.bodies(studies), kind=paths.FIGURE_KINDS),
        *(paths.FIGURE.format(study=study, kind=kind) for study in specimens for kind in plan.portraits(study)),
        *expand([paths.SWEEP, paths.SWEEP_FIGURE], case=plan.sweeps(target)),
        *expand(paths.COMPARISON, comparison=list(plan.claims_of(target).comparisons)),
    ]
