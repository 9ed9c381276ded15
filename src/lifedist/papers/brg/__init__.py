"""The bivariate Rayleigh-geometric law and its EM algorithms."""

from lifedist.estimators.method import SEARCH_OPTIONS, STOPPING_RULE_OPTIONS, Method, mle
from lifedist.papers import BuiltInLaw

_MLE = mle(f"{__name__}.em:solve")
_EM = Method("em", f"{__name__}.em:solve", options=SEARCH_OPTIONS, maximises_likelihood=True)
_AS_IN_THE_PAPER = [
    Method(name, f"{__name__}.em_plain:{function}", options=STOPPING_RULE_OPTIONS, maximises_likelihood=True)
    for name, function in (("em_plain", "solve"), ("em_profile", "solve_profile"))
]

NUMBER = 2
LAWS = [
    BuiltInLaw("brg", f"{__name__}.law:BRG", [_EM, *_AS_IN_THE_PAPER, _MLE]),
    BuiltInLaw("urg", f"{__name__}.univariate:URG", [_MLE, _EM]),
]
