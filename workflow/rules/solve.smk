rule solve:
    """One level of one study, or all the rounds of one that asks for an accuracy. Those are kept as they finish."""
    input:
        check=lambda wildcards: ancient(check_of(study_of(wildcards.run))),
        mesh=lambda wildcards: ancient(meshes_of([wildcards.run])),
    output:
        paths.RUN,
    log:
        paths.SOLVE_LOG,
    priority: 10
    threads: solve_ranks
    resources:
        tasks=solve_ranks,
        cpus_per_task=1,
        mpi=lambda wildcards: "srun" if solve_ranks(wildcards) > 1 else None,
        mem_mb_per_cpu=solve_memory,
        mem_mb=lambda wildcards, attempt: solve_ranks(wildcards) * sizing.solve(wildcards.run).memory(attempt),
        runtime=minutes(sizing.solve),
    params:
        digest=lambda wildcards: plan.fingerprint(wildcards.run),
        launcher=lambda wildcards, threads, resources: session.launcher(threads, resources.tasks),
    shell:
        "{params.launcher} job {log:q} solve {wildcards.run} {output} {input.mesh}"


use rule solve as solve_locally with:
    wildcard_constraints:
        run=session.small["run"],


localrules:
    solve_locally,


ruleorder: solve_locally > solve
