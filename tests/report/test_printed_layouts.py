"""Printed tables in the layouts that papers use. Each number must get the labels that it was written with."""

from itertools import groupby, permutations, product

import pandas as pd
import pytest
from in_process import run
from scipy import stats

from lifedist_workflow.config.matching import match_printed
from lifedist_workflow.config.study import Study
from lifedist_workflow.config.tables import Printed
from lifedist_workflow.report.labels import estimator_titles

STUDY = {
    "name": "s",
    "distribution": "weibull",
    "parameters": {"shape": 2, "scale": 1},
    "n": [20, 50],
    "replicates": 100,
    "estimators": ["mle", "mps", "ls"],
}
LEVELS = ["mle", "mps", *({"name": f"{m}90", "method": m, "level": 0.9} for m in ("mle", "mps"))]


def study_of(folder, text, table=None, headings=None, **changes):
    (folder / "p").write_text(text, encoding="utf-8")
    printed = {"file": str(folder / "p"), "headings": headings or {}}
    return STUDY | {"tables": {"name": "t", "printed": printed} | (table or {})} | changes


def read(folder, text, *options, **changes):
    """For each number, its sample size, estimator and quantity in words; and the notes."""
    study = Study.model_validate(study_of(folder, text, *options, **changes))
    (table,) = study.tables
    matches, notes = match_printed(table, table.printed, study.scenarios, study.estimators)
    scenarios = [match.scenario.removeprefix("shape=2_scale=1_n=") for match in matches]
    cells = {
        match.cell.value: " ".join(filter(None, [scenario, match.estimator, match.cell.quantity]))
        for match, scenario in zip(matches, scenarios, strict=True)
    }
    assert len(cells) == len(matches)
    return cells, notes


def in_order(folder, text, *options, **changes):
    cells, _ = read(folder, text, *options, **changes)
    return ", ".join(label for _, label in sorted(cells.items()))


LABELS = {
    "n": ["20", "50"],
    "Method": ["MLE", "MPS", "LSE"],
    "Parameter": ["shape", "scale"],
    "Measure": ["Bias", "RMSE"],
}
LINES = {
    "csv": ",".join,
    "aligned": lambda cells: "".join(cell.rjust(11) for cell in cells),
    "markdown": lambda cells: f"| {' | '.join(cells)} |",
    "latex": lambda cells: " & ".join(cells) + r" \\",
}


