"""What a column's name and values suggest about it."""

import re
from functools import cached_property

from lifedist_workflow.datafiles.life_data import vocabulary as words
from lifedist_workflow.datafiles.life_data.table import Table
from lifedist_workflow.datafiles.life_data.times import UNITS, speaks_of_bounds, split_time
from lifedist_workflow.datafiles.numerals import in_ascii, is_number

_SAMPLE_ROWS = 1000
_MOST_CODES = 200
_DATE = re.compile(r"\d{4}[-/]\d\d?[-/]\d|\d\d?[-/.]\w{1,3}[-/.]\d\d|\d\d? ?[A-Za-z]{3} ?\d{4}")
# No value, as R, SAS, Minitab and pandas write it.
MISSING = frozenset({"", "na", "n/a", "nan", "null", "none", "*", ".", "-"})
INFINITE = frozenset({"inf", "+inf", "infinity", "∞"})


def code_of(cell: str) -> str:
    """A status in one spelling: 1 for 1.0, and `right censored` for Right-Censored."""
    if is_number(cell):
        return re.sub(r"[.,]0*$", "", in_ascii([cell])[0])
    return " ".join(re.sub(r"(?<=\w)[-_](?=\w)", " ", cell).casefold().split())


class Column:
    """A property `names_…` judges the name, and `has_…` or `is_…` mainly the cells."""

    def __init__(self, table: Table, position: int) -> None:
        self._table = table
        self.spell = table.spell
        self.position = position
        self.name = table.names[position]
        self.cells = table.columns[position]
        self.words = words.words_of(self.name)
        # A file is often sorted, so both of its ends are looked at.
        self._sample = {*self.cells[:_SAMPLE_ROWS], *self.cells[-_SAMPLE_ROWS:]}
        self._filled = [cell for cell in self._sample if cell.lower() not in MISSING]

    @cached_property
    def distinct(self) -> set[str]:
        """All the different cells if they are few, or else a sample of them."""
        if len(self._sample) > _MOST_CODES:
            return self._sample
        cells = set(self.cells)
        return cells if len(cells) <= _SAMPLE_ROWS else self._sample

    @cached_property
    def codes(self) -> set[str]:
        """The different cells, each in the spelling of `code_of`."""
        return set(map(code_of, self.distinct))

    def line_of(self, cell: str) -> str:
        return f"{self._table.line_word} {self._table.lines[self.cells.index(cell)]}"

    def option(self, role: str, codes: str | None = None) -> str:
        """The option that gives this column a role, and perhaps lists the codes for it."""
        return self.spell(role, self.name if codes is None else f"{self.name}={codes}")

    @property
    def phrase(self) -> str:
        """The name in lower case, without words that add nothing."""
        return " ".join(word for word in self.words if word not in words.FILLERS)

    def named(self, vocabulary: frozenset[str]) -> bool:
        """Whether some word of the name is in the vocabulary."""
        return not vocabulary.isdisjoint(self.words)

    @property
    def names_censoring(self) -> bool:
        """Whether the name speaks of units that did not fail."""
        if self.phrase in words.FAILED or len(self.phrase) == 1:
            return False
        return self.phrase in words.CENSORED or bool(words.OF_CENSORING.search(self.phrase))

    @property
    def names_bounds(self) -> bool:
        """Whether the name speaks of left or interval censoring. A bare "interval" heads times."""
        return self.phrase != "interval" and speaks_of_bounds(self.phrase)

    @cached_property
    def has_bounds(self) -> bool:
        """Whether the name or some cell speaks of left or interval censoring."""
        return self.names_bounds or any(map(speaks_of_bounds, self.codes))

    @property
    def names_groups(self) -> bool:
        """The whole name must say so: `machine` is a group, but `machine stopped` is not."""
        rest = {word for word in self.words if len(word) > 1} - words.QUALIFIERS
        return bool(rest) and rest <= words.OF_GROUPS

    @property
    def names_status(self) -> bool:
        if self.names_censoring or self.phrase in words.EVENT_NAMES:
            return True
        telling = words.OF_STATUS | words.FAILED | words.CENSORED
        return any(len(word) > 1 and word in telling for word in self.words)

    @property
    def has_gaps(self) -> bool:
        return bool(self.codes & MISSING and self.codes - MISSING)

    @cached_property
    def has_numbers(self) -> bool:
        return any(is_number(cell.removesuffix("+")) for cell in self.distinct)

    @property
    def has_leading_digits(self) -> bool:
        """Whether most cells begin with a digit, as do times with units, ranges and dates."""
        return 2 * sum(bool(re.match(r"\W*\d", cell)) for cell in self._filled) > len(self._filled)

    @property
    def has_dates(self) -> bool:
        return any(map(_DATE.match, self._filled))

    @property
    def has_time_units(self) -> bool:
        return any(split_time(cell).unit in UNITS for cell in self._filled)

    @property
    def is_whole(self) -> bool:
        return all(code.isdecimal() for code in self.codes - {""}) and self.has_numbers

    @property
    def is_binary(self) -> bool:
        codes = self.codes - MISSING
        return bool(codes) and (codes <= {"0", "1"} or codes <= words.TRUE | words.FALSE)

    @cached_property
    def numbers_the_rows(self) -> bool:
        """Whole numbers without a gap or a repeat, in any order, under a name that does not explain them."""
        if self.named(words.OF_TIME | words.OF_ENTRY) or self.phrase in words.COUNT_NAMES:
            return False
        if not all(cell.isdecimal() and len(cell) < 20 for cell in self.cells):
            return False
        span = max(map(int, self.cells)) - min(map(int, self.cells))
        return span == len(self.cells) - 1 and self._is_unique

    @property
    def _is_unique(self) -> bool:
        return len(set(self.cells[:_SAMPLE_ROWS])) == len(self.cells[:_SAMPLE_ROWS])

    @property
    def names_identity(self) -> bool:
        if self.named(words.OF_TIME) or self.phrase in words.COUNT_NAMES:
            return False
        rest = [word for word in self.words if word not in words.NUMBER_WORDS]
        return self.named(words.OF_IDENTITY) or (len(rest) == 1 and rest[0] in words.NUMBERED)

    @property
    def is_identifier(self) -> bool:
        return self.names_identity and self.is_whole and self._is_unique
