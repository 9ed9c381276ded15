"""The answer for a table as a whole, and the words that it is given in."""

from dataclasses import replace

import calibration
import numpy as np
import pandas as pd
import pytest
from in_process import run
from scipy import stats

from lifedist.measures import mean
from lifedist_workflow.audit.diagnostics import Part, is_scattered, leanings
from lifedist_workflow.audit.verdicts import Comparison, _skew_allowance
from lifedist_workflow.config.tables import TableColumn
from lifedist_workflow.report.overview import overview, write_findings

PLUGIN = """
import lifedist

@lifedist.estimator("exponential")
def average(x):
    return {"scale": x.mean()}

@lifedist.estimator("exponential")
def timid(x):
    return {"scale": 100 if len(x) < 10 and x.mean() > 1.3 else x.mean()}
"""
SIZES = np.array([5, 10, 20, 40, 80, 160])
# This is the scale, but it has no value at the largest estimates of `timid`.
ESTIMANDS = {"m": "50 - sqrt(50 - scale) * sqrt(2 * (50 - scale)) / sqrt(2)"}
MSE = {"mse": {"measure": "mse", "parameter": "m"}}


def told(folder, printed, tables=(), estimators="average", columns=MSE, **more):
    """The mean of n standard exponentials has no bias, and the MSE 1/n."""
    (folder / "own.py").write_text(PLUGIN)
    pd.DataFrame({"n": SIZES, **printed}).to_csv(folder / "p.csv", index=False, float_format="%.4f")
    table = {"name": "t", "printed": {"file": "p.csv", "replicates": 10**6}, "columns": columns}
    study = {"name": "s", "distribution": "exponential", "parameters": {"scale": 1}, "n": SIZES.tolist()}
    study |= {
        "replicates": 1000,
        "estimators": estimators,
        "estimands": ESTIMANDS,
        "tables": [table, *tables],
    }
    config = run(folder, plugins="own.py", studies=[study], **more)
    write_findings(config, folder / "findings.txt")
    return overview(config).tables[0], " ".join((folder / "findings.txt").read_text("utf-8").split())


def test_honest_tables_are_reproduced_and_wrong_ones_are_not(tmp_path):
    laws = enumerate(list(calibration.LAWS.values())[:3])
    found = pd.concat(
        calibration.trial(tmp_path, law, calibration.ERRORS, 7, [4000], seed) for seed, law in laws
    )
    honest = found.error == "honest"
    assert (found.answer[honest] == "reproduced").mean() >= 0.95
    caught = found.answer.isin(["partly reproduced", "not reproduced"])
    assert (caught[~honest].groupby(found.error[~honest]).mean() >= 0.95).all()


def test_honest_skewed_mses_rarely_differ():
    """The estimate 10/Σx of an exponential rate has a kurtosis of 9."""
    squares = (stats.invgamma(10, scale=10).rvs((4000, 1000), random_state=1) - 1) ** 2
    column = TableColumn(measure="mse", parameter=["rate"])
    plain = allowed = 0
    for ours, theirs in zip(map(mean, squares), np.resize(squares.mean(axis=1), (4000, 11)), strict=True):
        for printed in theirs:
            error = np.sqrt(2) * ours.mcse
            plain += abs(printed - ours.value) > 3.5 * error
            error *= _skew_allowance(column, printed, ours)
            cell = Comparison("t", "s", "e", "mse", printed, 9, value=ours.value, error=error)
            allowed += cell.verdict == "differs"
    assert plain / 44_000 > 1 / 250 and allowed / 44_000 < 1 / 1500


def test_a_value_that_leaves_out_replicates_neither_blames_nor_praises(tmp_path):
    answer, text = told(tmp_path, {"mse": 1 / SIZES}, estimators="timid")
    audit = pd.read_csv(tmp_path / "audit.csv")
    assert list(audit.verdict) == ["inconclusive", *["agrees"] * 5] and "may be biased" in audit.reason[0]
    assert (answer.word, answer.count) == ("inconclusive", "5 of 6 agree, and 1 cannot be judged")
    assert f"up to {stats.gamma(5).sf(6.5):.0%}"[:-2] in text


