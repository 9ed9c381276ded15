"""Each form of life data gives the right fit, on the command line and in an application.

The expected values are SciPy's; the right-censored, counted and interval fits agree with R's survreg.
"""

import csv
import json

import numpy as np
import pandas as pd
import pytest
from in_process import run as run_stages
from paths import DATA, ROOT
from scipy import optimize, stats

import lifedist
from lifedist_workflow.cli import main
from lifedist_workflow.datafiles.lifetimes import read_lifetimes
from lifedist_workflow.report.figures.fit_plots import FittedLaw, FittedSample, fit_figure

CASES = ROOT / "tests" / "cases"
EXPECTED = list(csv.DictReader((CASES / "expected.csv").read_text().splitlines()))
GLASS = DATA / "glass_fibres.csv"


@pytest.fixture
def fitted(capsys):
    def fitted(*arguments, text=False):
        assert main(["fit", *map(str, arguments), *([] if text else ["--json"])]) == 0
        out = capsys.readouterr().out
        return out if text else json.loads(out)

    return fitted


def application(folder, **keys):
    run_stages(folder, applications=[{"name": "a", **keys}])
    return pd.read_csv(folder / "tables" / "a_fits.csv"), (folder / "tables" / "a_fits.md").read_text("utf-8")


def right_values(case):
    return pytest.approx([float(case[name]) for name in ("shape", "scale", "loglik")], rel=2e-6)


@pytest.mark.parametrize("case", EXPECTED, ids=lambda case: case["file"])
def test_the_command_gives_the_right_fit(fitted, case):
    (result,) = fitted(CASES / case["file"], "--dist", "weibull", *case["arguments"].split())
    assert [*result["params"].values(), result["loglik"]] == right_values(case)
    assert result["warnings"] == []


def test_an_application_gives_the_right_fits(tmp_path):
    data = []
    for case in EXPECTED:
        words = case["arguments"].replace("--column", "columns").replace("--", "").split()
        data.append({"file": str(CASES / case["file"]), **dict(zip(words[::2], words[1::2], strict=True))})
    table, page = application(tmp_path, data=data, models="weibull")
    for case, row in zip(EXPECTED, table[["shape", "scale", "loglik"]].to_numpy(), strict=True):
        assert row.tolist() == right_values(case)
    assert "Column quantity gave the number of units" in page


def test_an_application_is_told_of_keys_and_not_of_flags(tmp_path):
    with pytest.raises(ValueError, match="give entry: entry"):
        application(tmp_path, data=str(CASES / "late_entry.csv"), models="weibull")
    _, page = application(
        tmp_path, data={"file": str(CASES / "words.csv"), "columns": "hours"}, models="weibull"
    )
    assert "Warning: column outcome may mark censoring; give event: outcome" in page


def test_the_result_names_its_columns_and_those_left_out(fitted):
    arguments = (CASES / "counts.csv", "--dist", "weibull", "--column", "time", "--event", "category")
    (result,) = fitted(*arguments)
    (warning,) = result["warnings"]
    assert result["columns"] == {"time": "time", "event": "category"} and "--count quantity" in warning
    text = fitted(*arguments, text=True)
    assert warning in text and "Column category gave the status (failed: F; censored: C)" in text


def test_counts_are_repeated_rows(fitted, tmp_path):
    values, counts = np.unique(np.loadtxt(CASES / "rounded.csv", skiprows=1), return_counts=True)
    pd.DataFrame({"months": values, "count": counts}).to_csv(tmp_path / "a.csv", index=False)
    options = ("--dist", "gamma", "--bootstrap", 20, "--profile")
    (counted,), (listed,) = fitted(tmp_path / "a.csv", *options), fitted(CASES / "rounded.csv", *options)
    for key in ("n", "params", "se", "bic", "ad", "cvm"):
        assert counted[key] == pytest.approx(listed[key], rel=1e-5)
    assert counted["intervals"]["shape"] == pytest.approx(listed["intervals"]["shape"], rel=1e-5)
    assert counted["ks"]["bootstrap"] == listed["ks"]["bootstrap"]


