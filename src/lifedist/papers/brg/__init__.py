"""Nekoukhou and others: the bivariate Rayleigh-geometric law and its EM algorithm.

law.py         The law `brg`.
univariate.py  Its marginal law `urg`, and the law of one coordinate given the other.
em_plain.py    The paper's EM algorithm: the method `em_profile`, and our variant `em_plain`.
em.py          Newton's method for the same maximum: the methods `em` and `mle`.
"""

from lifedist.estimators.method import SEARCH_OPTIONS, STOPPING_RULE_OPTIONS, Method, mle
from lifedist.papers import BuiltInLaw

_MLE = mle(f"{__name__}.em:solve")
_EM = Method("em", f"{__name__}.em:solve", options=SEARCH_OPTIONS, maximises_likelihood=True)
_EM_PLAIN = Method(
    "em_plain", f"{__name__}.em_plain:solve", options=STOPPING_RULE_OPTIONS, maximises_likelihood=True
)
_EM_PROFILE = Method(
    "em_profile",
    f"{__name__}.em_plain:solve_profile",
    options=STOPPING_RULE_OPTIONS,
    maximises_likelihood=True,
)

NUMBER = 2
LAWS = [
    BuiltInLaw("brg", f"{__name__}.law:BRG", [_EM, _EM_PLAIN, _EM_PROFILE, _MLE]),
    BuiltInLaw("urg", f"{__name__}.univariate:URG", [_MLE, _EM]),
]
