"""A new design, a new interval and a user's own intervals each need nothing but their own code."""

import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from in_process import run
from pandas.testing import assert_frame_equal
from paths import ROOT
from scipy import stats

import lifedist
from lifedist.intervals.of_data import intervals_of
from lifedist_workflow.cell import EstimatorSpec
from lifedist_workflow.scenario import Scenario
from lifedist_workflow.stages import storage
from lifedist_workflow.stages.estimate import estimate
from lifedist_workflow.stages.generate import generate

STUDY = {"name": "s", "distribution": "exponential", "parameters": {"scale": 2}, "n": 6, "replicates": 2000}


@pytest.fixture(autouse=True)
def own_methods(monkeypatch):
    monkeypatch.setattr("lifedist.estimators.lookup._added", {})


def example(name):
    """The code of the example in the development guide that has this name."""
    blocks = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs" / "development.md").read_text("utf-8"), re.DOTALL
    )
    (code,) = (block for block in blocks if name in block)
    return code


def defined(name):
    exec(example(name), names := {"__name__": __name__})
    return names[name]


def results(folder, settings=None, **study):
    run(folder, studies=[STUDY | study], **settings or {})
    fits = pd.read_parquet(folder / "s" / "estimates").sort_values(
        ["estimator", "replicate"], ignore_index=True
    )
    notes = " ".join(
        note for notes in pd.read_parquet(folder / "s" / "details.parquet").notes for note in notes
    )
    return fits, notes


def test_the_guides_design_gives_each_replicate_its_own_withdrawals(tmp_path):
    scenario = Scenario("exponential", (2.0,), 20, defined("RandomWithdrawal")(count=12))
    spec = EstimatorSpec("mle", "mle", {}, {}, "profile")
    samples, stored, drawn = (str(tmp_path / name) for name in ("samples", "stored", "drawn"))
    generate(scenario, 1, range(1000), samples)
    estimate(scenario, spec, 1, range(1000), samples, stored)
    estimate(scenario, spec, 1, range(400, 1000), None, drawn)
    x, removed = (storage.read_lists(samples, name) for name in ("x", "removed"))
    assert len(np.unique(removed, axis=0)) == 8 and (removed.sum(axis=1) == 12).all()
    fits = pd.read_parquet(stored)
    assert fits.scale.to_numpy() == pytest.approx((x * (1 + removed)).mean(axis=1))
    # Whatever the withdrawals are, the estimate is the mean of 8 exponentials.
    assert stats.kstest(fits.scale, stats.gamma(8, scale=2 / 8).cdf).pvalue > 0.001
    columns = ["scale", "low_scale", "high_scale"]
    assert_frame_equal(pd.read_parquet(drawn)[columns], fits[columns][400:].reset_index(drop=True))


def test_the_guides_interval_serves_a_study_and_a_single_fit(tmp_path, monkeypatch):
    from lifedist.intervals import INTERVALS

    monkeypatch.setitem(INTERVALS, "student", defined("student"))
    scenario = Scenario("exponential", (2.0,), 6)
    estimate(
        scenario, EstimatorSpec("mle", "mle", {}, {}, "student"), 1, range(1), None, str(tmp_path / "fits")
    )
    (row,) = pd.read_parquet(tmp_path / "fits").itertuples()
    x = scenario.draw(1, 0, 1).x[0]
    expected = pytest.approx(stats.t.interval(0.95, 5, x.mean(), x.mean() / 6**0.5), abs=1e-4)
    assert (row.low_scale, row.high_scale) == expected
    assert intervals_of(lifedist.fit("exponential", x), x, "student")["scale"] == expected


def test_the_guides_paper_is_found_by_its_folder_alone(tmp_path):
    shutil.copytree(ROOT / "src", tmp_path / "src")
    folder = tmp_path / "src" / "lifedist" / "papers" / "rayleigh"
    folder.mkdir()
    (folder / "__init__.py").write_text(example("LAWS = "), "utf-8")
    (folder / "law.py").write_text(example("class Rayleigh"), "utf-8")
    code = "import lifedist; print(lifedist.fit('rayleigh', [1, 7], 'explicit').params)"
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "src")}
    assert (
        subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
        == "{'scale': 5.0}\n"
    )


def exact(x, level):
    lower, upper = stats.chi2.interval(level, 2 * len(x))
    ends = {"low_scale": 2 * x.sum() / upper, "high_scale": 2 * x.sum() / lower}
    return {"scale": x.mean(), "se_scale": x.mean() / len(x) ** 0.5} | ends