def test_rounding_does_not_reject_the_true_law(fitted):
    (result,) = fitted(CASES / "rounded.csv", "--dist", "weibull", "--bootstrap", 199)
    assert result["ks"]["bootstrap"]["p_value"] > 0.1 and "steps of 1" in result["warnings"][0]


def test_the_default_ranking_has_the_usual_laws_and_no_free_half_logistic_threshold(fitted):
    results = {result["distribution"]: result for result in fitted(CASES / "words.csv")}
    assert {"exponential", "lognormal", "loglogistic"} <= results.keys()
    assert results["half_logistic"]["fixed"] == {"mu": 0} and not results["half_logistic"]["warnings"]


def test_a_threshold_on_the_data_and_a_free_loc_are_marked(fitted):
    arguments = (CASES / "words.csv", "--dist", "half_logistic", "weibull", "expon")
    half_logistic, weibull, expon = fitted(*arguments)
    assert half_logistic["threshold_on_data"] and "at 87" in half_logistic["warnings"][0]
    assert not weibull["threshold_on_data"] and "built-in exponential" in expon["warnings"][0]
    assert "half_logistic *" in fitted(*arguments, text=True)
    assert not fitted(CASES / "words.csv", "--dist", "expon", "--fixed", "loc=0")[0]["warnings"]


def test_the_criteria_and_statistics_of_an_exponential_fit(fitted):
    x = np.loadtxt(GLASS, skiprows=1)
    (result,) = fitted(GLASS, "--dist", "exponential")
    deviance = 2 * 63 * (1 + np.log(x.mean()))
    assert result["aicc"] == pytest.approx(deviance + 2 * 63 / 61)
    assert result["hqic"] == pytest.approx(deviance + 2 * np.log(np.log(63)))
    assert result["cvm"] == pytest.approx(stats.cramervonmises(x, "expon", (0, x.mean())).statistic)
    assert result["ad"] == pytest.approx(stats.anderson(x, "expon", method="interpolate").statistic)


@pytest.mark.parametrize("method", ["mps", "ls", "wls", "cvm", "ad", "rad", "percentile"])
def test_fits_that_are_no_maxima_are_not_ranked_by_aic(fitted, method):
    results = fitted(GLASS, "--dist", "lognormal", "weibull", "--method", method)
    assert [(r["distribution"], r["method"]) for r in results] == [("weibull", method), ("lognormal", method)]
    assert {r[key] for r in results for key in ("aic", "aicc", "bic", "hqic")} == {None}


def test_an_application_gives_no_aic_and_no_test_for_a_fit_that_is_no_maximum(tmp_path):
    models = [
        {"name": "null", "distribution": "weibull", "fixed": {"shape": 1}},
        {"name": "cvm", "distribution": "weibull", "method": "cvm"},
        "weibull",
    ]
    table, _ = application(tmp_path, data=str(GLASS), models=models, tests=[["null", "cvm"]])
    assert table.aic.isna().tolist() == [False, True, False]
    distances = pd.read_csv(tmp_path / "tables" / "a_ks.csv").cvm
    assert distances[1] < distances[2]
    assert pd.read_csv(tmp_path / "tables" / "a_tests.csv").p_value.isna().all()


def test_an_application_keeps_to_its_bounds(tmp_path):
    model = {"distribution": "weibull", "bounds": {"shape": [1, 2]}}
    table, _ = application(tmp_path, data=str(GLASS), models=[model])
    assert (table["shape"][0], table.status[0]) == (2, "boundary")


def test_the_glass_fibres_have_a_log_likelihood_at_every_printed_estimate(tmp_path):
    run_stages(tmp_path, applications=[str(ROOT / "config" / "applications" / "glass_fibres.yaml")])
    table = pd.read_csv(tmp_path / "tables" / "glass_fibres_fits.csv").set_index("model")
    # b is lost for bw, whose printed AIC of 37.22 implies -14.61.
    expected = {"bwg": -13.813, "bw": -14.61, "be": -24.131, "ge": -31.383}
    assert table.printed_loglik.to_dict() == pytest.approx(expected, abs=0.01)
    assert table.aic.dropna().to_dict() == pytest.approx({"bw": 34.0882, "ge": 66.767}, abs=1e-3)


