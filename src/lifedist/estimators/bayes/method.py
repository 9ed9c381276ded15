"""The declaration of the method `bayes`, with which its options are checked before Numba is loaded."""

from lifedist.estimators.bayes.losses import read_loss
from lifedist.estimators.bayes.prior import read_prior
from lifedist.estimators.method import Method
from lifedist_engine.optimisers.records import SampleKind

# Intervals with equal tails, and the shortest ones.
CREDIBLE_INTERVALS = ("credible", "hpd")

BAYES = Method(
    "bayes",
    "lifedist.estimators.bayes.solver:solve",
    SampleKind.ANY,
    {"prior": None, "loss": "squared", "interval": "credible", "level": 0.95, "bounds": {}},
    choices={"interval": CREDIBLE_INTERVALS},
    readers={"prior": read_prior, "loss": read_loss},
    takes_level=True,
    has_prior=True,
)
