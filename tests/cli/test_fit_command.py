import json
import os
import subprocess
import sys
import threading

import numpy as np
import pytest
from paths import DATA, REFERENCE
from scipy import stats

import lifedist
from lifedist_workflow.cli import fit as fit_command
from lifedist_workflow.datafiles.lifetimes import Lifetimes
from lifedist_workflow.report.figures.fit_plots import FittedLaw, FittedSample, fit_figure

GLASS = DATA / "glass_fibres.csv"
STRENGTHS = np.loadtxt(GLASS, skiprows=1)
FOOTBALL = DATA / "football.csv"


@pytest.fixture
def saved(tmp_path):
    def saved(text, name="my data.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return saved


def test_models_are_ranked_by_aic_and_agree_with_scipy(fitted):
    results = fitted(GLASS, "--dist", "ge", "Weibull", "gamma", "weibull")
    assert [r["distribution"] for r in results] == ["weibull", "gamma", "ge"]
    shape, _, scale = stats.gamma.fit(STRENGTHS, floc=0)
    law, gamma = stats.gamma(shape, scale=scale), results[1]
    assert gamma["params"] == pytest.approx({"shape": shape, "scale": scale}, rel=1e-6)
    assert gamma["aic"] == pytest.approx(4 - 2 * law.logpdf(STRENGTHS).sum())
    test = stats.kstest(STRENGTHS, law.cdf)
    assert list(gamma["ks"].values()) == pytest.approx([test.statistic, test.pvalue], rel=1e-5)


def test_a_fit_without_a_maximum_neither_wins_nor_shows_estimates(run, fitted):
    arguments = (GLASS, "--dist", "gamma3", "ge", "--profile")
    winner, other = fitted(*arguments)
    assert (winner["distribution"], other["status"]) == ("ge", "no_maximum")
    assert other["loglik"] > winner["loglik"] + 1
    assert {*other["params"].values(), other["aic"], other["ks"], other["intervals"]} == {None}
    ranked, unranked = run(*arguments)[1].split("not ranked")
    assert "gamma3" not in ranked and "ignores estimation" in ranked
    assert f"{other['loglik']:.4f}" in unranked and "keeps rising" in unranked


def test_without_names_the_models_that_the_sample_supports_are_fitted(run, saved):
    code, out, err = run(saved("1.5\n4\n"), "--json")
    names = {result["distribution"] for result in json.loads(out)}
    assert code == 0 and {"weibull", "gamma", "el"} <= names and not {"gel", "brg"} & names
    assert "gel was left out: too few values" in err


@pytest.mark.parametrize(("header", "flags"), [("time;event", []), ("time;dead", ["--event", "dead"])])
def test_right_censoring(fitted, saved, header, flags):
    path = saved(header + "\n" + "".join(f"{t},0;1\n" for t in range(1, 6)) + "6,0;0\n" * 100)
    (result,) = fitted(path, "--dist", "weibull", *flags)
    assert result["params"] == pytest.approx({"shape": 1.215545, "scale": 71.83222}, rel=1e-5)
    assert result["ks"] is None


def test_progressive_censoring(fitted):
    (result,) = fitted(REFERENCE / "gamma3_progressive.csv", "--dist", "gamma3")
    assert (result["n"], result["loglik"]) == (90, pytest.approx(-174.450140, abs=1e-5))


@pytest.mark.parametrize("flags", [["--dist", "brg"], ["--column", "x1", "--column", "x2"]])
def test_pairs(fitted, flags):
    (result,) = fitted(FOOTBALL, *flags)
    assert result["loglik"] == pytest.approx(-326.9377, abs=1e-4)


def test_a_value_is_fixed_in_the_models_that_have_it(fitted):
    results = {r["distribution"]: r for r in fitted(GLASS, "--dist", "weibull", "ge", "--fixed", "Shape=1")}
    assert results["weibull"]["params"] == pytest.approx({"shape": 1, "scale": STRENGTHS.mean()})
    assert results["weibull"]["se"]["shape"] is None and results["ge"]["fixed"] == {}


def test_a_method_selects_the_models_that_have_it(fitted):
    (result,) = fitted(DATA / "half_logistic_example.csv", "--method", "amle", "--fixed", "mu=0")
    assert result["params"]["sigma"] == pytest.approx(1.0139, abs=1e-4)


def test_profile_ends_lie_at_the_chi_squared_drop(fitted):
    (result,) = fitted(GLASS, "--dist", "weibull", "--fixed", "shape=1", "--profile")
    drops = [
        result["loglik"] - stats.expon.logpdf(STRENGTHS, 0, s).sum() for s in result["intervals"]["scale"]
    ]
    assert drops == pytest.approx([stats.chi2.ppf(0.95, 1) / 2] * 2, rel=1e-5)


def test_the_intervals_of_studies_serve_real_data(fitted, run):
    arguments = (GLASS, "--dist", "exponential", "--interval")
    n, z = len(STRENGTHS), stats.norm.ppf([0.025, 0.975])
    for kind, factors, tolerance in (
        ("wald", 1 + z / n**0.5, 1e-4),
        ("Log_Wald", np.exp(z / n**0.5), 1e-4),
        ("bootstrap", stats.gamma.ppf([0.025, 0.975], n) / n, 0.05),
    ):
        (result,) = fitted(*arguments, kind)
        assert result["intervals"]["scale"] == pytest.approx(STRENGTHS.mean() * factors, rel=tolerance)
    out = run(*arguments, "wald", "--method", "cvm")[1]
    assert "exponential has no interval for scale" in out and "inf" not in out
    assert "did you mean 'wald'" in run(*arguments, "walt")[2]
    assert "either --profile or" in run(*arguments, "wald", "--profile")[2]


def test_the_bootstrap_is_seeded_and_stricter_than_the_plain_test(fitted, run):
    arguments = (DATA / "half_logistic_example.csv", "--dist", "gamma", "--bootstrap", 200)
    first, again, other = (fitted(*arguments, "--seed", seed)[0]["ks"] for seed in (1, 1, 2))
    assert first == again != other
    assert first["bootstrap"]["p_value"] < first["p_value_ignoring_estimation"]
    assert f"{first['bootstrap']['p_value']:.3g} ±" in run(*arguments)[1]


@pytest.mark.parametrize(("factor", "flaws"), [(1, 0), (2, 1)], ids=["right", "misprinted density"])
def test_a_plugin_law(saved, factor, flaws):
    plugin = saved(
        "import numpy as np\n"
        "import lifedist\n"
        "@lifedist.register\n"
        "class Exponential(lifedist.Univariate):\n"
        "    name = 'mine'\n"
        "    parameters = (lifedist.Parameter('rate', unit_power=-1),)\n"
        f"    def _pdf(self, x): return {factor} * self.rate * np.exp(-self.rate * x)\n"
        "    def _cdf(self, x): return -np.expm1(-self.rate * x)\n",
        "mine.py",
    )
    # In a process of its own, since a registered law stays registered.
    command = [sys.executable, "-m", "lifedist", "fit", GLASS, "--plugin", plugin, "--dist", "mine", "--json"]
    (result,) = json.loads(subprocess.check_output(command))
    assert result["params"]["rate"] == pytest.approx(1 / STRENGTHS.mean(), rel=1e-6)
    assert ["not the derivative" in warning for warning in result["warnings"]] == [True] * flaws


@pytest.mark.parametrize(
    ("text", "flags", "cause"),
    [
        ("Test rig\n\ntime\n1.5\n\n0\n2\n", "", "line 6 (row 2): the value is zero"),
        ("time\n1.5\n-2\n3\n", "--dist gamma", "line 3 (row 2): the value is negative"),
        ("time\n1.5\nNaN\n3\n", "", "line 3 (row 2"),
        ("time,event\n1,1\n2,2\n3,0\n", "", "line 3 (row 2): event must be"),
        ("time\n2\n2\n2\n", "", "all values are equal"),
        ("time,event\n1,0\n2,0\n3,0\n", "", "all values are censored"),
        ("time\n1\n2\n", "--dist gel", "too few values"),
        ("time,event\n1,1\n2,0\n3,1\n", "--bootstrap 9", "without censoring"),
        ("time,event\n1,1\n2,0\n3,1\n", "--method amle", "cannot handle censored"),
        ("time\n1\n2\n", "--dist weibul", "did you mean 'weibull'"),
        ("time\n1\n2\n", "--dist gamma brg", "cannot be ranked together"),
        ("time\n1\n2\n", "--dist brg --column time", "--column twice"),
        ("time\n1\n2\n", "--dist gamma --fixed p=1", "unknown parameter 'p'"),
        ("time\n1\n2\n", "--dist el --fixed p=2", "el: p must be in"),
    ],
)
def test_errors_name_their_cause(run, saved, text, flags, cause):
    code, out, err = run(saved(text), *flags.split())
    assert (code, out) == (1, "") and cause in err


def test_a_missing_file(run, tmp_path):
    code, _, err = run(tmp_path / "none.csv")
    assert code == 1 and "none.csv: No such file" in err


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "lifedist", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "lifedist_workflow.cli" in imported and not {"numpy", "scipy", "pandas", "pydantic"} & imported


def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "lifedist", "fit", GLASS, "--method", "moments"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert done.returncode == 141 and "BrokenPipe" not in done.stderr


def test_the_plot_is_written_before_the_result(run, monkeypatch, tmp_path):
    plot, seen = tmp_path / "fit.svg", []
    monkeypatch.setattr(sys.stdout, "write", lambda text: seen.append(plot.exists()))
    run(GLASS, "--dist", "weibull", "--plot", plot)
    assert seen and all(seen)


def test_ctrl_c_is_quiet(run, monkeypatch):
    def interrupted(args):
        raise KeyboardInterrupt

    monkeypatch.setattr(fit_command, "run", interrupted)
    assert run(GLASS) == (130, "", "")


def test_a_long_step_is_announced_while_it_runs(monkeypatch):
    printed = threading.Event()
    monkeypatch.setattr(fit_command, "_SECONDS_BETWEEN_LINES", 0.001)
    monkeypatch.setattr(sys.stderr, "write", lambda text: text == "fitting" and printed.set())
    with fit_command._progress_lines() as report:
        report("fitting")
        assert printed.wait(60)


@pytest.mark.parametrize(
    ("text", "model"),
    [
        ("$\\cost_$\n1\n2\n2.5\n7\n", "gamma"),
        ("time,event\n1,0\n2,1\n3,0\n", "weibull"),
        ("500 600 700 800", "gamma3"),
        (FOOTBALL.read_text(), "brg"),
    ],
    ids=["name like TeX", "one failure", "no estimate", "pairs"],
)
def test_plots_are_written(run, saved, tmp_path, text, model):
    assert run(saved(text), "--dist", model, "--plot", tmp_path / "fit.png")[0] == 0
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")


def test_the_plots_of_a_large_censored_sample_are_light_and_follow_the_true_law():
    generator, law = np.random.default_rng(1), stats.weibull_min(2)
    life, stop = law.rvs(100_000, generator), generator.exponential(2, 100_000)
    x, event = np.minimum(life, stop), 1.0 * (life < stop)
    sample = Lifetimes(x, {"event": event}, {"time": "time"})
    fits = [FittedLaw("weibull", lifedist.fit("weibull", x, event=event).law)]
    survival, density, quantiles, *_ = fit_figure([FittedSample(sample, fits)]).axes
    heights, edges, _ = density.patches[0].get_data()
    assert heights == pytest.approx(np.diff(law.cdf(edges)) / np.diff(edges), abs=0.06)
    time, share = survival.lines[0].get_data()
    assert len(time) < 3000 and share == pytest.approx(law.sf(time), abs=0.01)
    expected, observed = quantiles.lines[0].get_data()
    assert len(observed) < 200 and expected[observed < 2] == pytest.approx(observed[observed < 2], abs=0.03)
