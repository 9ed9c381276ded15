"""The shipped config at full size, and its report in a browser."""

import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from browser import opened
from paths import ROOT
from project import Project

TABLES = ["gel_table1", "gel_table2", "gel_table3", "brg_table1", "half_logistic_table1"]


@pytest.fixture(scope="module")
def main(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("main"))
    project.run()
    yield project
    shutil.rmtree(project.results)


def test_outputs(main):
    assert main.work() == {}
    assert all(
        (main.results / "tables" / f"{name}.{suffix}").exists()
        for name in TABLES
        for suffix in ("csv", "md", "tex")
    )
    table = pd.read_csv(main.results / "tables" / "gel_table1.csv")
    assert len(table) == 21 and {"mean_p_mcse", "used", "boundary_share", "no_maximum_share"} <= set(table)
    assert ((table.used + 10_000 * table.no_maximum_share).round() == 10_000).all()
    for path in (main.results / "tables").glob("*.tex"):
        assert path.read_text(encoding="utf-8").replace("é", "e").isascii(), (
            "LaTeX knows few other characters"
        )
    assert len(pd.read_csv(main.results / "tables" / "gamma3_existence.csv")) == 12
    assert "stages.aggregate" in main.text("logs/gel/summary.parquet.log")
    main.run("--report", "snakemake.html")
    assert "gel_bias.png" in (main.folder / "snakemake.html").read_text(encoding="utf-8")


def test_the_readme_shows_the_table_that_the_run_writes(main):
    rows = [line for line in main.text("tables/half_logistic_table1.md").splitlines() if "| 0." in line]
    assert len(rows) == 3
    assert "\n".join(rows) in (ROOT / "README.md").read_text(encoding="utf-8")


def test_findings(main):
    audit = pd.read_csv(main.results / "audit.csv")

    def verdicts(query):
        return audit.query(query).verdict.value_counts()

    assert verdicts("table == 'half_logistic_table1'").to_dict() == {"agrees": 8}
    assert verdicts("table == 'brg_table1' and quantity.str.startswith('mean')").to_dict() == {"agrees": 72}
    assert "differs" in verdicts(
        "table == 'brg_table1' and quantity.str.startswith('mse') and scenario.str.endswith('n=25')"
    )
    assert verdicts("table == 'gel_table1' and estimator == 'em'").idxmax() == "differs"
    assert "em_p_known" not in set(audit.estimator)
    assert verdicts("table == 'gel_table2' and estimator == 'em'").to_dict() == {"differs": 126}
    assert verdicts("table == 'gel_table3' and estimator == 'em'").to_dict() == {"differs": 126}
    assert verdicts("table == 'gel_table4'").to_dict() == {"not_comparable": 18}
    assert "was not supplied. Save it as data/proschan_aircon.csv" in main.text("report.html")
    glass = pd.read_csv(main.results / "tables" / "glass_fibres_fits.csv").set_index("model")
    assert list(glass.status) == ["no_maximum", "converged", "no_maximum", "converged"]
    assert glass.loc[["bwg", "be"], ["beta", "aic"]].isna().all(axis=None)


def test_the_reconstructions_meet_an_independent_one(main):
    reference = pd.read_csv(ROOT / "tests" / "reference" / "gel_reconstruction.csv", dtype={"alpha": str})
    reference["scenario"] = [f"alpha={r.alpha}_beta=1_p={r.p}_n={r.n}" for r in reference.itertuples()]
    reference["table"] = [f"gel_table{number}_reconstructed" for number in reference.table]
    audit = pd.read_csv(main.results / "audit.csv")
    both = reference.merge(audit, on=["table", "scenario", "quantity"], suffixes=("", "_ours"))
    assert len(both) == len(reference) == 297
    gap = abs(both.value_ours - both.value)
    met = gap < 4.5 * np.hypot(both.se, both.mcse)
    # At alpha = 0.5 the misprinted element has no finite mean, so neither side has a valid standard error.
    # The cells that it drives to 0 are held to the paper's rounding instead.
    erratic = both.table.str.contains("table2") & (both.alpha == "0.5") & (both.quantity != "var_alpha")
    assert (met | (erratic & (gap < 0.00005))).all()
    repaired = both.query("table == 'gel_table2_reconstructed' and scenario == 'alpha=2_beta=1_p=0.5_n=200'")
    assert list(repaired.printed) == [0.0381, 0.0075, 0.0018, 0.0121, -0.0001, 0.0009]


@pytest.mark.parametrize("width", [390, 1280])
def test_the_report_in_a_browser(main, width):
    with opened(main.results / "report.html", width) as page:
        assert page.overflow() == 0 and page.value("performance.getEntriesByType('resource').length") == 0
        images = page.each("img", "e.naturalWidth")
        assert all(images) and len(images) == len(list((main.results / "figures").glob("*.png")))
        marks = {"agrees": "✓", "differs": "✗", "inconclusive": "~", "unreadable": "?", "not_comparable": "∅"}
        assert marks.items() <= dict(page.each("td.printed", "[e.classList[1], e.textContent[0]]")).items()
        assert page.each("#findings code", "e.innerText") == TABLES
        words = [*3 * ["not reproduced"], "partly reproduced", "reproduced"]
        assert page.each("#findings .grade", "e.innerText") == words
        assert page.each(".warning", "e.getBoundingClientRect().top")[0] > page.bottom("#fits")
        assert width < 1000 or page.bottom("#findings") < 800, "the five answers fit the first screen"
        ending = " ".join(main.text(".lifedist/findings.txt").split())
        for text in page.each(".answers td", "e.innerText"):
            sentences = re.split(r"(?<=\.)\s+", " ".join(text.split()))
            assert all(sentence.rstrip(".") in ending for sentence in sentences[1:])
        (caption,) = page.each("figure:has([download='football_fit.pdf'])", "e.innerText")
        assert "contours" in caption and "time-on-test" not in caption


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_all_latex_tables_compile_and_fit_their_pages(main):
    inputs = "".join(rf"\input{{{path.name}}}\clearpage" for path in (main.results / "tables").glob("*.tex"))
    command = [
        "pdflatex",
        "-halt-on-error",
        f"-output-directory={main.folder}",
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{inputs}\end{{document}}",
    ]
    done = subprocess.run(
        command, cwd=main.results / "tables", capture_output=True, stdin=subprocess.DEVNULL, check=False
    )
    assert done.returncode == 0 and b"Float too large" not in done.stdout, done.stdout[-1000:]


def test_names_and_titles_stay_text(project):
    name, title = "a b; $(touch hacked) 'é' \"&\" <marquee a>", "<script>alert(1)</script> $\\bad{ 100%"
    project.configure(name=name, title=title, estimators=[{"name": title, "method": "moments"}]).run()
    assert set(project.summary(name).estimator) == {title} and not list(project.folder.rglob("hacked"))
    with opened(project.results / "report.html", 360) as page:
        assert page.each("section h2", "e.textContent")[0] == title
        assert page.each("script, marquee", "e.tagName") == [] and page.overflow() == 0
