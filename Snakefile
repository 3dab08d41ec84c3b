# Mesh, solve, verify and report each case under config/. Each target, case and fit is a rule.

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
include: "workflow/rules/fit.smk"


session.check_names()

for target in [*plan.targets, *plan.fit_files]:

    rule:
        name:
            target
        default_target: target == "all"
        input:
            target_files(target),
        localrule: True


onstart:
    session.begin()


onsuccess:
    session.end(succeeded=True)


onerror:
    session.end(succeeded=False)
