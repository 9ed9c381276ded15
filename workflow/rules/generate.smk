# `plan` looks up what the config asks for. Every rule hands its work to a function, in a pool of processes.
plan = pipeline.plan


rule generate:
    """Draw a batch of one scenario's samples. The name of a batch holds a hash of its params."""
    output:
        samples=pipeline.path("{study}/samples/{batch}.parquet"),
    log:
        pipeline.log("{study}/samples/{batch}.parquet"),
    localrule: pipeline.on_cluster_node
    params:
        scenario=lambda w: plan.batch("samples", **w).scenario,
        seed=plan.config.seed,
        replicates=lambda w: plan.batch("samples", **w).replicates,
        code=lambda w: plan.batch("samples", **w).code,
    run:
        with pipeline.job(input, output, params, log) as call:
            call(
                "lifedist_workflow.stages.generate:generate",
                params.scenario,
                params.seed,
                params.replicates,
                output.samples,
            )
