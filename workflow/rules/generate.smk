SAMPLES = "{study}/samples/{batch}.parquet"


wildcard_constraints:
    study="[^/]+",
    batch="[^/]+",
    name="[^/]+",


rule generate:
    """Draw a batch of one scenario's samples."""
    output:
        pipeline.path(SAMPLES),
    log:
        pipeline.log(SAMPLES),
    localrule: pipeline.on_cluster_node
    run:
        pipeline.run(output, log)
