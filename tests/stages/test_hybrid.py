"""Hybrid and adaptive designs: against the life test itself, and through every stage."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
from in_process import run
from scipy import stats

import lifedist
from lifedist.estimators import lookup
from lifedist_workflow.cli import main
from lifedist_workflow.config.study import Study

RULES = {"stop_by": 1.3, "run_until": 1.0, "least_failures": 4, "adapt_at": 0.6}
COMBINATIONS = [
    {name: RULES[name] for name in names}
    for size in range(1, 5)
    for names in itertools.combinations(RULES, size)
    if "stop_by" in names or "least_failures" not in names
]
PLAN = [2, 0, 1, 1, 3]
STUDY = {
    "name": "s",
    "distribution": "weibull",
    "parameters": {"shape": 1.5, "scale": 1.5},
    "n": 12,
    "replicates": 30,
}


def scenario_of(censoring, **study):
    return Study.model_validate(STUDY | {"censoring": censoring} | study).scenarios[0]


def life_test(rng, lifetimes, plan, stop_by=np.inf, run_until=0, least_failures=0, adapt_at=np.inf):
    """Watch the items fail one by one. Gives the times of the failures, and those of the censored items."""
    running, failures, censored, now = sorted(lifetimes), [], [], 0
    while running:
        deadline = stop_by if len(failures) < len(plan) else run_until
        if running[0] > deadline and len(failures) >= least_failures:
            censored += [max(now, deadline)] * len(running)
            break
        now = running.pop(0)
        failures.append(now)
        if len(failures) < len(plan) and now <= adapt_at:
            for _ in range(plan[len(failures) - 1]):
                running.pop(rng.integers(len(running)))
                censored.append(now)
    return failures, censored


def features(failures, censored):
    """Rounded, so that equal times are ties however they were added up."""
    times = [*failures, *censored]
    return np.round([len(failures), sum(failures), sum(censored), max(times), np.median(times)], 9)


@pytest.mark.parametrize(
    ("scheme", "plan", "rules"),
    [
        *(({"removed": PLAN}, PLAN, rules) for rules in COMBINATIONS),
        ({"removed": PLAN}, PLAN, {"stop_by": 0.5, "least_failures": 4, "adapt_at": 0.7}),
        ({"removed": PLAN}, PLAN, {"stop_by": 1.2, "run_until": 0.7, "adapt_at": 0.9}),
        ({"removed": PLAN}, PLAN, {"stop_by": 1.0, "run_until": 1.0}),
        ({"removed": PLAN, "group_size": 2}, PLAN, RULES | {"stop_by": 0.8, "run_until": 0.7}),
        ({"removed": PLAN, "group_size": 3}, PLAN, {"adapt_at": 0.2}),
        ({"scheme": "last", "share": 0.5}, [0, 0, 0, 0, 0, 6], {"stop_by": 1.2}),
        ({"scheme": "last", "share": 0.5}, [0, 0, 0, 0, 0, 6], {"run_until": 1.2}),
        ({"scheme": "first", "share": 0.5}, [6, 0, 0, 0, 0, 0], {"adapt_at": 0.2, "run_until": 1.5}),
        ({"scheme": "last", "share": 0.5}, [0, 0, 0, 0, 0, 6], {"adapt_at": 0.5}),
        ({"scheme": "first", "share": 0.5}, [6, 0, 0, 0, 0, 0], {"run_until": 1.5}),
        ({"removed": PLAN}, PLAN, {"stop_by": 0.5, "least_failures": 5}),
        ({"scheme": "even", "share": 0.5}, [1] * 6, {"stop_by": 0.3}),
        ({"scheme": "complete"}, [0] * 12, {"stop_by": 1.0, "least_failures": 5}),
        ({"group_size": 2}, [0] * 12, {"stop_by": 1.0}),
    ],
    ids=str,
)
def test_a_design_is_its_life_test(scheme, plan, rules):
    count, group, rng = 4000, scheme.get("group_size", 1), np.random.default_rng(1)
    scenario = scenario_of(scheme | rules)
    samples = scenario.draw(1, 0, count).samples()
    assert (samples.units.sum(axis=1) == 12 * group).all() and samples.kind <= scenario.censoring.kind
    ours = [
        features(x[failed > 0], x.repeat(censored.astype(int)))
        for x, failed, censored in zip(samples.x, samples.failed, samples.censored, strict=True)
    ]
    theirs = []
    for lifetimes in (1.5 * rng.weibull(1.5, (count, 12, group))).min(axis=2):
        failures, censored = life_test(rng, lifetimes, plan, **rules)
        theirs.append(features(failures, censored * group + failures * (group - 1)))
    assert stats.ks_2samp(ours, theirs, method="asymp").pvalue.min() > 1e-3


@pytest.mark.parametrize(
    ("censoring", "message"),
    [
        ({"scheme": "time", "at": 1, "stop_by": 2}, "`stop_by` is for type-II and progressive schemes"),
        ({"scheme": "random", "share": 0.2, "adapt_at": 2}, "and not for `random`"),
        ({"removed": PLAN, "stop_by": 1, "run_until": 2}, "cannot both stop by 1 and run until 2"),
        ({"removed": PLAN, "least_failures": 2, "run_until": 2}, "no effect without `stop_by`"),
        ({"removed": PLAN, "least_failures": 6, "stop_by": 2}, "exceeds the 5 failures that are planned"),
        ({"removed": PLAN, "least_failures": 0, "stop_by": 2}, "least_failures"),
        ({"adapt_at": 1}, "the plan is to see all 12 failures"),
        ({"removed": PLAN, "adapt_at": 1, "stop_by": 1}, "unless it is before `stop_by`"),
        ({"removed": PLAN, "adapt_at": 2, "stop_by": 1, "least_failures": 1}, "unless it is before"),
        ({"run_until": 1}, "the plan is to see all 12 failures"),
        ({"share": 0.5, "stop_by": 1}, "`scheme` .* with `share`"),
        ({"stop_by": 0}, "the lifetimes of weibull are positive"),
        ({"removed": PLAN, "adapt_at": -1}, "`adapt_at` is -1"),
        ({"stop_by": float("inf")}, "stop_by"),
    ],
    ids=str,
)
def test_a_rule_that_makes_no_sense_is_refused(censoring, message):
    with pytest.raises(ValueError, match=message):
        scenario_of(censoring)


def test_a_law_on_the_whole_line_takes_negative_times():
    law = {"distribution": "scipy.gumbel_r", "parameters": {"loc": -5, "scale": 1}}
    drawn = scenario_of({"stop_by": -5}, **law).draw(1, 0, 2000)
    assert drawn.x.max() == -5 and drawn.event.mean() == pytest.approx(np.exp(-1), abs=0.01)


@pytest.fixture
def total_time(monkeypatch):
    """Users' estimators of the exponential mean, of which one takes only progressive samples."""
    monkeypatch.setattr(lookup, "_added", {})

    @lifedist.estimator("exponential")
    def total(x, event, removed):
        assert not removed[event == 0].any()
        return {"scale": x @ (removed + 1) / event.sum()}

    @lifedist.estimator("exponential")
    def progressive(x, removed):
        return {"scale": x @ (removed + 1) / len(x)}


