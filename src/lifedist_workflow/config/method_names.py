"""What papers call the methods, and whether a label suggests another method than the one that runs."""

import re

from lifedist.distributions.law import Law
from lifedist.estimators.lookup import methods_of
from lifedist.estimators.method import Method

SPELLINGS = {
    "mle": "MLE, ML, maximum likelihood",
    "mps": "MPS, MPSE, MSP, maximum product of spacings",
    "ls": "LS, LSE, OLS, OLSE, least squares",
    "wls": "WLS, WLSE, weighted least squares",
    "cvm": "CvM, CvME, CM, CME, Cramér-von Mises",
    "ad": "AD, ADE, Anderson-Darling",
    "rad": "RAD, RADE, RTAD, RTADE",
    "lad": "LAD, LADE, LTAD, LTADE",
    "ad2r": "AD2R, AD2RE",
    "ad2l": "AD2L, AD2LE",
    "ad2": "AD2, AD2E",
    "percentile": "PCE, percentile",
    "moments": "MM, MME, MoM, method of moments",
}
# These suggest a method, but do not tell which of a study's estimators a printed number belongs to.
_FURTHER_SPELLINGS = {"bayes": "Bayes, Bayesian, LINEX, SEL, SELF, GELF", "moments": "moment"}


def suggested_instead(label: str, family: type[Law], method: Method, is_stated: bool) -> str:
    """The other method that the label suggests, if there is one.

    Where the method `is_stated`, only a whole label counts, so that "approximate MLE" may be `amle`.
    """
    spellings = {name: name for name in methods_of(family)}
    for name, texts in (*SPELLINGS.items(), *_FURTHER_SPELLINGS.items()):
        spellings |= {text + plural: name for text in (name, *texts.split(", ")) for plural in ("", "s")}
    words = _words(label)
    named = [text for text in spellings if _words(text) == words or (not is_stated and _words(text) in words)]
    # The percentiles in "percentile bootstrap" are those of the interval.
    suggested = [spellings[text] for text in sorted(named, key=len) if f"{_words(text)}boot" not in words]
    if not method.is_built_in or {method.name, method.optimises} & set(suggested):
        return ""
    return suggested[-1] if suggested else ""


def _words(text: str) -> str:
    """In lower case, with one space before and after each word."""
    return " " + "".join(f"{word} " for word in re.findall(r"[^\W_]+", text.lower()))
