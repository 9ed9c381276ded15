"""The figures of results, by kind."""

from collections.abc import Sequence

from lifedist_workflow.audit.verdicts import read_comparisons
from lifedist_workflow.config.application import Application
from lifedist_workflow.config.study import Study
from lifedist_workflow.report.figures.applications import fits_figure
from lifedist_workflow.report.figures.comparisons import printed_figure, variance_figure
from lifedist_workflow.report.figures.estimate_plots import estimates_figure, zip_figure
from lifedist_workflow.report.figures.ranks import ranks_figure
from lifedist_workflow.report.figures.style import save
from lifedist_workflow.report.figures.trends import trend_figure
from lifedist_workflow.stages.folder import Folder
from lifedist_workflow.stages.results import Summary, read_outcomes

_OF_STUDIES = {
    "bias": lambda summary: trend_figure(summary, "median_bias" if summary.heavy_tailed else "bias"),
    "mse": lambda summary: trend_figure(summary, "medae" if summary.heavy_tailed else "mse"),
    "coverage": lambda summary: trend_figure(summary, "cover"),
    "estimates": estimates_figure,
    "ranks": ranks_figure,
    "zip": zip_figure,
    "variance": variance_figure,
    "printed": lambda summary: printed_figure(summary.study, read_comparisons(summary.folder, summary.study)),
}


def draw_results(folder: Folder, analysis: Study | Application, kind: str, paths: Sequence[str]) -> None:
    if isinstance(analysis, Study):
        save(_OF_STUDIES[kind](Summary(folder, analysis)), paths)
    else:
        save(fits_figure(analysis, read_outcomes(folder, analysis.name)), paths)
