"""Which scenario, estimator and unit a printed cell is judged by, and what is refused before any job."""

import numpy as np
import pandas as pd
import pytest
from in_process import run
from paths import DATA
from scipy import optimize, stats

from lifedist_workflow.report.overview import write_findings

BIAS = {"bias_sigma": {"measure": "bias", "parameter": "sigma"}}
COVER = {"cover": {"measure": "cover", "parameter": "sigma"}}
TWO = ["moments", {"name": "known", "title": "μ known", "method": "mle", "known": "mu"}]


def audit(folder, text, columns=BIAS, printed=None, **changes):
    (folder / "p.csv").write_text(text, encoding="utf-8")
    table = {"name": "t", "columns": columns, "printed": {"file": "p.csv"} | (printed or {})}
    study = {"name": "s", "distribution": "half_logistic", "parameters": {"mu": 0, "sigma": [1, 2]}, "n": 20}
    config = run(
        folder, studies=[study | {"replicates": 200, "estimators": "moments", "tables": table} | changes]
    )
    write_findings(config, folder / "findings.txt")
    return pd.read_csv(folder / "audit.csv")


def test_each_row_is_compared_with_its_own_estimator(tmp_path):
    found = audit(tmp_path, "σ,Method,bias σ\n1,Moments,0.1\n,μ known,0.2\n,bayes,0.3", estimators=TWO)
    assert list(zip(found.estimator, found.printed, strict=True)) == [
        ("moments", 0.1),
        ("known", 0.2),
        ("bayes", 0.3),
    ]
    assert found.value[0] != found.value[1] and found.reason[2] == "the study has no estimator bayes"


def test_the_end_of_a_run_counts_the_cells_that_were_not_compared(tmp_path):
    audit(tmp_path, "σ,bias σ\nMoments\n1,0.0\n3,0.1\nBayes\n1,0.3", estimators=TWO)
    findings = " ".join((tmp_path / "findings.txt").read_text(encoding="utf-8").split())
    assert "1 of 1 agree" in findings and "2 numbers could not be compared" in findings


def test_a_greek_key_keeps_a_row_from_another_scenario(tmp_path):
    found = audit(tmp_path, "μ,σ,bias_sigma\n0,1,0.1\n0,3,0.1", parameters={"mu": 0, "sigma": 1})
    assert found.z.notna()[0] and found.reason[1] == "this scenario was not simulated"


@pytest.mark.parametrize("column", ["cover\n1,0.951", "cover\n1,95.1", "cover\n1,95.1%", "cover (%)\n1,95.1"])
def test_per_cent_gives_the_same_z(tmp_path, column):
    (row,) = audit(tmp_path, f"sigma,{column}", COVER).itertuples()
    share = (row.value + 0.951) / 2
    assert row.printed == 0.951
    assert row.z == pytest.approx((0.951 - row.value) / np.sqrt(share * (1 - share) / 100 + 1e-6 / 12))


def test_a_column_has_its_own_factor_sign_and_replicate_count(tmp_path):
    columns = {"bias_sigma": BIAS["bias_sigma"] | {"times": 1000, "unsigned": True, "replicates": 50}}
    (row,) = audit(tmp_path, "sigma,bias_sigma\n1,45", columns).itertuples()
    assert row.value < 0 and row.paper_mcse == pytest.approx(2 * row.mcse)
    assert row.z == pytest.approx((0.045 + row.value) / np.sqrt(5 * row.mcse**2 + 1e-6 / 12))


def test_a_repair_moves_the_flagged_cells_and_their_last_digit(tmp_path):
    found = audit(
        tmp_path, "sigma,bias_sigma,damaged\n1,-0.004,bias_sigma\n2,-0.004,", printed={"repair": 10}
    )
    assert list(found.printed) == [-0.04, -0.004]
    assert found.z[0] == pytest.approx((-0.04 - found.value[0]) / np.sqrt(2 * found.mcse[0] ** 2 + 1e-4 / 12))


def test_every_unused_column_is_named(tmp_path):
    audit(tmp_path, "sigma,bias_sigma,mse_sigm,who\n1,0.1,0.1,me")
    findings = " ".join((tmp_path / "findings.txt").read_text(encoding="utf-8").split())
    assert "printed column 'mse_sigm'" in findings and "printed column 'who'" in findings


def test_our_own_markdown_table_is_a_printed_table(tmp_path):
    audit(tmp_path, "sigma,bias_sigma\n1,0.1", BIAS | COVER, estimators=TWO)
    text = (tmp_path / "tables" / "t.md").read_text(encoding="utf-8")
    found = audit(tmp_path, text, BIAS | COVER, estimators=TWO).query("quantity != 'used'")
    assert len(found) == 8 and found.z.abs().max() < 0.1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("n,bias_sigma\n20,0.1", "line 2 fits 2 scenarios.*add a column sigma"),
        ("s,bias_sigma\n1,0.1", "Not used: the printed column 's'.*`headings`"),
        ("sigma,how,bias_sigma\n1,a,0.1\n1,b,0.2", "lines 2 and 3 both give bias_sigma.*'how'"),
        ("sigma,n,bias_sigma\n1,30,0.1", "no row matches a scenario: line 2 is for sigma=1_n=30"),
        ("sigma,estimator,bias_sigma\n1,bayes,0.1", "no row names one of the study's estimators"),
        ("sigma,cover\n1,95.1\n2,0.95", "line 3: cover is 0.95 here and in per cent elsewhere"),
    ],
)
def test_an_ambiguous_table_is_refused_before_any_job(tmp_path, text, cause):
    with pytest.raises(ValueError, match=cause):
        audit(tmp_path, text, BIAS | COVER)
    assert not (tmp_path / "s").exists()


def test_a_heading_can_be_declared_a_key(tmp_path):
    found = audit(tmp_path, "s,bias_sigma\n2,0.1", printed={"headings": {"s": "sigma"}})
    assert list(found.scenario) == ["mu=0_sigma=2_n=20"]


@pytest.mark.parametrize(
    ("off", "options", "verdicts"),
    [
        (2e-5, {}, ["agrees", "agrees"]),
        (2e-5, {"tolerance": 0}, ["differs", "differs"]),
        (5e-4, {}, ["agrees", "differs"]),
        (2e-3, {}, ["differs", "differs"]),
        (2e-3, {"tolerance": 0.05}, ["agrees", "agrees"]),
    ],
)
def test_a_fit_to_real_data_is_allowed_an_optimisers_tolerance(tmp_path, off, options, verdicts):
    x = pd.read_csv(DATA / "half_logistic_example.csv").iloc[:, 0]
    sigma = optimize.brentq(lambda s: np.mean(x / s * np.tanh(x / s / 2)) - 1, 0.1, 10)
    loglik = stats.halflogistic.logpdf(x, scale=sigma).sum()
    model = {"distribution": "half_logistic", "fixed": {"mu": 0}}
    (tmp_path / "p.csv").write_text(
        f"model,σ,loglik\nhalf_logistic,{sigma * (1 + off):.9f},{loglik * (1 + off):.9f}", encoding="utf-8"
    )
    application = {"name": "a", "data": "lifedist:half_logistic_example.csv", "models": [model]}
    run(tmp_path, applications=[application | {"printed": {"file": "p.csv"} | options}])
    assert list(pd.read_csv(tmp_path / "audit.csv").verdict) == verdicts
