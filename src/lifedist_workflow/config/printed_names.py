"""The names that a study's printed table may use, and the quantity that a number's labels add up to."""

from bisect import bisect
from collections.abc import Iterator, Sequence
from itertools import groupby

from lifedist.measures import MEASURES, OF_FITS, OF_REPLICATES, PROPORTIONS
from lifedist_engine.names import choose, listing
from lifedist_workflow.config.estimator import Estimator
from lifedist_workflow.config.fields import at
from lifedist_workflow.config.method_names import SPELLINGS
from lifedist_workflow.config.tables import Printed, StudyTable, TableColumn, quantity_name
from lifedist_workflow.datafiles.numerals import is_printed_number
from lifedist_workflow.printed.labels import (
    BRACKETED,
    COLUMN,
    HAT,
    HEADS,
    MEASURE,
    PARAMETER,
    TRUE,
    UNKNOWN,
    Labels,
    Vocabulary,
    merged,
)
from lifedist_workflow.printed.table import PrintedEntry, PrintedFile, PrintedTable
from lifedist_workflow.scenario import Scenario

TEXT_KEYS = ("censoring", "estimator")
_LEVEL = "the level"
_UNSIGNED = "unsigned"
_MEASURES = {
    "mean": "mean, AE, average, avg, average estimate, mean estimate, average value",
    "bias": "biases, average bias, mean bias",
    "rbias": "RB, relative bias, rel bias",
    "empse": "SD, ESE, SSE, ESD, empirical SE, empirical SD, standard deviation",
    "mse": "MSE, mean squared error, mean square error",
    "rmse": "RMSE, root MSE, root mean squared error, root mean square error",
    "mae": "mean absolute error",
    "mre": "MRE, mean relative error",
    "medae": "median absolute error",
    "cover": "CP, coverage, coverage probability, coverage rate",
    "width": "AL, ACL, AIL, AW, length, average length, average width, interval length, mean length",
}
# These spellings, and the names of their measures, are read only if the study's own names leave them free.
_WHERE_FREE = {
    "failures": [
        "observed failures",
        "mean failures",
        "number of failures",
        "mean number of failures",
        "average number of failures",
        "expected number of failures",
    ],
    "dabs": ["mean absolute difference", "average absolute difference"],
    "dmax": ["maximum absolute difference"],
}
# Papers use each of these for several measures. It is read only if the table asks for just one of them.
_AMBIGUOUS = {"AB, absolute bias, abs bias": {"bias", "mae"}, "SE": {"empse", "modelse"}}
# The measures that may be printed in per cent. "Bias (%)" may well be a relative bias.
_RELATIVE = (*PROPORTIONS, "rbias", "mre", "relerror")


def _explained(text: str, printed: Printed, meanings: dict[str, Labels], vocabulary: Vocabulary) -> Labels:
    """What an entry of `headings` stands for: names of ours, and settings such as "shape = 2, n = 20"."""
    names, parts = printed.headings[text], []
    for name in names:
        is_setting = "=" in name and name.lower() not in map(str.lower, meanings)
        parts.append(vocabulary.labels(name) if is_setting else meanings[choose("label", name, meanings)])
        if not parts[-1]:
            raise ValueError(f"{name!r} must give one value each to some of {', '.join(vocabulary.keys)}")
    labels = merged(parts)
    if labels is None or (HEADS in labels and len(labels) > 1):
        raise ValueError(f"{text!r} cannot stand for all of {', '.join(names)}")
    return labels


