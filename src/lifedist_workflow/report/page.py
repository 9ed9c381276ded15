"""Writing report.html, which holds everything and works offline."""

import base64
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote

import jinja2
import yaml

from lifedist_engine.files import write_text
from lifedist_workflow.audit.diagnostics import NEGLIGIBLE, matches
from lifedist_workflow.audit.verdicts import THRESHOLD, read_comparisons, read_notes
from lifedist_workflow.config.application import Application
from lifedist_workflow.config.loading import Config
from lifedist_workflow.config.study import Study
from lifedist_workflow.report import findings, overview
from lifedist_workflow.report.answers import Answer
from lifedist_workflow.report.attempts import versions
from lifedist_workflow.report.labels import MEASURE_TITLES, difference, estimator_titles, law_title, symbol
from lifedist_workflow.report.ranking import Standing, leading_measure, standings
from lifedist_workflow.report.tables.applications import application_grids
from lifedist_workflow.report.tables.grid import Grid
from lifedist_workflow.report.tables.rank_table import RIVALS_NOTE, ranks_grid
from lifedist_workflow.report.tables.studies import general_grid, own_grid
from lifedist_workflow.report.warnings import fit_warnings, left_out
from lifedist_workflow.stages import storage
from lifedist_workflow.stages.folder import Folder
from lifedist_workflow.stages.results import Summary, read_outcomes

_MARKS = {
    "agrees": "✓",
    "close": "≈",
    "differs": "✗",
    "inconclusive": "~",
    "unreadable": "?",
    "not_comparable": "∅",
}
_MOST_ROWS = 500
# Figures are saved at 200 dots to the inch, and read best at about 120.
_FIGURE_SCALE = 0.6
# A larger file is only linked to, so that the page can still be mailed.
_MOST_EMBEDDED_BYTES = 3_000_000
_MEDIA_TYPES = {".tex": "application/x-tex", ".csv": "text/csv", ".pdf": "application/pdf"}


@dataclass
class Download:
    name: str
    address: str
    is_embedded: bool


@dataclass
class Picture:
    caption: str
    png: str  # in Base64
    width: int  # in CSS pixels
    pdf: Download


@dataclass
class Block:
    """Tables under one heading, with the answer for their printed counterpart if they have one."""

    title: str
    grids: list[Grid]
    answer: Answer | None = None
    remarks: list[str] = field(default_factory=list)
    figures: list[Picture] = field(default_factory=list)


@dataclass
class Contest:
    """The standings of each group of rivals by one measure, and the ranks behind them."""

    measure: str
    groups: list[list[Standing]]
    titles: dict[str, str]
    grid: Grid
    figure: Picture


@dataclass
class Section:
    """The part of the page for one study or application."""

    analysis: Study | Application
    lead: list[str]
    warnings: list[str] = field(default_factory=list)
    fit_warnings: list[str] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)
    ranking: Contest | None = None
    figures: list[Picture] = field(default_factory=list)
    all_measures: Grid | None = None
    lists: dict[str, list[str]] = field(default_factory=dict)


def write_page(config: Config, output: str) -> None:
    folder = Folder(config.results)
    told = overview.overview(config)
    sections = []
    records = {}
    for analysis in config.analyses:
        if isinstance(analysis, Study):
            sections.append(_study_section(folder, analysis, told.tables))
            records[analysis.name] = storage.provenance(folder.summaries(analysis.name)[0])
        else:
            sections.append(_application_section(folder, analysis, told.fits))
            records[analysis.name] = storage.provenance(folder.fits(analysis.name))
    # The page shows the seed that the stored results were made with.
    seed = next((int(record.seed) for record in records.values() if record.seed), config.seed)
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    page = environment.get_template("page.html").render(
        title=config.title,
        sections=sections,
        told=told,
        words=overview,
        files_of=lambda grid: [
            _download(path) for path in folder.tables(grid.name) if not path.endswith(".md")
        ],
        provenance=_provenance(records),
        config=yaml.safe_dump(
            config.as_written() | {"seed": seed}, allow_unicode=True, sort_keys=False, default_flow_style=None
        ),
        difference=difference,
        matches=matches,
        marks=_MARKS,
        rivals_note=RIVALS_NOTE,
        threshold=THRESHOLD,
        negligible=f"{NEGLIGIBLE:.1%}",
        most_rows=_MOST_ROWS,
    )
    write_text(output, page)


