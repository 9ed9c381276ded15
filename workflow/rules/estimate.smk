from lifedist.pipeline.plan import one_of


def estimate_batch(wildcards):
    return plan.batch(wildcards.study, "estimates", wildcards.batch)


rule estimate:
    """Run one estimator on a batch of samples. Under `keep_samples: false` it draws them itself."""
    input:
        samples=lambda w: ancient(plan.samples(estimate_batch(w))),
    output:
        estimates=pipeline.path("{study}/estimates/{batch}.parquet"),
    log:
        pipeline.log("{study}/estimates/{batch}.parquet"),
    localrule: pipeline.on_cluster_node
    params:
        scenario=lambda w: estimate_batch(w).scenario,
        estimator=lambda w: estimate_batch(w).spec,
        seed=plan.config.seed,
        replicates=lambda w: estimate_batch(w).replicates,
        code=lambda w: estimate_batch(w).code,
    run:
        with pipeline.job(input, output, params, log) as call:
            call(
                "lifedist.stages.estimate:estimate",
                params.scenario,
                params.estimator,
                params.seed,
                params.replicates,
                input.samples[0] if input.samples else None,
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
        data=lambda w: plan.checksums(w.application),
        code=lambda w: plan.application_code(w.application),
    run:
        with pipeline.job(input, output, params, log) as call:
            call("lifedist.stages.apply:apply", params.application, output.fits)
