"""Estimands, intervals and ranks, on studies whose answers are known."""

import numpy as np
import pandas as pd
import pytest
from in_process import run
from literature import definition, typed_law
from paths import outside
from scipy import optimize, special, stats

import lifedist
from lifedist.estimators.estimands import estimand

EXPONENTIAL = {
    "name": "s",
    "distribution": "exponential",
    "parameters": {"scale": 2},
    "n": 8,
    "replicates": 3000,
}


def results(folder, settings=None, **study):
    run(folder, studies=[EXPONENTIAL | study], **settings or {})
    return [pd.read_parquet(folder / "s" / name) for name in ("estimates", "summary.parquet")]


def test_coverage_and_width_of_each_interval_where_they_are_known(tmp_path):
    """Each interval is the mean times two constants, and the mean over the scale is gamma."""
    estimators = [{"name": kind, "interval": kind} for kind in ("wald", "log_wald", "profile", "bootstrap")]
    estimators[-1]["resamples"] = 99
    fits, summary = results(tmp_path, estimators=estimators, level=0.9, estimands={"reliability": "sf(1.5)"})
    ratio, z = stats.gamma(8, scale=1 / 8), stats.norm.ppf([0.05, 0.95])

    def excess(factor):
        return 16 * (np.log(factor) + 1 / factor - 1) - z[1] ** 2

    factors = {
        "wald": 1 + z / 8**0.5,
        "log_wald": np.exp(z / 8**0.5),
        "profile": np.array([optimize.brentq(excess, 0.01, 1), optimize.brentq(excess, 1, 99)]),
        "bootstrap": ratio.ppf([0.05, 0.95]),
    }
    measures = summary.set_index(["estimator", "parameter", "measure"])
    for kind, (low, high) in factors.items():
        cover, width = (measures.loc[kind, "scale", name] for name in ("cover", "width"))
        assert abs(cover.value - (ratio.cdf(1 / low) - ratio.cdf(1 / high))) < 3.5 * cover.mcse, kind
        assert abs(width.value - 2 * (high - low)) < 3.5 * width.mcse, kind
        own = fits[fits.estimator == kind]
        if kind != "bootstrap":
            np.testing.assert_allclose(
                own[["low_scale", "high_scale"]], np.outer(own.scale, [low, high]), rtol=3e-5
            )
        if kind in ("profile", "bootstrap"):
            # These two follow a monotonic transformation.
            ends = np.exp(-1.5 / own[["low_scale", "high_scale"]].to_numpy())
            np.testing.assert_allclose(own[["low_reliability", "high_reliability"]], ends, rtol=1e-5)
    np.testing.assert_allclose(fits.reliability, np.exp(-1.5 / fits.scale))
    np.testing.assert_allclose(fits.se_reliability, fits.reliability * 1.5 / fits.scale / 8**0.5, rtol=3e-5)
    assert measures.value["wald", "reliability", "bias"] == pytest.approx(
        fits.reliability.mean() - np.exp(-0.75)
    )


def test_the_profile_of_an_estimand_with_a_nuisance_parameter(tmp_path):
    """The median and the mean of a lognormal law, the second by finite differences."""
    law = {"distribution": "lognormal", "parameters": {"mu": 1, "sigma": 0.5}, "n": 15, "replicates": 2}
    fits, _ = results(
        tmp_path, **law, estimators={"interval": "profile"}, estimands={"q": "ppf(0.5)", "m": "mean"}
    )
    reach = fits.sigma * np.sqrt(np.expm1(stats.chi2.ppf(0.95, 1) / 15))
    np.testing.assert_allclose(
        np.log(fits[["low_q", "high_q"]]).T, [fits.mu - reach, fits.mu + reach], rtol=1e-6
    )
    for fit in fits.itertuples():
        for end in (fit.low_m, fit.high_m):

            def deviance(s, fit=fit, end=end):
                squares = fit.sigma**2 + (fit.mu - np.log(end) + s * s / 2) ** 2
                return 15 * (2 * np.log(s / fit.sigma) + squares / s**2 - 1)

            least = optimize.minimize_scalar(deviance, bounds=(0.01, 3)).fun
            assert least == pytest.approx(stats.chi2.ppf(0.95, 1), rel=1e-4)


