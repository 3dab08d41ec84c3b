# `snakemake --cores 2` runs every case in config/cases/, and `snakemake --cores 2 NAME` the case NAME.yaml.
targets:
  all: [config/cases/*.yaml, config/cases/*.yml]
