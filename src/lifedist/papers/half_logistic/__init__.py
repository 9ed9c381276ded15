"""Asgharzadeh and Rahimpour: the half-logistic law and its explicit estimators.

law.py       The law `half_logistic`.
explicit.py  The paper's closed-form estimators: the methods `moments` and `amle`.
mle.py       The exact maximum likelihood estimate, which we add: the method `mle`.
"""

from lifedist.estimators.method import Method, mle
from lifedist.papers import BuiltInLaw

NUMBER = 3
LAWS = [
    BuiltInLaw(
        "half_logistic",
        f"{__name__}.law:HalfLogistic",
        [
            mle(f"{__name__}.mle:solve"),
            Method("moments", f"{__name__}.explicit:moments"),
            Method("amle", f"{__name__}.explicit:amle"),
        ],
        other_names=["half_logistic"],
        # A free mu is estimated by the first failure. That raises the likelihood so much that this law
        # would be ranked above the true one for most heavily censored samples.
        held_in_rankings={"mu": 0.0},
    )
]
