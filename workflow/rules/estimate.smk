from lifedist_workflow.pipeline.plan import one_of


rule estimate:
    """Run one estimator on a batch of samples. Under `keep_samples: false` it draws them itself."""
    input:
        # Samples that are drawn again are the same, so they are no reason to refit.
        samples=lambda w: ancient(pipeline.plan.samples(pipeline.plan.batch("estimates", **w))),
    output:
        estimates=pipeline.path("{study}/estimates/{batch}.parquet"),
    log:
        pipeline.log("{study}/estimates/{batch}.parquet"),
    localrule: pipeline.on_cluster_node
    params:
        scenario=lambda w: pipeline.plan.batch("estimates", **w).scenario,
        estimator=lambda w: pipeline.plan.batch("estimates", **w).spec,
        seed=pipeline.plan.config.seed,
        replicates=lambda w: pipeline.plan.batch("estimates", **w).replicates,
        samples=lambda w, input: input.samples[0] if input.samples else None,
        code=lambda w: pipeline.plan.batch("estimates", **w).code,
    run:
        with pipeline.job(input, output, params, log) as call:
            call(
                "lifedist_workflow.stages.estimate:estimate",
                params.scenario,
                params.estimator,
                params.seed,
                params.replicates,
                params.samples,
                output.estimates,
            )


rule fit_application:
    """Fit an application's models to its data."""
    output:
        fits=pipeline.path("{application}/fits.parquet"),
    log:
        pipeline.log("{application}/fits.parquet"),
    wildcard_constraints:
        application=one_of(pipeline.plan.applications),
    params:
        application=lambda w: pipeline.plan.to_fit(w.application),
        checksums=lambda w: pipeline.plan.checksums(w.application),
        code=lambda w: pipeline.plan.application_code(w.application),
    run:
        with pipeline.job(input, output, params, log) as call:
            call("lifedist_workflow.stages.apply:apply", params.application, output.fits)
