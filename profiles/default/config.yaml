# Snakemake loads this profile by itself, also beside a --profile, and these settings then win.

# Jobs only hand their work to a pool of processes, so a thread for each is enough.
force-use-threads: true
scheduler: greedy
# Otherwise every waiting job is weighed each time one finishes, which is quadratic in the scenarios.
scheduler-subsample: 50

# All but `source-cache`, with which Snakemake cannot start if ~/.cache cannot be written.
shared-fs-usage: [persistence, input-output, software-deployment, sources, storage-local-copies]

# Files are written atomically and lifedist locks the results folder itself,
# so after any interruption the same command carries on.
rerun-incomplete: true
nolock: true

# The names of batches and results/.lifedist/records say what config and code a result came from.
rerun-triggers: [mtime]

quiet: [rules, host]
