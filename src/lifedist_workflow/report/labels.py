"""Names and numbers as a reader sees them."""

import math
import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence

from lifedist.censoring import number_text
from lifedist.estimators.bayes.method import CREDIBLE_INTERVALS
from lifedist.measures import DISTANCES
from lifedist_engine.names import listing
from lifedist_workflow.config.study import Study
from lifedist_workflow.config.tables import StudyTable
from lifedist_workflow.scenario import Scenario

_GREEK = "alpha beta gamma delta epsilon eta theta kappa mu nu xi rho sigma tau phi psi omega".split()
_LETTERS = {name: unicodedata.lookup(f"GREEK SMALL LETTER {name}") for name in _GREEK}
_LETTERS |= {"lam": "λ", "lambda": "λ"}
_ACRONYMS = ("mse", "rmse", "mae", "mre", "se", "sd", "aic", "bic", "hqic", "mle", "amle")
MEASURE_TITLES = {
    "rbias": "relative bias",
    "empse": "empirical SE",
    "mse": "MSE",
    "rmse": "RMSE",
    "mae": "mean absolute error",
    "mre": "mean relative error",
    "medae": "median absolute error",
    "modelse": "model SE",
    "relerror": "% error of model SE",
    "cover": "coverage",
    "becover": "bias-eliminated coverage",
    "dabs": "Dabs",
    "dmax": "Dmax",
    "empcov": "simulated",
    "obscov": "observed",
    "expcov": "expected",
    "infocov": "mean observed",
}
_INTERVAL_NAMES = {
    "wald": "Wald",
    "log_wald": "log-Wald",
    "profile": "profile-likelihood",
    **CREDIBLE_INTERVALS,
}
_QUANTITIES = {
    "loglik": "log-likelihood",
    "aicc": "AICc",
    "ad": "Anderson-Darling",
    "cvm": "Cramér-von Mises",
}
_LAW_TITLES = {
    "be": "beta exponential",
    "brg": "bivariate Rayleigh-geometric",
    "bw": "beta Weibull",
    "bwg": "beta Weibull-geometric",
    "el": "exponential-logarithmic",
    "gamma3": "three-parameter gamma",
    "ge": "generalized exponential",
    "gel": "generalized exponential-logarithmic",
    "half_logistic": "half-logistic",
    "loglogistic": "log-logistic",
    "weibull": "Weibull",
}
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def symbol(name: str) -> str:
    """A parameter's name in Greek letters, if it has such a form: β₁ for beta1."""
    stem = name.rstrip("0123456789")
    return _LETTERS[stem] + name[len(stem) :].translate(_SUBSCRIPTS) if stem in _LETTERS else name


def heading(name: str, parameters: Sequence[str]) -> str:
    """A column's name as a heading: MSE α for mse_alpha, and cov(α, β) for cov_alpha_beta."""
    words = []
    for word in name.split("_"):
        if word in parameters:
            words.append(symbol(word))
        else:
            words.append(word.upper() if word in _ACRONYMS else word)
    if words[0] in ("var", "cov") and len(words) > 1:
        return f"{words[0]}({', '.join(words[1:])})"
    return " ".join(words)


def law_title(name: str) -> str:
    """A built-in law's name in full. Any other law has only the name that the config gives it."""
    return _LAW_TITLES.get(name, name)


def measure_title(measure: str) -> str:
    return MEASURE_TITLES.get(measure, measure.replace("_", " "))


def column_titles(study: Study, table: StudyTable) -> dict[str, str]:
    names = study.family.names()
    titles = {}
    for name, column in table.quantities.items():
        is_distance = name == column.measure and name in DISTANCES
        titles[name] = column.title or (measure_title(name) if is_distance else heading(name, names))
    return titles


def estimator_titles(study: Study) -> dict[str, str]:
    """An estimator with a level of its own is labelled with it, as in MLE 90%, unless its name has it.

    One whose prior is told true values is labelled as such.
    """
    titles = {}
    for estimator in study.estimators:
        title = estimator.labelled(estimator.title or estimator.name)
        if estimator.level:
            level = f"{100 * estimator.level:g}"
            if level not in re.findall(r"\d+(?:\.\d+)?", title):
                title = f"{title} {level}%"
        if estimator.true_values_in_prior(study.family):
            title = f"{title} (prior uses truth)"
        titles[estimator.name] = title
    return titles


