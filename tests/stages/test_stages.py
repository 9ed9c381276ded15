"""What the stages store, against direct computation."""

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
import yaml
from in_process import run
from paths import REFERENCE, ROOT, outside

import lifedist
from lifedist_workflow.stages import aggregate, storage

PAIRS = {
    "a": {"measure": "expcov", "parameter": ["p", "alpha"]},
    "b": {"measure": "obscov", "parameter": "beta"},
}
STUDY = {
    "name": "s",
    "distribution": "gel",
    "parameters": {"alpha": 0.5, "beta": 1, "p": 0.5},
    "n": 50,
    "replicates": 1500,
    "batch_size": 400,
    "estimators": ["em", {"name": "known", "known": "p"}],
    "tables": {"name": "t", "columns": PAIRS, "beside": "empcov"},
}


def test_summaries_follow_from_the_stored_samples(tmp_path):
    run(tmp_path, seed=7, studies=[STUDY])
    fits = lifedist.fit_many("gel", np.stack(pd.read_parquet(tmp_path / "s" / "samples").x))
    stored = pd.read_parquet(tmp_path / "s" / "estimates").query("estimator == 'em'").reset_index(drop=True)
    pd.testing.assert_frame_equal(stored[list(fits)], fits, check_exact=True)
    metadata = pq.read_schema(next((tmp_path / "s" / "samples").iterdir())).metadata
    assert (metadata[b"seed"], metadata[b"format"]) == (b"7", b"1") and b"numpy" in metadata[b"versions"]

    summary = pd.read_parquet(tmp_path / "s" / "summary.parquet")
    assert list(summary) == "scenario alpha beta p n estimator parameter measure value mcse used".split()
    alpha = summary.query("estimator == 'em' and parameter == 'alpha'").set_index("measure")
    used = fits[fits.status != "no_maximum"]
    assert alpha.used["mean"] == len(used) < 1500
    assert alpha.value["mse"] == pytest.approx(((used.alpha - 0.5) ** 2).mean())
    assert alpha.value["boundary_share"] == (fits.p == 1).mean()

    table = pd.read_csv(tmp_path / "tables" / "t.csv").set_index(["estimator", "measure"])
    exact = pd.read_csv(REFERENCE / "gel_unit_covariance.csv").iloc[0]
    assert table.a["em", "expcov/obscov"] == pytest.approx(exact.cov_alpha_p / 50, rel=1e-6)
    assert table.b["em", "expcov/obscov"] == pytest.approx(
        (fits.se_beta[fits.status == "converged"] ** 2).median()
    )
    assert table.a["em", "empcov"] == pytest.approx(used.alpha.cov(used.p))
    assert table.a["known"].isna().all()


def test_reading_a_column_at_a_time_gives_the_same_summary(tmp_path, monkeypatch):
    run(tmp_path / "whole", studies=[STUDY])
    monkeypatch.setattr(aggregate, "_READ_WHOLE", 0)
    run(tmp_path / "columns", studies=[STUDY])
    for name in ("summary", "covariance", "details"):
        assert (
            len(
                {
                    (tmp_path / folder / "s" / f"{name}.parquet").read_bytes()
                    for folder in ("whole", "columns")
                }
            )
            == 1
        )


@pytest.mark.parametrize(
    ("law", "truth"),
    [
        ("bwg", {"alpha": 2, "beta": 1, "a": 1, "b": 2, "theta": 0.5}),
        ("hirose_gamma", {"mu": 0, "sigma": 1, "lam": -0.3}),
        ("urg", {"beta": 1, "p": 1}),
        ("lognorm", {"s": 0.5}),
        ("irwinhall", {"shape_n": 3}),
    ],
)
def test_any_law_can_be_studied(tmp_path, law, truth):
    known = list(truth)[:1] if law == "irwinhall" else []
    study = {"name": "s", "distribution": law, "parameters": truth, "n": 80, "replicates": 3}
    run(
        tmp_path,
        studies=[study | {"estimators": {"known": known}, "censoring": {"scheme": "even", "share": 0.1}}],
    )
    fits = pd.read_parquet(tmp_path / "s" / "estimates")
    assert len(fits) == 3 and np.isfinite(fits.loglik).all()


def test_gel_table_4_once_its_data_are_supplied(tmp_path):
    application = yaml.safe_load(
        (ROOT / "config" / "applications" / "gel_table4.yaml").read_text(encoding="utf-8")
    )
    for data in application["data"]:
        data["file"] = str(outside(data["file"].removeprefix("data/")))
    run(tmp_path, skip=(), applications=[application])
    audit = pd.read_csv(tmp_path / "audit.csv")
    assert len(audit) == 18 and set(audit.verdict) <= {"agrees", "differs"}
    np.testing.assert_allclose(audit.value, audit.printed, atol=4e-4)
    assert "was not supplied" not in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_bad_value_in_an_application_is_placed(tmp_path):
    (tmp_path / "times.csv").write_text("time\n1\n2\n-3\n4\n")
    with pytest.raises(ValueError, match=r"times\.csv, line 4 .*negative"):
        run(tmp_path, applications=[{"name": "a", "data": "times.csv", "models": "weibull"}])


def test_packing_rows_as_they_come_gives_the_same_summary(tmp_path, monkeypatch):
    run(tmp_path / "whole", studies=[STUDY])
    monkeypatch.setattr(storage, "_LOOSE_ROWS", 2)
    run(tmp_path / "packed", studies=[STUDY])
    for name in ("summary", "covariance", "details"):
        whole, packed = (pd.read_parquet(tmp_path / f / "s" / f"{name}.parquet") for f in ("whole", "packed"))
        pd.testing.assert_frame_equal(packed, whole, check_exact=True)
