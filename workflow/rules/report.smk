TEMPLATES = Path(str(workflow.current_basedir)).parent / "report"


def summarised_files(wildcards):
    target = paths.summary_target(wildcards.folder)
    studies = list(plan.studies(plan.targets[target]))
    return [
        *(check_of(name) for name in plan.targets[target] if plan.problem(name)),
        *expand([paths.ERRORS, paths.RATES, paths.FINDINGS, paths.HISTORY, paths.SERIES], study=studies),
        *expand(paths.FIGURE, study=studies, kind=paths.FIGURE_KINDS),
        *expand(paths.FIGURE, study=plan.specimens(target), kind=paths.PORTRAIT_KINDS),
        *expand([paths.SWEEP, paths.SWEEP_FIGURE], case=plan.sweeps(target)),
        *expand(paths.COMPARISON, comparison=list(plan.claims_of(target).comparisons)),
    ]


def summary_digest(wildcards):
    target = paths.summary_target(wildcards.folder)
    templates = [path.read_bytes() for path in sorted(TEMPLATES.glob("*.j2"))]
    claims = plan.claims_of(target).model_dump_json()
    return digest(claims, plan.specimens(target), *templates, code_digest("report", "workflow"))


rule summarise:
    """A target's tables and its report, whatever the verdicts."""
    input:
        summarised_files,
        template=TEMPLATES / "report.html.j2",
    output:
        "{folder}/errors.nc",
        report("{folder}/rates.csv", caption="../report/rates.rst", category="Tables"),
        report("{folder}/error_bars.csv", caption="../report/error_bars.rst", category="Tables"),
        "{folder}/report.html",
        "{folder}/verdicts.txt",
    log:
        "{folder}/logs/summarise.log",
    localrule: True
    params:
        digest=summary_digest,
    shell:
        "job {log:q} summarise {wildcards.folder} {input.template:q}"


rule recall:
    """Asked for while a target has a failed verdict. With nothing to do, Snakemake would exit with 0."""
    output:
        temp(touch("{folder}/.recalled")),
    localrule: True
