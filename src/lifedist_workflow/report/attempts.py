"""How well one way of regenerating a printed table does."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

from lifedist_engine.names import listing
from lifedist_workflow.audit.verdicts import Comparison
from lifedist_workflow.config.study import Study
from lifedist_workflow.config.tables import StudyTable
from lifedist_workflow.report.diagnostics import NEARLY_ALL, by_column, leaning, matches
from lifedist_workflow.report.labels import estimator_titles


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
    def decided(self) -> list[Comparison]:
        """The cells without the inconclusive ones, which count for neither side."""
        return [cell for cell in self.cells if cell.verdict != "inconclusive"]

    @cached_property
    def columns(self) -> dict[str, list[Comparison]]:
        return by_column(self.decided)

    @cached_property
    def missed(self) -> list[Comparison]:
        return [cell for cell in self.decided if not matches(cell)]

    @cached_property
    def leanings(self) -> dict[str, int]:
        return {name: leaning(column) for name, column in self.columns.items()}

    def _share(self, name: str) -> float:
        return sum(matches(cell) for cell in self.columns[name]) / len(self.columns[name])

    @cached_property
    def grade(self) -> Grade:
        inconclusive = len(self.cells) - len(self.decided)
        # A difference that huge estimates explain is no evidence against the paper either.
        unexplained = sum(not cell.huge for cell in self.missed)
        doubtful = inconclusive + len(self.missed) - unexplained
        if doubtful >= len(self.cells) / 2 and unexplained <= (1 - NEARLY_ALL) * len(self.cells):
            return Grade.INCONCLUSIVE
        share = (len(self.decided) - len(self.missed)) / (self.comparable - inconclusive)
        leans = any(self.leanings.values())
        if share == 1:
            return Grade.NEARLY_REPRODUCED if leans else Grade.REPRODUCED
        if share >= NEARLY_ALL and not leans and min(map(self._share, self.columns)) > 0.5:
            return Grade.NEARLY_REPRODUCED
        good_column = any(
            self._share(name) >= NEARLY_ALL and not self.leanings[name] for name in self.columns
        )
        return Grade.PARTLY_REPRODUCED if share > 0.5 or good_column else Grade.NOT_REPRODUCED

    @property
    def merit(self) -> tuple[Grade, int, float]:
        """A key for sorting, which is largest for the best attempt."""
        return self.grade, len(self.decided) - len(self.missed), -sum(abs(cell.z) for cell in self.decided)


def attempts(study: Study, tables: Sequence[StudyTable], comparisons: Sequence[Comparison]) -> list[Attempt]:
    """For each table, an attempt for every estimator that is compared with the cells which name none."""
    titles = estimator_titles(study)
    found = []
    for table in tables:
        cells = [c for c in comparisons if c.table == table.name and not c.obstacle]
        for candidate in dict.fromkeys(c.estimator for c in cells if c.contested) or [""]:
            if own := [c for c in cells if c.estimator == candidate or not c.contested]:
                estimators = [candidate] if candidate else list(dict.fromkeys(c.estimator for c in own))
                label = listing([titles[name] for name in estimators])
                found.append(Attempt(table, label, own, len({c.cell for c in cells})))
    return found


def versions(study: Study) -> list[list[StudyTable]]:
    """Each table, followed by its reconstructions."""
    return [
        [table, *(other for other in study.tables if other.reconstructs == table.name)]
        for table in study.tables
        if not table.reconstructs
    ]
