"""report.html: everything, in one file that works offline."""

import base64
import platform
from dataclasses import dataclass, field
from importlib.metadata import version
from itertools import groupby
from pathlib import Path

import jinja2
import yaml

from lifedist.config.application import Application
from lifedist.config.loading import Config
from lifedist.config.plugins import plugin_hash
from lifedist.config.study import Study
from lifedist.files import write_text
from lifedist.report import findings
from lifedist.report.figures.drawing import CAPTIONS
from lifedist.report.findings import Finding
from lifedist.report.labels import difference
from lifedist.report.tables.applications import application_grids
from lifedist.report.tables.grid import Grid
from lifedist.report.tables.studies import general_grid, own_grid
from lifedist.sources import package_hash
from lifedist.stages.audit import THRESHOLD, read_comparisons
from lifedist.stages.folder import Folder
from lifedist.stages.results import Summary, read_outcomes

_PACKAGES = ("lifedist", "numpy", "scipy", "numba", "pandas", "pyarrow", "matplotlib", "snakemake")
_MARKS = {"agrees": "✓", "differs": "✗", "unreadable": "?", "not_comparable": "∅"}
_MOST_ROWS = 500


@dataclass
class Section:
    anchor: str
    analysis: Study | Application
    lead: list[str]
    # Each table with the audit of its printed counterpart, if it has one.
    tables: list[tuple[Grid | None, Finding | None]] = field(default_factory=list)
    general: Grid | None = None
    lists: dict[str, list[str]] = field(default_factory=dict)
    figures: list[tuple[str, str]] = field(default_factory=list)


def write_page(config: Config, output: str) -> None:
    folder = Folder(config.results)
    sections = []
    for number, analysis in enumerate(config.analyses, 1):
        build = _study_section if isinstance(analysis, Study) else _application_section
        sections.append(section := build(folder, analysis, f"s{number}"))  # type: ignore[arg-type]
        captions = [
            *(CAPTIONS[kind] for kind in analysis.figure_kinds()),
            *(c.title or c.name for c in analysis.curves),
        ]
        for name, caption in zip(analysis.figure_names(), captions, strict=True):
            section.figures.append(
                (caption, base64.b64encode(Path(folder.figures(name)[0]).read_bytes()).decode())
            )
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    page = environment.from_string(Path(__file__).with_suffix(".html").read_text(encoding="utf-8")).render(
        style=Path(__file__).with_suffix(".css").read_text(encoding="utf-8"),
        sections=sections,
        findings=[finding for section in sections for _, finding in section.tables if finding],
        provenance=_provenance(config),
        config=yaml.safe_dump(
            config.as_written(), allow_unicode=True, sort_keys=False, default_flow_style=None
        ),
        difference=difference,
        marks=_MARKS,
        threshold=THRESHOLD,
        most_rows=_MOST_ROWS,
    )
    write_text(output, page)


def write_findings(config: Config, output: str) -> None:
    """A plain line for each printed table."""
    folder = Folder(config.results)
    lines = []
    for analysis in config.analyses:
        for table, comparisons in groupby(read_comparisons(folder, analysis), lambda c: c.table):
            lines.append(f"{table}: {findings.table_sentence(list(comparisons))}\n")
    write_text(output, "".join(lines))


def _study_section(folder: Folder, study: Study, anchor: str) -> Section:
    summary = Summary(folder, study)
    design = (
        f"{study.distribution}: {len(study.scenarios):,} scenarios of {study.replicates:,} replicates, "
        f"each fitted by {', '.join(summary.free)}."
    )
    section = Section(anchor, study, [design], general=general_grid(summary))
    audited = read_comparisons(folder, study)
    for number, table in enumerate(study.tables, 1):
        grid, comparisons = own_grid(summary, table), [c for c in audited if c.table == table.name]
        finding = Finding(f"{anchor}t{number}", grid.title, comparisons, findings.table_sentence(comparisons))
        section.tables.append((grid, finding if table.printed else None))
    section.lists["Replicates left out"] = list(findings.left_out(summary)) or [
        "None: every fit gave an estimate."
    ]
    needed = f"Replicates needed for a Monte Carlo error of {study.target_mcse:g} in every mean"
    section.lists[needed] = list(findings.replicates_needed(summary))
    return section


def _application_section(folder: Folder, application: Application, anchor: str) -> Section:
    outcomes = read_outcomes(folder, application.name)
    comparisons = read_comparisons(folder, application)
    section = Section(anchor, application, list(findings.application_remarks(application, outcomes)))
    section.tables = [(grid, None) for grid in application_grids(application, outcomes, comparisons)]
    if application.printed:
        sentence = findings.application_sentence(comparisons, outcomes)
        section.tables.insert(
            0, (None, Finding(f"{anchor}t", application.title or application.name, comparisons, sentence))
        )
    return section


def _provenance(config: Config) -> dict[str, str]:
    return {
        "Seed": str(config.seed),
        "Code hash": package_hash(),
        **{f"Plugin {path.name}": plugin_hash(path) for path in config.plugins},
        "Versions": ", ".join(
            [f"Python {platform.python_version()}", *(f"{p} {version(p)}" for p in _PACKAGES)]
        ),
    }
