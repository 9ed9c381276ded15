"""Verdicts on a user's own printed table."""

import numpy as np
import pandas as pd
import pytest
import yaml
from in_process import run
from paths import DATA, ROOT

from lifedist_workflow.audit.verdicts import read_comparisons
from lifedist_workflow.report.answers import study_answers
from lifedist_workflow.stages.folder import Folder
from lifedist_workflow.stages.results import Summary

COLUMNS = {
    f"{m}_{p}": {"measure": m, "parameter": p}
    for m in ("mean", "median", "mse", "empse")
    for p in ("alpha", "beta")
}


def study(printed=None, **changes):
    grid = {
        "distribution": "ge",
        "parameters": {"alpha": [1, 2, 3, 4, 5], "beta": [1, 2]},
        "n": [60, 100, 200],
    }
    table = {"name": "paper", "columns": COLUMNS, "printed": printed}
    return {"name": "s", **grid, "replicates": 3000, "tables": [table]} | changes


def audit(folder, table, replicates=1000, **changes):
    table.to_csv(folder / "printed.csv", index=False, float_format="%.4f")
    config = run(folder, studies=[study({"file": "printed.csv", "replicates": replicates}, **changes)])
    (answer,) = study_answers(Summary(Folder(folder), config.studies[0]))
    return pd.read_csv(folder / "audit.csv"), "; ".join([answer.word, *answer.remarks])


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    """The same estimator under another seed, with 1,000 replicates."""
    run(folder := tmp_path_factory.mktemp("paper"), seed=99, studies=[study(replicates=1000)])
    return pd.read_csv(folder / "tables" / "paper.csv")[["alpha", "beta", "n", *COLUMNS]]


def test_a_table_from_another_seed_agrees_and_z_is_standard(tmp_path, paper):
    found, answer = audit(tmp_path, paper)
    assert answer.startswith("reproduced") and found.reason.notna().all()
    assert len(found) == 240 and (found.verdict == "agrees").mean() > 0.99
    assert "inconclusive" not in set(found.verdict)
    assert 0.8 < found.z.std() < 1.2


def test_a_shifted_column_differs(tmp_path, paper):
    found, answer = audit(tmp_path, paper.assign(mean_beta=1.05 * paper.mean_beta))
    shifted = found[found.quantity == "mean_beta"]
    assert set(shifted.verdict) == {"differs"}
    np.testing.assert_allclose(shifted.relative_difference, 0.05, atol=0.025)
    assert answer.startswith("partly") and "higher overall for mean β." in answer
    assert "Half or more of the numbers differ for mean β." in answer


def test_a_shift_too_small_for_single_cells_shows_when_pooled(tmp_path, paper):
    _, answer = audit(tmp_path, paper.assign(mse_beta=0.92 * paper.mse_beta))
    assert answer.startswith("partly") and "lower overall for MSE β." in answer


def test_errors_that_cancel_within_a_column_show_at_each_sample_size(tmp_path, paper):
    factors = paper.n.map({60: 1.12, 100: 1, 200: 0.9})
    _, answer = audit(tmp_path, paper.assign(mse_beta=factors * paper.mse_beta))
    assert answer.startswith("partly") and "higher overall for MSE β at n = 60." in answer
    assert "lower overall for MSE β at n = 200." in answer


def test_differences_that_are_centred_but_too_large_are_not_excused(tmp_path, paper):
    found, answer = audit(tmp_path, paper.assign(mse_beta=paper.mse_beta * np.tile([1.1, 0.9], 15)))
    assert (found.verdict == "agrees").mean() > 0.9
    assert answer.startswith("partly") and "larger than chance explains" in answer


def test_one_misprint_does_not_decide_for_its_column(tmp_path, paper):
    found, answer = audit(tmp_path, paper.assign(mse_beta=paper.mse_beta.mask(paper.index == 4, 9)))
    assert found.verdict[found.printed == 9].item() == "differs" and answer.startswith("nearly")


def test_rounding_that_goes_one_way_is_no_lean(tmp_path):
    """Each bias is about 0.0004, and so is printed as 0.000."""
    (tmp_path / "p.csv").write_text("n,bias\n" + "".join(f"{n},0.000\n" for n in range(20, 40)))
    (tmp_path / "own.py").write_text(
        WILD.replace("x.mean() * (1000 if x[0] > 6 else 1)", "1.0004 + x[0] / 1e6")
    )
    table = {"name": "t", "printed": "p.csv", "columns": {"bias": {"measure": "bias", "parameter": "scale"}}}
    grid = {
        "distribution": "exponential",
        "parameters": {"scale": 1},
        "n": [*range(20, 40)],
        "replicates": 20,
    }
    (own,) = run(tmp_path, plugins="own.py", studies=[study(**grid, estimators="wild", tables=table)]).studies
    assert [answer.word for answer in study_answers(Summary(Folder(tmp_path), own))] == ["reproduced"]


def test_z_allows_for_both_errors_and_for_rounding(tmp_path):
    table = pd.DataFrame({"alpha": [2], "beta": [1], "n": [200], "mean_alpha": ["2.1"]})
    (row,) = audit(tmp_path, table, replicates=300, n=200)[0].itertuples()
    assert row.z == pytest.approx((2.1 - row.value) / np.sqrt(row.mcse**2 * (1 + 10) + 0.01 / 12))


