"""An application's fits, and those that its paper prints, against its data."""

import math
from collections.abc import Mapping

from matplotlib.figure import Figure

from lifedist.distributions import registry
from lifedist_engine.optimisers.records import USED_STATUSES
from lifedist_workflow.applications.apply import read_data
from lifedist_workflow.config.application import AT_PRINTED, Application, FittedModel
from lifedist_workflow.report.figures.fit_plots import FittedLaw, FittedSample, fit_figure
from lifedist_workflow.report.labels import heading
from lifedist_workflow.stages.results import Outcome


def fits_figure(application: Application, outcomes: Mapping[tuple[str, str], Outcome]) -> Figure:
    rows = []
    for data in application.available():
        fits = [_fitted(model, outcomes[data.name, model.name]) for model in application.models]
        fits.sort(key=lambda fit: (fit.law is None, math.inf if fit.aic is None else fit.aic))
        title = data.name if len(application.data) > 1 else ""
        rows.append(FittedSample(read_data(application, data), fits, title))
    return fit_figure(rows)


def _fitted(model: FittedModel, outcome: Outcome) -> FittedLaw:
    family, values = registry.family(model.distribution), outcome.values
    ours = {name: values[name] for name in family.names()}
    printed = {name: values[AT_PRINTED + name] for name in ours if AT_PRINTED + name in values}
    return FittedLaw(
        heading(model.name, family.names()),
        family(**ours) if outcome.status in USED_STATUSES else None,
        values["aic"] if math.isfinite(values["aic"]) else None,
        family(**printed) if printed else None,
        bool(values.get(AT_PRINTED + "missing")),
    )