def typeset(across, down, form, centred):
    """A table with these labels across and down, and what each of its numbers is."""
    columns, rows = (list(product(*(LABELS[name] for name in names))) for names in (across, down))
    lines, meanings = [], {}
    for depth, name in enumerate(across, 1):
        line = list(down) if depth == len(across) else [""] * len(down)
        for labels, group in groupby(column[:depth] for column in columns):
            text, width = f"n = {labels[-1]}" if name == "n" else labels[-1], len(list(group))
            spanning = [rf"\multicolumn{{{width}}}{{c}}{{{text}}}"]
            line += spanning if form == "latex" else [text, *[""] * (width - 1)]
        lines.append(line)
    for row in rows:
        blocks = [[other for other in rows if other[: j + 1] == row[: j + 1]] for j in range(len(down))]
        shown_at = [block[(len(block) - 1) // 2 if centred else 0] for block in blocks]
        lines.append([label if at == row else "" for label, at in zip(row, shown_at, strict=True)])
        for column in columns:
            labels = dict(zip(down + across, row + column, strict=True))
            number = len(meanings) + 0.5
            meanings[number] = (
                "{n} {Method} {Measure}_{Parameter}".format(**labels).lower().replace("lse", "ls")
            )
            lines[-1].append(str(number))
    caption = "Table 1: Bias and RMSE of the MLE, MPS and LSE of shape and scale\n"
    return caption + "\n".join(map(LINES[form], lines)), meanings


@pytest.mark.parametrize("centred", [False, True])
@pytest.mark.parametrize("form", LINES)
def test_any_labels_may_run_across_and_the_others_down(tmp_path, form, centred):
    for i, order in enumerate(permutations(LABELS)):
        count = 1 + i % 3
        text, meanings = typeset(order[:count], order[count:], form, centred)
        assert read(tmp_path, text)[0] == meanings, text


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "MLE MPS\nn Bias(shape) MSE(shape) Bias(shape) MSE(shape)\n20 1 2 3 4",
            "20 mle bias_shape, 20 mle mse_shape, 20 mps bias_shape, 20 mps mse_shape",
        ),
        (
            "n shape scale\nAE SD AE SD\n20 1 2 3 4",
            "20 mean_shape, 20 empse_shape, 20 mean_scale, 20 empse_scale",
        ),
        ("n,shape\n,Bias (MSE)\n20,1 (2)", "20 bias_shape, 20 mse_shape"),
        ("Sample size Est. MLEs\n20 MSE(shape) 1^{(2)}", "20 mle mse_shape"),
        ("n Par MLE MPS\n20 MSE(shape) 1{1.5} 2{3}", "20 mle mse_shape, 20 mps mse_shape"),
        ("n & MSE(shape) \\\\\n20 & 1 \\\\\n\\caption{For scale = 1}", "20 mse_shape"),
        (
            "Method,n,MSE(shape)\nMLE,20,1\n\n,50,2\nMPS,20,3\n,50,4",
            "20 mle mse_shape, 50 mle mse_shape, 20 mps mse_shape, 50 mps mse_shape",
        ),
        (
            "n AE(shape) SD(shape)\nLeast squares estimators\n20 1 -\nBayes estimators\n20 2 -",
            "20 ls mean_shape, 20 Bayes estimators mean_shape",
        ),
        ("Measure,n,\n,20,50\nMSE(shape),1,2", "20 mse_shape, 50 mse_shape"),
        (
            "n,shape,scale\n(a) Bias\n20,1,2\n(b) MSE\n20,3,4",
            "20 bias_shape, 20 bias_scale, 20 mse_shape, 20 mse_scale",
        ),
        (
            "n Method MSE(shape)\nMLE 1\n20\nMPS 2\nMLE 3\n50\nMPS 4",
            "20 mle mse_shape, 20 mps mse_shape, 50 mle mse_shape, 50 mps mse_shape",
        ),
        (
            "n,Method,MSE(shape)\n,MLE,1\n20,MPS,2\n\n,LS,3\n50,MLE,4",
            "20 mle mse_shape, 20 mps mse_shape, 50 ls mse_shape, 50 mle mse_shape",
        ),
        (
            "\\begin{table}\\caption{MSE of the\n estimates, $n=50$}\n\\begin{tabular}{llr}\\hline\n"
            "Method & & $\\widehat{shape}$ \\\\ \\hline\n"
            "\\multirow{2}{*}{MPS}\n & Bias & $1$ \\\\ % a remark\n"
            " & MSE & \\textbf{2} \\\\\n\\end{tabular}\\end{table}",
            "50 mps bias_shape, 50 mps mse_shape",
        ),
        (
            "n   Bias(shape)  MSE(shape)  AL(shape)\n"
            "20            1           2          3\n"
            "50                        4          5",
            "20 bias_shape, 20 mse_shape, 20 width_shape, 50 mse_shape, 50 width_shape",
        ),
    ],
)
def test_further_layouts(tmp_path, text, expected):
    assert in_order(tmp_path, text) == expected


def test_the_true_values_of_a_round_of_parameters_pick_its_scenario(tmp_path):
    text = "parameter,true value,n,MSE\nshape,2,20,1\nscale,1,20,2\nshape,2,20,3\nscale,3,20,4"
    assert in_order(tmp_path, text, parameters={"shape": 2, "scale": [1, 3]}) == (
        "20 mse_shape, 20 mse_scale, shape=2_scale=3_n=20 mse_shape, shape=2_scale=3_n=20 mse_scale"
    )


def test_a_pair_of_true_values_may_head_columns(tmp_path):
    text = "n;(shape, scale) = (2, 1);;(shape, scale) = (2, 3);\n;Bias;MSE;Bias;MSE\n20;1;2;3;4"
    assert in_order(tmp_path, text, {"parameters": "shape"}, parameters={"shape": 2, "scale": [1, 3]}) == (
        "20 bias_shape, 20 mse_shape, shape=2_scale=3_n=20 bias_shape, shape=2_scale=3_n=20 mse_shape"
    )


def test_headings_map_labels_in_the_header_and_among_the_keys(tmp_path):
    headings = {"EMV": "mle", "Taille": "n", "EQM": "mse", "CP90": ["mle90", "cover"]}
    text = "Taille,,EQM,CP90\n20,EMV,2,0.9"
    found = in_order(tmp_path, text, {"parameters": "shape"}, headings, estimators=LEVELS)
    assert found == "20 mle90 cover_shape, 20 mle mse_shape"


