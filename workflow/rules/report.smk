rule summarise:
    """A target's tables and its report, whatever the verdicts."""
    input:
        summarised_files,
        unless_current("summarise"),
    output:
        "{folder}/errors.nc",
        report("{folder}/rates.csv", caption="../report/rates.rst", category="Tables"),
        report("{folder}/error_bars.csv", caption="../report/error_bars.rst", category="Tables"),
        "{folder}/report.html",
        "{folder}/verdicts.txt",
        digest="{folder}/.digest",
    log:
        "{folder}/logs/summarise.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        digest=digest_of("summarise"),
    shell:
        "job {log:q} summarise {wildcards.folder} && echo {params.digest} >{output.digest}"


rule recall:
    """Asked for while a target has a failed verdict. With nothing to do, Snakemake would exit with 0."""
    output:
        temp(touch("{folder}/.recalled")),
    localrule: True
