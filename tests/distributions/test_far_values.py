"""Typed formulas where one of their terms overflows, underflows or has no value."""

import numpy as np
import pytest
from published import published
from scipy import special, stats

import lifedist
from lifedist import Parameter, Univariate
from lifedist.distributions.validity import flaw
from lifedist_engine.formulas.tracing import evaluated, stable_formula
from lifedist_workflow.config.laws import LawDefinition


@pytest.mark.parametrize("steep", ["k", "c"])
def test_a_mixture_keeps_its_larger_term(steep):
    law, x = published("mix_weibull", **{steep: 60}), np.array([0.01, 1, 5, 10, 40])
    parts = [
        np.log(law.p) + stats.weibull_min.logpdf(x, law.k, scale=law.s),
        np.log1p(-law.p) + stats.weibull_min.logpdf(x, law.c, scale=law.t),
    ]
    assert law.logpdf(x) == pytest.approx(special.logsumexp(parts, axis=0), rel=1e-10)
    assert not flaw(law)


def test_a_traced_logaddexp_keeps_its_larger_term():
    class Twins(Univariate):
        name, parameters = "twins", (Parameter("a"), Parameter("b"))

        def _logcdf(self, x):
            return np.logaddexp(-self.a / x, -self.b / x) - np.log(2)

    for law in (Twins(a=1e20, b=3), Twins(a=3, b=1e20)):
        assert evaluated(law, [stable_formula(Twins, "logcdf")], 1.0)[0] == pytest.approx(-3 - np.log(2))


@pytest.mark.parametrize("q", [1e-7, 1e-30, 1e-200])
def test_a_polynomial_that_overflows_spoils_no_quantile(q):
    for name, weight in (("xgamma", 0.5 / 1.5), ("akash", 1.5**2 / (1.5**2 + 2))):
        law = published(name)
        # Both are mixtures of an exponential law and a gamma law of shape 3.
        z = law.t * law.isf(q)
        assert weight * np.exp(-z) + (1 - weight) * stats.gamma.sf(z, 3) == pytest.approx(q, rel=1e-8, abs=0)
        assert (law.sf(1e155), law.cdf(1e155), law.pdf(1e200)) == (0, 1, 0)


@pytest.mark.parametrize("scale", [2, 1e-3])
def test_beyond_an_end_that_is_not_declared(scale):
    parameters = [{"name": "xi", "low": "-inf"}, "s"]
    LawDefinition(name="bare_pareto", parameters=parameters, cdf="1 - (1 + xi*x/s)^(-1/xi)").register()
    law, x = lifedist.distribution("bare_pareto", xi=-0.3, s=scale), scale * np.array([0.5, 3, 3.5, 50])
    for name in ("sf", "cdf", "pdf"):
        assert getattr(law, name)(x) == pytest.approx(getattr(stats.genpareto(-0.3, scale=scale), name)(x))
