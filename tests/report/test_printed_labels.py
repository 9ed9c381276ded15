"""A label or a cell of a printed table is read as it is written, or not at all."""

import random
import re

import pandas as pd
import pytest
from in_process import run
from paths import ROOT

from lifedist_workflow.config.matching import match_printed
from lifedist_workflow.config.study import Study
from lifedist_workflow.config.tables import Printed
from lifedist_workflow.printed.labels import folded, names_for

CASES = ROOT / "tests" / "cases" / "labels"
STUDY = {
    "name": "s",
    "distribution": "weibull",
    "parameters": {"shape": 1.5, "scale": 1},
    "n": [1, 10, 20, 50, 1000, 10000],
    "replicates": 20,
}
SHAPES = {"parameters": {"shape": [1.5, 3], "scale": [1, 2]}}
NUMBERED = {"I": "shape = 1.5, scale = 1", "II": "shape = 3, scale = 2"}


def study_of(path, table=None, headings=None, **changes):
    printed = {"file": str(path), "headings": headings or {}}
    return STUDY | {"tables": {"name": "t", "printed": printed} | (table or {})} | changes


def matches_of(path, *options, **changes):
    study = Study.model_validate(study_of(path, *options, **changes))
    (table,) = study.tables
    return match_printed(table, table.printed, study.scenarios, study.estimators)


def compared(path, *options, **changes):
    """Each number that is compared, after its scenario, estimator and quantity."""
    return [
        " ".join(filter(None, [m.scenario, m.estimator, m.cell.quantity, str(m.cell.number)])).removeprefix(
            "shape=1.5_scale=1_n="
        )
        for m in matches_of(path, *options, **changes)[0]
        if m.column and m.scenarios
    ]


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "p").write_text(text, encoding="utf-8")
        return tmp_path / "p"

    return save


def named(*names):
    return [{"name": name, "method": "mle"} for name in names]


@pytest.mark.parametrize(
    ("file", "options", "expected"),
    [
        ("pipe.md", {}, "20 mse_shape 0.19, 20 cover_shape 0.95, 20 width_shape 1.5"),
        ("thousand.txt", {}, "20 bias_shape 0.15, 1000 bias_shape 0.003"),
        ("linex.csv", {"estimators": named("LINEX(-2)", "LINEX(2)")}, "20 LINEX(-2) mean_shape 2.15"),
        (
            "sign.csv",
            {"distribution": "lognormal", "parameters": {"mu": [-1, 1], "sigma": 1}, "n": 20},
            "mu=-1_sigma=1_n=20 mean_mu -1.00",
        ),
        (
            "bracket_heading.tex",
            {"headings": {"R(0.5)": "R"}, "estimands": {"R": "sf(0.5)"}},
            "20 mle bias_shape 0.1, 20 mle mse_shape 0.2, 20 mle bias_R 0.3, 20 mle mse_R 0.4",
        ),
        (
            "tabs.txt",
            {"n": 50},
            "50 bias_shape 0.038, 50 bias_scale -0.003, 50 mse_shape 0.035, 50 mse_scale 0.010",
        ),
        (
            "n_across.txt",
            {"table": {"parameters": "shape"}},
            "20 bias_shape 0.1281, 20 mse_shape 0.1210, 50 bias_shape 0.0380, 50 mse_shape 0.0351",
        ),
        (
            "rows_in_order.txt",
            {"table": {"parameters": ["shape", "scale"], "measures": "mean"}},
            "20 mean_shape 1.6281, 20 mean_scale 0.9998, 50 mean_shape 1.5380, 50 mean_scale 0.9967",
        ),
        (
            "numbered_cases.csv",
            {"headings": NUMBERED, "table": {"measures": "mse"}, "n": 20, **SHAPES},
            "20 mse_shape 0.1210, 20 mse_scale 0.0231, "
            "shape=3_scale=2_n=20 mse_shape 0.4252, shape=3_scale=2_n=20 mse_scale 0.0249",
        ),
    ],
)
def test_the_files_are_read_rightly(file, options, expected):
    assert ", ".join(compared(CASES / file, **options)) == expected


