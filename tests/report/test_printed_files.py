"""Printed tables as people paste them."""

import openpyxl
import pytest

from lifedist_workflow.config.printed_names import StudyReader
from lifedist_workflow.config.study import Study
from lifedist_workflow.config.tables import Printed

STUDY = {
    "name": "s",
    "distribution": "ge",
    "parameters": {"alpha": 1.5, "beta": 1},
    "n": 20,
    "replicates": 10,
    "estimators": {"name": "MPS", "method": "ls"},
}
HEADER = "alpha,n,bias_alpha,mse_alpha"
CLEAN = [
    ({"alpha": 1.5, "n": 20}, "bias_alpha", "0.113"),
    ({"alpha": 1.5, "n": 20}, "mse_alpha", "0.112"),
    ({"alpha": 1.5, "n": 50}, "bias_alpha", "-0.042"),
    ({"alpha": 1.5, "n": 50}, "mse_alpha", "0.030"),
]
FORMS = {
    "clean": f"{HEADER}\n1.5,20,0.113,0.112\n1.5,50,-0.042,0.030\n",
    "pasted": f"{HEADER}\n1.5,20,0.113 (0.004),1.12×10^-1\n,50,–0.042*,3.0×10⁻²\n"
    ",,(0.002),(0.001)\nNote: 5000 runs",
    "markdown": "# Table 2\n\n| α | n | Bias (α) | MSE α |\n|:--|--:|---|---|\n"
    "| 1.5 | 20 | **0.113** | 0.112 |\n"
    "| | 50 | —0.042 | 0.030¹ |\n\nErrors, where given, are in brackets; 5000 replicates.",
    "from a PDF": "Table 2. Bias for n = 20, 50\nα n bias_α mse_α\n1.5 20 0.113 (0.004) 1.12 × 10−1\n"
    "50 −0.042 0.030\n(0.002) (0.001)\n* based on 5000 replicates",
    "aligned": "α     n    bias α         MSE α\n1.5   20   0.113 ± 0.004  0.112\n"
    "      50   - 0.042        0.030†",
    "latex": "\\begin{tabular}{rrrr}\\toprule\n"
    "$\\alpha$ & $n$ & bias $\\alpha$ & MSE $\\alpha$ \\\\ \\hline\n"
    "1.5 & 20 & \\textbf{0.113} & $1.12\\times10^{-1}$ \\\\\n"
    " & 50 & $-0.042^{*}$ & 0.030 \\\\\n\\end{tabular}",
    "decimal commas": "alpha;n;bias_alpha;mse_alpha\n1,5;20;0,113;0,112\n1,5;50;-0,042;0,030\n",
    "tabs": "ALPHA\tN\tbias_alpha\tmse_alpha\r\n۱٫۵\t۲۰\t0·113\t.112\r\n\t50\t‐0.042\t3.0E-2\r\n",
    "keys above the header": "α = 1.5\nn bias_alpha mse_alpha\n20 0.113 0.112\n50 -0.042 0.030",
    "keys in the title": "Table 2 (α = 1.5, 1000 runs; n = 20, 50)\nn,bias_alpha,mse_alpha\n"
    "n=20,0.113a,0.112\nn = 50,-0.042,0.030",
    "footnotes": "n bias_alpha mse_alpha\nCase 1: α = 1.5\nn = 20 0.113 0.112\n50 − 0.042 0.030b\n"
    "*Based on 1000 runs\na Based on 1000 runs\nb Significant at 0.05",
    "latex spans": "n & bias_alpha & mse_alpha \\\\ \\hline\n\\multicolumn{3}{c}{$\\alpha=1.5$} \\\\[2pt]\n"
    "\\multirow{2}{*}{\\textbf{20}} & 0.113 & \\\\\n & & \\bf{0.112} \\\\ % so\n"
    "50 & --0.042 & {\\bf 0.030} \\\\",
    "panels": "n,bias_alpha,mse_alpha\nα = 1.5\n20,0.113,0.112\nn,bias_alpha,mse_alpha\n50,-0.042,0.030",
}


def read(tmp_path, text, expected=("bias_alpha", "mse_alpha"), headings=None):
    """The cells and notes of a file, before its rows are matched with scenarios."""
    if text is not None:
        (tmp_path / "t").write_text(text, encoding="utf-8", newline="")
    columns = {
        name: {"measure": "mse" if "mse" in name else "bias", "parameter": "alpha"} for name in expected
    }
    study = Study.model_validate(STUDY | {"tables": {"name": "t", "columns": columns}})
    (table,) = study.tables
    printed = Printed(file=str(tmp_path / "t"), headings=headings or {})
    return StudyReader(table, printed, study.scenarios, study.estimators).read()


def cells(table):
    return [(cell.keys, cell.quantity, str(cell.number)) for cell in table.cells]


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_cells_with_their_precision(tmp_path, form):
    table = read(tmp_path, FORMS[form])
    assert cells(table) == CLEAN and not table.unused


@pytest.mark.parametrize("encoding", ["cp1253", "utf-16", "utf-8-sig"])
def test_greek_headings_in_any_encoding(tmp_path, encoding):
    (tmp_path / "t").write_text(FORMS["clean"].replace("alpha", "α"), encoding=encoding)
    assert cells(read(tmp_path, None)) == CLEAN


def test_a_workbook_with_a_title(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["Table 2"],
        HEADER.split(","),
        [1.5, 20, "0.113 (0.004)", 0.112],
        [None, 50, -0.042, "0.030"],
    ):
        book.active.append(row)
    book.save(tmp_path / "t")
    assert cells(read(tmp_path, None)) == CLEAN


