import numpy as np
import pandas as pd
import pytest
from paths import outside

import lifedist


def measures(*arguments, **keywords):
    return lifedist.performance(*arguments, **keywords).set_index("measure")


@pytest.mark.parametrize("method", ["CC", "MI_LOGT", "MI_T"])
def test_published_values(method):
    fits = pd.read_csv(outside("MIsim.csv")).query("method == @method")
    published = pd.read_csv(outside("MIsim_published.csv")).query("method == @method").set_index("stat")
    published = published.rename({"thetamean": "mean", "thetamedian": "median"})
    found = measures(fits.b, 0.5, fits.se)
    for name in found.index.drop(["rmse", "mae", "mre", "medae", "width"]):
        assert found.value[name] == pytest.approx(published.est[name], abs=5.1e-5), name
    for name in ("bias", "rbias", "mse", "modelse", "cover", "becover"):
        assert found.mcse[name] == pytest.approx(published.mcse[name], abs=5.1e-5), name


def test_monte_carlo_errors_are_the_spread_between_repeated_studies():
    """With skewed estimates, where an error that assumes normality is half of the true one for `empse`."""
    estimates = np.random.default_rng(1).exponential(1, (500, 1500))
    studies = pd.concat(lifedist.performance(row, 0.9, 0.3 + 0.5 * row) for row in estimates).groupby(
        "measure"
    )
    assert len(studies) == 15
    # becover has the usual binomial error, which takes the centre as known.
    np.testing.assert_allclose((studies.mcse.mean() / studies.value.std()).drop("becover"), 1, rtol=0.12)


def test_values_by_hand():
    status = ["converged", "boundary", "converged", "no_maximum", "failed"]
    found = measures([1, 2, 6, 100, np.nan], 2, se=[1, np.nan, 1, 1, 1], status=status).value
    expected = {"mean": 3, "median": 2, "bias": 1, "rbias": 0.5, "empse": 7**0.5, "mse": 17 / 3, "cover": 0.5}
    expected |= {"mae": 5 / 3, "mre": 5 / 6, "medae": 1, "width": 2 * 1.959964}
    assert found[list(expected)].to_dict() == pytest.approx(expected)
    assert list(found.filter(like="_share")) == [0.4, 0.2, 0.2, 0, 0.2]


def test_too_few_estimates_give_nan():
    assert measures([], 1, []).value.isna().all()
    one = measures([3.0], 0)
    assert one.value["mean"] == 3 and one.mcse.isna().all() and np.isnan(one.value["rbias"])


@pytest.mark.parametrize(
    "arguments", [([1, 2], 1, [1]), ([[1, 2]], 1), ([1, 2], np.nan), ([1, 2], 1, [1, -1])]
)
def test_bad_input(arguments):
    with pytest.raises(ValueError, match="must"):
        lifedist.performance(*arguments)
