"""What every univariate law must do."""

import numpy as np
import pytest
from example_laws import BUILT_IN, DERIVED, FAMILY_MEMBERS, for_each
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

from lifedist import distribution
from lifedist.distributions.registry import family

every_law = for_each(FAMILY_MEMBERS + DERIVED)
LEVELS = np.array([0.001, 0.1, 0.4, 0.6, 0.9, 0.999])
FUNCTIONS = ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "hazard", "cumhazard")
INVERSES = ("ppf", "isf", "from_cumhazard")


@every_law
def test_the_density_integrates_to_the_distribution_function(law):
    x = law.ppf(LEVELS)
    areas = integrate.tanhsinh(law.pdf, x[:-1], x[1:], minlevel=4).integral
    assert_allclose(areas, np.diff(LEVELS), rtol=1e-10)


@every_law
def test_the_functions_agree(law):
    x = law.ppf(LEVELS)
    assert_allclose(law.sf(x), 1 - LEVELS, rtol=1e-11)
    assert_allclose(law.hazard(x), law.pdf(x) / (1 - LEVELS), rtol=1e-11)
    assert_allclose(law.cumhazard(x), -np.log1p(-LEVELS), rtol=1e-11)


@every_law
def test_quantiles_invert_far_into_both_tails(law):
    q = np.array([1e-40, 1e-18, 1e-6, 0.3, 0.7])
    assert_allclose(law.cdf(law.ppf(q)), q, rtol=1e-10)
    assert_allclose(law.sf(law.isf(q)), q, rtol=1e-10)
    h = np.array([1e-30, 1e-3, 1, 90])
    assert_allclose(law.cumhazard(law.from_cumhazard(h)), h, rtol=1e-10)


@for_each([law for law in BUILT_IN if law.support()[1] == np.inf and not law.name.startswith("log")])
def test_cumulative_hazard_inverts_where_survival_underflows(law):
    h = np.array([800, 1e4, 1e9])
    assert_allclose(law.cumhazard(law.from_cumhazard(h)), h, rtol=1e-10)


@every_law
def test_ends_and_beyond(law):
    low, high = law.support()
    x = [-np.inf, low - 1, high + 1, np.inf, np.nan]
    assert_array_equal(law.pdf(x), [0, 0, 0, 0, np.nan])
    assert_array_equal(law.cdf([*x, low, high]), [0, 0, 1, 1, np.nan, 0, 1])
    assert_array_equal(law.sf([*x, low, high]), [1, 1, 0, 0, np.nan, 1, 0])
    assert_array_equal(law.hazard(x), [0, 0, np.nan, np.nan, np.nan])
    q = [0, 1, -0.1, 1.1, np.nan]
    assert_array_equal(law.ppf(q), [low, high, np.nan, np.nan, np.nan])
    assert_array_equal(law.isf(q), [high, low, np.nan, np.nan, np.nan])
    assert_array_equal(law.from_cumhazard([0, np.inf, -1]), [low, high, np.nan])


@for_each(BUILT_IN)
def test_no_finite_argument_gives_nan(law):
    x = np.outer([-1, 1], 10.0 ** np.arange(-300, 301, 10))
    for name in ("logpdf", "logcdf", "logsf"):
        assert not np.isnan(getattr(law, name)(x)).any(), name


@every_law
def test_shapes_are_kept(law):
    for name in FUNCTIONS + INVERSES:
        function = getattr(law, name)
        assert isinstance(function(0.5), float), name
        assert function(np.full((2, 3), 0.5)).shape == (2, 3), name
        assert function([]).shape == (0,), name
    assert isinstance(law.rvs(random_state=1), float)


@every_law
def test_a_draw_depends_on_its_own_uniform_only(law):
    u = np.append(np.random.default_rng(1).random(33), [2.0**-54, 1e-5, 1 - 2.0**-53])[:, None]
    x = law.from_uniforms(u)
    assert np.all(np.isfinite(law.logpdf(x)))
    assert_array_equal(x, law.ppf(u[:, 0]))
    assert_array_equal(x[::-1], law.from_uniforms(u[::-1]))
    assert_array_equal(x.reshape(4, 9), law.from_uniforms(u.reshape(4, 9, 1)))
    assert_array_equal(x[-4:], [law.from_uniforms(one[None])[0] for one in u[-4:]])


@every_law
def test_draws_follow_the_law(law):
    assert stats.kstest(law.rvs(2000, random_state=5), law.cdf).pvalue > 0.001


@every_law
def test_moments_and_entropy_match_integrals_over_quantiles(law):
    logit = np.arange(-40, 110, 0.25)
    x, weight = law.from_cumhazard(np.logaddexp(0, logit)), 0.25 * stats.logistic.pdf(logit)
    mean = weight @ x
    assert law.mean() == pytest.approx(mean, rel=1e-9)
    assert law.var() == pytest.approx(weight @ (x - mean) ** 2, rel=1e-9)
    assert law.moment(3) == pytest.approx(weight @ x**3, rel=1e-9)
    assert law.entropy() == pytest.approx(-weight @ law.logpdf(x), rel=1e-9)


@for_each(FAMILY_MEMBERS)
@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_starting_values_are_possible_and_follow_the_unit(law, unit):
    x = law.rvs(40, random_state=2)
    start, rescaled = law.start(x), law.start(x * unit)
    assert np.all(np.isfinite(type(law)(**start).logpdf(x)))
    if law.name == "lognormal":
        start["mu"] += np.log(unit)
    assert rescaled == pytest.approx(
        {p.name: start[p.name] * unit**p.unit_power for p in law.parameters}, rel=1e-9, abs=0
    )


@for_each(BUILT_IN)
def test_parameters_broadcast(law):
    other = type(law)(**{name: 0.9 * value - (name == "lam") / 10 for name, value in law.params.items()})
    both = law.unchecked(*np.array([list(law.params.values()), list(other.params.values())]).T[..., None])
    x = np.append(law.ppf(LEVELS), [-50, 0, 5000])
    for name in FUNCTIONS + INVERSES:
        at = LEVELS if name in INVERSES else x
        assert_allclose(getattr(both, name)(at), [getattr(one, name)(at) for one in (law, other)], rtol=1e-11)


@for_each([law for law in BUILT_IN if law.submodels])
def test_fixed_values_give_the_submodels(law):
    for name, fixed in law.submodels.items():
        values = law.params | fixed
        nested = distribution(law.name, **values)
        if name == "weibull":
            values = {"shape": values["alpha"], "scale": 1 / values["beta"]}
        elif name == "ge" and "a" in values:
            values["alpha"] = values["a"]
        submodel = distribution(name, **{key: values[key] for key in family(name).names()})
        assert_allclose(
            nested.logpdf(submodel.ppf(LEVELS)), submodel.logpdf(submodel.ppf(LEVELS)), atol=1e-12
        )
