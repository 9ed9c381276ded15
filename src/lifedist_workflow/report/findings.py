"""The report's remarks on a study or an application, and the captions of its figures."""

import math
from collections.abc import Iterator

from lifedist.estimators.bayes.losses import loss_title
from lifedist.estimators.lookup import find_method
from lifedist_engine.names import listing
from lifedist_workflow.audit.diagnostics import printed_fit_is_worse
from lifedist_workflow.config.application import Application
from lifedist_workflow.config.estimator import Estimator
from lifedist_workflow.config.study import Study
from lifedist_workflow.report.labels import (
    MEASURE_TITLES,
    estimator_titles,
    interval_name,
    intervals_title,
    law_title,
    symbol,
)
from lifedist_workflow.report.ranking import leading_measure
from lifedist_workflow.stages.results import Outcomes, Summary

_BARS = "Bars are 95% Monte Carlo intervals."
FIT_CAPTION = (
    "The fitted laws against the data, with the paper's printed fits where it gives them. "
    "On a total-time-on-test plot, a curve above the diagonal means a rising hazard."
)
JOINT_FIT_CAPTION = (
    "The observed pairs, with contours of the fitted joint density. Each contour encloses the share of the "
    "fitted law that is written on it."
)
PRINTED_CAPTION = (
    "How far each printed number is from ours, with a panel for each way of regenerating the table. "
    "Numbers that agree are left out if a printed 0 would agree as well."
)


def study_captions(summary: Summary) -> dict[str, str]:
    """The caption of each kind of figure."""
    intervals = intervals_title(summary.study)
    captions = {
        "bias": f"Bias against sample size. {_BARS}",
        "mse": f"Mean squared error against sample size. {_BARS}",
        "estimates": "The distribution of the estimates in each scenario, each scaled to its own height; "
        "the dotted line is the true value. A bar beside it is the share of replicates on an edge.",
        "coverage": f"Coverage of {intervals}, among the fits that have one. {_BARS}",
        "zip": f"Zip plot: in each scenario, 100 of the {intervals}, rising from those that hold the true "
        "value most firmly, in units of the SE that their median width implies. With nominal coverage only "
        "those above the thin line miss.",
        "ranks": f"Ranks by {MEASURE_TITLES[leading_measure(summary)]}, with 1 the best and the darkest. "
        "Those with a star and a frame are as good as the best, within the paired Monte Carlo error. "
        "A question mark means that the comparison is too noisy to make.",
        "variance": f"Simulated variance of the estimates against the inverse expected information. {_BARS}",
    }
    if summary.heavy_tailed:
        why = "A few huge estimates dominate the means, so medians are shown."
        captions["bias"] = f"Median bias against sample size. {why} {_BARS}"
        captions["mse"] = f"Median absolute error against sample size. {why} {_BARS}"
    return captions


def estimator_descriptions(study: Study) -> Iterator[str]:
    titles = estimator_titles(study)
    for estimator in study.estimators:
        parts = [f"{symbol(name)} held at its true value" for name in estimator.known]
        parts += [f"{symbol(name)} held at {value:g}" for name, value in estimator.fixed.items()]
        parts += [
            f"{symbol(name)} within {reach:g} of its true value" for name, reach in estimator.within.items()
        ]
        parts += [
            f"{symbol(name)} between {low:g} and {high:g}" for name, (low, high) in estimator.bounds.items()
        ]
        if find_method(study.family, estimator.method).has_prior:
            parts += _prior_and_loss(study, estimator)
        if estimator.interval and estimator.interval != "wald":
            parts.append(f"{interval_name(estimator.interval)} intervals")
        title = titles[estimator.name] + (f" ({estimator.name})" if estimator.title else "")
        details = f", with {listing(parts)}" if parts else ""
        yield f"{title}: the method {estimator.method}{details}."


def _prior_and_loss(study: Study, estimator: Estimator) -> list[str]:
    prior = f"the prior {estimator.options['prior']}"
    if told := estimator.true_values_in_prior(study.family):
        prior += f" (which is told the true {listing([*map(symbol, told)])})"
    return [prior, loss_title(estimator.options["loss"])]


def fit_notes(summary: Summary) -> Iterator[str]:
    """The notes that came with the fits, such as why an estimator could not use compiled code."""
    titles = estimator_titles(summary.study)
    for note, estimators in summary.notes().items():
        yield f"{listing([titles[name] for name in estimators])}: {note.rstrip('.')}."


def data_remarks(application: Application, outcomes: Outcomes) -> Iterator[str]:
    laws = {model.name: law_title(model.distribution) for model in application.models}
    if named := [f"{name} is the {law} law" for name, law in laws.items() if name != law]:
        yield f"Models: {listing(named, len(named))}."
    readings = {data: outcome.reading for (data, _), outcome in outcomes.items()}
    for data in application.data:
        if data.name in readings:
            reading = f"; {readings[data.name].rstrip('.')}" if readings[data.name] else ""
            yield f"Data: {data.source or data.file.name}{reading}."
        else:
            source = f", {data.source}," if data.source else ""
            yield f"Not run: {data.name}{source} was not supplied. Save it as {data.file} and run again."


def printed_fits(outcomes: Outcomes) -> Iterator[str]:
    several = len({data for data, _ in outcomes}) > 1
    for (data, model), outcome in outcomes.items():
        if printed_fit_is_worse(outcome):
            printed = outcome.values["printed_loglik"]
            best = outcome.values["loglik"]
            bound = "at most " if outcome.values.get("printed_missing") else ""
            fit = f"{model} on {data}" if several else model
            yield f"{fit}: the printed fit has log-likelihood {bound}{printed:.3f}; {best:.3f} is reached."


def replicates_needed(summary: Summary) -> Iterator[str]:
    """The replicates that would reach `target_mcse`. The error falls with the square root of their number."""
    study = summary.study
    for estimator, title in estimator_titles(study).items():
        needs = []
        for parameter in summary.targets[estimator]:
            errors = [summary.value(s, estimator, "mean", [parameter]).mcse for s in study.scenarios]
            if errors := list(filter(math.isfinite, errors)):
                ratio = max(errors) / study.target_mcse
                count = study.replicates * ratio * ratio
                text = f"{math.ceil(count):,}" if count < 1e9 else "over a billion"
                needs.append(f"{text} for {symbol(parameter)}")
        yield f"{title}: {listing(needs, 20) or 'too few usable fits to say'}."
