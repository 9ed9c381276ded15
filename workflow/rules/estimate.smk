from lifedist_workflow.pipeline.plan import one_of


rule estimate:
    """Run one estimator on a batch of samples. Under `keep_samples: false` it draws them itself."""
    input:
        # Samples that are drawn again are the same, so they are no reason to refit.
        samples=lambda w: ancient(plan.samples(plan.batch("estimates", **w))),
    output:
        estimates=pipeline.path("{study}/estimates/{batch}.parquet"),
    log:
        pipeline.log("{study}/estimates/{batch}.parquet"),
    localrule: pipeline.on_cluster_node
    params:
        scenario=lambda w: plan.batch("estimates", **w).scenario,
        estimator=lambda w: plan.batch("estimates", **w).spec,
        seed=plan.config.seed,
        replicates=lambda w: plan.batch("estimates", **w).replicates,
        samples=lambda w, input: input.samples[0] if input.samples else None,
        code=lambda w: plan.batch("estimates", **w).code,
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
        application=one_of(plan.applications),
    params:
        application=lambda w: plan.to_fit(w.application),
        checksums=lambda w: plan.checksums(w.application),
        code=lambda w: plan.application_code(w.application),
    run:
        with pipeline.job(input, output, params, log) as call:
            call("lifedist_workflow.applications.apply:apply", params.application, output.fits)