EXPONENTIAL = STUDY | {"distribution": "exponential", "parameters": {"scale": 2}, "keep_samples": True}
DESIGNS = [{"removed": PLAN} | rules for rules in COMBINATIONS] + [{"removed": PLAN, "group_size": 2} | RULES]


def test_estimates_and_profiles_of_the_stored_samples_have_their_closed_forms(tmp_path, total_time):
    estimators = [{"name": "mle", "interval": "profile"}, "total"]
    run(tmp_path, studies=[EXPONENTIAL | {"censoring": DESIGNS, "estimators": estimators}])
    stored, fits = (pd.read_parquet(tmp_path / "s" / name) for name in ("samples", "estimates"))
    stored["failures"] = [len(s.x) if s.event is None else s.event.sum() for s in stored.itertuples()]
    stored["time"] = [s.x @ (s.removed + 1) for s in stored.itertuples()]
    fits = fits.merge(stored, on=["scenario", "replicate"]).query("failures > 0")
    assert fits.scenario.nunique() == len(DESIGNS) and set(fits.estimator) == {"mle", "total"}
    np.testing.assert_allclose(fits.scale, fits.time / fits.failures, rtol=1e-7)
    fits = fits[fits.estimator == "mle"]
    for end in (fits.low_scale, fits.high_scale):
        deviance = 2 * fits.failures * (np.log(end / fits.scale) + fits.scale / end - 1)
        np.testing.assert_allclose(deviance, stats.chi2.ppf(0.95, 1), rtol=1e-3)


def test_bayes_estimates_have_their_closed_forms_under_every_design(tmp_path):
    estimator = {"method": "bayes", "options": {"prior": "scale^-6*exp(-8/scale)"}}
    designs = [*DESIGNS, {"removed": PLAN, "stop_by": 0.1}]
    run(tmp_path, studies=[EXPONENTIAL | {"censoring": designs, "estimators": estimator}])
    stored, fits = (pd.read_parquet(tmp_path / "s" / name) for name in ("samples", "estimates"))
    fits = fits.merge(stored, on=["scenario", "replicate"])
    failures = np.array([len(s.x) if s.event is None else s.event.sum() for s in fits.itertuples()])
    time = np.array([s.x @ (s.removed + 1) for s in fits.itertuples()])
    assert len(fits) == 30 * len(designs) and (failures == 0).any()
    np.testing.assert_allclose(fits.scale, (8 + time) / (4 + failures), rtol=2e-3)


