STAMP = ".lifedist/stamps/{name}"
SUMMARY = "{study}/summary.parquet"
TABLE = "tables/{name}.csv"
AUDIT = "audit.csv"


rule stamp:
    """Mark that the config or the code behind a summary, a table or a figure has changed."""
    output:
        pipeline.path(STAMP),
    log:
        pipeline.log(STAMP),
    localrule: True
    run:
        pipeline.stamp(output)


rule aggregate:
    """Compute a study's performance measures."""
    input:
        pipeline.inputs(SUMMARY),
    output:
        pipeline.path(SUMMARY),
        pipeline.path("{study}/covariance.parquet"),
        pipeline.path("{study}/details.parquet"),
    log:
        pipeline.log(SUMMARY),
    run:
        pipeline.run(output, log)


rule table:
    """Write one table in three formats."""
    input:
        pipeline.inputs(TABLE),
    output:
        report(pipeline.path(TABLE), category="Tables"),
        pipeline.path("tables/{name}.md"),
        pipeline.path("tables/{name}.tex"),
    log:
        pipeline.log(TABLE),
    localrule: pipeline.on_cluster_node
    run:
        pipeline.run(output, log)


rule audit:
    """Give every printed number a verdict."""
    input:
        pipeline.inputs(AUDIT),
    output:
        report(pipeline.path(AUDIT), category="Findings"),
    log:
        pipeline.log(AUDIT),
    run:
        pipeline.run(output, log)
