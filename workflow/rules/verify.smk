rule analyse:
    """A study's errors, rates, verdicts and error bars, and the history of its finest level."""
    input:
        after_solves,
        unless_current("analyse"),
    output:
        paths.ERRORS,
        paths.RATES,
        paths.FINDINGS,
        paths.HISTORY,
        digest="results/studies/{study}/.digest",
    log:
        "results/logs/analyse/{study}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(sizing.study),
        runtime=minutes(sizing.study),
    params:
        digest=digest_of("analyse"),
    shell:
        "job {log:q} analyse {wildcards.study} && echo {params.digest} >{output.digest}"


rule sweep:
    """The results of a sweep along its key."""
    input:
        lambda wildcards: expand(paths.ERRORS, study=list(plan.studies([wildcards.case]))),
        unless_current("sweep"),
    output:
        paths.SWEEP,
        report(paths.SWEEP_FIGURE, caption="../report/sweep.rst", category="Comparisons"),
        digest="results/studies/{case}/.sweep.digest",
    log:
        "results/logs/sweep/{case}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        digest=digest_of("sweep"),
    shell:
        "job {log:q} sweep {wildcards.case} && echo {params.digest} >{output.digest}"