@pytest.mark.parametrize(
    ("file", "options", "cause"),
    [
        ("linex.csv", {"estimators": named("LINEX(2)")}, "no row names one of the study's estimators"),
        ("sign.csv", {"distribution": "lognormal", "parameters": {"mu": 1, "sigma": 1}}, "no row matches"),
        ("exponent.csv", {}, r"line 2, column MSE: in '2.4\(-3\)' the brackets may hold a power of ten"),
        ("split_at_point.tex", {}, "under Bias seem to be split at the decimal point"),
        ("rows_in_order.txt", {}, "no known quantity"),
        ("numbered_cases.csv", {"headings": {"I": "shape = 1.5, rate = 1"}}, "must give one value each"),
    ],
)
def test_the_files_are_refused(file, options, cause):
    with pytest.raises(ValueError, match=cause):
        compared(CASES / file, **options)


DIFFERENT = [
    ("LINEX(-2)", "LINEX(2)"),
    ("linex-2", "linex2"),
    ("GE(c = -0.5)", "GE(c = 0.5)"),
    ("GE(-c)", "GE(c)"),
    ("LINEX+", "LINEX-"),
    ("L(.5)", "L(5)"),
    ("L(1.5)", "L(15)"),
    ("L(1,5)", "L(15)"),
    ("L(1/2)", "L(12)"),
    ("(11,0)", "(1,10)"),
    ("(1, 1, 0)", "(11, 0)"),
    ("(0*14, 5)", "(0, 14, 5)"),
    ("(1⁵,0)", "(15,0)"),
    ("T<1", "T>1"),
    ("B'", "B"),
    ("last 20%", "last (20)"),
]


@pytest.mark.parametrize("pair", DIFFERENT)
@pytest.mark.parametrize("across", [False, True])
def test_names_that_differ_in_a_sign_or_a_number_are_never_confused(saved, pair, across):
    for name, other in (pair, pair[::-1]):
        label = name.replace("-", "−").upper()
        text = f"n;{label} MSE(shape);MPS MSE(shape)\n20;1;2"
        path = saved(text if across else f"n;Method;MSE(shape)\n20;{label};1\n20;MPS;2")
        assert compared(path, estimators=[*named(name, other), "mps"])[0] == f"20 {name} mse_shape 1"
        assert f"20 {other} mse_shape 1" not in compared(path, estimators=[*named(other), "mps"])


@pytest.mark.parametrize(
    ("label", "name"),
    [
        ("LINEX (–2)", "linex(-2)"),
        ("LINEX$(-2)$", "LINEX-2"),
        ("LINEX(--2)", "LINEX(-2)"),
        ("LINEX(+2)", "LINEX(2)"),
        ("LINEX(.5)", "LINEX(0.5)"),
        ("( 1, 10 )", "(1,10)"),
        ("(0^{14}, 5)", "(0¹⁴,5)"),
        ("$R_{1,3}$", "R_1_3"),
        ("Boot-$p$", "boot_p"),
        ("Scheme-1", "scheme1"),
        ("β₁", "beta1"),
    ],
)
def test_typography_does_not_matter(label, name):
    assert folded(label) == folded(name)


def test_lists_of_numbers_fold_alike_only_if_they_are_equal():
    chance = random.Random(1)
    lists = {tuple(chance.choices([0, 1, -1, 10, 11, 0.1, 1.1], k=chance.randint(1, 4))) for _ in range(2000)}
    assert len({folded(f"R({', '.join(map(str, numbers))})") for numbers in lists}) == len(lists)


def test_a_scheme_is_told_by_its_numbers_and_their_separators(saved):
    schemes = [{"name": f"({a},{b})", "removed": [a, b]} for a, b in [(1, 10), (11, 0)]]
    path = saved("Scheme,MSE(shape)\n(11, 0),1\n(1,10),2")
    assert compared(path, n=13, censoring=schemes) == ["13_(11,0) mse_shape 1", "13_(1,10) mse_shape 2"]
    assert compared(path, n=13, censoring=schemes[:1]) == ["13_(1,10) mse_shape 2"]
    across = saved("n;Measure;(11, 0);(1,10)\n13;MSE(shape);0,1 (0,01);0,2 (0,01)")
    assert compared(across, n=13, censoring=schemes) == ["13_(11,0) mse_shape 0.1", "13_(1,10) mse_shape 0.2"]


def test_a_name_may_hold_what_looks_like_a_setting(saved):
    path = saved("n\tMSE(shape)\nGE(k = −2)\n20\t1\nGE(k = 2)\n20\t2")
    assert compared(path, estimators=named("GE(k=2)", "GE(k=-2)")) == [
        "20 GE(k=-2) mse_shape 1",
        "20 GE(k=2) mse_shape 2",
    ]