def test_a_wrong_table_is_blamed_by_the_cells_that_leave_nothing_out(tmp_path):
    answer, _ = told(tmp_path, {"mse": 2 / SIZES}, estimators="timid")
    assert (answer.word, answer.count) == ("not reproduced", "0 of 6 agree, and 1 cannot be judged")


@pytest.mark.parametrize(
    ("measure", "opening"), [("rmse", "It appears to hold"), ("mean", "We tried whether")]
)
def test_a_reconstruction_explains_and_does_not_grade(tmp_path, measure, opening):
    rebuilt = {
        "name": "r",
        "reconstructs": "t",
        "columns": {"mse": {"measure": measure, "parameter": "scale"}},
    }
    answer, text = told(tmp_path, {"mse": SIZES**-0.5}, [rebuilt])
    assert (answer.word, answer.count) == ("not reproduced", "0 of 6 agree")
    assert answer.explanations["r"].startswith(opening) and answer.explanations["r"] in text
    assert f"the {measure} of average" in answer.explanations["r"].lower()


def test_numbers_that_a_zero_would_match_are_no_evidence_for_a_reconstruction(tmp_path):
    rebuilt = {
        "name": "r",
        "reconstructs": "t",
        "columns": {"mse": {"measure": "bias", "parameter": "scale"}},
    }
    answer, _ = told(tmp_path, {"mse": 0.0001}, [rebuilt])
    assert set(pd.read_csv(tmp_path / "audit.csv").query("table == 'r'").verdict) == {"agrees"}
    assert answer.explanations["r"].startswith("We tried") and "too small" in answer.explanations["r"]


def test_one_misprint_does_not_turn_a_short_column_to_one_side():
    cells = [
        Comparison("t", f"s{k}", "e", "mse", z, 9, value=0, error=1) for k, z in enumerate([40, 1.5, 1.5])
    ]
    assert not leanings(cells) and not is_scattered(cells)
    assert leanings([*cells, replace(cells[0], scenario="another")]) == {Part("mse"): 1}


def test_estimators_that_err_to_opposite_sides_are_caught_sooner():
    def cells(**sides):
        return [
            Comparison("t", f"s{k}", name, "mse", z, 9, value=0, error=1)
            for name, z in sides.items()
            for k in range(2)
        ]

    assert leanings(cells(a=1.8, b=-1.8)) == {Part("mse", "a"): 1, Part("mse", "b"): -1}
    assert not leanings(cells(a=1.8, b=1.8)) and not leanings(cells(a=1.8, b=0))


def test_a_count_names_every_estimator_behind_it(tmp_path):
    columns = MSE | {"bias": {"measure": "bias", "parameter": "scale", "estimator": "average"}}
    answer, _ = told(
        tmp_path, {"mse": 1 / SIZES, "bias": 0.0}, estimators=["timid", "average"], columns=columns
    )
    assert answer.count == "12 of 12 agree" and answer.remarks[0].startswith("With average, ")
    assert answer.others[0].startswith("With timid (but average for bias), 11 of 12 agree")
    assert not answer.warnings, "those are for an estimator that the answer does not rest on"


def test_fits_to_real_data_come_second_with_their_laws_names_and_warnings(tmp_path):
    (tmp_path / "fits.csv").write_text("model,alpha\nge,31.35\n")
    models = ["ge", {"name": "wls", "distribution": "weibull", "options": {"search": True}}]
    fits = {"name": "a", "data": "lifedist:glass_fibres.csv", "models": models, "printed": "fits.csv"}
    _, text = told(tmp_path, {"mse": 1 / SIZES}, applications=[fits])
    tables, rest = text.split("Fits to real data:")
    assert "t reproduced 6 of 6 agree" in tables and "Warning" not in tables
    assert "generalized exponential fit, 1 of 1 agree" in rest and "Warning: In application a" in rest
