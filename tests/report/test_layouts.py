"""Random layouts, read by parsers of this file's own and checked against the stored summary."""

import html
import random
import re
import shutil
import subprocess
from collections import defaultdict

import jinja2
import pandas as pd
import pytest
from in_process import run
from paths import ROOT

from lifedist_workflow.config.document import ConfigError
from lifedist_workflow.config.loading import load_config
from lifedist_workflow.config.matching import match_printed
from lifedist_workflow.report.tables.studies import own_grid
from lifedist_workflow.stages.folder import Folder
from lifedist_workflow.stages.results import Summary

SEED = 1
ESTIMATORS = {"mle": "MLE", "narrow": "Other 90%", "told": "Told"}
MEASURES = {"bias": "bias", "mse": "MSE", "cover": "coverage", "converged_share": "converged share"}
PARAMETERS = ["shape", "scale", "middle"]
STUDY = {
    "name": "s",
    "distribution": "weibull",
    "parameters": {"shape": [0.5, 2], "scale": [1, 30]},
    "n": [10, 20],
    "censoring": [{"name": "whole", "scheme": "complete"}, {"name": "cut", "scheme": "last", "share": 0.2}],
    "replicates": 60,
    "estimands": {"middle": "ppf(0.5)"},
    "estimators": [
        {"name": "mle", "title": "MLE"},
        {"name": "narrow", "title": "Other", "method": "mps", "level": 0.9},
        {"name": "told", "title": "Told", "method": "mle", "known": "shape"},
    ],
}
LABELS = ["estimator", "measure", "parameter", "n", "censoring", "shape", "scale"]
WORDS = [*ESTIMATORS.values(), *MEASURES.values(), *PARAMETERS, "whole", "cut"]
LABEL = re.compile(rf"\b(n|shape|scale) = ([\d.]+)|({'|'.join(map(re.escape, WORDS))})")


def random_table(number):
    chance = random.Random(f"{SEED} {number}")

    def some(names, least=1, most=3):
        return chance.sample(list(names), chance.randint(least, most))

    return {
        "name": f"t{number}",
        "estimators": some(ESTIMATORS),
        "measures": some(MEASURES),
        # One estimator knows the shape, and must still have something to show.
        "parameters": list(dict.fromkeys([*some(PARAMETERS), chance.choice(PARAMETERS[1:])])),
        "across": some(LABELS, 0, 4),
        "digits": chance.choice([None, 2, 5]),
        "errors": chance.choice(["brackets", "note"]),
    }


TABLES = [random_table(number) for number in range(40)]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    config = run(tmp_path_factory.mktemp("layouts"), studies=[STUDY | {"tables": TABLES}])
    # The whole report would need the figures, so only its tables are made.
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("lifedist_workflow", "report"), autoescape=True
    )
    macros = templates.get_template("table.html").make_module({"most_rows": 1000})
    summary = Summary(Folder(config.results), config.studies[0])
    for table in summary.study.tables:
        text = macros.table(own_grid(summary, table, []))
        (config.results / "tables" / f"{table.name}.html").write_text(text, "utf-8")
    return config.results


def labels_in(text):
    return frozenset(word or (key, float(value)) for key, value, word in LABEL.findall(text))


def cell_labels(scenario, estimator, measure, parameter=""):
    keys = scenario.replace("=", " = ").replace("_", " ")
    return labels_in(f"{keys} {ESTIMATORS[estimator]} {MEASURES[measure]} {parameter}")


def expected_cells(results, table):
    """Each cell's value and error, by its labels."""
    cells = {}
    for row in pd.read_parquet(results / "s" / "summary.parquet").itertuples():
        parameter = "" if row.measure == "converged_share" else row.parameter
        is_shown = row.estimator in table["estimators"] and row.measure in table["measures"]
        if is_shown and parameter in ["", *table["parameters"]]:
            cells[cell_labels(row.scenario, row.estimator, row.measure, parameter)] = row.value, row.mcse
    return cells


# Each parser gives the parts of a table, as a caption, header rows and body rows. Spans are spread out.


def markdown_parts(results, name):
    caption, *lines = (results / "tables" / f"{name}.md").read_text("utf-8").splitlines()
    header, _, *body = [[c.strip() for c in line.split("|")[1:-1]] for line in lines if line.startswith("|")]
    yield caption, [header], body


def latex_parts(results, name):
    def rows(source):
        for line in re.findall(r"(.*) \\\\$", source, re.MULTILINE):
            line = re.sub(
                r"\\multicolumn\{(\d+)\}\{(?:c|p\{\w+\})\}\{(.*?)\}",
                lambda m: "&".join(int(m[1]) * [m[2]]),
                line,
            )
            yield [cell.strip() for cell in line.split("&")]

    source = re.sub(
        r"\\phantom\{.*?\}|\$|\\(?=%)", "", (results / "tables" / f"{name}.tex").read_text("utf-8")
    )
    for caption, header, body in re.findall(
        r"\\caption(.*?)\n.*?toprule(.*?)midrule\n(.*?)bottomrule", source, re.DOTALL
    ):
        yield caption, list(rows(header)), list(rows(body))


