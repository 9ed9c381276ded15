"""The declaration of the method `bayes`, with which its options are checked before Numba is loaded."""

from lifedist.distributions.law import Law
from lifedist.estimators.bayes.losses import read_loss
from lifedist.estimators.bayes.prior import read_prior
from lifedist.estimators.method import Method
from lifedist_engine.optimisers.records import SampleKind

# The kinds of interval that only a posterior gives, with their titles.
CREDIBLE_INTERVALS = {"credible": "equal-tailed credible", "hpd": "HPD credible"}

# Beyond this level, an interval's ends would lie in the tail that is left out.
_HIGHEST_LEVEL = 0.99999


def _read_level(family: type[Law], level: float) -> float:
    if level > _HIGHEST_LEVEL:
        raise ValueError(f"the level of bayes can be at most {_HIGHEST_LEVEL}")
    return level


BAYES = Method(
    "bayes",
    "lifedist.estimators.bayes.solver:solve",
    SampleKind.ANY,
    {"prior": None, "loss": "squared", "interval": "credible", "level": 0.95, "bounds": {}},
    choices={"interval": list(CREDIBLE_INTERVALS)},
    readers={"prior": read_prior, "loss": read_loss, "level": _read_level},
    takes_level=True,
    has_prior=True,
)
