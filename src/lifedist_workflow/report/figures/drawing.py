"""Drawing one figure of a study's or an application's results."""

import math

from matplotlib.figure import Figure

from lifedist.distributions import registry
from lifedist_engine.optimisers.records import USED_STATUSES
from lifedist_workflow.audit.verdicts import read_comparisons
from lifedist_workflow.config.application import AT_PRINTED, Application, FittedModel
from lifedist_workflow.config.study import Study
from lifedist_workflow.report.figures.comparisons import printed_figure, variance_figure
from lifedist_workflow.report.figures.estimate_plots import estimates_figure, zip_figure
from lifedist_workflow.report.figures.fit_plots import FittedLaw, FittedSample, fit_figure
from lifedist_workflow.report.figures.rank_plot import ranks_figure
from lifedist_workflow.report.figures.style import save
from lifedist_workflow.report.figures.trends import trend_figure
from lifedist_workflow.report.labels import heading
from lifedist_workflow.stages.folder import Folder
from lifedist_workflow.stages.results import Outcome, Outcomes, Summary, read_outcomes

_STUDY_FIGURES = {
    "bias": lambda summary: trend_figure(summary, "median_bias" if summary.heavy_tailed else "bias"),
    "mse": lambda summary: trend_figure(summary, "medae" if summary.heavy_tailed else "mse"),
    "coverage": lambda summary: trend_figure(summary, "cover"),
    "estimates": estimates_figure,
    "ranks": ranks_figure,
    "zip": zip_figure,
    "variance": variance_figure,
}


def draw_results(folder: Folder, analysis: Study | Application, kind: str, table: str, *paths: str) -> None:
    """Unless `table` is empty, the kind "printed" shows that table alone."""
    if isinstance(analysis, Application):
        figure = _application_figure(analysis, read_outcomes(folder, analysis.name))
    elif kind == "printed":
        figure = printed_figure(analysis, read_comparisons(folder, analysis), table)
    else:
        figure = _STUDY_FIGURES[kind](Summary(folder, analysis))
    save(figure, paths)


def _application_figure(application: Application, outcomes: Outcomes) -> Figure:
    """The fits, and those that the paper prints, against each data set."""
    # The readers of life data are slow to import, and a run of studies alone needs none.
    from lifedist_workflow.stages.apply import read_data

    rows = []
    for data in application.available():
        fits = [_fitted_law(model, outcomes[data.name, model.name]) for model in application.models]
        fits.sort(key=lambda fit: (fit.law is None, math.inf if fit.aic is None else fit.aic))
        title = data.name if len(application.data) > 1 else ""
        rows.append(FittedSample(read_data(application, data), fits, title))
    return fit_figure(rows)


def _fitted_law(model: FittedModel, outcome: Outcome) -> FittedLaw:
    family = registry.family(model.distribution)
    values = outcome.values
    ours = {name: values[name] for name in family.names()}
    printed = {name: values[AT_PRINTED + name] for name in ours if AT_PRINTED + name in values}
    return FittedLaw(
        name=model.labelled(heading(model.name, family.names())),
        law=family(**ours) if outcome.status in USED_STATUSES else None,
        aic=values["aic"] if math.isfinite(values["aic"]) else None,
        printed=family(**printed) if printed else None,
        partly_printed=bool(values.get(AT_PRINTED + "missing")),
    )
