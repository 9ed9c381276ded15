"""What the labels of a printed table stand for: "MSE(α̂)" gives a measure and a parameter."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from lifedist_workflow.datafiles.numerals import in_ascii, read_key, with_hyphens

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
_MOST_WORDS = 40
_SETTINGS_IN_BRACKETS = re.compile(r"\(([^()=]+)\) ?= ?\(([^()=]+)\)")
_HAT_COMMAND = re.compile(r"\\(?:wide)?hat\s*(\{(?:[^{}]|\{[^{}]*\})*\}|\\?[^\W_]+)")
# These marks before a digit or a letter are neither signs nor decimal points: Scheme-1, Boot-p, MLE's.
_JOINER = re.compile(
    r"\b(scheme|sch|cs|type|case|set|prior|method|model|no)[-.](?=\d)"
    r"|(?<=[^\s(\[{=,_^])(?: - |-|')(?=[\\{]*[^\W\d_]|\d+ ?%)"
)
# "last 20%" is a share of the units, and "last (20)" is their number.
_SHARE = re.compile(r"\b((?:first|middle|last|even|time)\W*[\d.]+) ?%")
# Any other sign is a word, so that Bias/σ is not taken for Bias σ.
_TYPOGRAPHY = re.compile(r'(?:[\s_()\[\],;:^*∗⋆†‡§¶#`"%]|\.(?!\d)|(?<!\d)\+(?=\d))*+')
_SETTING_VALUE = r"(?<==)[-+]? *(?:\d{1,3}(?: \d{3})+\b|[\d.,]*\d)(?:e[-+]?\d+)?%?"
_WORD = re.compile(rf"({_TYPOGRAPHY.pattern})({_SETTING_VALUE}|(?:- *)?\.?\d+(?:[.,]\d+)*|[^\W\d_]+|\S|$)")


class _Name(NamedTuple):
    text: str
    labels: Labels
    rank: int


def spelt_out(name: str, gap: str = "") -> str:
    """The name with its Greek letters and subscripts in ASCII, so that β₁ is beta1."""

    def letter(found: re.Match[str]) -> str:
        return gap + unicodedata.name(found[0]).split()[-1].lower().replace("lamda", "lambda") + gap

    return re.sub("[α-ω]", letter, unicodedata.normalize("NFKC", name))


@lru_cache(maxsize=10_000)
def _words(text: str) -> tuple[str, ...]:
    """The words, signed numbers and symbols of a label. A hat or a tilde comes last, as a word."""
    (text,) = in_ascii([re.sub("[⁰¹²³⁴-⁹⁺⁻]+", r"^\g<0>", text.lower()).replace("$", "")])
    text = _JOINER.sub(r"\1 ", with_hyphens(text).replace("’", "'"))
    text, commands = _HAT_COMMAND.subn(r" \1 ", _SHARE.sub(r"\1 percent", text))
    text, tildes = re.subn("\N{COMBINING TILDE}", "", text)
    text, hats = re.subn("\N{COMBINING CIRCUMFLEX ACCENT}|ˆ", "", unicodedata.normalize("NFD", text))
    text = re.sub(r"\\var(?=[a-z])|[\\{}~]", " ", spelt_out(text, gap=" "))
    text = re.sub(r"\|([^|]+)\|", r"absolute \1", text).replace("√", "root ")
    words: list[str] = []
    for gap, word in _WORD.findall(re.sub(r"=\s+", "=", with_hyphens(text))):
        word = re.sub(r"(?<!\d)(?=\.\d)", "0", word.replace(" ", ""))
        # What divides two numbers is a word. An estimand's name has no commas, so R_1_3 is R_{1,3}.
        if words and words[-1][-1].isdigit() and word.lstrip("-")[:1].isdigit():
            words.append(gap.replace(" ", "").replace("_", ",") or " ")
        if word:
            words.append("lambda" if word == "lam" else word)
    return (*words, *[HAT] * bool(commands or hats), *["tilde"] * bool(tildes))


def folded(name: str) -> str:
    """A name without its typography, so that "Mean (α)" matches mean_alpha. Signs and numbers are kept."""
    return "".join(_words(name)) or name


def names_for(label: str, names: Iterable[str]) -> list[str]:
    """The names that a label may stand for. Of names that fold alike, one that it spells exactly wins."""
    alike = [name for name in dict.fromkeys(names) if folded(name) == folded(label)]
    return [name for name in alike if _spells(label, name)] or alike


def _spells(label: str, name: str) -> bool:
    label, name = (re.sub(r"[$^{}]", "", text) for text in (label, name))
    return bool(re.search(rf"(?<![^\s,_(]){re.escape(name)}(?![^\s,_()])", label))


def one_by_one(text: str) -> str:
    """Write "(α, β) = (1, 2)" as "α = 1; β = 2"."""

    def settings(found: re.Match[str]) -> str:
        names, values = found[1].split(","), found[2].split(",")
        pairs = (f" {name.strip()} = {value.strip()};" for name, value in zip(names, values, strict=True))
        return "".join(pairs) if len(names) == len(values) else found[0]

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
    """The names that one file may use. `counts` are the keys whose values are whole numbers."""

    def __init__(
        self, numeric_keys: Sequence[str], text_keys: Sequence[str], counts: Collection[str] = ()
    ) -> None:
        self.numeric_keys = numeric_keys
        self.text_keys = text_keys
        self.counts = counts
        self.keys = [*numeric_keys, *text_keys]
        # The file's decimal mark, once it is known.
        self.decimal: str | None = None
        # The user's `headings`, and the names that have been found in the file.
        self.explained: dict[str, Labels] = {}
        self.found: set[str] = set()
        self._tried: set[str] = set()
        self._alike: dict[str, list[_Name]] = defaultdict(list)
        self._rank = 0
        keys = (*self.keys, *([PARAMETER, MEASURE, TRUE] if numeric_keys else []), DAMAGED)
        self.add((accent, {HAT: HAT}) for accent in (HAT, "tilde"))
        self.add((text, {HEADS: key}) for key in keys for text in (key, *_HEADINGS.get(key, [])))

    def add(self, names: Iterable[tuple[str, Labels]]) -> None:
        """Add names that displace the earlier ones, but not each other."""
        self._rank += 1
        for text, labels in names:
            self._alike[folded(text)].append(_Name(text, labels, self._rank))

    def add_if_free(self, text: str, labels: Labels) -> None:
        """Add a name that displaces none, and changes the meaning of no label that is made of others."""
        if not self._compound(_words(text), text):
            # Without its text, it cannot win by its exact spelling.
            self._alike[folded(text)].insert(0, _Name("", labels, 0))

    def explain(self, headings: dict[str, Labels]) -> None:
        self.explained = headings
        self.add(headings.items())

    def _meaning(self, names: Sequence[_Name], text: str) -> Labels:
        """What names that fold alike mean in a label. It is nothing unless the label tells them apart."""
        names = [name for name in names if name.text == text] or names
        names = [name for name in names if name.rank == names[-1].rank]
        names = [name for name in names if _spells(text, name.text)] or names
        self._tried.update(name.text for name in names)
        # Of different kinds of names the last counts, so that a parameter is not taken for a scheme.
        last = names[-1].labels
        rivals = [name.labels for name in names if next(iter(name.labels)) == next(iter(last))]
        return {kind: value for kind, value in last.items() if all(own.get(kind) == value for own in rivals)}

    def labels(self, text: str) -> Labels | None:
        """What a label says, or None unless every word of it is understood."""
        self._tried.clear()
        if labels := self._read(text):
            self.found |= self._tried
        return labels

    def _read(self, text: str) -> Labels | None:
        if names := self._alike.get(folded(text)):
            return self._meaning(names, text) or None
        if pair := re.fullmatch(r"(.[^(\[]*)[(\[](.+)[)\]]", text):
            own, inner = (self._compound(_words(part), text) for part in pair.groups())
            if own and inner and MEASURE in own and MEASURE in inner:
                return merged([own, without(inner, MEASURE), {BRACKETED: inner[MEASURE]}])
        return self._compound(_words(one_by_one(text)), text) or None

    def _compound(self, words: Sequence[str], text: str) -> Labels | None:
        """Read the longest name at the front, and then the rest."""
        if not words:
            return {}
        if len(words) > _MOST_WORDS:
            return None
        for length in range(len(words), 0, -1):
            alike = self._alike.get("".join(words[:length]), [])
            if not (names := [name for name in alike if COLUMN not in name.labels]):
                continue
            first, rest = self._meaning(names, text), words[length:]
            key, is_setting = self._key_of(first), len(rest) > 1 and rest[0] == "="
            if key in self.numeric_keys and is_setting:
                with suppress(ValueError):
                    first, rest = {key: self.key_value(key, rest[1])}, rest[2:]
            if first.get(HEADS) in (*self.text_keys, PARAMETER):
                return self._compound(rest[is_setting:], text)  # as in "Scheme II" and "ML method"
            return merged([first, self._compound(rest, text)]) if first and HEADS not in first else None
        is_filler = words[0] in _FILLERS or _TYPOGRAPHY.fullmatch(words[0])
        return self._compound(words[1:], text) if is_filler else None

    def key_value(self, key: str, text: str) -> float:
        return read_key(text, self.decimal, is_count=key in self.counts)

    def is_name(self, text: str) -> bool:
        return folded(text) in self._alike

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
        names = [name for name in self._alike.get(folded(text), []) if key in name.labels]
        labels = self.labels(text) or {}
        if names and key not in (labels := self._meaning(names, text)):
            values = " or ".join(dict.fromkeys(repr(name.labels[key]) for name in names))
            raise ValueError(f"{text!r} could be {values}; say which under `headings`")
        if key in labels or (labels in self.explained.values() and labels.keys() <= set(self.keys)):
            return labels
        return {key: labels.get(COLUMN, text)}