def test_of_two_measures_that_the_file_does_not_name_the_second_is_in_brackets(tmp_path):
    table = {"measures": ["mean", "mse"], "parameters": "scale"}
    assert in_order(tmp_path, "n MLE\n20 1\n(2)", table) == "20 mle mean_scale, 20 mle mse_scale"


def test_a_true_value_or_a_name_that_is_not_used_is_noted(tmp_path):
    assert read(tmp_path, "Method,n,true,MSE(shape),MAE\nPart one,,,,\nMLE,20,2,1,3")[1] == [
        "Not used: the printed column 'MAE'.",
        "Passed over as remarks: line 2.",
        "Not used: the true values that belong to no parameter.",
    ]


def test_a_level_picks_the_estimator_that_has_it(tmp_path):
    text = "n,Method,AL,\n,,90%,95%\n20,MLE,1,2\n,MPS,3,4"
    found = in_order(tmp_path, text, {"parameters": "shape"}, estimators=LEVELS[:3])
    assert found == "20 mle90 width_shape, 20 mle width_shape, 20 mps at 90% width_shape, 20 mps width_shape"


@pytest.mark.parametrize(
    ("estimators", "cause"), [([], "95% is the level of mle and mps"), (["mle"], "90% is the level of none")]
)
def test_a_level_alone_must_pick_one_of_the_tables_estimators(tmp_path, estimators, cause):
    text = "n,90% AL(shape),95% AL(shape)\n20,1,2"
    with pytest.raises(ValueError, match=f"line 2, column .*{cause}.*`estimators`"):
        read(tmp_path, text, {"estimators": estimators}, estimators=LEVELS[:3])
    found = in_order(tmp_path, text, {"estimators": ["mle", "mle90"]}, estimators=LEVELS[:3])
    assert found == "20 mle90 width_shape, 20 mle width_shape"


def test_columns_are_found_by_what_they_hold(tmp_path):
    columns = {"error": {"measure": "mse", "parameter": "scale", "times": 10}}
    assert read(tmp_path, "n,,MSE\n20,scale,5\n,shape,7", {"columns": columns}) == (
        {0.5: "20 error", 7: "20 shape MSE"},
        ["Not used: the printed rows 'shape': line 3."],
    )


@pytest.mark.parametrize("label", ["Variance", "Bias/shape", "MSE (%)", "MSE × 100", "AB", "SE"])
def test_a_label_that_is_not_certain_is_named_and_not_used(tmp_path, label):
    cells, notes = read(tmp_path, f"n,Bias,{label}\n20,1,2", {"parameters": "shape"})
    assert cells == {1: "20 bias_shape", 2: f"20 {label}"}
    assert notes == [f"Not used: the printed column {label!r}."]


def test_the_rows_of_an_unknown_label_do_not_pass_for_those_above(tmp_path):
    cells, notes = read(tmp_path, "n,,shape\n20,Bias,1\n,Variance,2\n50,Variance,3\n,MSE,4")
    assert [cells[1], cells[4]] == ["20 bias_shape", "50 mse_shape"] and "Variance" in cells[2]
    assert notes == ["Not used: the printed rows 'Variance': line 3 and 4."]


def test_a_table_without_columns_shows_what_the_file_has(tmp_path):
    (table,) = Study.model_validate(study_of(tmp_path, "n,,MPS,MLE\n20,CP(scale),0.9,0.8")).tables
    assert list(table.quantities) == ["cover_scale"] and table.estimators == ["mps", "mle"]


