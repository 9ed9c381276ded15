import csv
import io
import math
import shutil
import subprocess

import pytest

from lifedist_workflow.report.labels import difference, with_error
from lifedist_workflow.report.tables.formats import as_csv, as_markdown
from lifedist_workflow.report.tables.grid import Entry, Grid
from lifedist_workflow.report.tables.latex import as_latex
from lifedist_workflow.report.tables.pivot import LabelledCell, pivot

NASTY = r"=50% of $x_1^2$ & <b>|{a}| #1 ~ \input{/etc/hostname} [1] α, β₁ → ∞"
ROW = {"who": Entry(NASTY), NASTY: Entry(-0.123456, 0.00123), "count": Entry(7), "huge": Entry(1.5e12, 3e11)}
SHEET = Grid("name", NASTY, [ROW] * 60, [NASTY])


@pytest.mark.parametrize(
    ("value", "error", "expected"),
    [
        (0.52561, 0.00123, ("0.5256", "0.0012")),
        (1234.5, 250, ("1230", "250")),
        (-1e-5, 0.01, ("0.000", "0.010")),
        (0.25, 0, ("0.25", "")),
    ],
)
def test_values_are_rounded_by_their_error(value, error, expected):
    assert with_error(value, error) == expected


def one_column(numbers, digits=None):
    cells = [LabelledCell({"n": Entry(n)}, Entry(*pair), ("mse",)) for n, pair in enumerate(numbers)]
    return pivot("t", "t", cells, [], digits)


@pytest.mark.parametrize(
    ("numbers", "digits", "expected"),
    [
        ([(5.499e6, 7.2e5), (1e-4, 1e-4)], None, ["5499000.00000 (720000.00000)", "0.00010 (0.00010)"]),
        (
            [(900.0, 300), (800.0, 200), (0.02, 0.004)],
            None,
            ["900.000 (300.000)", "800.000 (200.000)", "0.020 (0.004)"],
        ),
        ([(0.95, 0.0069), (1.0, 0), (math.nan, math.nan)], None, ["0.9500 (0.0069)", "1.0000 (0.0000)", "–"]),
        ([(-0.0004, 0.01), (12.345, 0.5)], 2, ["0.00 (0.01)", "12.35 (0.50)"]),
        ([(3e40, 2e40), (0.5, 0.01)], 2, ["3.000e+40 (2.0e+40)", "5.000e-01 (1.0e-02)"]),
        ([(2e-12, 1e-13), (3e-12, 2e-13)], None, ["2.000e-12 (1.0e-13)", "3.000e-12 (2.0e-13)"]),
    ],
)
def test_a_column_has_one_notation_and_rounds_no_number_away(numbers, digits, expected):
    lines = as_markdown(one_column(numbers, digits)).splitlines()[4:]
    assert [line.split(" | ")[1].removesuffix(" |") for line in lines] == expected


def test_latex_pads_the_errors_so_that_the_points_are_in_line():
    source = as_latex(one_column([(-1.5, 0.25), (120.0, 10.5)], 2))
    assert r"0 & $-1.50$ (0.25)\phantom{0} \\" "\n" r"1 & 120.00 (10.50) \\" in source


def test_latex_sets_a_hat_as_mathematics():
    source = as_latex(Grid("name", "MSE of α̂ and R̂", [ROW], []))
    assert r"\caption{MSE of $\hat{\alpha}$ and $\hat{R}$}" in source


def test_two_numbers_for_one_cell_are_refused():
    cells = [LabelledCell({"n": Entry(5)}, Entry(value), ("mse",)) for value in (1.0, 2.0)]
    with pytest.raises(ValueError, match="two cells of the table t are both for n = 5"):
        pivot("t", "t", cells, [])


def test_small_and_large_differences_do_not_look_alike():
    assert [difference(printed, 1) for printed in (1.01, 0.75, 50, 0.02, -1)] == [
        "+1.0%",
        "-25%",
        "×50",
        "÷50",
        "other sign",
    ]


def test_csv_keeps_numbers_whole_and_text_inert():
    header, row, *_ = csv.reader(io.StringIO(as_csv(SHEET)))
    assert header[:3] == ["who", f"'{NASTY}", f"'{NASTY}_mcse"]
    assert row[:4] == [f"'{NASTY}", "-0.123456", "0.00123", "7"]


def test_markdown_keeps_its_columns():
    rows = [line for line in as_markdown(SHEET).splitlines() if line.startswith("|")]
    assert {line.replace("\\|", "").count("|") for line in rows} == {5}
    assert "<b>" not in as_markdown(SHEET) and "-0.1235 (0.0012)" in rows[2]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_with_booktabs_alone_and_runs_no_command(tmp_path):
    body = as_latex(SHEET)
    assert r"\input" not in body and body.count("(0.0012)") == 60
    (tmp_path / "t.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}"
    )
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "t.tex"],
        cwd=tmp_path,
        capture_output=True,
        stdin=subprocess.DEVNULL,
        check=False,
    )
    assert done.returncode == 0 and b"too large" not in done.stdout, done.stdout[-1000:]