def test_whatever_is_passed_over_is_named(tmp_path):
    assert read(tmp_path, FORMS["pasted"]).notes == [
        "The numbers in brackets in bias_alpha and mse_alpha are not compared.",
        "Passed over as remarks: line 5.",
    ]
    assert read(tmp_path, "n,bias_alpha,MSE,who,\n20,0.1,0.2,me,7").unused == ["MSE", "who", "column 5"]


@pytest.mark.parametrize(
    ("text", "key", "values"),
    [
        ("α = 3\nn bias_alpha\n20 0.1\nα = 2\nN Bias_alpha\n20 0.2", "alpha", [3, 2]),
        ("n,bias_alpha\n(a) α = 3\n20,0.1\nCase II: α=2.\n20,0.2", "alpha", [3, 2]),
        ("method,n,bias_alpha\nMLE,20,0.1\nBayes,,\n,50,0.2", "estimator", ["MLE", "Bayes"]),
        ("method n bias_alpha\nMLE 20 0.1\nBayes\n50 0.2", "estimator", ["MLE", "Bayes"]),
        ("scheme,method,n,bias_alpha\nA,MLE,20,0.1\nB,MPS,,\n,,50,0.2", "censoring", ["A", "B"]),
        ("MPS\nn bias_alpha\n20 0.1\nBayes\n20 0.2", "estimator", ["MPS", "Bayes"]),
        ("Bayes\nn,bias_alpha\n20,0.1\nMPS\n20,0.2", "estimator", ["Bayes", "MPS"]),
        ("censoring,n,bias_alpha\nA,20,0.1\n,40,0.2", "censoring", ["A", None]),
        ("censoring,α,n,bias_alpha\nA,1,20,0.1\n,,40,0.2", "censoring", ["A", "A"]),
    ],
)
def test_each_row_has_the_keys_of_the_lines_above_it(tmp_path, text, key, values):
    table = read(tmp_path, text)
    assert [cell.keys.get(key) for cell in table.cells] == values


def test_a_title_and_a_name_that_is_not_repeated_are_noted(tmp_path):
    assert read(tmp_path, "R = 1000\ncensoring,n,bias_alpha\nA,20,0.1\n,40,0.2").notes == [
        "Passed over as remarks: line 1.",
        "A blank censoring prefers complete samples, and does not repeat the name above: line 4.",
    ]


def test_the_numbers_in_brackets_can_be_a_column(tmp_path):
    table = read(tmp_path, FORMS["pasted"], ["(bias_alpha)"])
    assert [(c.keys["n"], c.value) for c in table.cells if c.quantity == "(bias_alpha)"] == [
        (20, 0.004),
        (50, 0.002),
    ]


def test_a_level_in_a_heading_is_no_unit(tmp_path):
    table = read(tmp_path, "n,95% width,cover (%)\n20,1.5,94", ["95% width", "cover"])
    assert [cell.percent for cell in table.cells] == [False, True]


def test_headings_can_be_mapped_and_an_estimate_is_no_key(tmp_path):
    table = read(tmp_path, "a,α̂,Method\n2,0.1,em", headings={"a": "alpha", "α̂": "bias_alpha"})
    assert cells(table) == [({"alpha": 2, "estimator": "em"}, "bias_alpha", "0.1")]
    assert not read(tmp_path, "α̂,bias_alpha\n2,0.1").cells[0].keys


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "the file is empty"),
        (HEADER, "no row of numbers"),
        (f"{HEADER}\n1,20,O.113,0.1", "line 2, column bias_alpha: 'O.113' is not a number"),
        (f"{HEADER}\n1,20,0.1,0.1\nl,50,0.1,0.1", "line 3, column alpha: 'l' is not a number"),
        (f"{HEADER}\n,20,0.1,0.1", "line 2: alpha is empty"),
        (f"{HEADER}\n1,20,0,1,0,2", "line 2: 6 cells under a header of 4"),
        (f"{HEADER}\n1,20,(0.1),(0.2)", "line 2: these brackets belong to no row above"),
        (f"{HEADER}\n1,20,1e999,0.2", "out of range"),
        (f"{HEADER}\ngamma = 2\n1,20,1,2", "line 2: unknown key 'gamma'"),
        ("n,bias_alpha,mse_alpha\n20,1,2\nn,mse_alpha,bias_alpha\n50,1,2", "line 3: these headings are not"),
        ("n bias_alpha mse_alpha\n20 1 2\nn cp width\n50 1 2", "line 3: these headings are not"),
        ("n,cp,width\n50,1,2\nn,bias_alpha,mse_alpha\n20,1,2", "line 3: these headings are not"),
        ("n,bias_alpha\n20,0.1\n(a) α = 2", "line 3: no row follows α = 2"),
        ("α = 1 and 2\nn,bias_alpha\n20,0.1", "line 1, column alpha: '1 and 2' is not a number"),
        ("n,bias_alpha,mse_alpha\n20,1,2\n,α = 1,α = 2\n20,1,2", "line 3: α has two values"),
        ('n,bias_alpha\n20,"1,234"', "could mark decimals or thousands"),
        ("α,alpha,bias_alpha\n1,1,2", "two columns are named 'alpha'"),
        ("n bias_alpha mse_alpha\n20 0.1 0.2\n0.3", "line 3: 1 cells under a header of 3"),
        ("n,bias_alpha,damaged\n20,0.1,bias", "column damaged: unknown column 'bias'"),
    ],
)
def test_a_fault_is_placed_and_no_flag_is_advised(tmp_path, text, cause):
    with pytest.raises(ValueError, match=cause) as error:
        read(tmp_path, text)
    assert " --" not in str(error.value)
