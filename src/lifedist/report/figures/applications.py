"""An application's fits against its data."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from lifedist.config.application import Application, FittedModel
from lifedist.distributions import registry
from lifedist.estimators.fitting import Fit
from lifedist.estimators.ranking import rank
from lifedist.report.figures.fit_plots import FittedSample, fit_figure
from lifedist.stages.apply import read_data
from lifedist.stages.results import Outcome


def fits_figure(application: Application, outcomes: Mapping[tuple[str, str], Outcome]) -> Figure:
    rows = []
    for data in application.available():
        fits = {model.name: _as_fit(model, outcomes[data.name, model.name]) for model in application.models}
        ranked = dict(sorted(fits.items(), key=lambda item: rank(item[1])))
        rows.append(
            FittedSample(read_data(application, data), ranked, data.name * (len(application.data) > 1))
        )
    return fit_figure(rows)


def _as_fit(model: FittedModel, outcome: Outcome) -> Fit:
    """As much of the stored fit as a figure needs."""
    params = {name: outcome.values[name] for name in registry.family(model.distribution).names()}
    return Fit(
        model.distribution,
        model.method,
        params,
        {},
        np.empty(0),
        outcome.values["loglik"],
        outcome.status,
        0,
        outcome.message,
        model.fixed,
        int(outcome.values["n"]),
    )