@pytest.mark.parametrize("form", ["complete", "intervals", "late entry"])
def test_the_plots_of_a_large_sample_follow_its_law(tmp_path, form):
    generator, law = np.random.default_rng(1), lifedist.distribution("weibull", shape=2, scale=10)
    life, entry = law.rvs(20_000, generator), generator.uniform(4, 8, 20_000).round()
    columns, options = {
        "complete": ({"time": life}, {}),
        "intervals": ({"left": np.floor(life), "right": np.ceil(life)}, {}),
        "late entry": ({"time": life[life > entry], "entry": entry[life > entry]}, {"entry": "entry"}),
    }[form]
    pd.DataFrame(columns).to_csv(tmp_path / "a.csv", index=False)
    figure = fit_figure(
        [FittedSample(read_lifetimes(tmp_path / "a.csv", **options), [FittedLaw("true", law)])]
    )
    panels = {axes.get_title().partition(" (")[0]: axes for axes in figure.axes}
    for title, tolerance in (
        ("Survival", 0.02),
        ("Total time on test", 0.02),
        ("Weibull probability plot", 0.5),
    ):
        (x, y), fitted_line = (line.get_data() for line in panels[title].lines[:2])
        middle = slice(len(x) // 5, -len(x) // 5)
        assert y[middle] == pytest.approx(np.interp(x[middle], *fitted_line), abs=tolerance)
    assert np.subtract(*panels["P-P"].lines[0].get_data()) == pytest.approx(0, abs=0.02)


def test_left_censored_words_give_the_fit_of_survreg(fitted, tmp_path):
    (result,) = fitted(CASES / "left_words.csv", "--dist", "lognormal")
    assert result["params"] == pytest.approx({"mu": -0.078, "sigma": 1.068}, abs=5e-4)
    assert result["reading"].startswith("60 units, 24 left-censored.")
    data = {"file": str(CASES / "left_words.csv"), "left": "status=left censored"}
    table, page = application(tmp_path, data=data, models="lognormal")
    assert table.mu[0] == pytest.approx(-0.078, abs=5e-4) and "24 left-censored" in page


@pytest.mark.parametrize(("centre", "limit"), [(0, -0.5), (0.5, 0), (1, 0.5)])
def test_limits_under_a_law_on_the_whole_line(fitted, tmp_path, centre, limit):
    x = np.random.default_rng(1).normal(centre, 1, 50).round(3)
    exact, left, right = x[(x >= limit) & (x <= 2)], x[x < limit], x[x > 2]
    cells = [*map(str, exact), *[f"<{limit}"] * len(left), *[">2"] * len(right)]
    (tmp_path / "a.csv").write_text("\n".join(cells))
    (result,) = fitted(tmp_path / "a.csv", "--dist", "scipy.norm", "--plot", tmp_path / "a.png")
    sample = stats.CensoredData(exact, left=np.full(len(left), limit), right=np.full(len(right), 2))
    assert list(result["params"].values()) == pytest.approx(stats.norm.fit(sample), abs=2e-4)
    assert f"{len(left)} left-censored" in result["reading"] and not result["warnings"]


def test_limits_with_counts_and_late_entry(fitted, tmp_path):
    (tmp_path / "a.csv").write_text("time,entry,count\n<3,0,4\n<4,1,2\n5,2,3\n7,0,1\n>8,3,2\n")
    (result,) = fitted(tmp_path / "a.csv", "--dist", "weibull", "--entry", "entry")

    def deviance(point):
        law = stats.weibull_min(point[0], scale=point[1])
        chances = [law.cdf(3), law.cdf(4) - law.cdf(1), law.pdf(5), law.pdf(7), law.sf(8)]
        return -np.log(chances / law.sf([0, 1, 2, 0, 3])) @ [4, 2, 3, 1, 2]

    best = optimize.minimize(deviance, [1, 5], method="Nelder-Mead")
    assert list(result["params"].values()) == pytest.approx(best.x, rel=1e-3)
    assert result["reading"].startswith("12 units, 2 right-censored, 6 left-censored, 7 entered late.")
