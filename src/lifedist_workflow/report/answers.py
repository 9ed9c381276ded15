"""The answer for each printed table: does it reproduce, how closely, and by which estimator?"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import median

from lifedist.distributions.registry import family
from lifedist_engine.names import listing
from lifedist_workflow.audit.verdicts import Comparison
from lifedist_workflow.config.application import OF_FITS, Application
from lifedist_workflow.config.study import Study
from lifedist_workflow.report.attempts import Attempt, Grade, attempts, versions
from lifedist_workflow.report.diagnostics import matches, printed_fit_is_worse
from lifedist_workflow.report.labels import column_titles, heading
from lifedist_workflow.stages.results import Outcomes


@dataclass
class Score:
    """A row of the table of answers. Inconclusive cells are not among the `decided` ones."""

    estimator: str
    agreeing: int
    decided: int
    typical_difference: str
    remarks: list[str]
    is_reconstruction: bool = False


@dataclass
class Answer:
    """`leading` has the best score and, if that is of a reconstruction, one as captioned too."""

    table: str
    title: str
    grade: Grade
    leading: list[Score]
    others: list[Score]


def study_answers(study: Study, comparisons: Sequence[Comparison]) -> Iterator[Answer]:
    for table, *reconstructions in versions(study):
        if not table.printed:
            continue
        tried = attempts(study, [table], comparisons)
        rebuilt = attempts(study, reconstructions, comparisons)
        leading = _best_first(tried)[:1]
        grade = leading[0].grade if tried else Grade.NOT_CHECKED
        if any(attempt.grade > max(grade, Grade.PARTLY_REPRODUCED) for attempt in rebuilt):
            # The table's first estimator stands for what the caption promises.
            leading = [_best_first(rebuilt)[0], *tried[:1]]
            grade = Grade.RECONSTRUCTED
        scores = [_attempt_score(study, attempt, comparisons) for attempt in leading]
        others = [_attempt_score(study, a, comparisons) for a in tried + rebuilt if a not in leading]
        own = [c for c in comparisons if c.table == table.name]
        yield Answer(table.name, table.title or table.name, grade, scores or [_score("", [], own)], others)


def _best_first(found: list[Attempt]) -> list[Attempt]:
    return sorted(found, key=lambda attempt: attempt.merit, reverse=True)


def _attempt_score(study: Study, attempt: Attempt, comparisons: Sequence[Comparison]) -> Score:
    score = _score(attempt.label, attempt.cells, [c for c in comparisons if c.table == attempt.table.name])
    score.is_reconstruction = bool(attempt.table.reconstructs)
    if attempt.implied:
        agreeing = score.decided - len(attempt.missed)
        score.remarks.append(f"{agreeing} agree if the paper ran {attempt.implied:,} replicates")
    if attempt.grade > Grade.INCONCLUSIVE:
        titles = column_titles(study, attempt.table)
        leaning = {
            f"printed {word} overall": [titles[name] for name in titles if attempt.leanings.get(name) == side]
            for word, side in (("higher", 1), ("lower", -1))
        }
        score.remarks += _lists(leaning)
    return score


def application_answer(
    application: Application, comparisons: Sequence[Comparison], outcomes: Outcomes
) -> Answer:
    cells = [cell for cell in comparisons if not cell.obstacle]
    parameters = [name for model in application.models for name in family(model.distribution).names()]
    models = dict.fromkeys(heading(cell.estimator, parameters) for cell in cells)
    score = _score(listing(list(models)), cells, comparisons)
    printed = {(cell.scenario, cell.estimator) for cell in comparisons}
    # Where the printed likelihood is ours, the fit was right and its estimates are misprinted.
    right = {(c.scenario, c.estimator) for c in cells if c.quantity in OF_FITS and matches(c)}
    no_maximum, worse = [], []
    for (data, model), outcome in outcomes.items():
        name = f"{model} on {data}" if len(application.data) > 1 else model
        if (data, model) in printed and outcome.status == "no_maximum":
            no_maximum.append(name)
        elif (data, model) in printed - right and printed_fit_is_worse(outcome):
            worse.append(name)
    score.remarks += _lists({"no maximum exists": no_maximum, "printed fit is below the maximum": worse})
    if score.agreeing < score.decided or no_maximum or worse:
        grade = Grade.PARTLY_REPRODUCED if score.agreeing else Grade.NOT_REPRODUCED
    else:
        grade = Grade.REPRODUCED if cells else Grade.NOT_CHECKED
    return Answer(application.name, application.title or application.name, grade, [score], [])


def _score(estimator: str, cells: Sequence[Comparison], printed: Sequence[Comparison]) -> Score:
    """`cells` are those of the `printed` ones that were compared with the estimator."""
    decided = [cell for cell in cells if cell.verdict != "inconclusive"]
    counts = {
        "inconclusive": len(cells) - len(decided),
        "explained by a few huge estimates": sum(bool(cell.huge) for cell in cells),
        "not compared": len({cell.cell for cell in printed} - {cell.cell for cell in cells}),
    }
    remarks = [f"{count} {what}" for what, count in counts.items() if count]
    if printed and not cells:
        ((commonest, _),) = Counter(cell.obstacle for cell in printed).most_common(1)
        remarks.append(commonest)
    return Score(estimator, sum(map(matches, decided)), len(decided), _typical(decided), remarks)


def _typical(cells: Sequence[Comparison]) -> str:
    """The median ratio of the larger value to the smaller: in per cent, or from 2 on as a factor."""
    ratios = [cell.printed / cell.ours for cell in cells if cell.printed and cell.ours]
    if not ratios:
        return ""
    factor = median(max(ratio, 1 / ratio) if ratio > 0 else math.inf for ratio in ratios)
    if factor == math.inf:
        return "other sign"
    if factor >= 2:
        return f"×{factor:.1f}" if factor < 10 else f"×{factor:,.0f}"
    return f"{factor - 1:.1%}" if factor >= 1.001 else "<0.1%"


def _lists(names_by_remark: Mapping[str, Sequence[str]]) -> list[str]:
    return [f"{remark}: {listing(names)}" for remark, names in names_by_remark.items() if names]
