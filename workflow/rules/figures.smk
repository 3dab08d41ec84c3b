rule draw:
    """A study's figures, and its finest level for ParaView and as CSV."""
    input:
        lambda wildcards: runs_of(wildcards.study),
        paths.ERRORS,
        paths.FINDINGS,
    output:
        figure_files(paths.FIGURE_KINDS),
        paths.HISTORY,
        paths.SERIES,
    log:
        "results/logs/draw/{study}.log",
    resources:
        mem_mb=memory(sizing.study),
        runtime=minutes(sizing.study),
    params:
        digest=drawing_digest,
    shell:
        "job {log:q} draw {wildcards.study}"


rule portray:
    """Large pictures of a specimen and its response."""
    input:
        lambda wildcards: runs_of(wildcards.study),
    output:
        figure_files(paths.PORTRAIT_KINDS),
    log:
        "results/logs/portray/{study}.log",
    resources:
        mem_mb=memory(sizing.study),
        runtime=minutes(sizing.study),
    params:
        digest=drawing_digest,
    shell:
        "job {log:q} portray {wildcards.study}"


rule draw_bar:
    """All that there is to show of a `point`."""
    input:
        lambda wildcards: runs_of(wildcards.study),
    output:
        figure_files(["response"]),
        paths.HISTORY,
    log:
        "results/logs/draw/{study}.log",
    wildcard_constraints:
        study=session.small["bar"],
    localrule: True
    params:
        digest=drawing_digest,
    shell:
        "job {log:q} draw_bar {wildcards.study}"


use rule draw as draw_locally with:
    wildcard_constraints:
        study=session.small["study"],


use rule portray as portray_locally with:
    wildcard_constraints:
        study=session.small["study"],


localrules:
    draw_locally,
    portray_locally,


ruleorder: draw_bar > draw_locally > draw
ruleorder: draw_bar > portray_locally > portray


rule compare:
    """A figure of several studies, as the claims file asks for it."""
    input:
        compared_files,
    output:
        report(paths.COMPARISON, caption="../report/comparison.rst", category="Comparisons"),
    log:
        "results/logs/compare/{comparison}.log",
    localrule: True
    params:
        digest=drawing_digest,
        caption=lambda wildcards: plan.claims.comparisons[wildcards.comparison].caption,
        plot=lambda wildcards: plan.claims.comparisons[wildcards.comparison].plot,
    shell:
        "job {log:q} compare {wildcards.comparison}"