def interval_name(kind: str) -> str:
    return _INTERVAL_NAMES.get(kind, kind)


def intervals_title(study: Study, names: Collection[str] | None = None) -> str:
    """Such as "95% Wald intervals", or "90% (MLE) and 95% (MPS) intervals", for these estimators or for all.

    The kind is left out if there may be several.
    """
    estimators = [estimator for estimator in study.estimators if names is None or estimator.name in names]
    titles = estimator_titles(study)
    by_level: dict[str, list[str]] = {}
    for estimator in estimators:
        level = f"{100 * study.level_of(estimator.name):g}%"
        by_level.setdefault(level, []).append(titles[estimator.name])
    levels = list(by_level)
    if len(levels) > 1:
        levels = [f"{level} ({', '.join(own)})" for level, own in by_level.items()]
    kinds = {estimator.interval_kind(study.family) for estimator in estimators}
    kind = kinds.pop()
    if kinds or kind is None:
        return f"{listing(levels, len(levels))} intervals"
    return f"{listing(levels, len(levels))} {interval_name(kind)} intervals"


def quantity_title(name: str) -> str:
    """The title of a quantity of a fit to real data: K-S x₁ p-value for ks_x1_p."""
    if name.startswith("ks"):
        text = re.sub("_p$", " p-value", name).replace("ks", "K-S", 1)
        return text.replace("_", " ").translate(_SUBSCRIPTS)
    return _QUANTITIES.get(name) or symbol(heading(name, ()))


def point_label(values: Mapping[str, float]) -> str:
    return ", ".join(f"{symbol(name)} = {number_text(value)}" for name, value in values.items())


def shows_censoring(scenarios: Sequence[Scenario]) -> bool:
    """Whether the labels and table rows of these scenarios must name their censoring."""
    return any(scenario.censored or scenario.censoring.name for scenario in scenarios)


def scenario_labels(scenarios: Sequence[Scenario], with_n: bool = True) -> list[str]:
    """A label for each scenario, which leaves out the parameters that are the same in all."""
    varying = [name for name in scenarios[0].truth if len({s.truth[name] for s in scenarios}) > 1]
    with_censoring = shows_censoring(scenarios)
    labels = []
    for s in scenarios:
        parts = [point_label({name: s.truth[name] for name in varying}), f"n = {s.n}" if with_n else ""]
        if with_censoring:
            parts.append(s.censoring.title if with_n else s.censoring.series)
        labels.append(", ".join(filter(None, parts)) or point_label(s.truth))
    return labels


def with_error(value: float, error: float) -> tuple[str, str]:
    """A value and its error, both rounded to the error's second digit. A value alone gets six digits."""
    if not math.isfinite(value):
        return "–" if math.isnan(value) else f"{value}", ""
    # Adding zero turns -0.0 into 0.0.
    if not 0 < error < math.inf:
        return f"{value + 0.0:.6g}", ""
    decimals = 1 - math.floor(math.log10(error))
    if decimals > 8 or abs(value) >= 1e6 or decimals < -4:
        return f"{value:.3e}", f"{error:.1e}"
    text, error_text = (f"{round(number, decimals) + 0.0:.{max(decimals, 0)}f}" for number in (value, error))
    return text, error_text


def difference(printed: float, ours: float) -> str:
    """How far a printed value is from ours: in percent while that is small, and otherwise as a factor."""
    if not (math.isfinite(ours) and printed and ours):
        return ""
    ratio = printed / ours
    if ratio < 0:
        return "other sign"
    factor = max(ratio, 1 / ratio)
    if factor >= 2:
        sign = "×" if ratio > 1 else "÷"
        return f"{sign}{factor:.1f}" if factor < 10 else f"{sign}{factor:.0f}"
    change = ratio - 1
    if abs(change) < 0.001:
        return "<0.1%"
    return f"{change:+.1%}" if abs(change) < 0.1 else f"{change:+.0%}"


def percent(share: float) -> str:
    """A share in per cent. It is rounded up, so that a claim such as "within 2%" stays true."""
    steps = 1000 if share < 0.1 else 100
    return f"{100 * max(math.ceil(round(share * steps, 9)), 1) / steps:g}%"
