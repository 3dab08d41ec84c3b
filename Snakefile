# Mesh, solve, verify and report each case under config/. Each target and each case is a rule.

from snakemake.utils import min_version

min_version("9.27")


configfile: "config/config.yaml"


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/mesh.smk"
include: "workflow/rules/solve.smk"
include: "workflow/rules/verify.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/report.smk"


session.check_names()

for target in plan.targets:

    rule:
        name:
            target
        default_target: target == "all"
        input:
            target_file(target),
        localrule: True


onsuccess:
    session.show_verdicts(succeeded=True)


onerror:
    session.show_verdicts(succeeded=False)