def test_cells_that_cannot_be_compared_say_why(tmp_path, paper):
    table = paper[["alpha", "beta", "n", "mean_alpha", "mean_beta"]].assign(
        extra=1.0, remarks="checked", damaged=""
    )
    table.loc[0, "damaged"] = "mean_alpha"
    found, _ = audit(tmp_path, table, n=[60, 70], estimators=[{"known": "beta"}])
    found = found[~found.verdict.isin(["agrees", "differs"])]
    assert found.groupby(["verdict", "reason"]).size().to_dict() == {
        ("not_comparable", "mle does not estimate beta"): 10,
        ("not_comparable", "the study names no measure for the column extra"): 30,
        ("not_comparable", "this scenario was not simulated"): 40,
        ("unreadable", "the cell is flagged as damaged in our copy"): 1,
    }
    assert found.z.isna().all()


def test_the_damage_flags_of_gel_table_2_follow_their_stated_rule():
    table = pd.read_csv(DATA / "gel_table2.csv", dtype=str).fillna("")
    for _, row in table.iterrows():
        assert row.damaged.split() == [
            name for name, cell in row.iloc[4:-1].items() if len(cell.split(".")[1]) == 5
        ]


def test_a_rare_event_that_we_never_saw_still_agrees(tmp_path):
    table = {
        "name": "t",
        "columns": {"lost": {"measure": "failed_share"}},
        "printed": {"file": "p.csv", "replicates": 10_000},
    }
    (tmp_path / "p.csv").write_text("n,lost\n60,0.0023\n100,0.2000\n")
    run(tmp_path, studies=[study(parameters={"alpha": 1, "beta": 1}, replicates=100, tables=table)])
    assert list(pd.read_csv(tmp_path / "audit.csv").verdict) == ["agrees", "differs"]


def test_a_shipped_table_is_not_compared_with_another_grid(tmp_path):
    shipped = yaml.safe_load((ROOT / "config" / "studies" / "half_logistic.yaml").read_text())
    run(tmp_path, studies=[shipped | {"parameters": {"mu": 0, "sigma": 2}, "replicates": 20}])
    assert set(pd.read_csv(tmp_path / "audit.csv").verdict) == {"not_comparable"}


WILD = """
import lifedist

@lifedist.estimator("exponential")
def wild(x):
    return {"scale": x.mean() * (1000 if x[0] > 6 else 1)}
"""


def test_an_agreement_that_rests_on_huge_estimates_counts_for_neither_side(tmp_path):
    """The mean of 25 standard exponentials has no bias and an RMSE of 0.2. One fit in 400 is made huge."""
    (tmp_path / "wild.py").write_text(WILD)
    (tmp_path / "p.csv").write_text("n,bias,rmse,mse,low,median\n25,0.000,0.200,0.0400,0.020,0.987")
    measures = {"bias": "bias", "rmse": "rmse", "mse": "mse", "low": "rmse", "median": "median"}
    columns = {name: {"measure": measure, "parameter": "scale"} for name, measure in measures.items()}
    grid = {"distribution": "exponential", "parameters": {"scale": 1}, "n": 25, "replicates": 1000}
    tables = {"name": "t", "columns": columns, "printed": "p.csv"}
    config = run(
        tmp_path, skip=(), plugins="wild.py", studies=[study(**grid, estimators="wild", tables=tables)]
    )
    estimates = pd.read_parquet(tmp_path / "s" / "estimates").scale
    rest = estimates[estimates < 100]
    found = pd.read_csv(tmp_path / "audit.csv").set_index("quantity")
    assert found.z.abs().max() < 3.5 and found.value["rmse"] > 10
    assert list(found.verdict) == [*["inconclusive"] * 4, "agrees"]
    expected = f"without {1000 - len(rest)} of ours, the value is {np.sqrt(np.mean((rest - 1) ** 2)):.4g}."
    assert expected in found.reason["rmse"] and "A few huge" not in found.reason["low"]
    (answer,) = study_answers(Summary(Folder(tmp_path), config.studies[0]))
    assert (answer.word, answer.count) == ("inconclusive", "1 of 5 agree, and 4 cannot be judged")
    assert "~&nbsp;0.200" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_correct_table_with_larger_outliers_than_ours_is_not_blamed(tmp_path):
    """In samples of six the estimates of this shape have no finite mean, so each seed gives other values."""
    columns = {m: {"measure": m, "parameter": "alpha"} for m in ("bias", "mse", "rmse")}
    grid = {"parameters": {"alpha": [5, 10, 20], "beta": [1, 2]}, "n": [5, 6], "replicates": 500}
    table = {"name": "t", "columns": columns}
    differing = 0
    for ours, theirs in ((1, 2), (2, 1)):
        run(paper := tmp_path / f"paper{theirs}", seed=theirs, studies=[study(**grid, tables=table)])
        printed = pd.read_csv(paper / "tables" / "t.csv")[["alpha", "beta", "n", *columns]]
        printed.to_csv(tmp_path / "p.csv", index=False, float_format="%.3f")
        (own,) = run(
            tmp_path, seed=ours, studies=[study(**grid, tables=table | {"printed": "p.csv"})]
        ).studies
        comparisons = read_comparisons(Folder(tmp_path), own)
        differing += sum(cell.verdict == "differs" for cell in comparisons)
        assert [answer.word for answer in study_answers(Summary(Folder(tmp_path), own))] == ["inconclusive"]
    assert differing > 5


def test_the_typical_difference_is_the_median_ratio(tmp_path):
    """The inverse information of an exponential scale is its square over n."""
    (tmp_path / "p.csv").write_text("scale,v\n1,0.1010\n2,0.3200\n3,9.000")
    table = {"name": "t", "printed": "p.csv", "columns": {"v": {"measure": "expcov", "parameter": "scale"}}}
    grid = {"distribution": "exponential", "parameters": {"scale": [1, 2, 3]}, "n": 10, "replicates": 5}
    (own,) = run(tmp_path, studies=[study(**grid, tables=table)]).studies
    (answer,) = study_answers(Summary(Folder(tmp_path), own))
    assert "typically differ by 25.0%" in answer.remarks[0]
