import numpy as np
import pytest
from scipy import stats

from lifedist.config.scenario import Scenario, Withdrawals

SCENARIOS = [
    Scenario("gel", (0.5, 1.0, 0.3), 777),
    Scenario("brg", (1.0, 2.0, 0.5), 501),
    Scenario("gamma3", (3.0, 1.0, 10.0), 40, Withdrawals("even", 10)),
]


@pytest.mark.parametrize("scenario", SCENARIOS, ids=lambda scenario: scenario.name)
def test_a_replicate_does_not_depend_on_its_batch(scenario):
    whole = scenario.draw(1, 0, 100)
    parts = [scenario.draw(1, start, stop) for start, stop in ((0, 1), (1, 37), (37, 100))]
    np.testing.assert_array_equal(np.concatenate(parts), whole)
    assert not np.isin(scenario.draw(2, 0, 100), whole).any()


def test_the_stream_is_that_of_stored_results():
    """Users' published numbers depend on it. The uniform law shows it bare."""
    expected = [0.13142226607753582, 0.8382785202419123]
    assert list(Scenario("scipy.uniform", (0.0, 1.0), 2).draw(1, 5, 6)[0]) == expected


def test_neighbouring_scenarios_are_independent():
    first, second = (Scenario("weibull", (1.0, scale), 5000).draw(1, 0, 1)[0] for scale in (1.0, 2.0))
    assert abs(stats.spearmanr(first, second).statistic) < 0.05


def test_named_schemes():
    removed = {scheme: list(Withdrawals(scheme, 3).removed(9)) for scheme in ("first", "last", "even")}
    assert removed == {"first": [3, 0, 0, 0, 0, 0], "last": [0, 0, 0, 0, 0, 3], "even": [0, 1, 0, 1, 0, 1]}


def test_progressive_samples_are_those_of_a_life_test():
    removed, generator, tests = (2, 0, 3, 1), np.random.default_rng(1), []
    for _ in range(3000):
        alive, failures = list(2 * generator.weibull(1.5, 10)), []
        for count in removed:
            failures.append(alive.pop(int(np.argmin(alive))))
            alive = list(generator.permutation(alive)[count:])
        tests.append(failures)
    drawn = Scenario("weibull", (1.5, 2.0), 10, Withdrawals("explicit", 6, removed)).draw(1, 0, 3000)
    assert stats.ks_2samp(drawn, np.array(tests)).pvalue.min() > 0.001
