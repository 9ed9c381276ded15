"""The declaration of the method `bayes`, with which its options are checked before Numba is loaded."""

from lifedist.estimators.bayes.losses import read_loss
from lifedist.estimators.bayes.prior import read_prior
from lifedist.estimators.method import Method
from lifedist_engine.optimisers.records import SampleKind

# The kinds of interval that only a posterior gives, with their titles.
CREDIBLE_INTERVALS = {"credible": "equal-tailed credible", "hpd": "HPD credible"}

BAYES = Method(
    "bayes",
    "lifedist.estimators.bayes.solver:solve",
    SampleKind.ANY,
    {"prior": None, "loss": "squared", "interval": "credible", "level": 0.95, "bounds": {}},
    choices={"interval": list(CREDIBLE_INTERVALS)},
    readers={"prior": read_prior, "loss": read_loss},
    takes_level=True,
    has_prior=True,
)
