# snakemake --profile profiles/slurm; see docs/cluster.md.
executor: slurm
jobs: 100
latency-wait: 60

# Add your slurm_account and slurm_partition here.
default-resources:
  mem_mb: 1000
  runtime: 10

# Minutes for one job of a rule. Raise `estimate` for a slow estimator of your own.
set-resources:
  generate: {mem_mb: 1000, runtime: 2}
  estimate: {mem_mb: 1000, runtime: 5}
  fit_application: {mem_mb: 2000, runtime: 20}
  aggregate: {mem_mb: 1000, runtime: 60}
  table: {mem_mb: 1000, runtime: 2}
  plot: {mem_mb: 1000, runtime: 2}
  audit: {mem_mb: 1000, runtime: 5}
  page: {mem_mb: 1000, runtime: 5}

# Most jobs take under a second, so one Slurm job does many of them, on at most this many cores.
cores: 2
groups:
  generate: simulate
  estimate: simulate
  table: tables
  plot: figures
group-components:
  simulate: 20
  tables: 40
  figures: 40
