rule solve:
    """One level of one study, or all the rounds of one that asks for an accuracy. Those are kept as they finish."""
    input:
        check=before_solve(lambda run: [check_of(study_of(run))]),
        mesh=before_solve(lambda run: meshes_of([run])),
        rounds=before_solve(rounds_of),
    output:
        paths.RUN,
    log:
        paths.SOLVE_LOG,
    priority: 10
    conda:
        ENVIRONMENT
    threads: solve_cores
    resources:
        tasks=solve_ranks,
        cpus_per_task=lambda wildcards: solve_cores(wildcards) // solve_ranks(wildcards),
        mpi=lambda wildcards: "srun" if solve_ranks(wildcards) > 1 else None,
        mem_mb_per_cpu=solve_memory,
        mem_mb=lambda wildcards, attempt: solve_cores(wildcards) * sizing.solve(wildcards.run).memory(attempt),
        runtime=minutes(sizing.solve),
    params:
        launcher=lambda wildcards, threads, resources: session.launcher(wildcards.run, threads, resources.tasks),
    shell:
        "{params.launcher} job {log:q} solve {wildcards.run} {threads} {output} {input.mesh}"


rule keep_rounds:
    """A folder for the work that outlasts a killed job. Snakemake would clear it if it were that job's own output."""
    output:
        touch(directory(paths.ROUNDS)),
    localrule: True
