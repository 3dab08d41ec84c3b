rule check:
    """Refuse bad input before its case is solved."""
    output:
        paths.CHECK,
    log:
        "results/logs/check/{study}/{digest}.log",
    priority: 100
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        "job {log:q} check {wildcards.study} {output}"


rule mesh:
    """One level of a geometry. The name covers the geometry's contents and the size."""
    output:
        paths.MESH,
    log:
        "results/logs/mesh/{mesh}.log",
    priority: 50
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(sizing.mesh),
        runtime=minutes(sizing.mesh),
    shell:
        "job {log:q} mesh {wildcards.mesh} {output}"
