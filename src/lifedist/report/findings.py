"""The report's sentences, built from the results."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from lifedist.config.application import Application
from lifedist.estimators.measures import SHARES
from lifedist.names import listing
from lifedist.report.labels import difference, scenario_labels
from lifedist.stages.audit import THRESHOLD, VERDICTS, Comparison
from lifedist.stages.results import Outcome, Summary


@dataclass(frozen=True)
class Finding:
    """What the audit of one printed table shows."""

    anchor: str
    title: str
    comparisons: Sequence[Comparison]
    sentence: str

    @property
    def counts(self) -> dict[str, int]:
        found = Counter(comparison.verdict for comparison in self.comparisons)
        return {verdict: found[verdict] for verdict in VERDICTS}

    @property
    def obstacles(self) -> list[str]:
        found = Counter((c.verdict.replace("_", " "), c.obstacle) for c in self.comparisons if c.obstacle)
        return [f"{count} {verdict}: {obstacle}." for (verdict, obstacle), count in found.items()]


def table_sentence(comparisons: Sequence[Comparison]) -> str:
    compared = [c for c in comparisons if not c.obstacle]
    if not compared:
        reasons = Counter(c.obstacle for c in comparisons).most_common(1)
        return (
            f"No cell can be compared: {reasons[0][0]}." if reasons else "The printed table has no numbers."
        )
    estimators = list(dict.fromkeys(c.estimator for c in compared))
    sentences = [_against(name, [c for c in compared if c.estimator == name]) for name in estimators]
    if all(c.verdict == "agrees" for c in compared):
        sentences = [f"Every comparable cell agrees, with {listing(estimators)}."]
    return " ".join([*sentences, *_leanings(compared)])


def _leanings(compared: list[Comparison]) -> Iterator[str]:
    """Columns whose cells mostly agree one by one, and yet lie to one side. Scenarios are independent."""
    columns = defaultdict(list)
    for c in compared:
        if c.mcse > 0:
            columns[c.cell.quantity, c.estimator].append(c.z)
    sides: dict[str, dict[str, None]] = {"below": {}, "above": {}}
    for (quantity, _), z in columns.items():
        mostly_agree = 2 * sum(abs(one) <= THRESHOLD for one in z) > len(z)
        # A column is named only if it leans against every estimator.
        pooled = [
            sum(other) / math.sqrt(len(other)) for (name, _), other in columns.items() if name == quantity
        ]
        if mostly_agree and (min(pooled) > THRESHOLD or max(pooled) < -THRESHOLD):
            sides["above" if pooled[0] > 0 else "below"][quantity] = None
    for side, quantities in sides.items():
        if quantities:
            verb = "lies" if len(quantities) == 1 else "lie"
            yield f"Pooled over the rows, the printed {listing(list(quantities))} {verb} clearly {side} ours."


def _against(estimator: str, compared: list[Comparison]) -> str:
    differing = [c for c in compared if c.verdict == "differs"]
    if not differing:
        return f"With {estimator}, all {len(compared)} agree."
    columns, affected = (
        list(dict.fromkeys(c.cell.quantity for c in cells)) for cells in (compared, differing)
    )
    where = "" if affected == columns else f" (in {listing(affected, 4)})"
    sentence = (
        f"With {estimator}, {len(differing)} of {len(compared)} differ{'s' * (len(differing) == 1)}{where}"
    )
    sized = [c for c in differing if c.cell.value * c.value > 0]
    if sized:
        sized.sort(key=lambda c: abs(math.log(c.cell.value / c.value)))
        typical = f"typically by {_size(sized[len(sized) // 2])} and " * (len(sized) > 2)
        sentence += f", {typical}{'at most ' * (len(differing) > 1)}by {_size(sized[-1])}"
    opposite = sum(c.cell.value * c.value < 0 for c in differing)
    return (
        sentence + f"; {opposite} {'has' if opposite == 1 else 'have'} the other sign" * bool(opposite) + "."
    )


def _size(comparison: Comparison) -> str:
    size = difference(comparison.cell.value, comparison.value).lstrip("+-").replace("<", "under ")
    return size.replace("×", "a factor of ").replace("÷", "a factor of ")


def application_sentence(
    comparisons: Sequence[Comparison], outcomes: Mapping[tuple[str, str], Outcome]
) -> str:
    printed = {(c.scenario, c.estimator) for c in comparisons}
    ridges = [
        model
        for (data, model), found in outcomes.items()
        if (data, model) in printed and found.status == "no_maximum"
    ]
    sentence = table_sentence(comparisons)
    if not ridges:
        return sentence
    return (
        f"The likelihood of {listing(ridges)} has no maximum, so what is printed there is no MLE. {sentence}"
    )


def application_remarks(
    application: Application, outcomes: Mapping[tuple[str, str], Outcome]
) -> Iterator[str]:
    available = application.available()
    for data in application.data:
        source = f", {data.source}," * bool(data.source)
        if data in available:
            yield f"Data: {data.source or data.file.name}."
        else:
            yield f"Not run: {data.name}{source} was not supplied. Save it as {data.file} and run again."
    for (_, model), outcome in outcomes.items():
        if (there := outcome.values.get("printed_loglik", math.nan)) < outcome.values.get(
            "loglik", math.nan
        ) - 0.001:
            best = outcome.values["loglik"]
            yield f"{model}: the printed estimates have log-likelihood {there:.3f}; {best:.3f} is reached."


def left_out(summary: Summary) -> Iterator[str]:
    """The replicates that count in no summary, and why."""
    study = summary.study
    labels = dict(zip(study.scenarios, scenario_labels(study.scenarios), strict=True))
    reasons = dict(zip(SHARES[2:], ("have no maximum", "did not converge", "failed"), strict=True))
    for estimator, free in summary.free.items():
        for share, reason in reasons.items():
            shares = {
                scenario: summary.value(scenario, estimator, share).value for scenario in study.scenarios
            }
            if count := round(sum(shares.values()) * study.replicates):
                worst = max(shares, key=shares.__getitem__)
                failure = summary.details(worst, estimator, free[0])["failure"] if reason == "failed" else ""
                yield (
                    f"{estimator}: {count:,} of {study.replicates * len(shares):,} fits {reason}, most at "
                    f"{labels[worst]} ({shares[worst]:.1%})."
                ) + f" For example, {failure}" * bool(failure)
        if empty := [labels[s] for s in study.scenarios if not summary.value(s, estimator, "mean").used]:
            yield f"{estimator}: no usable fit at {listing([f'({label})' for label in empty])}."


def replicates_needed(summary: Summary) -> Iterator[str]:
    """A Monte Carlo error falls with the root of the replicate count."""
    study = summary.study
    for estimator, free in summary.free.items():
        needs = []
        for parameter in free:
            errors = [summary.value(s, estimator, "mean", [parameter]).mcse for s in study.scenarios]
            if errors := list(filter(math.isfinite, errors)):
                ratio = max(errors) / study.target_mcse
                count = study.replicates * ratio * ratio
                needs.append(f"{f'{math.ceil(count):,}' if count < 1e9 else f'{count:.1e}'} for {parameter}")
        yield f"{estimator}: {listing(needs, 20) or 'too few usable fits to say'}."
