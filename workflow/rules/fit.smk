rule identify:
    """One fit. Its outputs are files and not their folder, in which it keeps the runs that outlast a kill."""
    output:
        [f"{paths.FIT}/{file}" for file in paths.FIT_FILES],
    log:
        "results/logs/fit/{fit}.log",
    threads: 8
    resources:
        mem_mb=lambda wildcards, attempt, threads: threads * sizing.fit(wildcards.fit).memory(attempt),
        runtime=minutes(sizing.fit),
    params:
        digest=lambda wildcards: plan.fit(wildcards.fit).fingerprint,
    shell:
        "job {log:q} fit {wildcards.fit} {threads}"
