ESTIMATES = "{study}/estimates/{batch}.parquet"
FITS = "{name}/fits.parquet"


rule estimate:
    """Run one estimator on a batch of samples."""
    input:
        pipeline.inputs(ESTIMATES),
    output:
        pipeline.path(ESTIMATES),
    log:
        pipeline.log(ESTIMATES),
    localrule: pipeline.on_cluster_node
    run:
        pipeline.run(output, log)


rule fit_application:
    """Fit an application's models to its data."""
    input:
        pipeline.inputs(FITS),
    output:
        pipeline.path(FITS),
    log:
        pipeline.log(FITS),
    run:
        pipeline.run(output, log)