class StudyReader:
    """Reads a study's printed file. For a table without `columns`, `found` gathers the file's quantities."""

    def __init__(
        self,
        table: StudyTable,
        printed: Printed,
        scenarios: Sequence[Scenario],
        estimators: Sequence[Estimator],
    ) -> None:
        self._table = table
        self._path = printed.file
        self._estimators = estimators
        self._vocabulary = self._study_vocabulary(printed, scenarios)
        self._file = PrintedFile(printed.file, self._vocabulary)
        if not any(column.times for column in table.columns.values()):
            self._file.refuse_factors()
        self._named_columns = {entry.labels.get(COLUMN) for entry in self._file.entries}
        # What the config says holds where the file is silent.
        self._defaults: Labels = {}
        estimated = [
            name for name in table.targets if any(name not in (*e.known, *e.fixed) for e in estimators)
        ]
        if len(parameters := table.parameters or estimated) == 1:
            self._defaults[PARAMETER] = parameters[0]
        if len(table.measures) == 1:
            self._defaults[MEASURE] = table.measures[0]
        elif len(table.measures) == 2 and self._has_unnamed_pairs():
            self._defaults |= {MEASURE: table.measures[0], BRACKETED: table.measures[1]}
        self._notes: list[str] = []
        if len(table.parameters) > 1:
            self._name_rows_in_order(table.parameters)
        self.found: dict[str, TableColumn] = {}

    def read(self) -> PrintedTable:
        table = self._file.table(self._quantity, self._keys)
        labels = [self._defaults | entry.labels for entry in self._file.entries]
        if any(TRUE in own and own.get(PARAMETER) not in self._vocabulary.numeric_keys for own in labels):
            table.notes.append("Not used: the true values that belong to no parameter.")
        table.notes += self._notes
        return table

    def _name_rows_in_order(self, parameters: Sequence[str]) -> None:
        """If nothing else could name them, the rows that share their keys are these parameters in turn."""
        entries = self._file.entries
        is_named = any(entry.labels.keys() & {PARAMETER, COLUMN} for entry in entries)
        # A column that was not understood may be what tells the rows apart.
        has_words = not all(entry.bracketed or is_printed_number(entry.text) for entry in entries)
        blocks = [list(block) for _, block in groupby(entries, lambda entry: entry.row_labels)]
        rows = [sorted({entry.row.line for entry in block if not entry.bracketed}) for block in blocks]
        if is_named or has_words or all(len(lines) < 2 for lines in rows) or UNKNOWN in entries[0].labels:
            return
        for block, lines in zip(blocks, rows, strict=True):
            if len(lines) != len(parameters):
                raise ValueError(
                    f"{self._path}, line {block[0].row.line}: this block does not have one row for each of "
                    f"{listing(parameters, 20)}; add a column `parameter`"
                )
            for entry in block:
                entry.labels[PARAMETER] = parameters[bisect(lines, entry.row.line) - 1]
        self._notes.append(f"The rows of each block are read as {listing(parameters, 20)}, in this order.")

    def _has_unnamed_pairs(self) -> bool:
        """Whether the file has numbers in brackets, and names no measure."""
        entries = self._file.entries
        return any(e.bracketed for e in entries) and not any(MEASURE in e.labels for e in entries)

    def _study_vocabulary(self, printed: Printed, scenarios: Sequence[Scenario]) -> Vocabulary:
        """The usual spellings, then the study's own names, which displace them, and last the `headings`."""
        table = self._table
        keys = dict.fromkeys(key for scenario in scenarios for key in scenario.keys)
        counts = {key for s in scenarios for key, value in s.keys.items() if isinstance(value, int)}
        vocabulary = Vocabulary([key for key in keys if key not in TEXT_KEYS], TEXT_KEYS, counts)
        designs = [scenario.censoring for scenario in scenarios]
        # Our own tables show a scheme's title, or words such as "last 20%" that serve at every n.
        schemes = {design.series: design.series for design in designs}
        schemes |= {name: design.label for design in designs for name in (design.title, design.label)}
        own: list[tuple[str, Labels]] = [(m, {MEASURE: m}) for m in MEASURES if m not in OF_REPLICATES]
        own += [(name, {"censoring": scheme}) for name, scheme in schemes.items()]
        own += [(e.title, self._estimator_labels(e)) for e in self._estimators if e.title]
        own += [(e.name, self._estimator_labels(e)) for e in self._estimators]
        own += [(key, {HEADS: key}) for key in vocabulary.keys]
        own += [(f"true {key}", {HEADS: key}) for key in scenarios[0].truth]
        own += [(name, {PARAMETER: name}) for name in table.targets]
        for name, column in table.columns.items():
            # A column may be wanted for its brackets alone.
            heading = name[1:-1] if name.startswith("(") and name.endswith(")") else name
            own.append((heading, {COLUMN: heading}))
            if column.title and heading == name:
                own.append((column.title, {COLUMN: name}))
        vocabulary.add(self._usual_spellings())
        vocabulary.add(own)
        for measure in OF_REPLICATES:
            for spelling in (measure, *_WHERE_FREE.get(measure, [])):
                vocabulary.add_if_free(spelling, {MEASURE: measure})
        meanings: dict[str, Labels] = {f"({name})": {BRACKETED: name} for name in MEASURES}
        meanings.update(parameter={HEADS: PARAMETER}, measure={HEADS: MEASURE}, true={HEADS: TRUE})
        meanings.update(own)
        taken = {name.lower() for name in meanings}
        meanings.update({name: {MEASURE: name} for name in OF_REPLICATES if name not in taken})
        with at("headings"):
            headings = {text: _explained(text, printed, meanings, vocabulary) for text in printed.headings}
        vocabulary.explain(headings)
        return vocabulary

    def _usual_spellings(self) -> Iterator[tuple[str, Labels]]:
        table = self._table
        meanings: dict[str, Labels] = {spellings: {MEASURE: name} for name, spellings in _MEASURES.items()}
        # These say only that the numbers below them are results.
        meanings["value, estimate, est"] = {HAT: HAT}
        asked = {*table.measures, *(column.measure for column in table.columns.values())}
        for spellings, measures in _AMBIGUOUS.items():
            if len(chosen := asked & measures) == 1:
                meanings[spellings] = {MEASURE: min(chosen), _UNSIGNED: "bias" in chosen}
        for method, spellings in SPELLINGS.items():
            users = [e for e in self._estimators if e.method == method]
            users = [e for e in users if e.name == method] or [e for e in users if e.name in table.estimators]
            if len(names := {self._estimator_labels(e)["estimator"] for e in users}) == 1:
                meanings[spellings] = {"estimator": names.pop()}
        for level in map(self._level, self._estimators):
            meanings[f"{100 * level:g}%"] = {_LEVEL: level}
        for spellings, labels in meanings.items():
            for spelling in spellings.split(", "):
                yield from ((spelling, labels), (f"{spelling}s", labels))

    def _level(self, estimator: Estimator) -> float:
        return estimator.level or self._table.level

    def _at_other_levels(self, estimator: Estimator) -> list[Estimator]:
        """The estimators that differ from this one in their level alone."""
        aside = {"name", "title", "level"}
        alike = [
            e for e in self._estimators if e.model_dump(exclude=aside) == estimator.model_dump(exclude=aside)
        ]
        return [e for e in alike if self._level(e) != self._level(estimator)]

    def _estimator_labels(self, estimator: Estimator) -> Labels:
        """An estimator at several levels goes by one name, so that "MLE" fits both "90%" and "95%"."""
        alike = [estimator, *self._at_other_levels(estimator)]
        main = min(alike, key=lambda e: (self._level(e) != self._table.level, self._estimators.index(e)))
        if main is estimator:
            return {"estimator": estimator.name}
        return {"estimator": main.name, _LEVEL: self._level(estimator)}

    def _keys(self, entry: PrintedEntry) -> Labels:
        labels = self._defaults | entry.labels
        keys = {key: value for key, value in labels.items() if key in self._vocabulary.keys}
        if TRUE in labels and labels.get(PARAMETER) in self._vocabulary.numeric_keys:
            keys[str(labels[PARAMETER])] = labels[TRUE]
        if _LEVEL in labels:
            keys |= self._at_level(str(keys.get("estimator", "")), float(labels[_LEVEL]), entry)
        return keys

    def _at_level(self, name: str, level: float, entry: PrintedEntry) -> Labels:
        """The estimator that a label such as 90% picks out. Its name is made up if the study has none."""
        if named := [e for e in self._estimators if e.name == name]:
            among = named + self._at_other_levels(named[0])
        else:
            among = [] if name else [e for e in self._estimators if e.name in self._table.estimators]
        fitting = [e.name for e in among if self._level(e) == level]
        if len(fitting) == len(among):
            return {}
        if not name and len(fitting) != 1:
            owners = listing(fitting) if fitting else "none that the table lists"
            raise ValueError(
                f"{self._path}, line {entry.row.line}, column {entry.column.name}: no estimator is named, "
                f"and {100 * level:g}% is the level of {owners}; "
                "give the table `estimators`, one for each level"
            )
        return {"estimator": fitting[0] if len(fitting) == 1 else f"{name} at {100 * level:g}%"}

    def _quantity(self, entry: PrintedEntry) -> str | None:
        table = self._table
        labels = self._defaults | entry.labels
        if UNKNOWN in labels:
            return None
        if COLUMN in labels:
            name = f"({labels[COLUMN]})" if entry.bracketed else str(labels[COLUMN])
            column = table.columns.get(name)
            fits = column and all(entry.labels.get(PARAMETER, own) == own for own in column.parameter)
            return name if fits else None
        measure = str(labels.get(BRACKETED if entry.bracketed else MEASURE))
        parameters = [] if measure in OF_FITS else [str(labels.get(PARAMETER))]
        if entry.percent and measure not in _RELATIVE:
            return None
        if table.columns:
            return self._own_column(measure, parameters, str(self._keys(entry).get("estimator", "")))
        if measure not in (table.measures or MEASURES) or set(parameters) - set(
            table.parameters or table.targets
        ):
            return None
        name = quantity_name(measure, parameters)
        unsigned = bool(labels.get(_UNSIGNED)) and measure == "bias"
        self.found.setdefault(name, TableColumn(measure=measure, parameter=parameters, unsigned=unsigned))
        return name

    def _own_column(self, measure: str, parameters: list[str], estimator: str) -> str | None:
        """The one of the user's columns that is named after these labels, or else that holds them."""
        columns = {
            name: column
            for name, column in self._table.columns.items()
            if name not in self._named_columns and (not estimator or column.estimator in (None, estimator))
        }
        by_name = [name for name in columns if name == quantity_name(measure, parameters)]
        fitting = by_name or [
            n for n, c in columns.items() if (c.measure, c.parameter) == (measure, parameters)
        ]
        return fitting[0] if len(fitting) == 1 else None
