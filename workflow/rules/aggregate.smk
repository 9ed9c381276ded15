from lifedist_workflow.config.rivals import contests
from lifedist_workflow.pipeline.plan import code_of, one_of


rule aggregate:
    """Compute a study's performance measures."""
    input:
        estimates=lambda w: pipeline.plan.estimates(w.study),
    output:
        summaries=pipeline.plan.folder.summaries("{study}"),
    log:
        pipeline.log("{study}/summary.parquet"),
    wildcard_constraints:
        study=one_of(pipeline.plan.studies),
    params:
        design=lambda w: pipeline.plan.design(w.study),
        costly_measures=lambda w: pipeline.plan.studies[w.study].costly_measures(),
        # They are sorted, so that listing the estimators in another order reruns nothing.
        contests=lambda w: sorted(map(sorted, contests(pipeline.plan.studies[w.study]))),
        seed=pipeline.plan.config.seed,
        code=lambda w: pipeline.plan.study_code(w.study),
    run:
        with pipeline.job(input, output, params, log) as call:
            call(
                "lifedist_workflow.stages.aggregate:aggregate",
                pipeline.plan.cells[wildcards.study],
                params.costly_measures,
                params.contests,
                *output,
            )


rule compare:
    """Give every printed number of a study or an application a verdict."""
    input:
        outcomes=lambda w: pipeline.plan.outcomes(w.analysis),
    output:
        comparisons=pipeline.path("{analysis}/comparisons.parquet"),
    log:
        pipeline.log("{analysis}/comparisons.parquet"),
    wildcard_constraints:
        analysis=one_of(pipeline.plan.analyses),
    localrule: pipeline.on_cluster_node
    params:
        analysis=lambda w: pipeline.plan.analyses[w.analysis],
        checksums=lambda w: pipeline.plan.checksums(w.analysis),
        code=code_of("lifedist_workflow.audit.verdicts"),
    run:
        with pipeline.job(input, output, params, log) as call:
            call("lifedist_workflow.audit.verdicts:compare", pipeline.plan.folder, params.analysis)


rule table:
    """Write one table in three formats."""
    input:
        outcomes=lambda w: pipeline.plan.outcomes(pipeline.plan.tables[w.name].name),
        comparisons=lambda w: pipeline.plan.folder.comparisons(pipeline.plan.tables[w.name].name),
    output:
        csv=report(pipeline.path("tables/{name}.csv"), category="Tables"),
        markdown=pipeline.path("tables/{name}.md"),
        latex=pipeline.path("tables/{name}.tex"),
    log:
        pipeline.log("tables/{name}.csv"),
    wildcard_constraints:
        name=one_of(pipeline.plan.tables),
    localrule: pipeline.on_cluster_node
    params:
        analysis=lambda w: pipeline.plan.tables[w.name],
        code=code_of("lifedist_workflow.report.tables.writing"),
    run:
        with pipeline.job(input, output, params, log) as call:
            call(
                "lifedist_workflow.report.tables.writing:write_table",
                pipeline.plan.folder,
                params.analysis,
                wildcards.name,
            )


rule audit:
    """List all the verdicts in one file, each with the warnings on its estimator."""
    input:
        outcomes=[path for name in pipeline.plan.studies for path in pipeline.plan.outcomes(name)],
        comparisons=[pipeline.plan.folder.comparisons(name) for name in pipeline.plan.analyses],
    output:
        csv=report(pipeline.path("audit.csv"), category="Findings"),
    log:
        pipeline.log("audit.csv"),
    params:
        studies=pipeline.plan.config.studies,
        code=code_of("lifedist_workflow.report.audit"),
    run:
        with pipeline.job(input, output, params, log) as call:
            call("lifedist_workflow.report.audit:audit", pipeline.plan.config, output.csv)
