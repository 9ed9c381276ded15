from lifedist_workflow.config.rivals import contests
from lifedist_workflow.pipeline.plan import code_of, one_of


rule aggregate:
    """Compute a study's performance measures."""
    input:
        estimates=lambda w: plan.estimates(w.study),
    output:
        summaries=plan.folder.summaries("{study}"),
    log:
        pipeline.log("{study}/summary.parquet"),
    wildcard_constraints:
        study=one_of(plan.studies),
    params:
        design=lambda w: plan.design(w.study),
        costly_measures=lambda w: plan.studies[w.study].costly_measures(),
        # They are sorted, so that listing the estimators in another order reruns nothing.
        contests=lambda w: sorted(map(sorted, contests(plan.studies[w.study]))),
        seed=plan.config.seed,
        code=lambda w: plan.study_code(w.study),
    run:
        with pipeline.job(input, output, params, log) as call:
            call(
                "lifedist_workflow.stages.aggregate:aggregate",
                plan.cells[wildcards.study],
                params.costly_measures,
                params.contests,
                *output.summaries,
            )


rule compare:
    """Give every printed number of a study or an application a verdict."""
    input:
        outcomes=lambda w: plan.outcomes(w.analysis),
    output:
        comparisons=pipeline.path("{analysis}/comparisons.parquet"),
    log:
        pipeline.log("{analysis}/comparisons.parquet"),
    wildcard_constraints:
        analysis=one_of(plan.analyses),
    localrule: pipeline.on_cluster_node
    params:
        analysis=lambda w: plan.analyses[w.analysis],
        checksums=lambda w: plan.checksums(w.analysis),
        code=code_of("lifedist_workflow.audit.verdicts"),
    run:
        with pipeline.job(input, output, params, log) as call:
            call("lifedist_workflow.audit.verdicts:audit", plan.folder, params.analysis)


rule table:
    """Write one table in three formats."""
    input:
        outcomes=lambda w: plan.outcomes(plan.tables[w.name].name),
        comparisons=lambda w: plan.folder.comparisons(plan.tables[w.name].name),
    output:
        csv=report(pipeline.path("tables/{name}.csv"), category="Tables"),
        markdown=pipeline.path("tables/{name}.md"),
        latex=pipeline.path("tables/{name}.tex"),
    log:
        pipeline.log("tables/{name}.csv"),
    wildcard_constraints:
        name=one_of(plan.tables),
    localrule: pipeline.on_cluster_node
    params:
        analysis=lambda w: plan.tables[w.name],
        code=code_of("lifedist_workflow.report.tables.writing"),
    run:
        with pipeline.job(input, output, params, log) as call:
            call(
                "lifedist_workflow.report.tables.writing:write_table",
                plan.folder,
                params.analysis,
                wildcards.name,
            )


rule audit:
    """List all the verdicts in one file, each with the warnings on its estimator."""
    input:
        outcomes=[path for name in plan.studies for path in plan.outcomes(name)],
        comparisons=[plan.folder.comparisons(name) for name in plan.analyses],
    output:
        csv=report(pipeline.path("audit.csv"), category="Findings"),
    log:
        pipeline.log("audit.csv"),
    params:
        studies=plan.config.studies,
        code=code_of("lifedist_workflow.audit.writing"),
    run:
        with pipeline.job(input, output, params, log) as call:
            call("lifedist_workflow.audit.writing:write_audit", plan.config, output.csv)
