"""One plain answer for each printed table: does it reproduce, with which estimator, and how closely?"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from statistics import median

from lifedist.distributions.registry import family
from lifedist_engine.names import listing
from lifedist_workflow.audit.verdicts import Comparison
from lifedist_workflow.config.application import OF_FITS, Application
from lifedist_workflow.config.study import Study
from lifedist_workflow.report.attempts import Attempt, Grade, attempts, versions
from lifedist_workflow.report.diagnostics import is_noise, matches, printed_fit_is_worse, shows_closeness
from lifedist_workflow.report.labels import column_titles, heading, percent, quantity_title, symbol
from lifedist_workflow.stages.results import Outcomes

# If the largest relative difference is below this it is quoted. Otherwise the typical one is.
_SMALL = 0.1


@dataclass
class Answer:
    """`text` stands on the first screen, `remarks` above the table, and `brief` at the end of a run."""

    table: str
    title: str
    grade: Grade
    text: str
    brief: str = ""
    remarks: list[str] = field(default_factory=list)


def study_answers(study: Study, comparisons: Sequence[Comparison]) -> Iterator[Answer]:
    for table, *reconstructions in versions(study):
        if not table.printed:
            continue
        own = [c for c in comparisons if c.table == table.name]
        answer = Answer(table.name, table.title or table.name, Grade.NOT_CHECKED, _why_unchecked(own))
        tried = _best_first(attempts(study, [table], comparisons))
        rebuilt = _best_first(attempts(study, reconstructions, comparisons))
        to_beat = max([Grade.PARTLY_REPRODUCED, *(attempt.grade for attempt in tried)])
        if rebuilt and rebuilt[0].grade > to_beat:
            best = rebuilt[0]
            what = best.table.appears_to_hold or f"values of {best.label}"
            answer.grade = Grade.RECONSTRUCTED
            opening = f"Not as captioned. It appears to hold {what}:"
        elif tried:
            best = tried[0]
            answer.grade = best.grade
            opening = f"Against {best.label},"
            if best.grade == Grade.NOT_REPRODUCED and tried[1:]:
                opening = f"No estimator gives it. The nearest is {best.label}:"
        else:
            yield answer
            continue
        printed = [c for c in comparisons if c.table == best.table.name]
        uncovered = _not_covered(printed, best.cells)
        answer.text = " ".join([opening, f"{_tally(best.cells)}.", *_explanation(study, best), *uncovered])
        answer.brief = f"{best.label}: {_count(best.cells, printed)}"
        others = [attempt for attempt in tried + rebuilt if attempt is not best]
        answer.remarks = [*_caveats(study, best), *(_aside(other, bool(reconstructions)) for other in others)]
        yield answer


def _best_first(found: list[Attempt]) -> list[Attempt]:
    return sorted(found, key=lambda attempt: attempt.merit, reverse=True)


def _count(cells: Sequence[Comparison], printed: Sequence[Comparison]) -> str:
    count = f"{sum(map(matches, cells))} of {len(cells)} match"
    return "; ".join([count, *_not_covered(printed, cells)]).rstrip(".")


def _tally(cells: Sequence[Comparison]) -> str:
    """Such as: 46 of 63 cells agree, and all are within 2.2%."""
    total = len(cells)
    agreeing = sum(cell.verdict == "agrees" for cell in cells)
    largest = max((abs(c.relative_difference) for c in cells if shows_closeness(c)), default=math.inf)
    if all(map(matches, cells)):
        verb = "agree" if agreeing == total else "match"
        count = f"all {total} cells {verb}" if total > 1 else "it matches"
        return f"{count}, to within {percent(largest)}" if largest < _SMALL else count
    count = f"{agreeing or 'none'} of {total} cells {'agrees' if agreeing < 2 else 'agree'}"
    if total == 1:
        return f"it differs{_typically(cells)}"
    if largest < _SMALL:
        return f"{count}, and all are within {percent(largest)}"
    size = _typically([cell for cell in cells if cell.verdict == "differs"])
    if not size:
        return count
    if not agreeing:
        return f"{count}; they differ{size}"
    rest = "the rest differ" if total - agreeing > 1 else "the other differs"
    return f"{count}; {rest}{size}"


def _typically(cells: Sequence[Comparison]) -> str:
    """The median size of the differences, among those of one sign; half and double are equally far."""
    ratios = [c.printed / c.ours for c in cells if shows_closeness(c) and c.printed * c.ours > 0]
    if not ratios:
        return ""
    factor = median(max(ratio, 1 / ratio) for ratio in ratios)
    if factor >= 2:
        size = f"a factor of {float(f'{factor:.2g}'):,g}"
    else:
        size = percent(median(abs(ratio - 1) for ratio in ratios))
    return f" by {size}" if len(ratios) == 1 else f", typically by {size}"


def _explanation(study: Study, attempt: Attempt) -> Iterator[str]:
    if attempt.implied:
        stated = listing([f"{count:,}" for count in sorted({cell.replicates for cell in attempt.cells})])
        count = len(attempt.cells) - len(attempt.missed) if attempt.missed else "all"
        yield f"They scatter as about {attempt.implied:,} replicates would, not {stated};"
        yield f"at that count {count} agree."
    elif attempt.grade != Grade.NOT_REPRODUCED:
        yield from _by_column(attempt, column_titles(study, attempt.table))


def _by_column(attempt: Attempt, titles: Mapping[str, str]) -> Iterator[str]:
    groups = defaultdict(list)
    if attempt.grade == Grade.PARTLY_REPRODUCED:
        groups["Reproduced"] = [titles[name] for name in attempt.good_columns]
    missed = {cell.quantity for cell in attempt.missed}
    for name, side in attempt.leanings.items():
        if side:
            groups[f"Printed {'higher' if side > 0 else 'lower'} than ours overall"].append(titles[name])
        elif name in missed and titles[name] not in groups["Reproduced"]:
            groups["Differing in some rows or all"].append(titles[name])
    for kind, names in groups.items():
        if names:
            yield f"{kind}: {listing(names)}."


def _caveats(study: Study, attempt: Attempt) -> Iterator[str]:
    if attempt.table.reconstructs:
        yield "The reconstruction is inferred from the printed numbers; the paper does not state it."
    used = {cell.estimator for cell in attempt.cells}
    for estimator in study.estimators:
        needed = listing([symbol(name) for name in (*estimator.known, *estimator.within)])
        if estimator.name in used and needed and (attempt.table.reconstructs or estimator.within):
            title = estimator.title or estimator.name
            yield f"{title} needs the true {needed}, and so cannot be used on data."
    if attempt.implied:
        yield "The smaller replicate count is an inference; the verdicts keep the one that the paper states."
    if noisy := sum(map(is_noise, attempt.cells)):
        yield f"In {noisy} of the cells that agree the Monte Carlo error is so large that this says little."


def _aside(attempt: Attempt, has_versions: bool) -> str:
    opening = "Reconstructed, against" if attempt.table.reconstructs else "As captioned, against"
    return f"{opening if has_versions else 'Against'} {attempt.label}, {_tally(attempt.cells)}."


def _why_unchecked(comparisons: Sequence[Comparison]) -> str:
    reasons = Counter(c.obstacle for c in comparisons).most_common(1)
    return f"No cell can be compared: {reasons[0][0]}." if reasons else "The printed table has no numbers."


def _not_covered(printed: Sequence[Comparison], compared: Sequence[Comparison]) -> Iterator[str]:
    if count := len({c.cell for c in printed} - {c.cell for c in compared}):
        yield f"{count} more {'cell' if count == 1 else 'cells'} could not be compared."


def application_answer(
    application: Application, comparisons: Sequence[Comparison], outcomes: Outcomes
) -> Answer:
    fits = defaultdict(list)
    for comparison in comparisons:
        fits[comparison.scenario, comparison.estimator].append(comparison)
    no_maximum = [key for key in fits if key in outcomes and outcomes[key].status == "no_maximum"]
    # Where the printed likelihood is ours, the fit was right and its estimates are misprinted.
    lower = [
        key
        for key, cells in fits.items()
        if key in outcomes and key not in no_maximum and printed_fit_is_worse(outcomes[key])
        if not any(cell.quantity in OF_FITS and matches(cell) for cell in cells)
    ]
    several = len({data for data, _ in fits}) > 1
    sentences = []
    for keys, sentence in (
        (no_maximum, "The likelihood has no maximum for {}, so what is printed there is no MLE."),
        (lower, "For {} the printed fit is not the highest maximum."),
    ):
        if keys:
            names = [f"{model} on {data}" if several else model for data, model in keys]
            sentences.append(sentence.format(listing(names)))
    others = [cell for key, cells in fits.items() if key not in no_maximum + lower for cell in cells]
    cells = [cell for cell in others if not cell.obstacle]
    missed = [cell for cell in cells if not matches(cell)]
    if len(missed) < len(cells):
        grade = Grade.PARTLY_REPRODUCED if missed or sentences else Grade.REPRODUCED
    else:
        grade = Grade.NOT_REPRODUCED if missed or sentences else Grade.NOT_CHECKED
    if cells:
        parameters = [name for model in application.models for name in family(model.distribution).names()]
        models = listing([*dict.fromkeys(heading(cell.estimator, parameters) for cell in cells)])
        tally = f"{len(cells) - len(missed)} of {len(cells)} cells match" if missed else _tally(cells)
        sentences += [f"For {models}, {tally}.", *_misses(missed), *_not_covered(others, cells)]
    text = " ".join(sentences) or _why_unchecked(comparisons)
    brief = _count(cells, [*cells, *(cell for cell in comparisons if cell.obstacle)]) if cells else ""
    return Answer(application.name, application.title or application.name, grade, text, brief)


def _misses(missed: Sequence[Comparison]) -> Iterator[str]:
    several = len({cell.estimator for cell in missed}) > 1

    def names(cells: Sequence[Comparison]) -> str:
        titles = (quantity_title(c.quantity) + (f" of {c.estimator}" if several else "") for c in cells)
        return listing([*dict.fromkeys(titles)])

    rest = list(missed)
    for first, second in combinations(missed, 2):
        if _are_exchanged(first, second):
            rest = [cell for cell in rest if cell not in (first, second)]
            yield f"{names([first, second])} are exchanged."
    if large := [cell for cell in rest if not abs(cell.relative_difference) < _SMALL]:
        yield f"Off by more than {percent(_SMALL)}: {names(large)}."
    if small := [cell for cell in rest if cell not in large]:
        largest = max(abs(cell.relative_difference) for cell in small)
        yield f"Off by at most {percent(largest)}: {names(small)}."


def _are_exchanged(first: Comparison, second: Comparison) -> bool:
    same_fit = (first.scenario, first.estimator) == (second.scenario, second.estimator)
    swapped = (replace(a, value=b.value, error=b.error) for a, b in ((first, second), (second, first)))
    return same_fit and all(map(matches, swapped))
