"""The three-parameter gamma law, and its maximum likelihood estimate under censoring."""

from lifedist.estimators.method import mle
from lifedist.papers import BuiltInLaw
from lifedist_engine.optimisers.records import SampleKind

NUMBER = 5
LAWS = [
    BuiltInLaw(
        "gamma3",
        "lifedist.distributions.gamma:Gamma3",
        [mle(f"{__name__}.mle:solve", SampleKind.RIGHT)],
        ["gamma_3p", "pearson_iii"],
    ),
    BuiltInLaw(
        "hirose_gamma",
        "lifedist.distributions.gamma:HiroseGamma",
        [mle(f"{__name__}.mle:solve_hirose", SampleKind.RIGHT)],
    ),
]
