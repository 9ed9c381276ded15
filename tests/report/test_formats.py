import csv
import io
import shutil
import subprocess

import pytest

from lifedist_workflow.report.labels import difference, with_error
from lifedist_workflow.report.tables.formats import as_csv, as_latex, as_markdown
from lifedist_workflow.report.tables.grid import Entry, Grid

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
    assert r"\input" not in body and body.count(r"\toprule") == 3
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
    assert done.returncode == 0, done.stdout[-1000:]
