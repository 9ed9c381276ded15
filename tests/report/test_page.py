"""The report in a browser: in its results folder and mailed alone, on a phone and without a mouse."""

import shutil

import pytest
from browser import opened
from in_process import run

from lifedist_workflow.report import page as page_module

TABLE = "table é #1"


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    folder = tmp_path_factory.mktemp("page")
    (folder / "p.csv").write_text("scale,n,mean_scale\n1,10,1.0\n1,20,7.0\n")
    table = {"name": TABLE, "printed": "p.csv", "measures": ["mean", "bias", "mse", "cover"]}
    study = {
        "name": "s",
        "distribution": "weibull",
        "parameters": {"shape": 2, "scale": [1, 2, 3, 4, 5]},
        "n": [10, 20, 40],
        "replicates": 50,
        "estimators": ["mle", {"name": "mps", "title": "maximum product of spacings"}],
        "tables": table,
    }
    application = {"name": "fibres", "data": "lifedist:glass_fibres.csv", "models": ["weibull"]}
    return run(folder, skip=(), studies=[study], applications=[application])


@pytest.fixture(params=["in its folder", "mailed"])
def report(request, config, tmp_path):
    file = config.results / "report.html"
    return tmp_path / shutil.copy(file, tmp_path) if request.param == "mailed" else file


def test_every_table_and_figure_can_be_saved_with_the_keyboard(config, report):
    files = [
        path
        for pattern in ("tables/*.tex", "tables/*.csv", "figures/*.pdf")
        for path in config.results.glob(pattern)
    ]
    # The figure of all a study's printed tables is not in the report.
    files = [path for path in files if path.name != "s_printed.pdf"]
    with opened(report, 390) as page:
        assert sorted(page.each("a[download]", "e.download")) == sorted(path.name for path in files)
        for path in files:
            assert page.save(path.name) == path.read_bytes()


def test_a_file_that_is_too_large_to_mail_is_linked_and_said_to_be(config, monkeypatch):
    monkeypatch.setattr(page_module, "_MOST_EMBEDDED_BYTES", 0)
    page_module.write_page(config, str(small := config.results / "small.html"))
    with opened(small, 1280) as page:
        assert (config.results / "tables" / f"{TABLE}.csv").as_uri() in page.each("a[download]", "e.href")
        assert all("needs the results folder" in text for text in page.each(".save", "e.innerText"))


def test_answers_and_figures_fit_a_phone(report):
    with opened(report, 390) as page:
        page.each("details", "e.open = true")
        assert page.overflow() == 0
        for selector in (".answers th, .answers td", "img"):
            boxes = page.each(selector, "[e.getBoundingClientRect().right, e.scrollWidth - e.clientWidth]")
            assert boxes and all(right <= 390 and hidden == 0 for right, hidden in boxes)
        assert all(page.each("img", "e.naturalWidth"))


@pytest.mark.parametrize("width", [390, 700])
def test_a_wide_table_keeps_its_labels_in_view(config, width):
    table = "#s1 div.grid .scroll"
    is_on_top = """{
        const box = e.getBoundingClientRect();
        return e.contains(document.elementFromPoint(box.x + box.width / 2, box.y + box.height / 2));
    }"""
    with opened(config.results / "report.html", width) as page:
        (scrolled,) = page.each(
            table, "(e.scrollIntoView(), e.scrollTo(1e4, 1e4), [e.scrollLeft, e.scrollTop])"
        )
        assert min(scrolled) > 50
        keys = f"{table} tbody tr:last-child .key"
        assert page.each(keys, "e.innerText") == ["2", "5", "40", "maximum product of spacings"]
        for selector in (keys, f"{table} thead th.key", f"{table} thead tr:nth-child(2) th:last-child"):
            assert set(page.each(selector, is_on_top)) == {True}


def test_reasons_and_the_way_back_need_no_mouse(config):
    with opened(config.results / "report.html", 390) as page:
        assert set(page.each(".reason", "e.checkVisibility()")) == {False}
        page.each("tr:first-child > td.printed", "e.focus()")
        assert page.each(".reason", "e.checkVisibility()").count(True) == 1
        page.press(".grid input", " ")
        assert all(page.each(".reason", "e.checkVisibility() && e.innerText"))
        page.press("#findings a", "Enter")
        assert page.each(":target h3", "e.innerText") == [TABLE] and page.value("scrollY") > 0
        assert page.bottom("#s1 .top") <= 800
        page.press("#s1 .top", "Enter")
        assert page.value("scrollY") == 0
