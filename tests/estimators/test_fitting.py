"""`fit` and `fit_many`: their interface, bad input, and users' estimators."""

import subprocess
import sys

import numpy as np
import pytest

import lifedist

X = [1.0, 2.0, 3.5, 0.4, 7.0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x": [1, 2, 0, 4]}, "row 3: the value is zero"),
        ({"x": [1, -2, 3, 4]}, r"row 2: the value is negative \(-2\)"),
        ({"x": [1, 2, 3, np.nan]}, "row 4: the value is missing"),
        ({"x": [np.inf, 2, 3, 4]}, "row 1: the value is infinite"),
        ({"x": [2, 2, 2, 2]}, "all values are equal"),
        ({"x": [1, 2]}, "too few values: 2 given"),
        ({"x": []}, "too few values: 0 given"),
        ({"x": ["1", "a"]}, "array of numbers"),
        ({"x": [X, X]}, r"shape \(n\)"),
        ({"event": [0] * 5}, "all values are censored"),
        ({"event": [1, 2, 1, 1, 1]}, "row 2: event must be 1"),
        ({"removed": [0, 0, 0.5, 0, 0]}, "row 3: removed must be a whole number"),
        ({"removed": [1]}, "one entry for each of the 5 values"),
        ({"method": "em", "event": [1, 1, 1, 1, 0]}, "'em' cannot handle censored samples"),
        ({"method": "em_plane"}, "did you mean 'em_plain'"),
        ({"fixed": {"p": 1.5}}, r"p must be in \(0, 1\]"),
        ({"fixed": {"q": 1}}, "allowed: alpha, beta, p"),
        ({"tolerance": 1}, "unknown option of em 'tolerance'"),
        ({"distribution": "brg"}, r"shape \(n, 2\)"),
        ({"distribution": "brg", "x": [[1, 2], [3, 0], [2, 2]]}, "row 2: the value is zero"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        lifedist.fit(**{"distribution": "gel", "x": X} | arguments)


def test_fit_many_names_the_sample_and_the_row():
    with pytest.raises(ValueError, match="sample 2, row 3"):
        lifedist.fit_many("ge", [[1, 2, 3], [1, 2, -3]])


def test_fit_many_gives_what_fit_gives_whatever_the_memory_layout():
    samples = np.asfortranarray(lifedist.distribution("gel", alpha=1, beta=1, p=0.3).rvs((4, 300), 1))
    before, table = samples.copy(), lifedist.fit_many("GEL", samples)
    assert list(table) == [
        "alpha",
        "beta",
        "p",
        "se_alpha",
        "se_beta",
        "se_p",
        "loglik",
        "status",
        "iterations",
        "message",
    ]
    for x, (_, row) in zip(samples, table.iterrows(), strict=True):
        fit = lifedist.fit("gel", x)
        assert (fit.params["p"], fit.se["alpha"], fit.status) == (row.p, row.se_alpha, row.status)
    np.testing.assert_array_equal(samples, before)
    assert lifedist.fit_many("gel", samples[:0]).empty


def test_censoring_chooses_mle_and_counts_withdrawn_units():
    fit = lifedist.fit("gel", lifedist.distribution("ge", alpha=2, beta=1).rvs(30, 1), removed=[1] * 30)
    assert (fit.method, fit.n) == ("mle", 60)
    assert fit.bic == pytest.approx(3 * np.log(60) - 2 * fit.loglik)


def test_a_users_estimator_fails_row_by_row():
    @lifedist.estimator("weibull", "rough")
    def rough(x, fixed, factor=1):
        if x[0] == 2:
            raise RuntimeError("no luck")
        x.sort()
        return {"shape": 1.0, "scale": np.nan if x[0] == 3 else factor * x.mean(), "se_scale": 0.5}

    samples = np.array([[5.0, 1], [2, 4], [3, 4]])
    fits = lifedist.fit_many("weibull", samples, "rough", factor=2)
    assert list(fits.status) == ["converged", "failed", "failed"]
    assert list(fits.message) == [
        "",
        "RuntimeError: no luck",
        "ValueError: the estimator returned nan for scale",
    ]
    assert (fits.scale[0], fits.se_scale[0], samples[0, 0]) == (6, 0.5, 5)
    assert fits.loglik[0] == pytest.approx(-2 * np.log(6) - 1)
    with pytest.raises(ValueError, match="cannot handle censored"):
        lifedist.fit("weibull", X, "rough", removed=[1] * 5)
    with pytest.raises(ValueError, match="already has a method 'mle'"):
        lifedist.estimator("weibull", "mle")(rough)


@pytest.mark.parametrize(
    ("code", "absent"),
    [
        ("import lifedist_workflow.cli", {"numpy"}),
        (
            "import lifedist_workflow.pipeline.plan",
            {"numba", "pandas", "pyarrow", "matplotlib", "scipy.stats"},
        ),
    ],
)
def test_start_up_imports_nothing_heavy(code, absent):
    loaded = subprocess.run(
        [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert not absent & set(loaded.stdout.split())
