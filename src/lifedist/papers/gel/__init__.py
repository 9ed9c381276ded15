"""Babazadeh, Rezaei and Abdi: the generalized exponential-logarithmic law and its EM algorithm.

law.py                  The laws `gel`, `el` and `ge`.
em_plain.py             The paper's EM algorithm: the method `em_plain`.
em.py                   Newton's method for the same maximum: the methods `em` and `mle`.
printed_information.py  The observed information, both correct and as the paper prints it.
"""

from lifedist.estimators.method import SEARCH_OPTIONS, STOPPING_RULE_OPTIONS, Method, mle
from lifedist.papers import BuiltInLaw

_MLE = mle(f"{__name__}.em:solve")
_EM = Method(
    "em",
    f"{__name__}.em:solve_em",
    options=SEARCH_OPTIONS | {"information": None},
    choices={"information": ("observed", "as_printed")},
    maximises_likelihood=True,
)
_EM_PLAIN = Method(
    "em_plain", f"{__name__}.em_plain:solve", options=STOPPING_RULE_OPTIONS, maximises_likelihood=True
)

NUMBER = 1
LAWS = [
    BuiltInLaw("gel", f"{__name__}.law:GEL", [_EM, _EM_PLAIN, _MLE]),
    BuiltInLaw("el", f"{__name__}.law:EL", [_MLE], other_names=["exponential_logarithmic"]),
    BuiltInLaw(
        "ge",
        f"{__name__}.law:GE",
        [_MLE],
        other_names=["generalized_exponential", "generalised_exponential", "exponentiated_exponential"],
    ),
]
