import numpy as np
import pytest
from scipy import optimize, stats

from lifedist.diagnostics.nonparametric import kaplan_meier, turnbull

X = stats.weibull_min(2, scale=2).rvs(40, random_state=1).round(1) + 0.1
EVENT, COUNT = np.arange(40) % 3 > 0, np.arange(40) % 4 + 1
ENTRY = (X * np.random.default_rng(2).random(40) * (np.arange(40) % 2) * 0.7).round(1)


def test_kaplan_meier_agrees_with_scipy():
    removed = np.arange(40) % 2
    data = stats.CensoredData(np.repeat(X, COUNT * EVENT), right=np.repeat(X, removed + COUNT * ~EVENT))
    curve = kaplan_meier(X, EVENT, removed, COUNT)
    assert curve.time.tolist() == sorted(set(X[EVENT]))
    assert curve.survival == pytest.approx(stats.ecdf(data).sf.evaluate(curve.time))


def test_a_unit_is_at_risk_only_after_its_entry():
    curve = kaplan_meier(X, EVENT, count=COUNT, entry=ENTRY)
    hazards = [COUNT[EVENT & (t == X)].sum() / COUNT[(t > ENTRY) & (t <= X)].sum() for t in curve.time]
    assert curve.survival == pytest.approx(np.cumprod(1 - np.array(hazards)))


@pytest.mark.parametrize("entry", [None, ENTRY])
def test_turnbull_is_kaplan_meier_under_right_censoring(entry):
    curve, expected = (
        turnbull(X, np.where(EVENT, X, np.inf), COUNT, entry),
        kaplan_meier(X, EVENT, None, COUNT, entry),
    )
    assert curve.start.tolist() == curve.time.tolist() == expected.time.tolist()
    assert curve.survival == pytest.approx(expected.survival, abs=1e-6)


def test_turnbull_is_the_isotonic_regression_when_each_unit_is_inspected_once():
    inspected = np.linspace(0.3, 4, 40)
    failed = inspected >= X
    curve = turnbull(np.where(failed, 0, inspected), np.where(failed, inspected, np.inf))
    survival = np.r_[1, curve.survival][np.searchsorted(curve.time, inspected, "right")]
    assert 1 - survival == pytest.approx(optimize.isotonic_regression(failed).x, abs=1e-3)