def test_a_tab_divides_cells_that_hold_spaces(saved):
    path = saved("n\tMethod\tMSE(shape)\n20\tBayes 1\t0.1\n\tBayes 2\t0.2")
    assert compared(path, estimators=named("bayes1", "bayes2")) == [
        "20 bayes1 mse_shape 0.1",
        "20 bayes2 mse_shape 0.2",
    ]


def test_names_that_fold_alike_are_told_by_their_exact_spelling(saved):
    options = {"estimators": named("B*", "B"), "estimands": {"R_1": "sf(1)", "R1": "sf(2)"}}
    path = saved("n,B* MSE(R_1),B MSE(R1),B MSE(R₁)\n20,1,2,3")
    assert compared(path, **options) == ["20 B* mse_R_1 1", "20 B mse_R1 2"]
    with pytest.raises(ValueError, match=r"line 2, column estimator: 'b' could be 'B\*' or 'B'"):
        compared(saved("n,Method,MSE(shape)\n20,b,1"), **options)
    assert names_for("$B$", ["B", "b"]) == ["B"] and names_for("R₁", ["R1", "R_1"]) == ["R1", "R_1"]


def test_a_title_that_two_estimators_share_is_neither_unless_the_level_tells(saved):
    path = saved("n,Method,CP(shape)\n20,Fit,0.1\n20,Fit 90%,0.2")
    first = {"name": "a", "title": "Fit", "method": "mle"}
    assert compared(path, estimators=[first, first | {"name": "b", "level": 0.9}]) == [
        "20 a cover_shape 0.1",
        "20 b cover_shape 0.2",
    ]
    with pytest.raises(ValueError, match="'Fit' could be 'a' or 'b'"):
        compared(path, estimators=[first, first | {"name": "b", "method": "mps"}])


def test_a_paper_may_have_our_names_the_other_way_round(saved):
    options = {"distribution": "ge", "parameters": {"alpha": 2, "beta": 1}, "n": 20}
    found = compared(saved("n,MSE(α),MSE(β)\n20,1,2"), headings={"α": "beta", "β": "alpha"}, **options)
    assert [cell.split()[1] for cell in found] == ["mse_beta", "mse_alpha"]


def test_models_and_data_sets_keep_their_signs(saved):
    path = saved("data,model,AIC\nT = −5,GE(−2),1\nT = 5,GE(2),2\nT = 0.5,GE(.2),3")
    printed = Printed(file=str(path), headings={"GE(-2)": "minus", "GE(2)": "plus", "T = 5": "warm"})
    assert [tuple(cell.keys.values()) for cell in printed.fits()] == [
        ("T = −5", "minus"),
        ("warm", "plus"),
        ("T = 0.5", "GE(.2)"),
    ]


@pytest.mark.parametrize("size", ["10,000", "10 000", "10.000", "10000"])
@pytest.mark.parametrize(
    "text",
    [
        "Measure,n = 20,n = {}\nMSE(shape),0.1,0.2",
        "n,MSE(shape)\n20,0.1\n{},0.2",
        "n;MSE(shape)\n20;0,1\n{};0,2",
        "n = 20\nMethod,MSE(shape)\nMLE,0.1\nn = {}\nMLE,0.2",
        "n             20       {}\nMSE(shape)    0.1      0.2",
    ],
)
def test_thousands_are_not_decimals(saved, text, size):
    found = compared(saved(text.format(size)))
    assert [cell.split()[0] for cell in found] == ["20", "10000"]


def test_a_comma_within_a_heading_of_a_csv_file_does_not_divide_it(saved):
    assert compared(saved("Measure,n = 2,500,n = 2\nMSE(shape),1,2"), n=[2, 2500]) == [
        "2500 mse_shape 1",
        "2 mse_shape 2",
    ]


