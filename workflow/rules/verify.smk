rule analyse:
    """A study's errors, rates, verdicts and error bars."""
    input:
        lambda wildcards: runs_of(wildcards.study),
        # A mesh that is made again makes this job check the fingerprints of the runs.
        lambda wildcards: meshes_of(plan.runs(wildcards.study)),
    output:
        paths.ERRORS,
        paths.RATES,
        paths.FINDINGS,
    log:
        "results/logs/analyse/{study}.log",
    resources:
        mem_mb=memory(sizing.study),
        runtime=minutes(sizing.study),
    params:
        digest=study_digest,
    shell:
        "job {log:q} analyse {wildcards.study}"


use rule analyse as analyse_locally with:
    wildcard_constraints:
        study=session.small["study"],


localrules:
    analyse_locally,


ruleorder: analyse_locally > analyse


rule sweep:
    """The results of a sweep along its key."""
    input:
        lambda wildcards: expand(paths.ERRORS, study=list(plan.studies([wildcards.case]))),
    output:
        paths.SWEEP,
        report(paths.SWEEP_FIGURE, caption="../report/sweep.rst", category="Comparisons"),
    log:
        "results/logs/sweep/{case}.log",
    localrule: True
    params:
        digest=drawing_digest,
    shell:
        "job {log:q} sweep {wildcards.case}"