def test_an_adaptive_sample_is_progressive(tmp_path, total_time):
    study = {"censoring": {"removed": PLAN, "adapt_at": 0.4}, "estimators": ["mle", "progressive"]}
    run(tmp_path, studies=[EXPONENTIAL | study])
    fits = pd.read_parquet(tmp_path / "s" / "estimates").pivot(index="replicate", columns="estimator")
    np.testing.assert_allclose(fits.scale.progressive, fits.scale.mle, rtol=1e-7)


def test_the_bootstrap_repeats_the_life_test(tmp_path):
    estimator = {"interval": "bootstrap", "resamples": 4000, "level": 0.8}
    study = {"censoring": {"removed": PLAN} | RULES, "estimators": estimator, "replicates": 2}
    run(tmp_path, studies=[EXPONENTIAL | study])
    rng = np.random.default_rng(2)
    for fit in pd.read_parquet(tmp_path / "s" / "estimates").itertuples():
        tests = (life_test(rng, row, PLAN, **RULES) for row in rng.exponential(fit.scale, (4000, 12)))
        estimates = np.array([sum(failures + censored) / len(failures) for failures, censored in tests])
        below = [(estimates < end).mean() for end in (fit.low_scale, fit.high_scale)]
        assert below == pytest.approx([0.1, 0.9], abs=0.025)


def test_a_test_without_a_failure_is_counted_as_failed(tmp_path, total_time):
    estimators = ["mle", "mps", "total", {"name": "boot", "interval": "bootstrap", "resamples": 20}]
    study = {"censoring": {"removed": PLAN, "stop_by": 0.2}, "estimators": estimators, "replicates": 200}
    run(tmp_path, studies=[EXPONENTIAL | study])
    summary = pd.read_parquet(tmp_path / "s" / "summary.parquet").query("measure == 'failed_share'")
    assert summary.value.tolist() == pytest.approx([np.exp(-12 * 0.2 / 2)] * 4, abs=0.1)
    fits = pd.read_parquet(tmp_path / "s" / "estimates").query("status == 'failed'")
    assert set(fits.message) == {"all values are censored; at least one failure is needed"}


def test_a_replayed_sample_gives_the_studys_fits(tmp_path, capsys):
    censoring = [{"removed": PLAN, "stop_by": 0.9}, {"removed": PLAN, "group_size": 2} | RULES]
    config = run(tmp_path, studies=[STUDY | {"censoring": censoring, "estimators": ["mle", "mps"]}])
    fits = pd.read_parquet(tmp_path / "s" / "estimates").set_index(["scenario", "replicate", "estimator"])
    summary = pd.read_parquet(tmp_path / "s" / "summary.parquet")
    assert (summary.query("measure == 'missed_share'").value == 0).all()
    capsys.readouterr()
    saved, settings = str(tmp_path / "sample.csv"), ["--configfile", str(tmp_path / "config.yaml")]
    for scenario, replicate in itertools.product(config.studies[0].scenarios, range(3)):
        main(["replay", "s", scenario.name, str(replicate), "--json", "--save", saved, *settings])
        for record in json.loads(capsys.readouterr().out):
            expected = fits.loc[scenario.name, replicate, record["estimator"]][["shape", "scale"]].to_dict()
            assert record["params"] == expected
            main(["fit", saved, "--dist", "weibull", "--method", record["estimator"], "--json"])
            assert json.loads(capsys.readouterr().out)[0]["params"] == pytest.approx(expected, rel=1e-5)


def test_a_printed_table_may_tell_designs_by_their_times(tmp_path):
    (tmp_path / "t.csv").write_text("n,m,T,k,Bias\n12,6,1,3,0.11\n12,6,2,3,0.12\n12,6,2,4,0.13\n")
    last = {"scheme": "last", "share": 0.5}
    rules = [{"stop_by": t, "least_failures": k, "run_until": 0.5} for t, k in [(2, 4), (2, 3), (1, 3)]]
    printed = {"file": "t.csv", "replicates": 100, "headings": {"T": "stop_by", "k": "least_failures"}}
    study = {
        "censoring": [last, *(last | each for each in rules)],
        "tables": {"name": "t", "printed": printed},
    }
    run(tmp_path, studies=[EXPONENTIAL | study])
    audit = pd.read_csv(tmp_path / "audit.csv")
    assert dict(zip(audit.printed, audit.scenario, strict=True)) == {
        value: f"scale=2_n=12_last6_stop_by={t}_run_until=0.5_least_failures={k}"
        for value, t, k in [(0.11, 1, 3), (0.12, 2, 3), (0.13, 2, 4)]
    }