def test_headings_may_name_a_model_of_an_application(tmp_path):
    (tmp_path / "p").write_text("Law,AIC\nWE,12.5")
    printed = Printed(file=str(tmp_path / "p"), headings={"Law": "model", "WE": "weibull"})
    assert [(cell.keys, cell.quantity) for cell in printed.fits()] == [({"model": "weibull"}, "AIC")]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("n,Method,MSE(shape)\n,MLE,1\n20,MPS,2\n,LS,3\n50,MLE,4", "line 3: '20' seems to be centred"),
        ("Method,n,MSE(shape)\nMLE,50,1\n\n,20,2\nMPS,50,3", "seems to be centred"),
        ("n MSE(shape)\n20 1\nMLE\n50 2\n20 3\nMPS\n50 4", "line 3: 'MLE' seems to be centred"),
        ("MLE MPS\nn Bias MSE CP AL\n20 1 2 3 4", "line 1: it is not clear which columns 'MLE' belongs to"),
        ("n,Method,MPS MSE(shape)\n20,MLE,1", "line 2, column MPS MSE.shape.: estimator is given as both"),
        ("shape = 2\nn,parameter,true,MSE\n20,shape,3,1", "line 3: shape is given as both 2.0 and 3.0"),
        ("n,Bias,MSE\n20,1,2", "has no known quantity; it has Bias, MSE.*`parameters`"),
        ("n,Par,MSE\n20,shape,1\n,scale,<0.001\n50,shape,2", "line 3, column MSE: '<0.001' is not a number"),
        ("n,AE(shape),Mean(shape)\n20,1,2", "two columns are named"),
    ],
)
def test_an_unclear_table_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"measures": "mse", "across": "estimater"}, "unknown label 'estimater'"),
        ({"measures": "mse", "across": ["n", "N"]}, "n is listed twice"),
        ({"measures": "msd"}, "unknown measure 'msd'"),
        ({"measures": "mse", "parameters": "rate"}, "unknown parameter 'rate'"),
        ({"measures": "mse", "columns": {"a": {"measure": "mse"}}}, "give either `columns`, or `measures`"),
        ({}, "give `measures`, `columns` or a `printed` file"),
    ],
)
def test_a_faulty_layout_is_refused(table, cause):
    with pytest.raises(ValueError, match=cause):
        Study.model_validate(STUDY | {"tables": {"name": "t"} | table})


def test_the_labels_of_a_layout_get_their_proper_spelling():
    layout = {"name": "t", "measures": ["MSE"], "parameters": "Scale", "across": ["Estimator", "SHAPE"]}
    (table,) = Study.model_validate(STUDY | {"tables": layout}).tables
    assert table.across == ["estimator", "shape"] and list(table.quantities) == ["mse_scale"]


def test_two_levels_and_a_name_in_capitals_reach_the_audit(tmp_path):
    text = "n,Method,AL,\n,,90%,95%\n20,MLE,1.2,1.5\n,CvM,,1.7"
    estimators = [*LEVELS[::2], {"name": "CvM", "method": "cvm"}]
    config = run(
        tmp_path, studies=[study_of(tmp_path, text, {"parameters": "shape"}, estimators=estimators, n=20)]
    )
    ours = pd.read_csv(tmp_path / "audit.csv").set_index("estimator")
    assert ours.printed.to_dict() == {"mle90": 1.2, "mle": 1.5, "cvm": 1.7}
    # The length of Wald's interval is proportional to the normal quantile.
    assert ours.value["mle90"] / ours.value["mle"] == pytest.approx(
        stats.norm.ppf(0.95) / stats.norm.ppf(0.975)
    )
    assert config.studies[0].estimators[-1].title == "CvM"
    markdown = (tmp_path / "tables" / "t.md").read_text(encoding="utf-8")
    assert "CvM" in markdown and "| mle90 |" in markdown


def test_beside_the_users_columns_a_column_of_unknown_measures_is_only_noted(tmp_path):
    columns = {"bias_shape": {"measure": "bias", "parameter": "shape"}}
    cells, notes = read(tmp_path, "n,bias_shape,measure\n20,0.15,raw\n", {"columns": columns})
    assert cells == {0.15: "20 bias_shape"}
    assert notes == ["Not used: the printed column 'measure'."]


def test_an_estimator_is_shown_as_it_was_typed():
    study = Study.model_validate(STUDY | {"estimators": ["MLE", "mps"]})
    assert [(e.name, e.title) for e in study.estimators] == [("mle", "MLE"), ("mps", "")]


def test_beside_is_refused_without_columns():
    with pytest.raises(ValueError, match="`beside` needs `columns`"):
        Study.model_validate(STUDY | {"tables": {"name": "t", "measures": "bias", "beside": "empcov"}})


def test_a_longer_number_in_a_name_does_not_hide_the_level():
    estimators = [{"name": name, "method": "mle", "level": 0.99} for name in ("boot999", "mle99")]
    study = Study.model_validate(STUDY | {"estimators": estimators})
    assert estimator_titles(study) == {"boot999": "boot999 99%", "mle99": "mle99"}
