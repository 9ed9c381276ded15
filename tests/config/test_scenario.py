import numpy as np
import pytest
from scipy import optimize, stats

from lifedist.censoring import Progressive, RandomCensoring, TypeI
from lifedist_workflow.scenario import Scenario

SCENARIOS = [
    Scenario("gel", (0.5, 1.0, 0.3), 777),
    Scenario("brg", (1.0, 2.0, 0.5), 501),
    Scenario("gamma3", (3.0, 1.0, 10.0), 40, Progressive("even", 10)),
    Scenario("weibull", (2.0, 1.0), 33, RandomCensoring(0.3)),
    Scenario("weibull", (2.0, 1.0), 33, TypeI(time=0.9)),
]


@pytest.mark.parametrize("scenario", SCENARIOS, ids=lambda scenario: scenario.name)
def test_a_replicate_does_not_depend_on_its_batch(scenario):
    whole = scenario.draw(1, 0, 100).x
    parts = [scenario.draw(1, start, stop).x for start, stop in ((0, 1), (1, 37), (37, 100))]
    np.testing.assert_array_equal(np.concatenate(parts), whole)
    assert not np.isin(scenario.draw(2, 0, 100).x, whole[whole != 0.9]).any()


def test_the_stream_is_that_of_stored_results():
    """Users' published numbers depend on it. The uniform law shows it bare."""
    expected = [0.13142226607753582, 0.8382785202419123]
    assert list(Scenario("scipy.uniform", (0.0, 1.0), 2).draw(1, 5, 6).x[0]) == expected


def test_neighbouring_scenarios_are_independent():
    first, second = (Scenario("weibull", (1.0, scale), 5000).draw(1, 0, 1).x[0] for scale in (1.0, 2.0))
    assert abs(stats.spearmanr(first, second).statistic) < 0.05


def test_named_schemes():
    removed = {scheme: list(Progressive(scheme, 3).removed(9)) for scheme in ("first", "last", "even")}
    assert removed == {"first": [3, 0, 0, 0, 0, 0], "last": [0, 0, 0, 0, 0, 3], "even": [0, 1, 0, 1, 0, 1]}


@pytest.mark.parametrize(("n", "expected"), [(8, [0, 0, 3, 0, 0]), (9, [0, 0, 3, 0, 0, 0])])
def test_the_middle_failure(n, expected):
    assert list(Progressive("middle", 3).removed(n)) == expected


def test_a_name_is_a_label_and_no_part_of_the_seed():
    plain, named = (
        Scenario("weibull", (1.0, 1.0), 9, Progressive("last", 3, name=name)) for name in ("", "Late")
    )
    assert (plain.name, named.name) == ("shape=1_scale=1_n=9_last3", "shape=1_scale=1_n=9_Late")
    np.testing.assert_array_equal(plain.draw(1, 0, 3).x, named.draw(1, 0, 3).x)


@pytest.mark.parametrize(
    ("design", "withdrawn"),
    [
        (Progressive("explicit", 6, (2, 0, 3, 1)), (2, 0, 3, 1)),
        (Progressive("middle", 5), (0, 0, 5, 0, 0)),
        (Progressive("first", 6, group_size=3), (6, 0, 0, 0)),
        (Progressive(group_size=2), (0,) * 10),
    ],
)
def test_progressive_samples_are_those_of_a_life_test(design, withdrawn):
    generator, tests = np.random.default_rng(1), []
    for _ in range(3000):
        alive, failures = list(2 * generator.weibull(1.5, (10, design.group_size)).min(axis=1)), []
        for count in withdrawn:
            failures.append(alive.pop(int(np.argmin(alive))))
            alive = list(generator.permutation(alive)[count:])
        tests.append(failures)
    scenario = Scenario("weibull", (1.5, 2.0), 10, design)
    drawn = scenario.draw(1, 0, 3000)
    assert stats.ks_2samp(drawn.x, np.array(tests)).pvalue.min() > 0.001
    assert (drawn.samples().units.sum(axis=1) == 10 * design.group_size).all()


@pytest.mark.parametrize("scheme", ["time", "random"])
def test_samples_censored_by_time_are_those_of_a_life_test(scheme):
    law, generator = stats.weibull_min(1.5, scale=2), np.random.default_rng(2)
    mean = optimize.brentq(lambda m: law.expect(lambda x: 1 - np.exp(-x / m)) - 0.3, 0.1, 99)
    lifetimes = law.rvs(40_000, generator)
    limits = law.ppf(0.7) if scheme == "time" else generator.exponential(mean, 40_000)
    design = TypeI(share=0.3) if scheme == "time" else RandomCensoring(0.3)
    scenario = Scenario("weibull", (1.5, 2.0), 20, design)
    name, expected = ("time", limits) if scheme == "time" else ("mean", mean)
    assert getattr(design.under(scenario.law), name) == pytest.approx(expected, rel=1e-7)
    x, event, _ = scenario.draw(1, 0, 2000)
    assert stats.binomtest(int(event.sum()), event.size, 0.7).pvalue > 0.001
    assert event.sum(axis=1).var() == pytest.approx(20 * 0.3 * 0.7, rel=0.15)
    seen, failed = np.minimum(lifetimes, limits).round(9), lifetimes <= limits
    for kind in (True, False):
        assert stats.ks_2samp(x[event == kind].round(9), seen[failed == kind]).pvalue > 0.001
