"""One plain answer for each printed table: does it reproduce, with which estimator, and how closely?"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from statistics import median

from lifedist.config.application import Application
from lifedist.config.estimator import Estimator
from lifedist.config.study import Study
from lifedist.config.tables import Table
from lifedist.names import listing
from lifedist.report.diagnostics import (
    NEARLY_ALL,
    by_column,
    implied_replicates,
    is_noise,
    leaning,
    matches,
    shows_closeness,
)
from lifedist.report.labels import column_titles, estimator_titles, gap, percent, quantity_title, symbol
from lifedist.stages.audit import Comparison
from lifedist.stages.results import Outcome

YES, NEARLY, PARTLY, NO = "Reproduced", "Nearly reproduced", "Partly reproduced", "Not reproduced"
RECONSTRUCTED, UNCHECKED = "Reconstructed", "Not checked"
_SMALL = 0.1  # up to which the largest relative difference is quoted, and not the typical one


@dataclass
class Answer:
    """`text` stands on the first screen, and `remarks` above the table."""

    table: str
    title: str
    grade: str
    text: str
    remarks: list[str] = field(default_factory=list)


@dataclass
class Attempt:
    """One way of regenerating a printed table, and the cells that it gives a value for."""

    label: str
    cells: list[Comparison]
    titles: Mapping[str, str]

    @cached_property
    def implied(self) -> int | None:
        return implied_replicates(self.cells)

    @cached_property
    def missed(self) -> list[Comparison]:
        return [cell for cell in self.cells if not matches(cell, self.implied)]

    @cached_property
    def leanings(self) -> dict[str, int]:
        return {name: leaning(column, self.implied) for name, column in by_column(self.cells).items()}

    @cached_property
    def good_columns(self) -> list[str]:
        return [
            name
            for name, column in by_column(self.cells).items()
            if fraction_matching(column, self.implied) >= NEARLY_ALL and not self.leanings[name]
        ]

    @property
    def grade(self) -> str:
        share = fraction_matching(self.cells, self.implied)
        one_sided = any(self.leanings.values())
        if share == 1 and not one_sided and not self.implied:
            return YES
        wholly_off = any(fraction_matching(c, self.implied) < 0.5 for c in by_column(self.cells).values())
        if share >= NEARLY_ALL and not one_sided and not wholly_off:
            return NEARLY
        return PARTLY if share > 0.5 or self.good_columns else NO

    @property
    def merit(self) -> tuple[int, int, float]:
        ranks = {YES: 3, NEARLY: 2, PARTLY: 1, NO: 0}
        return ranks[self.grade], len(self.cells) - len(self.missed), -sum(abs(c.z) for c in self.cells)

    def tally(self) -> str:
        """Such as: 46 of 63 cells agree, and all are within 2.2%."""
        total, agreeing = len(self.cells), sum(cell.verdict == "agrees" for cell in self.cells)
        sizes = [abs(cell.relative_difference) for cell in self.cells if shows_closeness(cell)]
        if all(map(matches, self.cells)):
            count = "the one cell" if total == 1 else f"all {total} cells"
            verb = ("agree" if agreeing == total else "match") + ("" if total > 1 else "s")
            within = f", to within {percent(max(sizes))}" if sizes and max(sizes) < _SMALL else ""
            return f"{count} {verb.replace('matchs', 'matches')}{within}"
        count = f"{agreeing or 'none'} of {total} cells {'agrees' if agreeing < 2 else 'agree'}"
        if sizes and max(sizes) < _SMALL:
            return f"{count}, and all are within {percent(max(sizes))}"
        gaps = [gap(cell.printed, cell.ours) for cell in self.cells if shows_closeness(cell)]
        if not gaps:
            return count
        typical = median(gaps)
        size = percent(typical) if typical < 1 else f"a factor of {1 + typical:.2g}"
        return f"{count}, and the typical difference is {size if typical < 99 else 'vast'}"

    def explanation(self) -> Iterator[str]:
        if self.implied:
            stated = listing([f"{count:,}" for count in sorted({cell.replicates for cell in self.cells})])
            count = len(self.cells) - len(self.missed)
            yield (
                f"The differences scatter as if about {self.implied:,} replicates had been run, "
                f"not {stated}; at that count {count if self.missed else 'all'} agree."
            )
        elif self.grade in (PARTLY, NEARLY):
            yield from self._by_column()
        if noisy := sum(map(is_noise, self.cells)):
            yield f"{noisy} of those that agree {'is' if noisy == 1 else 'are'} too noisy to test."

    def _by_column(self) -> Iterator[str]:
        groups: dict[str, list[str]] = {}
        for name in by_column(self.cells):
            if side := self.leanings[name]:
                groups.setdefault(f"Printed too {'high' if side > 0 else 'low'} overall", []).append(name)
            elif name not in self.good_columns or (self.grade == NEARLY and name in by_column(self.missed)):
                groups.setdefault("Differing in some rows or all", []).append(name)
        if self.good_columns and self.grade == PARTLY:
            groups = {"Reproduced": self.good_columns} | groups
        for kind, names in groups.items():
            yield f"{kind}: {listing([self.titles.get(name, name) for name in names])}."

    def sentence(self) -> str:
        return f"Against {self.label}, {self.tally()}."


def fraction_matching(cells: Sequence[Comparison], replicates: int | None) -> float:
    return sum(matches(cell, replicates) for cell in cells) / len(cells)


def attempts(study: Study, table: Table, comparisons: Sequence[Comparison]) -> list[Attempt]:
    """One for each estimator that competes for the cells which name none; the best comes first."""
    cells = [c for c in comparisons if c.table == table.name and not c.obstacle]
    names, found = estimator_titles(study), []
    for rival in dict.fromkeys(c.estimator for c in cells if c.contested) or [""]:
        if own := [c for c in cells if c.estimator == rival or not c.contested]:
            estimators = [rival] if rival else dict.fromkeys(c.estimator for c in own)
            found.append(Attempt(listing([names[e] for e in estimators]), own, column_titles(study, table)))
    return sorted(found, key=lambda attempt: attempt.merit, reverse=True)


def study_answers(study: Study, comparisons: Sequence[Comparison]) -> Iterator[Answer]:
    for table in study.tables:
        if not table.printed or table.reconstructs:
            continue
        title, tried = table.title or table.name, attempts(study, table, comparisons)
        own = [c for c in comparisons if c.table == table.name]
        if not tried:
            yield Answer(table.name, title, UNCHECKED, _why_unchecked(own))
            continue
        best = tried[0]
        answer = Answer(table.name, title, best.grade, " ".join([best.sentence(), *best.explanation()]))
        if best.grade == NO and len(tried) > 1:
            answer.text = f"No estimator gives it. The nearest is {best.label}: {best.tally()}."
        answer.remarks = [attempt.sentence() for attempt in tried[1:]]
        rebuilt = [
            (attempt, other)
            for other in study.tables
            if other.reconstructs == table.name
            for attempt in attempts(study, other, comparisons)
        ]
        if rebuilt:
            attempt, other = max(rebuilt, key=lambda pair: pair[0].merit)
            if attempt.grade in (YES, NEARLY) and attempt.merit[0] > best.merit[0]:
                answer = _reconstructed(study, answer, tried, attempt, other)
            else:
                answer.remarks.append(f"A reconstruction does not settle it: {attempt.tally()}.")
        if answer.grade != RECONSTRUCTED:
            answer.text += _not_covered(own)
            if best.implied:
                answer.remarks.append(_INFERRED)
        yield answer


_INFERRED = (
    "That count is inferred from the numbers. The paper does not state it, and the verdicts keep the count "
    "that it does state."
)


def _reconstructed(
    study: Study, plain: Answer, tried: Sequence[Attempt], attempt: Attempt, table: Table
) -> Answer:
    what = table.appears_to_hold or f"values of {attempt.label}"
    text = " ".join(
        [f"Not what its caption says. It appears to hold {what}: {attempt.tally()}.", *attempt.explanation()]
    )
    remarks = [f"As captioned, against {other.label}, {other.tally()}." for other in tried]
    remarks.append(
        "The reconstruction is inferred from the printed numbers, and the paper does not state it."
        + (
            " Nor does it state the smaller replicate count; the verdicts keep its own."
            if attempt.implied
            else ""
        )
    )
    used = {cell.estimator for cell in attempt.cells}
    for estimator in study.estimators:
        if estimator.name in used and (needed := needs_truth(estimator)):
            title = estimator.title or estimator.name
            remarks.append(f"{title} needs the true {needed}, and so cannot be used on data.")
    return Answer(plain.table, plain.title, RECONSTRUCTED, text, remarks)


def needs_truth(estimator: Estimator) -> str:
    return listing([symbol(name) for name in (*estimator.known, *estimator.within)])


def _why_unchecked(comparisons: Sequence[Comparison]) -> str:
    reasons = Counter(c.obstacle for c in comparisons).most_common(1)
    return f"No cell can be compared: {reasons[0][0]}." if reasons else "The printed table has no numbers."


def _not_covered(comparisons: Sequence[Comparison]) -> str:
    """A sentence on the cells that no estimator has a value for."""

    def place(c: Comparison) -> tuple[str, ...]:
        return c.scenario, c.quantity, "" if c.contested else c.estimator

    count = len({place(c) for c in comparisons} - {place(c) for c in comparisons if not c.obstacle})
    return f" Another {count} could not be compared." if count else ""


def application_answer(
    application: Application, comparisons: Sequence[Comparison], outcomes: Mapping[tuple[str, str], Outcome]
) -> Answer:
    name, title = application.name, application.title or application.name
    printed = {(c.scenario, c.estimator) for c in comparisons}
    ridges = [key[1] for key, found in outcomes.items() if key in printed and found.status == "no_maximum"]
    cells = [c for c in comparisons if not c.obstacle]
    models = {c.estimator: [other for other in cells if other.estimator == c.estimator] for c in cells}
    sentences = []
    if ridges:
        names = listing([*dict.fromkeys(ridges)])
        sentences.append(f"The likelihood of {names} has no maximum, so what is printed for it is no MLE.")
    beaten = {model for (_, model), found in outcomes.items() if is_beaten(found) and model in models}
    missed = [cell for cell in cells if not matches(cell)]
    if lower := [model for model in models if model in beaten and any(c.estimator == model for c in missed)]:
        sentences.append(f"The printed fit of {listing(lower)} is not the highest maximum.")
    if not cells:
        return Answer(
            name, title, NO if ridges else UNCHECKED, " ".join(sentences) or _why_unchecked(comparisons)
        )
    if not missed:
        tally = Attempt("", cells, {}).tally()
        sentences.append(f"{tally[0].upper()}{tally[1:]}.")
    else:
        sentences.append(f"{len(cells) - len(missed)} of {len(cells)} values match.")
        sentences += _differences([c for c in missed if c.estimator not in lower], len(models) > 1)
    grade = YES if not (missed or ridges) else PARTLY if len(missed) < len(cells) else NO
    others = [c for c in comparisons if c.estimator not in ridges]
    return Answer(name, title, grade, " ".join(sentences) + _not_covered(others))


def is_beaten(outcome: Outcome) -> bool:
    """Whether the printed estimates are further below our maximum than their rounding would put them."""
    return outcome.values.get("loglik", 0) - outcome.values.get("printed_loglik", float("inf")) > 0.1


def _differences(missed: Sequence[Comparison], with_model: bool) -> Iterator[str]:
    with_model = with_model and len({cell.estimator for cell in missed}) > 1
    small = [cell for cell in missed if abs(cell.relative_difference) < _SMALL]
    for cells in ([cell for cell in missed if cell not in small], small):
        names = [quantity_title(c.quantity) + (f" of {c.estimator}" if with_model else "") for c in cells]
        if cells:
            most = max(abs(cell.relative_difference) for cell in cells)
            size = f"at most {percent(most)}" if cells is small else f"more than {percent(_SMALL)}"
            yield f"Off by {size}: {listing([*dict.fromkeys(names)])}."
