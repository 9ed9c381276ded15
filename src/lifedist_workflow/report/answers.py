"""The answer for each printed table, in words: do we get its numbers, and if not, what is known of why?"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from statistics import median

from lifedist_engine.names import listing
from lifedist_workflow.audit.verdicts import Comparison, read_comparisons, read_notes
from lifedist_workflow.config.application import NORMAL, OF_FITS, Application
from lifedist_workflow.report.attempts import Attempt, Grade, attempts, versions
from lifedist_workflow.report.diagnostics import matches, printed_fit_is_worse
from lifedist_workflow.report.labels import column_titles, law_title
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
    remarks: list[str]
    # What each reconstruction assumes and how close it comes, by the name of its table.
    explanations: dict[str, str] = field(default_factory=dict)
    # The warnings on the fits that this table was compared with.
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
        printed = [c for c in comparisons if c.table == table.name]
        tried = _best_first(attempts(study, [table], comparisons))
        cells = tried[0].cells if tried else []
        grade = tried[0].grade if tried else Grade.NOT_CHECKED
        answer = Answer(table.name, table.title or table.name, grade, _count(cells), [])
        if tried:
            answer.remarks.append(f"With {tried[0].label}, {_typical(cells)}.")
            titles = column_titles(study, table)
            for word, side in (("higher", 1), ("lower", -1)):
                if names := [titles[name] for name in titles if tried[0].leanings.get(name) == side]:
                    answer.remarks.append(f"Printed {word} overall: {listing(names)}.")
        answer.remarks += [*_set_aside(cells, printed), *notes[table.name]]
        answer.others = [f"With {other.label}, {_count(other.cells)}." for other in tried[1:]]
        for rebuilt in reconstructions:
            for best in _best_first(attempts(study, [rebuilt], comparisons))[:1]:
                answer.explanations[rebuilt.name] = (
                    f"It appears to hold {rebuilt.appears_to_hold}. "
                    f"Computed so ({rebuilt.name}), {_typical(best.cells)}."
                )
        names = [table.name, *answer.explanations]
        answer.warnings = fit_warnings(summary, {c.estimator for c in comparisons if c.table in names})
        yield answer


def _best_first(found: list[Attempt]) -> list[Attempt]:
    return sorted(found, key=lambda attempt: attempt.merit, reverse=True)


def application_answer(folder: Folder, application: Application) -> Answer:
    comparisons = read_comparisons(folder, application)
    cells = [cell for cell in comparisons if not cell.obstacle]
    titles = {model.name: law_title(model.distribution) for model in application.models}
    titles.setdefault(NORMAL, NORMAL)
    remarks = []
    if cells:
        remarks.append(f"Compared: {listing([*dict.fromkeys(titles[c.estimator] for c in cells)])}.")
    printed = {(cell.scenario, cell.estimator) for cell in comparisons}
    # Where the printed likelihood is ours, the fit was right and its estimates are misprinted.
    right = {(c.scenario, c.estimator) for c in cells if c.quantity in OF_FITS and matches(c)}
    faults = []
    for (data, model), outcome in read_outcomes(folder, application.name).items():
        name = titles.get(model, model) + (f" on {data}" if len(application.data) > 1 else "")
        if (data, model) in printed and outcome.status == "no_maximum":
            faults.append(f"For {name} the likelihood has no maximum.")
        elif (data, model) in printed - right and printed_fit_is_worse(outcome):
            faults.append(f"For {name} we find a higher likelihood than at the printed estimates.")
    remarks += [*faults, *_set_aside(cells, comparisons), *read_notes(folder, application)[application.name]]
    agreeing = sum(map(matches, cells))
    if agreeing < len(cells) or faults:
        grade = Grade.PARTLY_REPRODUCED if agreeing else Grade.NOT_REPRODUCED
    else:
        grade = Grade.REPRODUCED if cells else Grade.NOT_CHECKED
    return Answer(application.name, application.title or application.name, grade, _count(cells), remarks)


def _count(cells: Sequence[Comparison]) -> str:
    decided = [cell for cell in cells if cell.verdict != "inconclusive"]
    return f"{sum(map(matches, decided))} of {len(decided)} agree" if decided else ""


def _set_aside(cells: Sequence[Comparison], printed: Sequence[Comparison]) -> Iterator[str]:
    """`cells` are those of the `printed` ones that were compared with the estimator."""
    counts = {
        "inconclusive": sum(cell.verdict == "inconclusive" for cell in cells),
        "explained by a few huge estimates": sum(bool(cell.huge) for cell in cells),
        "not compared": len({cell.cell for cell in printed} - {cell.cell for cell in cells}),
    }
    yield from (f"{count} {what}." for what, count in counts.items() if count)
    if printed and not cells:
        ((commonest, _),) = Counter(cell.obstacle for cell in printed).most_common(1)
        yield f"The cause: {commonest}."


def _typical(cells: Sequence[Comparison]) -> str:
    """The median ratio of the larger value to the smaller: in per cent, or from 2 on as a factor."""
    ratios = [cell.printed / cell.ours for cell in cells if cell.printed and cell.ours]
    if not ratios:
        return "the numbers are zero"
    factor = median(max(ratio, 1 / ratio) if ratio > 0 else math.inf for ratio in ratios)
    if factor == math.inf:
        return "the numbers typically have the other sign"
    if factor >= 2:
        size = f"a factor of {factor:.1f}" if factor < 10 else f"a factor of {factor:,.0f}"
    else:
        size = f"{factor - 1:.1%}" if factor >= 1.001 else "less than 0.1%"
    return f"the numbers typically differ by {size}"
