"""Every link between the pages of the manual leads to a file, and to a heading in it."""

import re

import pytest
from paths import ROOT

PAGES = [ROOT / "README.md", *(ROOT / "docs").rglob("*.md"), ROOT / "config" / "README.md"]


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def leads_somewhere(page, link):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in anchors(target))


def broken_links(page):
    links = re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page))
    return [link for link in links if not leads_somewhere(page, link)]


@pytest.mark.parametrize("page", sorted(PAGES), ids=lambda page: str(page.relative_to(ROOT)))
def test_no_link_is_broken(page):
    assert broken_links(page) == []


def test_a_new_project_names_the_pages_that_it_cannot_link_to(project):
    assert not any(map(broken_links, project.folder.rglob("*.md")))
    assert "tutorial (lifedist's `docs/tutorial.md`)" in prose(project.folder / "config" / "README.md")
