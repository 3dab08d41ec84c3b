# Each target is a list of case files. `snakemake` makes `all`, `snakemake extended` that target,
# and `snakemake TC03S01` one case. To add your specimen, put its file into config/cases/.
targets:
  all: [config/cases/*.yaml, config/cases/*.yml]
  extended: [config/extended/*.yaml]
  examples: [config/examples/*.yaml]

claims: config/claims.yaml  # claims and figures that span several cases
