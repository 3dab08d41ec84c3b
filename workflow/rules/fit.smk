rule identify:
    """One fit. Which files it writes beside those named here depends on its unknowns and cases."""
    input:
        before_fit,
    output:
        directory(paths.FIT),
        [f"{paths.FIT}/{file}" for file in paths.FIT_FILES],
        digest=f"{paths.FIT}/.digest",
    log:
        "results/logs/fit/{fit}.log",
    conda:
        ENVIRONMENT
    threads: 8
    resources:
        mem_mb=lambda wildcards, attempt, threads: threads * sizing.fit(wildcards.fit).memory(attempt),
        runtime=minutes(sizing.fit),
    params:
        digest=digest_of("identify"),
    shell:
        "job {log:q} fit {wildcards.fit} {threads} && echo {params.digest} >{output.digest}"
