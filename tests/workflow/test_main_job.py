"""The shipped config at full size, and its report in a browser."""

import html
import json
import os
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from paths import ROOT
from project import Project

TABLES = ["gel_table1", "gel_table2", "gel_table3", "brg_table1", "half_logistic_table1"]
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
# Headless windows cannot be as narrow as a phone, but a frame can.
FRAME = """<iframe style="width: {width}px; height: 800px" src="{page}" onload="
  const page = this.contentDocument;
  document.body.textContent = JSON.stringify({{
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    images: [...page.images].map(image => image.naturalWidth),
    requests: this.contentWindow.performance.getEntriesByType('resource').length,
    findings: [...page.querySelectorAll('#findings tbody')]
      .map(item => [item.innerText, item.getBoundingClientRect().bottom]),
    marks: [...page.querySelectorAll('td.printed')].map(cell => [cell.classList[1], cell.textContent[0]]),
    headings: [...page.querySelectorAll('h2')].map(heading => heading.textContent),
    folded: [...page.querySelectorAll('details:has(table) summary')].map(item => item.firstChild.data.trim()),
    injected: page.querySelectorAll('script, marquee').length,
  }})"></iframe>"""


def in_browser(project, width):
    if not CHROMIUM:
        pytest.skip("needs Chromium")
    (frame := project.folder / "frame.html").write_text(FRAME.format(width=width, page="results/report.html"))
    flags = (
        "--headless --disable-gpu --no-first-run --disable-background-networking --disable-component-update"
    )
    flags += " --disable-sync --disable-quic --allow-file-access-from-files --dump-dom" + " --no-sandbox" * (
        os.geteuid() == 0
    )
    command = [CHROMIUM, *flags.split(), f"--user-data-dir={project.folder / 'browser'}", frame.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    return json.loads(html.unescape(re.search("<body>(.*)</body>", dom, re.DOTALL)[1]))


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


@pytest.mark.parametrize("width", [360, 1280])
def test_the_report_in_a_browser(main, width):
    page = in_browser(main, width)
    assert page["overflow"] == 0 and page["requests"] == 0
    # The page leaves out two figures of ranks without a contest.
    assert len(page["images"]) == len(list((main.results / "figures").glob("*.png"))) - 2
    assert all(page["images"])
    marks = {"agrees": "✓", "differs": "✗", "inconclusive": "~", "unreadable": "?", "not_comparable": "∅"}
    assert dict(page["marks"]) == marks
    answers = [text for text, _ in page["findings"]]
    assert all("Reconstructed" in text for text in answers[:3]) and not any("_" in text for text in answers)
    assert 400 <= int(re.search(r"ran (\d+) replicates", answers[0])[1]) <= 600
    assert "Partly reproduced" in answers[3] and "printed lower overall: MSE β₁" in answers[3]
    assert "as captioned" in answers[0] and "15 of 63" in answers[0] and "inconclusive" in answers[1]
    assert set(page["folded"]) == {"All ranks", "The table of all measures"}
    assert "8 of 8" in answers[4] and page["headings"][-1] == "Provenance"
    assert width < 1000 or page["findings"][-1][1] < 800, "the findings fit the first screen"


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
    page = in_browser(project, 360)
    assert page["headings"][0] == title and page["injected"] == page["overflow"] == 0
