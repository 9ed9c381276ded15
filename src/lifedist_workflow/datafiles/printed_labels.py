"""What the labels of a printed table stand for: "MSE(α̂)" gives a measure and a parameter."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache

from lifedist_workflow.datafiles.numerals import is_printed_number, read_number

# What is known of a number. The entries are keys, such as n or estimator, and the kinds below.
Labels = dict[str, float | str]
MEASURE = "the measure"
PARAMETER = "the parameter"
# The measure of the number in brackets, as in "Bias (MSE)".
BRACKETED = "the measure in brackets"
# One of the user's `columns`.
COLUMN = "the column"
TRUE = "the true value"
# The columns of the row that are not to be trusted.
DAMAGED = "damaged"
# A heading such as "Method" names what the cells below it give.
HEADS = "the heading"
# A hat tells an estimate from a true value.
HAT = "hat"
# A label that was not understood. Its numbers are not used.
UNKNOWN = "an unknown label"

_HEADINGS = {
    "n": ["sample size", "sample sizes"],
    "censoring": ["scheme", "schemes", "censoring scheme", "CS"],
    "estimator": ["method", "methods", "estimators", "estimation method", "method of estimation"],
    PARAMETER: ["parameter", "parameters", "par", "para", "param", "estimand"],
    MEASURE: ["measure", "measures", "statistic", "criterion", "criteria"],
    TRUE: ["true", "true value", "true values", "truth", "actual value", "actual values"],
}
_FILLERS = ("of", "for", "the", "ci", "cis")
_MOST_WORDS = 12
_SETTINGS_IN_BRACKETS = re.compile(r"\(([^()=]+)\) ?= ?\(([^()=]+)\)")
_HAT_COMMAND = re.compile(r"\\(?:wide)?hat\s*(\{(?:[^{}]|\{[^{}]*\})*\}|\\?[^\W_]+)")
_WORD = re.compile(r"(?<==)-?[\d.]*\d(?:,\d+)?|\d+(?:\.\d+)?|[^\W\d_]+|=")


def spelt_out(name: str, gap: str = "") -> str:
    """The name with its Greek letters and subscripts in ASCII, so that β₁ is beta1."""

    def letter(found: re.Match[str]) -> str:
        return gap + unicodedata.name(found[0]).split()[-1].lower().replace("lamda", "lambda") + gap

    return re.sub("[α-ω]", letter, unicodedata.normalize("NFKC", name))


@lru_cache(maxsize=10_000)
def _words(text: str) -> tuple[str, ...]:
    """The words and numbers of a label, without its typography. A hat comes last, as a word."""
    text, commands = _HAT_COMMAND.subn(r" \1 ", text)
    text, accents = re.subn("\N{COMBINING CIRCUMFLEX ACCENT}|ˆ", "", unicodedata.normalize("NFD", text))
    text = re.sub(r"\\var(?=[a-z])", " ", spelt_out(text.lower(), gap=" "))
    text = re.sub(r"\|(.+)\|", r"absolute \1", text).replace("√", "root ")
    text = re.sub(r"=[\s$]*", "=", text.replace("\N{MINUS SIGN}", "-"))
    words = ["lambda" if word == "lam" else word for word in _WORD.findall(text)]
    return (*words, HAT) if commands or accents else tuple(words)


def folded(name: str) -> str:
    """What is left of a name without its typography, so that "Mean (α)" matches mean_alpha."""
    return "".join(_words(name)) or name


def one_by_one(text: str) -> str:
    """Write "(α, β) = (1, 2)" as "α = 1; β = 2"."""

    def settings(found: re.Match[str]) -> str:
        names, values = found[1].split(","), found[2].split(",")
        if len(names) != len(values):
            return found[0]
        return "".join(
            f" {name.strip()} = {value.strip()};" for name, value in zip(names, values, strict=True)
        )

    return _SETTINGS_IN_BRACKETS.sub(settings, text)


def merged(parts: Iterable[Labels | None]) -> Labels | None:
    """All that the parts say, or None if one is unknown or two contradict each other."""
    labels: Labels = {}
    for part in parts:
        if part is None or any(labels.setdefault(kind, value) != value for kind, value in part.items()):
            return None
    return labels


def without(labels: Labels, *kinds: str) -> Labels:
    return {kind: value for kind, value in labels.items() if kind not in kinds}


class Vocabulary:
    """The names that a file may use. A name that is added later displaces an earlier one."""

    def __init__(self, numeric_keys: Sequence[str], text_keys: Sequence[str]) -> None:
        self.numeric_keys = numeric_keys
        self.text_keys = text_keys
        self.keys = [*numeric_keys, *text_keys]
        # Each name as it is written, and folded.
        self._names: dict[str, Labels] = {}
        self._folded: dict[str, Labels] = {}
        # The names that may be a part of a longer label, folded.
        self._parts: dict[str, Labels] = {HAT: {HAT: HAT}}
        # The names of each text key's values, which count in its column whatever else they may mean.
        self._values: dict[tuple[str, str], Labels] = {}
        of_studies = [PARAMETER, MEASURE, TRUE] if numeric_keys else []
        for key in (*self.keys, *of_studies, DAMAGED):
            for spelling in (key, *_HEADINGS.get(key, [])):
                self.add(spelling, {HEADS: key})

    def add(self, name: str, labels: Labels) -> None:
        self._names[name] = self._folded[folded(name)] = labels
        if COLUMN not in labels:
            self._parts[folded(name)] = labels
        for key in labels.keys() & set(self.text_keys):
            self._values[key, name] = self._values[key, folded(name)] = labels

    def add_if_free(self, name: str, labels: Labels) -> None:
        """Add a name that displaces none, and changes the meaning of no label that is made of others."""
        if not self._compound(_words(name)):
            self._parts.setdefault(folded(name), labels)

    def labels(self, text: str) -> Labels | None:
        """What a label says, or None unless every word of it is understood."""
        whole = self._names.get(text) or self._folded.get(folded(text))
        # The words of a ratio, such as Bias/σ, do not add up to its meaning.
        if whole or "/" in text:
            return whole
        if pair := re.fullmatch(r"(.+?)[(\[](.+)[)\]]", text):
            own, inner = self._compound(_words(pair[1])), self._compound(_words(pair[2]))
            if own and inner and MEASURE in own and MEASURE in inner:
                return merged([own, without(inner, MEASURE), {BRACKETED: inner[MEASURE]}])
        return self._compound(_words(one_by_one(text))) or None

    def _compound(self, words: Sequence[str]) -> Labels | None:
        """Read the longest name at the front, and then the rest."""
        if not words:
            return {}
        if len(words) > _MOST_WORDS:
            return None
        for length in range(len(words), 0, -1):
            first, rest = self._parts.get("".join(words[:length])), words[length:]
            if first is None:
                continue
            key = self._key_of(first)
            if key in self.numeric_keys and len(rest) > 1 and rest[0] == "=" and is_printed_number(rest[1]):
                first, rest = {key: float(read_number(rest[1], ","))}, rest[2:]
            elif first.get(HEADS) in (*self.text_keys, PARAMETER):
                first = {}  # as in "Scheme II" and "ML method"
            elif HEADS in first:
                return None
            return merged([first, self._compound(rest)])
        return self._compound(words[1:]) if words[0] in _FILLERS else None

    def count_known(self, cells: Iterable[str]) -> int:
        return sum(bool(self.labels(cell) or self.keys_of(cell)) for cell in cells)

    def _key_of(self, labels: Labels) -> str:
        """The key that these labels name as a heading. A parameter's bare name heads its true values."""
        if labels.keys() == {PARAMETER} and labels[PARAMETER] in self.numeric_keys:
            return str(labels[PARAMETER])
        return str(labels.get(HEADS, ""))

    def keys_of(self, heading: str) -> tuple[str, ...]:
        """The keys that a heading names: one as a rule, and two in "(n, m)"."""
        if key := self._key_of(self.labels(heading) or {}):
            return (key,)
        keys = tuple(self._key_of(self.labels(part) or {}) for part in heading.split(","))
        return keys if set(keys) <= set(self.numeric_keys) else ()

    def value_of(self, key: str, text: str) -> Labels:
        """What a cell says in the column of a text key. An unknown name is kept as it is."""
        labels = self._values.get((key, text)) or self._values.get((key, folded(text))) or self.labels(text)
        if labels and key in labels:
            return labels
        return {key: (labels or {}).get(COLUMN, text)}
