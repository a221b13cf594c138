# Needs snakemake-executor-plugin-slurm. Add your site's slurm_account and slurm_partition to the resources.
executor: slurm
jobs: 100
latency-wait: 60
default-resources:
  runtime: 240
