rule summarise:
    """A target's tables and its report, whatever the verdicts."""
    input:
        summarised_files,
    output:
        "{folder}/errors.nc",
        report("{folder}/rates.csv", caption="../report/rates.rst", category="Tables"),
        report("{folder}/error_bars.csv", caption="../report/error_bars.rst", category="Tables"),
        "{folder}/report.html",
        "{folder}/verdicts.txt",
    log:
        "{folder}/logs/summarise.log",
    localrule: True
    params:
        digest=summary_digest,
    shell:
        "job {log:q} summarise {wildcards.folder}"


rule recall:
    """Asked for while a target has a failed verdict. With nothing to do, Snakemake would exit with 0."""
    output:
        temp(touch("{folder}/.recalled")),
    localrule: True