def _study_section(folder: Folder, study: Study, answers: list[Answer]) -> Section:
    summary = Summary(folder, study)
    count = len(study.scenarios)
    design = (
        f"We drew {study.replicates:,} samples (replicates) from the {law_title(study.distribution)} law in "
        + ("one scenario." if count == 1 else f"each of {count:,} scenarios.")
    )
    section = Section(study, [design], [*study.warnings, *findings.fit_notes(summary)], fit_warnings(summary))
    section.blocks = list(_table_blocks(summary, answers))
    captions = findings.study_captions(summary)
    # The printed numbers and the ranks are drawn beside their tables.
    kinds = [kind for kind in study.figure_kinds() if kind not in ("printed", "ranks")]
    section.figures = [_picture(folder, f"{study.name}_{kind}", captions[kind]) for kind in kinds]
    section.figures += _curves(folder, study)
    measure = leading_measure(summary)
    if study.is_ranked and (groups := standings(summary, measure)):
        figure = _picture(folder, f"{study.name}_ranks", captions["ranks"])
        section.ranking = Contest(
            MEASURE_TITLES[measure], groups, estimator_titles(study), ranks_grid(summary), figure
        )
    section.all_measures = general_grid(summary)
    section.lists["Estimators"] = list(findings.estimator_descriptions(study))
    if study.estimands:
        section.lists["Estimands"] = [f"{symbol(name)} = {text}" for name, text in study.estimands.items()]
    counts = list(left_out(summary))
    section.lists["Replicates left out"] = counts or ["None: every fit gave every estimate."]
    needed = f"Replicates needed for a Monte Carlo error of {study.target_mcse:g} in every mean"
    section.lists[needed] = list(findings.replicates_needed(summary))
    return section


def _table_blocks(summary: Summary, answers: list[Answer]) -> Iterator[Block]:
    """A block for each of the user's tables, which also holds the table's reconstructions."""
    study = summary.study
    comparisons = read_comparisons(summary.folder, study)
    notes = read_notes(summary.folder, study)
    for tables in versions(study):
        table, *reconstructions = tables
        grids = [own_grid(summary, version, comparisons) for version in tables]
        block = Block(table.title or table.name, grids)
        if table.printed:
            (block.answer,) = (answer for answer in answers if answer.table == table.name)
            figure = study.table_figures()[table.name]
            block.figures = [_picture(summary.folder, figure, findings.PRINTED_CAPTION)]
        for reconstruction in reconstructions:
            if reconstruction.printed != table.printed:
                block.remarks += notes[reconstruction.name]
        yield block


def _application_section(folder: Folder, application: Application, answers: list[Answer]) -> Section:
    outcomes = read_outcomes(folder, application.name)
    comparisons = read_comparisons(folder, application)
    section = Section(application, list(findings.data_remarks(application, outcomes)))
    section.warnings = [*dict.fromkeys(text for outcome in outcomes.values() for text in outcome.warnings)]
    block = Block("", application_grids(application, outcomes, comparisons))
    if application.printed:
        (block.answer,) = (answer for answer in answers if answer.table == application.name)
        block.remarks += findings.printed_fits(outcomes)
        if any(not c.obstacle for c in comparisons):
            allowed = f"{100 * application.printed.tolerance:g}%"
            block.remarks.append(
                f"Beside rounding, {allowed} is allowed for the paper's optimiser, and a tenth of that in "
                "log-likelihoods and information criteria."
            )
    section.blocks.append(block)
    caption = findings.FIT_CAPTION if application.dimension == 1 else findings.JOINT_FIT_CAPTION
    fit = [_picture(folder, f"{application.name}_{kind}", caption) for kind in application.figure_kinds()]
    section.figures = fit + _curves(folder, application)
    return section


def _curves(folder: Folder, analysis: Study | Application) -> list[Picture]:
    return [_picture(folder, curves.name, curves.title or curves.name) for curves in analysis.curves]


def _picture(folder: Folder, name: str, caption: str) -> Picture:
    png_file, pdf_file = folder.figures(name)
    png = Path(png_file).read_bytes()
    width = int.from_bytes(png[16:20])  # where the PNG header has it
    return Picture(caption, base64.b64encode(png).decode(), round(_FIGURE_SCALE * width), _download(pdf_file))


def _download(file: str) -> Download:
    """The address holds the file's content, so the link works wherever the page is."""
    path = Path(file)
    if path.stat().st_size > _MOST_EMBEDDED_BYTES:
        return Download(path.name, quote(f"{path.parent.name}/{path.name}"), is_embedded=False)
    content = base64.b64encode(path.read_bytes()).decode()
    return Download(path.name, f"data:{_MEDIA_TYPES[path.suffix]};base64,{content}", is_embedded=True)


def _provenance(records: dict[str, storage.Provenance]) -> dict[str, str]:
    """The seed, code hashes and package versions that the stored results record."""
    found_in: dict[str, set[str]] = defaultdict(set)
    for record in records.values():
        for package, found in record.versions.items():
            found_in[package] |= found
    facts = {
        "Seed": ", ".join(sorted({record.seed for record in records.values() if record.seed})),
        "Code hashes": ", ".join(
            f"{name} {record.code[:12]}" for name, record in records.items() if record.code
        ),
        "Versions": ", ".join(f"{name} {' and '.join(sorted(found_in[name]))}" for name in sorted(found_in)),
    }
    return {name: text for name, text in facts.items() if text}