def test_the_files_decimal_mark_holds_for_its_labels(saved):
    options = {"parameters": {"shape": 1.5, "scale": [1.5, 1500]}, "n": 20}
    header = "Measure;scale = 1,500\nMSE(shape);"
    assert compared(saved(header + "0.1"), **options) == ["shape=1.5_scale=1500_n=20 mse_shape 0.1"]
    assert compared(saved(header + "0,1"), **options) == ["shape=1.5_scale=1.5_n=20 mse_shape 0.1"]
    assert compared(saved("n MSE(shape)\n20.000 0.100")) == ["20 mse_shape 0.100"]
    assert compared(saved("n = 2 × 10^1\nMethod MSE(shape)\nMLE 0.1")) == ["20 mle mse_shape 0.1"]
    assert compared(saved("n,MSE(shape)\n10⁴,10^{-3}")) == ["10000 mse_shape 0.001"]


@pytest.mark.parametrize(
    "row",
    [
        "20;2.4(−03)",
        "20;5(-3)",
        "20;2.4 (×10⁻³)",
        "20;2.4 (E-3)",
        "20;2.4 (%)",
        "20;2.4 ± 0.1 × 10^-3",
        "20;0.0³24",
        "20;2*4",
        "20;2.4x100",
        "20 (15);0.1",
        "20%;0.1",
        "2⁵;0.1",
        "scale = 1 / 2\n20;0.1",
        "n - m = 10\n20;0.1",
        "log scale = 1\n20;0.1",
    ],
)
def test_what_is_only_partly_understood_is_refused(saved, row):
    with pytest.raises(ValueError, match="line 3"):
        compared(saved(f"n;MSE(shape)\n50;0.1\n{row}"))


@pytest.mark.parametrize(
    "text",
    [
        "Table 2 (all entries are multiplied by 10³)\nn,MSE(shape)\n20,25",
        "n & MSE(shape) \\\\\n & $(\\times 10^{-3})$ \\\\\n20 & 25 \\\\",
        "n MSE(shape)\n20 25\nNote: MSE x 1000, from 5 × 10³ runs",
    ],
)
def test_a_factor_in_a_remark_must_be_given_to_a_column(saved, text):
    with pytest.raises(ValueError, match="seems to give a factor; give it as `times`"):
        compared(saved(text))
    columns = {"mse_shape": {"measure": "mse", "parameter": "shape", "times": 1000}}
    assert compared(saved(text), {"columns": columns}) == ["20 mse_shape 0.025"]
    assert compared(saved("n MSE(shape)\n20 25\nNote: 5 × 10³ runs")) == ["20 mse_shape 25"]


def test_a_bar_that_is_not_escaped_does_not_shift_the_columns(saved):
    with pytest.raises(ValueError, match="the header has more cells than the rows"):
        compared(saved((CASES / "pipe.md").read_text().replace("\\", "")))


@pytest.mark.parametrize(
    "cell",
    [
        r"\textcolor{red}{0.19}",
        r"\textcolor[rgb]{1,0,0}{\textbf{0.19}}",
        r"{\color{blue!50} 0.19} (0.01)",
        r"\color{red}{0.19}",
        r"\cellcolor[gray]{0.9}0.19",
        r"\cellcolor{gray!20}{0.19}",
        r"\colorbox{yellow}{$0.19$}",
        r"0.19\tnote{1}",
        r"0.19\tnote{a,b}",
    ],
)
def test_colours_and_note_marks_are_passed_over(saved, cell):
    header = "\\rowcolors{2}{white}{gray}\n\\rowcolor{gray!20}\nn\\tnote{a} & MSE(shape)\\tnote{2} \\\\\n"
    notes = "\\begin{tablenotes}\n\\item[1] Based on 1000 runs\n\\end{tablenotes}"
    path = saved(f"{header}\\rowcolor[gray]{{.9}} 1{{,}}000 & {cell} \\\\\n{notes}")
    assert compared(path) == ["1000 mse_shape 0.19"]


@pytest.mark.parametrize(
    ("text", "first", "second"),
    [
        ("n,MSE(shape)\nSet A\n20,1\nSet B\n20,2", "Set A", "Set B"),
        ("n,I,II\nMSE(shape)\n20,1,2", "I", "II"),
        ("Case,n,MSE(shape)\n1,20,1\n2,20,2", "1", "2"),
        ("Scheme,n,MSE(shape)\nI,20,1\nII,20,2", "I", "II"),
    ],
)
def test_a_label_may_stand_for_settings_anywhere(saved, text, first, second):
    headings = {first: NUMBERED["I"], second: ["(shape, scale) = (3, 2)", "mle"]}
    assert compared(saved(text), headings=headings, **SHAPES) == [
        "20 mse_shape 1",
        "shape=3_scale=2_n=20 mle mse_shape 2",
    ]


