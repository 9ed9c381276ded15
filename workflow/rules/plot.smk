FIGURE = "figures/{name}.png"
PAGE = "report.html"


rule plot:
    """Draw one figure."""
    input:
        pipeline.inputs(FIGURE),
    output:
        report(pipeline.path(FIGURE), category="Figures"),
        pipeline.path("figures/{name}.pdf"),
    log:
        pipeline.log(FIGURE),
    localrule: pipeline.on_cluster_node
    run:
        pipeline.run(output, log)


rule page:
    """Put everything into one page."""
    input:
        pipeline.inputs(PAGE),
    output:
        report(pipeline.path(PAGE), category="Findings"),
    log:
        pipeline.log(PAGE),
    run:
        pipeline.run(output, log)
