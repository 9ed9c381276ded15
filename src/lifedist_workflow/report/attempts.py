"""How well one way of regenerating a printed table does."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

from lifedist_engine.names import listing
from lifedist_workflow.audit.diagnostics import (
    Part,
    by_column,
    is_scattered,
    leanings,
    matches,
    within_chance,
)
from lifedist_workflow.audit.verdicts import Comparison
from lifedist_workflow.config.study import Study
from lifedist_workflow.config.tables import StudyTable
from lifedist_workflow.report.labels import column_titles, estimator_titles

# The share of its cells that a table or a column needs, to count as reproduced but for misprints.
_NEARLY_ALL = 0.9


class Grade(IntEnum):
    NOT_CHECKED = 0
    NOT_REPRODUCED = 1
    INCONCLUSIVE = 2
    PARTLY_REPRODUCED = 3
    NEARLY_REPRODUCED = 4
    REPRODUCED = 5


@dataclass
class Attempt:
    """A printed table's comparisons with one estimator, or with the estimators that its cells name."""

    table: StudyTable
    label: str
    cells: list[Comparison]
    # How many cells any of the table's estimators has a value for.
    comparable: int

    @cached_property
    def missed(self) -> list[Comparison]:
        return [cell for cell in self.cells if not matches(cell)]

    @cached_property
    def evidence(self) -> list[Comparison]:
        """The cells that can count against the paper, because no doubt about our own value excuses them."""
        return [c for c in self.cells if not (c.verdict == "inconclusive" or c.huge or c.lost)]

    @cached_property
    def leanings(self) -> dict[Part, int]:
        return leanings(self.evidence)

    @cached_property
    def is_scattered(self) -> bool:
        return is_scattered(self.evidence)

    @cached_property
    def grade(self) -> Grade:
        """Blame must hold without the excused cells, and praise with them."""
        if self.leanings or self.is_scattered or self._too_many_miss(self.evidence):
            return Grade.PARTLY_REPRODUCED if self._has_good_part() else Grade.NOT_REPRODUCED
        if leanings(self.cells) or is_scattered(self.cells) or self._too_many_miss(self.cells):
            return Grade.INCONCLUSIVE
        if within_chance(self.cells) and len(self.cells) == self.comparable:
            return Grade.REPRODUCED
        return Grade.NEARLY_REPRODUCED

    def failing_columns(self, counted: Sequence[Comparison]) -> list[str]:
        """The columns of which half or more are `counted` cells that do not agree."""
        missed = Counter(cell.quantity for cell in counted if not matches(cell))
        return [name for name, column in by_column(self.cells).items() if missed[name] >= len(column) / 2]

    def _too_many_miss(self, counted: Sequence[Comparison]) -> bool:
        rest = len(self.cells) - sum(not matches(cell) for cell in counted)
        return rest < _NEARLY_ALL * self.comparable or bool(self.failing_columns(counted))

    def _has_good_part(self) -> bool:
        """Whether most cells agree, or nearly all of a column that lies to no side."""
        if len(self.cells) - len(self.missed) > self.comparable / 2:
            return True
        leaning = {part.quantity for part in self.leanings}
        columns = [column for name, column in by_column(self.cells).items() if name not in leaning]
        return any(sum(map(matches, column)) >= _NEARLY_ALL * len(column) for column in columns)

    @property
    def merit(self) -> tuple[Grade, int, float]:
        """A key for sorting, which is largest for the best attempt."""
        return self.grade, len(self.cells) - len(self.missed), -sum(abs(cell.z) for cell in self.cells)


def attempts(study: Study, tables: Sequence[StudyTable], comparisons: Sequence[Comparison]) -> list[Attempt]:
    """For each table, an attempt for every estimator that is compared with the cells which name none."""
    found = []
    for table in tables:
        cells = [c for c in comparisons if c.table == table.name and not c.obstacle]
        for candidate in dict.fromkeys(c.estimator for c in cells if c.contested) or [""]:
            if own := [c for c in cells if c.estimator == candidate or not c.contested]:
                label = _label(study, table, candidate, own)
                found.append(Attempt(table, label, own, len({c.cell for c in cells})))
    return found


def _label(study: Study, table: StudyTable, candidate: str, cells: Sequence[Comparison]) -> str:
    """All the estimators behind the cells, as in "EM (but plain EM for iterations)"."""
    titles, columns = estimator_titles(study), column_titles(study, table)
    named = [cell for cell in cells if cell.estimator != candidate]
    estimators = listing([*dict.fromkeys(titles[cell.estimator] for cell in named)])
    if not (candidate and named):
        return estimators or titles[candidate]
    quantities = listing([*dict.fromkeys(columns[cell.quantity] for cell in named)])
    return f"{titles[candidate]} (but {estimators} for {quantities})"


def versions(study: Study) -> list[list[StudyTable]]:
    """Each table, followed by its reconstructions."""
    return [
        [table, *(other for other in study.tables if other.reconstructs == table.name)]
        for table in study.tables
        if not table.reconstructs
    ]
