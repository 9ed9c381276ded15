# snakemake --profile profiles/slurm; see docs/reference/cluster.md.
executor: slurm
jobs: 100
max-jobs-per-timespan: 10/1s
latency-wait: 60
# Files are written whole or not at all, so the finished batches of a group that fails can stay.
keep-incomplete: true

# Add your slurm_account and slurm_partition here.
default-resources:
  mem_mb: 1500
  runtime: 10

# Memory is for a job and the Snakemake around it, and run time is in minutes for one job of a rule.
# Raise `estimate` for a slow estimator of your own.
set-resources:
  generate: {mem_mb: 1500, runtime: 1}
  estimate: {mem_mb: 1500, runtime: 2}
  fit_application: {mem_mb: 2000, runtime: 20}
  aggregate: {mem_mb: 1500, runtime: 60}
  compare: {mem_mb: 1500, runtime: 1}
  table: {mem_mb: 1500, runtime: 1}
  plot: {mem_mb: 1500, runtime: 1}
  plot_curves: {mem_mb: 1500, runtime: 1}
  audit: {mem_mb: 1500, runtime: 5}
  page: {mem_mb: 1500, runtime: 5}

# Most jobs take under a second, so one Slurm job does many of them, one after another.
# A component is a set of jobs that files connect within a group. In one group with `generate`, all the fits
# of a file of samples would be one component, so the two rules have a group each.
cores: 1
groups:
  generate: samples
  estimate: fits
  compare: tables
  table: tables
  plot: figures
  plot_curves: figures
group-components:
  samples: 20
  fits: 20
  tables: 40
  figures: 40
