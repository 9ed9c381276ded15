from lifedist_workflow.pipeline.plan import code_of, one_of


rule plot:
    """Draw one figure of a study's or an application's results."""
    input:
        outcomes=lambda w: pipeline.plan.outcomes(pipeline.plan.figures[w.name].analysis.name),
        comparisons=lambda w: pipeline.plan.folder.comparisons(pipeline.plan.figures[w.name].analysis.name),
    output:
        png=report(pipeline.path("figures/{name}.png"), category="Figures"),
        pdf=pipeline.path("figures/{name}.pdf"),
    log:
        pipeline.log("figures/{name}.png"),
    wildcard_constraints:
        name=one_of(pipeline.plan.figures),
    localrule: pipeline.on_cluster_node
    params:
        analysis=lambda w: pipeline.plan.figures[w.name].analysis,
        kind=lambda w: pipeline.plan.figures[w.name].kind,
        table=lambda w: pipeline.plan.figures[w.name].table,
        code=code_of("lifedist_workflow.report.figures.drawing"),
    run:
        with pipeline.job(input, output, params, log) as call:
            call(
                "lifedist_workflow.report.figures.drawing:draw_results",
                pipeline.plan.folder,
                params.analysis,
                params.kind,
                params.table,
                *output,
            )


rule plot_curves:
    """Draw a law's density, hazard or other curves."""
    output:
        png=report(pipeline.path("figures/{name}.png"), category="Figures"),
        pdf=pipeline.path("figures/{name}.pdf"),
    log:
        pipeline.log("figures/{name}.png"),
    wildcard_constraints:
        name=one_of(pipeline.plan.curves),
    localrule: pipeline.on_cluster_node
    params:
        curves=lambda w: pipeline.plan.curves[w.name],
        code=lambda w: pipeline.plan.curves_code(w.name),
    run:
        with pipeline.job(input, output, params, log) as call:
            call(
                "lifedist_workflow.report.figures.curves:draw_curves",
                params.curves,
                [output.png, output.pdf],
            )


rule page:
    """Write the report, and the few lines of findings that end a run."""
    input:
        outcomes=[path for name in pipeline.plan.analyses for path in pipeline.plan.outcomes(name)],
        comparisons=[pipeline.plan.folder.comparisons(name) for name in pipeline.plan.analyses],
        shown=pipeline.plan.shown(),
    output:
        page=report(pipeline.path("report.html"), category="Findings"),
        findings=pipeline.plan.folder.findings,
    log:
        pipeline.log("report.html"),
    params:
        config=pipeline.plan.config,
        code=pipeline.plan.page_code(),
    run:
        with pipeline.job(input, output, params, log) as call:
            call("lifedist_workflow.report.page:write_page", params.config, output.page)
            call("lifedist_workflow.report.overview:write_findings", params.config, output.findings)