@pytest.mark.parametrize(
    ("study", "estimator", "names", "function"),
    [
        (
            {"distribution": "gel", "parameters": {"alpha": 1, "beta": 1, "p": 0.5}, "n": 50},
            {"method": "mle"},
            {"first": "1 - p"},
            lambda fits, end: 1 - fits[f"{end}_p"],
        ),
        (
            {"distribution": "weibull", "parameters": {"shape": 1.5, "scale": 2}, "n": 10},
            {},
            {"first": "sf(6)", "second": "log(sf(6))"},
            lambda fits, end: np.exp(fits[f"{end}_second"]),
        ),
        (
            {},
            {"within": {"scale": 0.5}},
            {"first": "sf(1)"},
            lambda fits, end: np.exp(-1 / fits[f"{end}_scale"]),
        ),
    ],
    ids=["edge", "tail", "bounds"],
)
def test_profile_intervals_follow_a_monotonic_function(tmp_path, study, estimator, names, function):
    estimators = estimator | {"interval": "profile"}
    fits, _ = results(tmp_path, **study, replicates=40, estimators=estimators, estimands=names)
    expected = np.sort([function(fits, end) for end in ("low", "high")], axis=0)
    np.testing.assert_allclose(fits[["low_first", "high_first"]].T, expected, rtol=1e-3, atol=1e-9)


def test_bootstrap_intervals_do_not_depend_on_the_batch(tmp_path):
    study = {"replicates": 7, "censoring": {"scheme": "random", "share": 0.2}}
    study["estimators"] = {"interval": "bootstrap", "resamples": 40}
    whole, cut = (results(tmp_path / str(size), batch_size=size, **study)[0] for size in (7, 2))
    pd.testing.assert_frame_equal(whole, cut, check_exact=True)
    assert whole.low_scale.notna().all()


@pytest.mark.parametrize(
    "law",
    [
        {"distribution": "gel", "parameters": {"alpha": 2, "beta": 1, "p": 0.3}},
        {"distribution": "gamma3", "parameters": {"shape": 4, "scale": 1, "threshold": 2}},
        {"distribution": "weibull", "parameters": {"shape": 2, "scale": 1}},
    ],
    ids=lambda law: law["distribution"],
)
def test_a_sample_that_escapes_censoring_is_fitted_alike_in_any_batch(tmp_path, law):
    study = law | {"n": 30, "replicates": 6, "censoring": {"scheme": "time", "share": 0.02}}
    whole, cut = (results(tmp_path / str(size), batch_size=size, **study)[0] for size in (6, 1))
    pd.testing.assert_frame_equal(whole, cut, check_exact=True)
    censored = (pd.read_parquet(tmp_path / "6" / "s" / "samples").event.map(min) == 0).sum()
    assert 0 < censored < 6


@pytest.mark.parametrize(
    ("name", "points", "exact"),
    [
        ("weibull", [[0.3, 1e6], [40, 1e-6]], lambda k, s: s * special.gamma(1 + 1 / k)),
        (
            "burr",
            [[1, 1.05, 1], [1, 0.9, 2], [1, 5, 2]],
            lambda c, k, s: np.where(k > 1, s / (k - 1), np.inf),
        ),
        ("unit_kumaraswamy", [[2, 3], [0.5, 0.7]], lambda a, b: b * special.beta(1 + 1 / a, b)),
        ("hirose_gamma", [[3, 2, 0.5], [-3, 2, -0.1]], lambda mu, sigma, lam: mu),
    ],
)
def test_the_means_of_many_laws(name, points, exact):
    family = (
        type(typed_law(name))
        if name in ("burr", "unit_kumaraswamy")
        else lifedist.distributions.registry.family(name)
    )
    points = np.array(points, float)
    assert estimand(family, "mean").values(points) == pytest.approx(exact(*points.T), rel=1e-7)


def test_a_replicate_without_a_failure_is_counted(tmp_path):
    fits, summary = results(tmp_path, censoring={"scheme": "time", "at": 0.2})
    failed = summary.set_index("measure").loc["failed_share"]
    assert abs(failed.value - np.exp(-0.8)) < 3.5 * failed.mcse
    assert set(fits.message[fits.status == "failed"]) == {
        "all values are censored; at least one failure is needed"
    }


