# A larger study for clusters, on top of config.yaml:
#   snakemake --profile workflow/profiles/slurm --configfile config/cluster.yaml
extra_levels: 2          # 16 times the cells and 4 times the steps
cells_per_rank: 100000
max_ranks: 32
checkpoint_seconds: 900