def test_a_heading_that_matches_nothing_is_named(saved):
    note = "Not used: 'EQM' under `headings`, which explains no label of the file."
    path = saved("Table 1: The EQM in our study\nn Method MSE(shape)\n20 EMV 1")
    assert note in matches_of(path, headings={"EQM": "mse", "EMV": "mle"})[1]
    assert Printed(file=str(saved("model,AIC\nge,1")), headings={"EQM": "aic"}).read_fits().notes == [note]


@pytest.mark.parametrize(
    ("text", "cause"),
    [("n,MSE\n20,1\n,2\n50,3", "line 4: this block"), ("n,c,MSE\n20,1,1\n20,2,2", "no known quantity")],
)
def test_rows_are_not_named_by_their_order_where_that_is_doubtful(saved, text, cause):
    with pytest.raises(ValueError, match=cause):
        compared(saved(text), {"parameters": ["shape", "scale"]})


@pytest.mark.parametrize(
    ("table", "numbers"),
    [
        ({}, "shape,0.4,0.5"),
        ({"measures": "cover"}, "shape,0.5"),
        ({"columns": {"a, b": {"measure": "mse", "parameter": "shape"}}}, "0.5"),
    ],
)
def test_a_refusal_shows_a_header_that_works(saved, table, numbers):
    schemes = [{"scheme": "complete"}, {"scheme": "last", "share": 0.2}]
    options = SHAPES | {"n": [10, 20], "estimators": ["mle", "mps"], "censoring": schemes}
    with pytest.raises(ValueError) as error:
        compared(saved("what,ever\n1,2"), table, **options)
    header = re.search(r"would work for this study: (.*?)(?: \[type|$)", str(error.value))[1]
    found = compared(saved(f"{header}\n20,3,2,last4,mps,{numbers}"), table, **options)
    assert found[-1].startswith("shape=3_scale=2_n=20_last4 mps ") and found[-1].endswith(" 0.5")


def test_a_row_or_a_header_that_is_too_long_is_refused(saved):
    with pytest.raises(ValueError, match="longer than the limit of 10,000 characters"):
        compared(saved("n MSE(shape)\n20" + " 0.1" * 20_000))
    with pytest.raises(ValueError, match="more than the limit of 20 rows"):
        compared(saved(",MLE,MPS\n" * 20 + "n,MSE(shape),MSE(shape)\n20,1,2"))


def test_matching_leaves_the_table_as_it_is(saved):
    study = Study.model_validate(study_of(saved("n,MSE(shape)\n20,1")))
    (table,) = study.tables
    (match,), _ = match_printed(table, Printed(file=str(saved("n,CP(scale)\n20,1"))), study.scenarios, [])
    assert match.column.measure == "cover" and list(table.quantities) == ["mse_shape"]


def test_our_tables_with_unnamed_schemes_are_read_back_whole(tmp_path):
    chance = random.Random(1)
    labels = ["estimator", "measure", "parameter", "n", "censoring"]
    tables = [
        {"name": f"t{i}", "measures": ["bias", "mse"], "across": chance.sample(labels, chance.randint(0, 3))}
        | {"digits": 8, "errors": chance.choice(["brackets", "note"])}
        for i in range(20)
    ]
    schemes = [{"scheme": "complete"}, {"scheme": "last", "share": 0.2}, {"scheme": "time", "share": 0.2}]
    options = {"n": [10, 20], "estimators": ["mle", "mps"], "censoring": schemes}
    run(tmp_path, studies=[STUDY | options | {"tables": tables}])
    summary = pd.read_parquet(tmp_path / "s" / "summary.parquet").query("measure in ['bias', 'mse']")
    expected = {
        (r.scenario, r.estimator, f"{r.measure}_{r.parameter}"): r.value for r in summary.itertuples()
    }
    read = 0
    for path in sorted((tmp_path / "tables").glob("t*.[mt][de]*")):
        # A table that is too wide for the page is split, and is refused for that.
        if r"\addtocounter" not in path.read_text("utf-8"):
            found = {
                (m.scenario, m.estimator, m.cell.quantity): m.cell.value
                for m in matches_of(path, **options)[0]
            }
            assert found == pytest.approx(expected, abs=1e-8), path.read_text("utf-8")
            read += 1
    assert read > 20
