"""Calls the stages in this process, for tests that are not about Snakemake."""

from pathlib import Path

import yaml

from lifedist_workflow.audit.verdicts import compare
from lifedist_workflow.config.loading import load_config
from lifedist_workflow.config.rivals import contests
from lifedist_workflow.pipeline.plan import Plan
from lifedist_workflow.report.audit import audit
from lifedist_workflow.report.tables.writing import write_table
from lifedist_workflow.stages.aggregate import aggregate
from lifedist_workflow.stages.apply import apply
from lifedist_workflow.stages.estimate import estimate
from lifedist_workflow.stages.generate import generate


def run(folder, skip=("report.figures", "report.page"), **config):
    """Returns the config, whose results are in `folder`."""
    folder.mkdir(exist_ok=True)
    file = folder / "config.yaml"
    content = {"results": str(folder), "studies": [], "applications": []} | config
    file.write_text(yaml.safe_dump(content, sort_keys=False))
    plan = Plan(load_config([file]))
    for path in [*plan.by_path, *plan.results()]:
        Path(path).parent.mkdir(parents=True, exist_ok=True)
    _compute(plan)
    for name, analysis in plan.tables.items():
        write_table(plan.folder, analysis, name)
    audit(plan.config, plan.folder.audit)
    if "report.figures" not in skip:
        _draw(plan)
    if "report.page" not in skip:
        from lifedist_workflow.report.page import write_page

        write_page(plan.config, plan.folder.page)
    return plan.config


def _compute(plan):
    seed = plan.config.seed
    for batch in plan.batches:
        if batch.spec:
            estimate(batch.scenario, batch.spec, seed, batch.replicates, batch.samples, batch.path)
        else:
            generate(batch.scenario, seed, batch.replicates, batch.path)
    for name, study in plan.studies.items():
        aggregate(plan.cells[name], study.costly_measures(), contests(study), *plan.folder.summaries(name))
    for name in plan.applications:
        apply(plan.to_fit(name), plan.folder.fits(name))
    for analysis in plan.analyses.values():
        compare(plan.folder, analysis)


def _draw(plan):
    from lifedist_workflow.report.figures.curves import draw_curves
    from lifedist_workflow.report.figures.drawing import draw_results

    for name, (analysis, kind, table) in plan.figures.items():
        draw_results(plan.folder, analysis, kind, table, *plan.folder.figures(name))
    for name, curves in plan.curves.items():
        draw_curves(curves, plan.folder.figures(name))
