rule draw:
    """The figures of a study of a body, and its finest level for ParaView."""
    input:
        after_solves,
        paths.ERRORS,
        paths.FINDINGS,
        unless_current("draw"),
    output:
        [figure_file(kind, caption=kind) for kind in paths.FIGURE_KINDS],
        paths.SERIES,
        directory(paths.SNAPSHOTS),
        digest="results/figures/{study}/.digest",
    log:
        "results/logs/draw/{study}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(sizing.study),
        runtime=minutes(sizing.study),
    params:
        digest=digest_of("draw"),
    shell:
        "job {log:q} draw {wildcards.study} && echo {params.digest} >{output.digest}"


rule portray:
    """One large picture of a specimen. Which ones there are depends on its case."""
    input:
        after_solves,
        unless_current("portray"),
    output:
        figure_file("{kind}", caption="portrait"),
        digest="results/figures/{study}/.{kind}.digest",
    log:
        "results/logs/portray/{study}/{kind}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(sizing.study),
        runtime=minutes(sizing.study),
    params:
        digest=digest_of("portray"),
    shell:
        "job {log:q} portray {wildcards.study} {wildcards.kind} && echo {params.digest} >{output.digest}"


ruleorder: portray > sweep  # a variable may be named `sweep`


rule compare:
    """A figure of several studies, as the claims file asks for it."""
    input:
        compared_files,
        unless_current("compare"),
    output:
        report(paths.COMPARISON, caption="../report/comparison.rst", category="Comparisons"),
        digest="results/figures/.{comparison}.digest",
    log:
        "results/logs/compare/{comparison}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        digest=digest_of("compare"),
        caption=lambda wildcards: plan.claims.comparisons[wildcards.comparison].caption,
    shell:
        "job {log:q} compare {wildcards.comparison} && echo {params.digest} >{output.digest}"
