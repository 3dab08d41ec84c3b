rule summarise:
    """A target's tables and its report, whatever the verdicts."""
    input:
        summarised_files,
        template=Path(str(workflow.current_basedir)).parent / "report" / "report.html.j2",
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
        "job {log:q} summarise {wildcards.folder} {input.template:q}"


rule accept:
    """Fail if a verdict is a fail. It is a job of its own so that the report is kept."""
    input:
        "{folder}/rates.csv",
    output:
        "{folder}/.accepted",
    log:
        "{folder}/logs/accept.log",
    priority: -10
    localrule: True
    shell:
        "job {log:q} accept {input} {output}"
