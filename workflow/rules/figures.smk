rule draw:
    """A study's figures, and its finest level for ParaView."""
    input:
        lambda wildcards: runs_of(wildcards.study),
        paths.ERRORS,
        paths.FINDINGS,
    output:
        [
            report(
                paths.FIGURE.replace("{kind}", kind),
                caption=f"../report/{kind}.rst",
                category="Studies",
                subcategory="{study}",
                labels={"figure": kind},
            )
            for kind in paths.FIGURE_KINDS
        ],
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


use rule draw as draw_locally with:
    wildcard_constraints:
        study=session.small["study"],


localrules:
    draw_locally,


ruleorder: draw_locally > draw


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
