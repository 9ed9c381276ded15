"""The half-logistic law and its explicit estimators."""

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
        # A free mu goes to the first failure, and then beats the true law of most heavily censored samples.
        held_in_rankings={"mu": 0.0},
    )
]
