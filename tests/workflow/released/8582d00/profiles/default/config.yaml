# Snakemake loads this profile by itself.

# Jobs only hand their work to a pool of processes, so a thread for each is enough.
force-use-threads: true
scheduler: greedy
# Otherwise every waiting job is weighed each time one finishes, which is quadratic in the scenarios.
scheduler-subsample: 50
max-jobs-per-timespan: 10000/1s

# Files are written atomically and lifedist locks the results folder itself,
# so after any interruption the same command carries on.
rerun-incomplete: true
nolock: true

# The names of batches and results/.lifedist/records say what config and code a result came from.
rerun-triggers: [mtime]

quiet: [rules, host]
