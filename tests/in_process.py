"""Runs a plan's jobs in this process, for tests that are not about Snakemake."""

from pathlib import Path
from pkgutil import resolve_name

import yaml

from lifedist.config.loading import load_config
from lifedist.pipeline.plan import Plan


def run(folder, skip=("report.figures", "report.page"), **config):
    """Returns the config, whose results are in `folder`."""
    folder.mkdir(exist_ok=True)
    file = folder / "config.yaml"
    content = {"results": str(folder), "studies": [], "applications": []} | config
    file.write_text(yaml.safe_dump(content, sort_keys=False))
    plan = Plan(load_config([file]))
    for output, job in plan.jobs.items():
        if job.task and not job.task.startswith(tuple(skip)):
            Path(output).parent.mkdir(parents=True, exist_ok=True)
            resolve_name(f"lifedist.{job.task}")(*job.arguments)
    return plan.config