PLUGIN = """\
import lifedist

@lifedist.estimator("exponential")
def counted(x):
    return {"scale": x.mean(), "reliability": (x > 1.5).mean(), "relaibility": 0}

@lifedist.estimator("exponential")
def choosy(x):
    return {"scale": 1.001 * x.mean() if x[0] < 3 else None}
"""


def test_a_users_estimands_and_the_paired_ranks(tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)
    study = {"estimators": ["mle", "counted", "choosy", "ls"], "estimands": {"reliability": "sf(1.5)"}}
    fits, _ = results(tmp_path, {"plugins": "mine.py"}, replicates=600, **study)
    assert (fits.query("estimator == 'counted'").reliability * 8 % 1 == 0).all()
    notes = pd.read_parquet(tmp_path / "s" / "details.parquet").set_index("estimator").notes
    assert "returned relaibility, which is not used" in notes["counted"].iloc[0][0]

    ranks = pd.read_parquet(tmp_path / "s" / "ranks.parquet").query(
        "measure == 'mse' and parameter == 'scale'"
    )
    ranks = ranks.set_index("estimator")
    losses = (fits.pivot(index="replicate", columns="estimator", values="scale") - 2) ** 2
    assert ranks["rank"].to_dict() == losses.mean().round(8).rank(method="min").to_dict()
    paired = losses.sub(losses[ranks.best.iloc[0]], axis=0)
    np.testing.assert_allclose(
        ranks[["difference", "difference_mcse", "paired"]].T, paired.agg(["mean", "sem", "count"]), atol=1e-9
    )
    assert ranks.tied.to_dict() == {"choosy": True, "counted": True, "ls": False, "mle": True}


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ({"estimands": {"r": "sf(t)"}}, "estimands.r: unknown name 't'"),
        ({"estimands": {"r": "ppf(2)"}}, "its true value is nan"),
        ({"estimands": {"Scale": "mean"}}, "already the name of a parameter"),
        ({"estimators": {"method": "ls", "interval": "profile"}}, "needs the method mle"),
        ({"estimators": {"resamples": 100}}, "belongs to `interval: bootstrap`"),
        ({"estimators": "lad", "censoring": {"stop_by": 1}}, "'lad' cannot handle censored samples"),
        ({"censoring": {"scheme": "random", "at": 1}}, "`at` belongs to the scheme `time`"),
        ({"censoring": [{"name": "A", "scheme": s, "share": 0.5} for s in ("first", "last")]}, "named 'A'"),
        ({"level": 95}, "level: the value should be less than 1"),
    ],
)
def test_a_mistake_is_refused(tmp_path, study, message):
    with pytest.raises(ValueError, match=message):
        results(tmp_path, **study)


def test_a_published_first_failure_study_is_audited_from_yaml_alone(tmp_path):
    printed = outside("gie_first_failure.csv")
    columns = {
        "Bias_q": {"measure": "bias", "estimator": "delta"},
        "MSE_q": {"measure": "mse", "estimator": "delta"},
        **{
            f"{heading}_{code}_q": {"measure": measure, "estimator": estimator, "replicates": 500}
            for code, estimator in (("ACI", "delta"), ("PB", "percentiles"))
            for heading, measure in (("AL", "width"), ("CP", "cover"))
        },
    }
    schemes = {"Early": "first", "Late": "last", "Equal": "even"}
    censoring = [{"name": name, "scheme": scheme, "share": 0.5} for name, scheme in schemes.items()]
    censoring.append({"name": "Middle", "removed": [0] * 11 + [25] + [0] * 13})
    study = {
        "distribution": "inverted_exponential",
        "parameters": {"alpha": 5, "lambda": 2},
        "n": 50,
        "replicates": 250,
        "censoring": [scheme | {"group_size": 2} for scheme in censoring],
        "estimands": {"q": "(ppf(0.5) - 2) / (ppf(0.75) - ppf(0.25))"},
        "estimators": [
            {"name": "delta", "method": "mle"},
            {"name": "percentiles", "interval": "bootstrap", "resamples": 200},
        ],
        "tables": {
            "name": "t",
            "printed": {"file": str(printed), "replicates": 2000},
            "columns": {heading: column | {"parameter": "q"} for heading, column in columns.items()},
        },
    }
    results(tmp_path, {"laws": definition("inverted_exponential")}, **study)
    assert pd.read_csv(tmp_path / "audit.csv").verdict.tolist() == ["agrees"] * 24
