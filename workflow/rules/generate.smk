# The Snakefile makes `pipeline`. Its `plan` looks up what the config asks for, and `call` runs a
# function in a pool of processes.
# A job reruns when its inputs or params change. Among those, `code` holds hashes of the code that it runs.


rule generate:
    """Draw a batch of one scenario's samples. The name of a batch holds a hash of its params."""
    output:
        samples=pipeline.path("{study}/samples/{batch}.parquet"),
    log:
        pipeline.log("{study}/samples/{batch}.parquet"),
    localrule: pipeline.on_cluster_node
    params:
        scenario=lambda w: pipeline.plan.batch("samples", **w).scenario,
        seed=pipeline.plan.config.seed,
        replicates=lambda w: pipeline.plan.batch("samples", **w).replicates,
        code=lambda w: pipeline.plan.batch("samples", **w).code,
    run:
        with pipeline.job(input, output, params, log) as call:
            call(
                "lifedist_workflow.stages.generate:generate",
                params.scenario,
                params.seed,
                params.replicates,
                output.samples,
            )
