"""The answer for each printed table, in words: do we get its numbers, and if not, what is known of why?"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from statistics import median

from lifedist.distributions.registry import family
from lifedist.measures import OF_PAIRS
from lifedist_engine.names import listing
from lifedist_workflow.audit.diagnostics import matches, printed_fit_is_worse, shows_closeness
from lifedist_workflow.audit.verdicts import Comparison, read_comparisons, read_notes
from lifedist_workflow.config.application import NORMAL, OF_FITS, Application
from lifedist_workflow.config.study import Study
from lifedist_workflow.config.tables import Printed
from lifedist_workflow.report.attempts import Attempt, Grade, attempts, versions
from lifedist_workflow.report.labels import (
    column_titles,
    estimator_titles,
    heading,
    law_title,
    measure_title,
    symbol,
)
from lifedist_workflow.report.warnings import fit_warnings
from lifedist_workflow.stages.folder import Folder
from lifedist_workflow.stages.results import Summary, read_outcomes


@dataclass
class Answer:
    """All that a reader is told about a printed table as captioned. The lists hold whole sentences."""

    table: str
    title: str
    grade: Grade
    # Such as "15 of 63 agree".
    count: str
    remarks: list[str] = field(default_factory=list)
    # What each reconstruction assumes and how close it comes, by the name of its table.
    explanations: dict[str, str] = field(default_factory=dict)
    # The estimators that all this rests on, and the warnings on their fits.
    estimators: set[str] = field(default_factory=set)
    warnings: list[str] = field(default_factory=list)
    # How the table's other estimators do, which only the report's section on the table says.
    others: list[str] = field(default_factory=list)

    @property
    def word(self) -> str:
        return self.grade.name.replace("_", " ").lower()


def study_answers(summary: Summary) -> Iterator[Answer]:
    study = summary.study
    comparisons = read_comparisons(summary.folder, study)
    notes = read_notes(summary.folder, study)
    for table, *reconstructions in versions(study):
        if not table.printed:
            continue
        answer = Answer(table.name, table.title or table.name, Grade.NOT_CHECKED, "")
        cells = []
        if tried := _best_first(attempts(study, [table], comparisons)):
            best, cells = tried[0], tried[0].cells
            answer.grade, answer.count = best.grade, _count(cells)
            answer.remarks += [f"With {best.label}, {_closeness(cells)}.", *_faults(study, best)]
            answer.others = [f"With {other.label}, {_count(other.cells)}." for other in tried[1:]]
        printed = [cell for cell in comparisons if cell.table == table.name]
        answer.remarks += [*_reservations(table.printed, cells, printed), *notes[table.name]]
        answer.estimators = {cell.estimator for cell in cells or printed}
        for reconstruction in reconstructions:
            for rebuilt in _best_first(attempts(study, [reconstruction], comparisons))[:1]:
                answer.explanations[reconstruction.name] = " ".join(_explanation(study, rebuilt, cells))
                answer.estimators |= {cell.estimator for cell in rebuilt.cells}
        answer.warnings = fit_warnings(summary, answer.estimators)
        yield answer


def _best_first(found: list[Attempt]) -> list[Attempt]:
    return sorted(found, key=lambda attempt: attempt.merit, reverse=True)


def _faults(study: Study, attempt: Attempt) -> Iterator[str]:
    """What the cells show together, and the count does not."""
    if attempt.grade is Grade.REPRODUCED and any(cell.verdict == "differs" for cell in attempt.missed):
        yield "Among so many numbers, chance explains those that differ."
    if attempt.grade is not Grade.PARTLY_REPRODUCED:
        return
    columns, estimators = column_titles(study, attempt.table), estimator_titles(study)
    by_side = defaultdict(list)
    for (quantity, estimator, n), side in attempt.leanings.items():
        name = columns[quantity] + (f" of {estimators[estimator]}" if estimator else "")
        by_side["higher" if side > 0 else "lower"].append(f"{name} at n = {n}" if n else name)
    for word, names in by_side.items():
        yield f"The printed values are {word} overall for {listing(names)}."
    if failing := [columns[name] for name in attempt.failing_columns(attempt.evidence)]:
        yield f"Half or more of the numbers differ for {listing(failing)}."
    if attempt.is_scattered and not (by_side or failing):
        yield "Taken together, the differences are larger than chance explains."


def _explanation(study: Study, rebuilt: Attempt, captioned: Sequence[Comparison]) -> Iterator[str]:
    """What a reconstruction takes the printed table to hold, how close it comes, and all that it assumes."""
    table, cells = rebuilt.table, rebuilt.cells
    measures = [OF_PAIRS.get(measure) or measure_title(measure) for measure in sorted(table.shown_measures)]
    held = table.appears_to_hold.rstrip(".") or f"the {listing(measures)} of {rebuilt.label}"
    telling = _telling(cells)
    agreeing = sum(map(matches, telling))
    if agreeing > max(len(telling) / 2, sum(map(matches, _telling(captioned)))):
        yield f"It appears to hold {held}. That is our inference; the paper does not say so."
    else:
        yield f"We tried whether it holds {held}."
    count = f", and {agreeing} of these {len(telling)} agree" if telling else ""
    yield f"Computed so ({table.name}), {_closeness(cells)}{count}."
    assumed = []
    used = [estimator for estimator in study.estimators if any(c.estimator == estimator.name for c in cells)]
    if told := {name for e in used for name in (*e.known, *e.within, *e.true_values_in_prior(study.family))}:
        assumed.append(f"that the authors' estimator used the true {listing([*map(symbol, sorted(told))])}")
    if dropped := sum(cell.unsigned and cell.value < 0 for cell in cells):
        assumed.append(f"that {_numbers(dropped)} lost a minus sign")
    if table.printed and (repaired := sum(cell.repaired for cell in cells)):
        assumed.append(f"that {_numbers(repaired)} must be multiplied by {table.printed.repair:g}")
    if assumed:
        yield f"This assumes {listing(assumed)}."


def application_answer(folder: Folder, application: Application) -> Answer:
    comparisons = read_comparisons(folder, application)
    cells = [cell for cell in comparisons if not cell.obstacle]
    titles = {NORMAL: "bivariate normal"}
    for model in application.models:
        own_name = heading(model.name, family(model.distribution).names())
        title = law_title(model.distribution)
        titles[model.name] = title if model.name == model.distribution else f"{title} ({own_name})"
    remarks = []
    for model_name in dict.fromkeys(cell.estimator for cell in cells):
        own = [cell for cell in cells if cell.estimator == model_name]
        remarks.append(f"For the {titles.get(model_name, model_name)} fit, {_count(own)}.")
    printed = {(cell.scenario, cell.estimator) for cell in comparisons}
    # Where the printed likelihood is ours, the fit was right and its estimates are misprinted.
    right = {(c.scenario, c.estimator) for c in cells if c.quantity in OF_FITS and matches(c)}
    faults = []
    for (data, model_name), outcome in read_outcomes(folder, application.name).items():
        fit = f"{titles.get(model_name, model_name)} likelihood"
        fit += f" of {data}" if len(application.data) > 1 else ""
        if (data, model_name) in printed and outcome.status == "no_maximum":
            faults.append(f"The {fit} has no maximum.")
        elif (data, model_name) in printed - right and printed_fit_is_worse(outcome):
            faults.append(f"The {fit} is higher at our estimates than at the printed ones.")
    remarks += [*faults, *_reservations(application.printed, cells, comparisons)]
    remarks += read_notes(folder, application)[application.name]
    if faults or not all(map(matches, cells)):
        grade = Grade.PARTLY_REPRODUCED if any(map(matches, cells)) else Grade.NOT_REPRODUCED
    else:
        grade = Grade.REPRODUCED if cells else Grade.NOT_CHECKED
    return Answer(application.name, application.title or application.name, grade, _count(cells), remarks)


def _count(cells: Sequence[Comparison]) -> str:
    count = f"{sum(map(matches, cells))} of {len(cells)} agree" if cells else ""
    inconclusive = sum(cell.verdict == "inconclusive" for cell in cells)
    return f"{count}, and {inconclusive} cannot be judged" if inconclusive else count


def _reservations(
    source: Printed | None, cells: Sequence[Comparison], printed: Sequence[Comparison]
) -> Iterator[str]:
    """The cells that were not judged as they stand. `cells` are those `printed` ones that were compared."""
    inconclusive = [cell for cell in cells if cell.verdict == "inconclusive"]
    if lost := [cell.lost for cell in inconclusive if cell.is_biased]:
        yield (
            f"Our values for {_numbers(len(lost))} are different, but may be biased: up to {max(lost):.0%} "
            "of our samples gave no estimate there."
        )
    if noisy := len(inconclusive) - len(lost):
        yield f"Our own simulation is too uncertain to judge {_numbers(noisy)}."
    if huge := sum(cell.verdict == "differs" and cell.huge > 0 for cell in cells):
        yield f"A few huge estimates, which papers often drop, can explain {huge} of the differences."
    if source and (repaired := sum(cell.repaired for cell in cells)):
        yield f"We first multiplied {_numbers(repaired)} by {source.repair:g}: {source.damage}."
    compared = {cell.cell for cell in cells}
    if obstacles := {c.cell: c.obstacle for c in printed if c.obstacle and c.cell not in compared}:
        ((commonest, count),) = Counter(obstacles.values()).most_common(1)
        mostly = "" if count == len(obstacles) else "most often "
        yield f"{_numbers(len(obstacles))} could not be compared, {mostly}because {commonest}."


def _numbers(count: int) -> str:
    return "1 number" if count == 1 else f"{count} numbers"


def _telling(cells: Sequence[Comparison]) -> list[Comparison]:
    return [cell for cell in cells if cell.verdict != "inconclusive" and shows_closeness(cell)]


def _closeness(cells: Sequence[Comparison]) -> str:
    """The median ratio of the larger value to the smaller, over the cells that are large enough to tell."""
    ratios = [cell.printed / cell.ours for cell in _telling(cells)]
    if not ratios:
        return "the numbers are too small or too uncertain to tell how close they are"
    numbers = "the numbers"
    if len(ratios) < len(cells):
        numbers = f"the numbers that are large enough to tell ({len(ratios)} of {len(cells)})"
    factor = median(max(ratio, 1 / ratio) if ratio > 0 else math.inf for ratio in ratios)
    if factor == math.inf:
        return f"{numbers} typically have the other sign, or are printed as 0"
    if factor >= 2:
        size = f"a factor of {factor:.1f}" if factor < 10 else f"a factor of {factor:,.0f}"
    else:
        size = f"{factor - 1:.1%}" if factor >= 1.001 else "less than 0.1%"
    return f"{numbers} typically differ by {size}"
