"""Seyedmousavi and Habibi Rad: the three-parameter gamma law under progressive type-II censoring.

law.py                 The laws `gamma3` and `hirose_gamma`.
mle.py                 Their maximum likelihood estimates.
profile_likelihood.py  The compiled search along the threshold, on which both estimates rest.
"""

from lifedist.estimators.method import mle
from lifedist.papers import BuiltInLaw
from lifedist_engine.optimisers.records import SampleKind

NUMBER = 5
LAWS = [
    BuiltInLaw(
        "gamma3",
        f"{__name__}.law:Gamma3",
        [mle(f"{__name__}.mle:solve", SampleKind.RIGHT)],
        other_names=["gamma_3p", "pearson_iii"],
    ),
    BuiltInLaw(
        "hirose_gamma",
        f"{__name__}.law:HiroseGamma",
        [mle(f"{__name__}.mle:solve_hirose", SampleKind.RIGHT)],
    ),
]