def html_parts(results, name):
    def rows(source):
        for row in re.findall(r"<tr.*?</tr>", source, re.DOTALL):
            cells = re.findall(r'<t[dh](?:[^>]*colspan="(\d+)")?[^>]*>(.*?)</t[dh]>', row, re.DOTALL)
            texts = [(int(span or 1), re.sub("<.*?>", " ", text).replace("−", "-")) for span, text in cells]
            yield [" ".join(html.unescape(text).split()) for span, text in texts for _ in range(span)]

    page = (results / "tables" / f"{name}.html").read_text("utf-8")
    pattern = rf'aria-label="{name}">(.*?)<thead>(.*?)</thead>(.*?)</table>'
    for caption, header, body in re.findall(pattern, page, re.DOTALL):
        yield caption, list(rows(header)), list(rows(body))


def shown_cells(parts):
    """The heading of each number's column, all its labels, and its text."""
    for caption, header, body in parts:
        headings = [" ".join(column).strip() for column in zip(*header, strict=True)]
        is_marked = any(heading.startswith("true ") for heading in headings)
        keys = [*LABELS[:5], *(("true shape", "true scale") if is_marked else LABELS[5:])]
        above = {}
        for row in body:
            cells = list(zip(headings, row, strict=True))
            above |= {heading: text for heading, text in cells if heading in keys and text}
            down = " ".join(f"{key} = {text}" if text[0].isdigit() else text for key, text in above.items())
            for heading, text in cells:
                if heading not in keys and text not in ("–", "--"):
                    yield heading, labels_in(f"{caption} {heading} {down}"), text


@pytest.mark.parametrize("parts", [markdown_parts, latex_parts, html_parts])
def test_every_cell_stands_once_under_its_labels(results, parts):
    for table in TABLES:
        expected = expected_cells(results, table)
        decimals = defaultdict(set)
        for heading, labels, text in shown_cells(parts(results, table["name"])):
            assert labels in expected, table
            numbers = re.findall(r"-?[\d.]+", text)
            assert table["errors"] == "brackets" or len(numbers) == 1, table
            for number, stored in zip(numbers, expected.pop(labels), strict=False):
                count = len(number.partition(".")[2])
                decimals[heading].add(count)
                assert float(number) == pytest.approx(stored, abs=0.5001 * 10**-count), table
        assert not expected, table
        assert all(len(counts) == 1 for counts in decimals.values()), table
        assert table["digits"] is None or set.union(*decimals.values()) == {table["digits"]}, table


def test_the_csv_file_has_every_number_in_full(results):
    for table in TABLES:
        found = pd.read_csv(results / "tables" / f"{table['name']}.csv")
        names = [name for name in found if f"{name}_mcse" in found]
        values = found[names].to_numpy().ravel()
        expected = [value for value, _ in expected_cells(results, table).values()]
        assert sorted(values[pd.notna(values)]) == pytest.approx(sorted(expected), rel=1e-12), table


def cells_read_back(path, table):
    study = STUDY | {"tables": {"name": "again", "printed": str(path)}}
    (study,) = load_config(overrides={"studies": [study], "applications": []}, home=ROOT).studies
    (again,) = study.tables
    for match in match_printed(again, again.printed, study.scenarios, study.estimators)[0]:
        column = again.quantities[match.cell.quantity]
        estimator = match.estimator or table["estimators"][0]
        yield cell_labels(match.scenario, estimator, column.measure, *column.parameter), match.cell.number


@pytest.mark.parametrize(("suffix", "most_refused"), [("md", 3), ("tex", 2)])
def test_a_table_is_read_back_whole_or_refused(results, suffix, most_refused):
    refused = []
    for table in TABLES:
        path = results / "tables" / f"{table['name']}.{suffix}"
        try:
            cells = list(cells_read_back(path, table))
        except ConfigError as error:
            assert path.name in str(error)
            if "continues under another header" not in str(error):
                refused.append(error)
            continue
        expected = expected_cells(results, table)
        for labels, number in cells:
            rounding = 0.5001 * 10.0 ** number.as_tuple().exponent
            assert float(number) == pytest.approx(expected.pop(labels)[0], abs=rounding), table
        assert not expected, table
    assert len(refused) <= most_refused


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_every_layout_fits_its_pages(results):
    inputs = "\n".join(rf"\input{{tables/{table['name']}.tex}}\clearpage" for table in TABLES)
    document = rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{inputs}\end{{document}}"
    (results / "all.tex").write_text(document)
    command = ["pdflatex", "-halt-on-error", "all.tex"]
    done = subprocess.run(command, cwd=results, capture_output=True, stdin=subprocess.DEVNULL, check=False)
    assert done.returncode == 0, done.stdout[-1000:]
    assert not re.findall(rb"Overfull.*|Float too large.*", done.stdout)