def test_returned_intervals_are_judged_at_the_studys_level(tmp_path):
    lifedist.estimator("exponential")(exact)
    estimators = ["exact", {"name": "wald", "method": "exact", "interval": "wald"}]
    fits, notes = results(tmp_path, estimators=estimators, level=0.8, replicates=1000)
    own, wald = (fits[fits.estimator == name] for name in ("exact", "wald"))
    assert (own.scale / own.low_scale).to_numpy() == pytest.approx(stats.chi2.ppf(0.9, 12) / 12)
    assert (wald.low_scale / wald.scale).to_numpy() == pytest.approx(1 - stats.norm.ppf(0.9) / 6**0.5)
    assert "the intervals that wald returns are not used" in notes and "exact" not in notes
    cover = pd.read_parquet(tmp_path / "s" / "summary.parquet").query(
        "estimator == 'exact' and measure == 'cover'"
    )
    assert (
        cover.value.item()
        == ((own.low_scale <= 2) & (own.high_scale >= 2)).mean()
        == pytest.approx(0.8, abs=0.04)
    )
    with pytest.raises(ValueError, match="given the study's `level`"):
        results(tmp_path, estimators={"method": "exact", "options": {"level": 0.5}})
    assert (
        lifedist.fit_many("exponential", [[1, 3]], "exact").low_scale[0]
        == exact(np.array([1, 3]), 0.95)["low_scale"]
    )


@pytest.mark.parametrize(
    "ends", [{"low_scale": 1}, {"low_scale": 3, "high_scale": 1}, {"low_scale": np.nan, "high_scale": np.nan}]
)
def test_unusable_ends_are_never_replaced_by_walds(tmp_path, ends):
    lifedist.estimator("exponential", "own")(lambda x: {"scale": 2, "se_scale": 1} | ends)
    fits, notes = results(tmp_path, estimators="own", replicates=3)
    assert fits.low_scale.isna().all() and fits.high_scale.isna().all() and (fits.status == "converged").all()
    assert ("has no interval" in notes) == np.isfinite(ends["low_scale"])


def test_the_generator_belongs_to_the_replicate(tmp_path):
    lifedist.estimator("exponential", "noise")(lambda x, rng: {"scale": rng.random()})
    estimator = {"method": "noise", "interval": "bootstrap", "resamples": 99}
    whole, _ = results(tmp_path / "a", estimators=estimator, replicates=60)
    parts, _ = results(tmp_path / "b", estimators=estimator, replicates=60, batch_size=7)
    other, _ = results(tmp_path / "c", {"seed": 2}, estimators="noise", replicates=60)
    assert_frame_equal(whole, parts)
    assert len({*whole.scale, *other.scale}) == 120 and stats.kstest(whole.scale, "uniform").pvalue > 0.001
    assert whole.low_scale.nunique() == 60 and whole.low_scale.mean() == pytest.approx(0.025, abs=0.008)
    assert lifedist.fit_many("exponential", [[1, 2]] * 3, "noise").scale.nunique() == 3


def test_a_sample_that_cannot_be_fitted_shifts_no_other_generator(tmp_path):
    lifedist.estimator("exponential", "noise")(lambda x, event, removed, rng: {"scale": rng.random()})
    study = {"estimators": "noise", "replicates": 30, "censoring": {"scheme": "time", "share": 0.85}}
    whole, parts = (results(tmp_path / str(size), batch_size=size, **study)[0] for size in (30, 1))
    assert 0 < (whole.status == "failed").sum() < 30
    assert_frame_equal(whole, parts)


def test_released_options_called_level_and_rng_keep_their_meaning(tmp_path):
    @lifedist.estimator("exponential")
    def own(x, level=0.25, rng=4):
        return {"scale": level * rng, "low_scale": 0, "high_scale": 9}

    fits, notes = results(tmp_path, estimators="own", replicates=2)
    assert list(fits.scale) == [1, 1] and "remove the default" in notes


@pytest.mark.parametrize(
    ("data", "failures"),
    [
        ({}, 8),
        ({"count": [2] * 8}, 16),
        ({"removed": [3, 0, 0, 1, 0, 0, 0, 2]}, 8),
        ({"event": [1] * 6 + [0, 0]}, 6),
    ],
)
def test_a_bootstrap_of_data_repeats_their_life_test(data, failures):
    x = [0.3, 2.0, 0.9, 1.4, 0.1, 2.5, 2.5, 2.5]
    fit = lifedist.fit("exponential", x, **data)
    ends = np.array(intervals_of(fit, x, "bootstrap", 0.8, **data)["scale"]) / fit.params["scale"]
    assert stats.gamma.cdf(ends * failures, failures) == pytest.approx([0.1, 0.9], abs=0.04)
    with pytest.raises(ValueError, match="repeat the life test"):
        intervals_of(fit, x, "bootstrap", event=[0] + [1] * 7)
