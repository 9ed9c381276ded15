"""Laws and their classes can be copied, and sent to other processes."""

import copy
import pickle
import subprocess
import sys

import numpy as np
import pytest
from example_laws import BUILT_IN, DERIVED, Lomax, for_each

from lifedist import Parameter, distribution, fit, register
from lifedist.distributions.formula_law import formula_law

# It has the name of a built-in law, which it must not displace where it is unpickled.
TYPED = formula_law(
    "exponential",
    [Parameter("rate"), Parameter("shift", low=-np.inf, default=0.0)],
    {"sf": "exp(-rate*(x - shift))", "low": "shift", "high": "inf"},
)
GENERATED = [TYPED(rate=2, shift=-1), distribution("scipy.gamma", a=2, scale=3)]
LAWS = [
    *BUILT_IN,
    *DERIVED,
    *GENERATED,
    *(law.order_statistic(2, 3) for law in GENERATED),
    distribution("brg", beta1=1, beta2=2, p=0.3),
]
X = [0.5, 1.5]
IN_A_FRESH_PROCESS = f"""
import pickle, sys
laws, families = pickle.load(sys.stdin.buffer)
from lifedist.distributions import registry
assert [type(law) for law in laws] == families
assert not registry._registered and registry.family("exponential").names() == ("scale",)
pickle.dump([(law, law.positive, law.logpdf({X})) for law in laws], sys.stdout.buffer)
"""


class Normal(type(distribution("norm"))):
    """A user's subclass of a generated family."""

    name = "user_normal"


def pickled(value):
    return pickle.loads(pickle.dumps(value))


@pytest.mark.parametrize("duplicate", [pickled, copy.copy, copy.deepcopy])
@for_each([*LAWS, Lomax(power=2, scale=1), Normal(loc=1)])
def test_a_duplicate_is_the_same_law(law, duplicate):
    other = duplicate(law)
    assert other is not law and type(other) is type(law) is duplicate(type(law))
    assert repr(other) == repr(law)
    np.testing.assert_array_equal(other.logpdf(X), law.logpdf(X))


def test_laws_go_to_a_fresh_process_and_back_without_being_registered_there():
    register(TYPED)
    sent = pickle.dumps((LAWS, [type(law) for law in LAWS]))
    command = [sys.executable, "-c", IN_A_FRESH_PROCESS]
    done = subprocess.run(command, input=sent, capture_output=True, check=False)
    assert done.returncode == 0, done.stderr.decode()
    for law, (returned, positive, logpdf) in zip(LAWS, pickle.loads(done.stdout), strict=True):
        assert (type(returned), repr(returned), positive) == (type(law), repr(law), law.positive)
        np.testing.assert_array_equal(logpdf, law.logpdf(X))


def test_two_formula_laws_of_one_name_stay_apart():
    other = formula_law("exponential", [Parameter("mu")], {"sf": "exp(-x/mu)", "low": "0", "high": "inf"})
    first, second = pickled([TYPED(rate=2), register(other)(mu=2)])
    assert (first.cumhazard(1), second.cumhazard(1)) == pytest.approx((2, 0.5))


def test_fits_give_their_laws_in_a_fresh_process():
    register(TYPED)
    x = [0.3, 1.1, 0.6, 2.4, 0.9]
    fits = [fit("exponential", x, fixed={"shift": 0}), fit("scipy.norm", x), fit("weibull", x)]
    code = "import pickle, sys; print(*(f.law.cdf(1) for f in pickle.load(sys.stdin.buffer)))"
    printed = subprocess.check_output([sys.executable, "-c", code], input=pickle.dumps(fits))
    assert list(map(float, printed.split())) == [result.law.cdf(1) for result in fits]
    assert fits[0].law.cdf(1) == pytest.approx(1 - np.exp(-1 / np.mean(x)))
