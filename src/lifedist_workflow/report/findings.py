"""The report's remarks on a study or an application, built from the results."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from lifedist.measures import LEFT_OUT
from lifedist_engine.names import listing
from lifedist_workflow.audit.verdicts import Comparison
from lifedist_workflow.config.application import Application
from lifedist_workflow.config.study import Study
from lifedist_workflow.config.tables import Printed
from lifedist_workflow.report.diagnostics import is_beaten
from lifedist_workflow.report.labels import INTERVAL_TITLES, estimator_titles, scenario_labels, symbol
from lifedist_workflow.stages.results import Outcome, Summary


def estimator_descriptions(study: Study) -> Iterator[str]:
    for estimator in study.estimators:
        parts = [f"the method {estimator.method}"]
        parts += [f"{symbol(name)} held at its true value" for name in estimator.known]
        parts += [f"{symbol(name)} held at {value:g}" for name, value in estimator.fixed.items()]
        parts += [
            f"{symbol(name)} within {reach:g} of its true value" for name, reach in estimator.within.items()
        ]
        parts += [
            f"{symbol(name)} between {low:g} and {high:g}" for name, (low, high) in estimator.bounds.items()
        ]
        if estimator.interval != "wald":
            parts.append(f"{INTERVAL_TITLES[estimator.interval]} intervals")
        title = f"{estimator.title} ({estimator.name})" if estimator.title else estimator.name
        yield f"{title}: {parts[0]}{', with ' if parts[1:] else ''}{listing(parts[1:])}."


def fit_notes(summary: Summary) -> Iterator[str]:
    """Such as that an estimator took the slow path, and why."""
    titles = estimator_titles(summary.study)
    for note, estimators in summary.notes().items():
        yield f"{listing([titles[name] for name in estimators])}: {note.rstrip('.')}."


def audit_remarks(
    printed: Printed, comparisons: Sequence[Comparison], titles: Mapping[str, str]
) -> Iterator[str]:
    """The cells that were repaired, and those that were left out."""
    if repaired := {c.cell for c in comparisons if c.repaired}:
        yield (
            f"{len(repaired)} printed cells, marked †, were multiplied by {printed.repair:g} before they "
            f"were compared. The rule: {printed.damage}."
        )
    obstacles = Counter(
        c.obstacle.replace(f"{c.estimator} does not", f"{titles.get(c.estimator, c.estimator)} does not")
        for c in comparisons
        if c.obstacle
    )
    for obstacle, count in obstacles.items():
        yield f"{count} not compared: {obstacle}."


def data_remarks(application: Application, outcomes: Mapping[tuple[str, str], Outcome]) -> Iterator[str]:
    readings = {data: outcome.reading for (data, _), outcome in outcomes.items()}
    for data in application.data:
        if data.name in readings:
            reading = f"; {readings[data.name].rstrip('.')}" if readings[data.name] else ""
            yield f"Data: {data.source or data.file.name}{reading}."
        else:
            source = f", {data.source}," if data.source else ""
            yield f"Not run: {data.name}{source} was not supplied. Save it as {data.file} and run again."


def printed_fits(outcomes: Mapping[tuple[str, str], Outcome]) -> Iterator[str]:
    several = len({data for data, _ in outcomes}) > 1
    for (data, model), outcome in outcomes.items():
        if is_beaten(outcome):
            there, best = outcome.values["printed_loglik"], outcome.values["loglik"]
            bound = "at most " if outcome.values.get("printed_missing") else ""
            fit = f"{model} on {data}" if several else model
            yield f"{fit}: the printed fit has log-likelihood {bound}{there:.3f}; {best:.3f} is reached."


def left_out(summary: Summary) -> Iterator[str]:
    """The replicates that count in no summary, and why."""
    study = summary.study
    labels = dict(zip(study.scenarios, scenario_labels(study.scenarios), strict=True))
    reasons = dict(zip(LEFT_OUT, ("have no maximum", "did not converge", "failed"), strict=True))
    for estimator, title in estimator_titles(study).items():
        for share, reason in reasons.items():
            shares = {
                scenario: summary.value(scenario, estimator, share).value for scenario in study.scenarios
            }
            if count := round(sum(shares.values()) * study.replicates):
                worst = max(shares, key=shares.__getitem__)
                sentence = (
                    f"{title}: {count:,} of {study.replicates * len(shares):,} fits {reason}, most at "
                    f"{labels[worst]} ({shares[worst]:.1%})."
                )
                if reason == "failed":
                    failure = summary.details(worst, estimator, summary.targets[estimator][0])["failure"]
                    sentence += f" For example, {failure}"
                yield sentence
        if empty := [labels[s] for s in study.scenarios if not summary.value(s, estimator, "mean").used]:
            yield f"{title}: no usable fit at {listing([f'({label})' for label in empty])}."


def replicates_needed(summary: Summary) -> Iterator[str]:
    """A Monte Carlo error falls with the root of the replicate count."""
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
